"""Uniform points in a part of space that is known only by a test, by rejection from a box."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Flags, Rows

_FIRST_TRIES, _MOST_TRIES = 8192, 1 << 21
_ENOUGH = 500  # points, to know the share to 5%
_MOST_NUMBERS = 1 << 21  # in one round of tries


def in_box(rng: Generator, bounds: Array, count: int) -> Rows:
    return bounds[:, :1] + np.ptp(bounds, axis=1, keepdims=True) * rng.random((len(bounds), count))


@dataclass(frozen=True)
class Subset:
    """The points within the `bounds` that it `holds`. Points are columns."""

    bounds: Array
    holds: Callable[[Rows], Flags]

    @property
    def box_volume(self) -> float:
        return float(np.prod(np.ptp(self.bounds, axis=1)))

    def _kept(self, rng: Generator, tries: int) -> Rows:
        points = in_box(rng, self.bounds, tries)
        return points.compress(self.holds(points), axis=1)

    @cached_property
    def _pilot_sample(self) -> tuple[Rows, int]:
        rng, found, tries = np.random.default_rng(0), [np.empty((len(self.bounds), 0))], 0
        if (np.diff(self.bounds) <= 0).any():
            return found[0], 1
        while sum(each.shape[1] for each in found) < _ENOUGH and tries < _MOST_TRIES:
            more = min(max(tries, _FIRST_TRIES), _MOST_NUMBERS // len(self.bounds))
            found, tries = [*found, self._kept(rng, more)], tries + more
        return np.hstack(found), tries

    @property
    def points(self) -> Rows:
        """A fixed spread. It is empty if they are less than about a millionth of the box."""
        return self._pilot_sample[0]

    @property
    def share(self) -> float:
        """Of the box, roughly."""
        return self.points.shape[1] / self._pilot_sample[1]

    def draw(self, rng: Generator, count: int) -> Rows:
        found, missing = [], count
        while missing > 0:
            found.append(self._kept(rng, min(int(missing / self.share) + 1, _MOST_NUMBERS // len(self.bounds))))
            missing -= found[-1].shape[1]
        return np.ascontiguousarray(np.hstack(found)[:, :count])

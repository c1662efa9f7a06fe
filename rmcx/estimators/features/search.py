"""Interval branch and bound: boxes are halved where the bounds say that a formula may do something unusual.

Half of the effort goes to the boxes that could hide the most mass, which maps out ridges and jumps. The other half goes
to those with the widest bounds, which dives to the top of a peak even in many dimensions. The effort is fixed, so the
search can show that a feature is there, but not that none is.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.estimators.features.regions import Box
from rmcx.estimators.features.usual import Usual
from rmcx.expressions.functions import FULLY_SEARCHED

_BEAM = 64  # boxes per round, for each of the two aims
_ROUNDS_PER_AXIS, _MOST_ROUNDS = 60, 240  # some 50 halvings take an axis down to rounding
_MOST_STEPS = 40_000  # rounds times steps of the formula: about two seconds
_AXES_TRIED = 4
_SHOWN = 0.1  # of the boxes on a ridge: once so many have a random point on it, they are small enough
_FOR_LONGEST = 0.1  # by how much a cut must narrow the bounds, to be taken instead of the cut across the longest side
_FINEST = 8  # in last places of a box's corner
_TINIEST = 1e-30  # of the region's side, for a corner at 0


class Boxes(NamedTuple):
    """`measure` is the region's. `spread` is the width of the formula's bounds.

    A box is `open` while halving it may show something.
    """

    low: Array
    high: Array
    measure: Array
    spread: Array
    open: Array

    def take(self, which: Array) -> "Boxes":
        return Boxes(*(column[which] for column in self))


def _mass(measure: Array, spread: Array) -> Array:
    return measure * np.minimum(spread, np.finfo(float).max)


def _joined(parts: list[Boxes]) -> Boxes:
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def _halves(low: Array, high: Array, axes: Array) -> tuple[Array, Array]:
    """All lower halves, then all upper ones."""
    on_axis, middle = np.arange(low.shape[1]) == axes[:, None], (low + high) / 2
    return np.concatenate([low, np.where(on_axis, middle, low)]), np.concatenate(
        [np.where(on_axis, middle, high), high]
    )


class Search:
    """A box is left alone if its bounds are narrower than `least_spread`, or hide less than `least_mass`."""

    def __init__(self, usual: Usual, region: Box, rng: Generator, least_spread: float, least_mass: float) -> None:
        self._usual, self._region, self._rng = usual, region, rng
        self._least_spread, self._least_mass = least_spread, least_mass
        self._sides = np.ptp(region.bounds, axis=1)

    def _lengths(self, low: Array, high: Array) -> Array:
        """Of the sides, on a common scale; 0 for those that cannot be halved."""
        finest = _FINEST * np.spacing(np.maximum(np.abs(low), np.abs(high))) + _TINIEST * self._sides
        unit = self._sides.max() if self._region.needs_cubes else np.where(self._sides > 0, self._sides, 1.0)
        return np.where(high - low > finest, (high - low) / unit, 0.0)

    def _examined(self, low: Array, high: Array) -> Boxes:
        meets = self._region.meets(low, high)
        low, high = low[meets], high[meets]
        spread, may_leave = self._usual.examine(*self._region.ranges(low, high))
        measure = self._region.measure(low, high)
        matters = (spread > self._least_spread) & (_mass(measure, spread) > self._least_mass)
        return Boxes(low, high, measure, spread, may_leave & matters & self._lengths(low, high).any(axis=1))

    def _axes(self, boxes: Boxes) -> Array:
        """The longest side, unless a cut across another narrows the bounds clearly more."""
        lengths, count = self._lengths(boxes.low, boxes.high), len(boxes.low)
        longest = np.argmax(lengths, axis=1)
        if self._region.needs_cubes or np.count_nonzero(self._sides) == 1:
            return longest
        others = self._rng.permutation(np.flatnonzero(self._sides))[:_AXES_TRIED]
        tried = np.vstack([longest, np.repeat(others[:, None], count, axis=1)])
        low, high = (np.tile(corner, (len(tried), 1)) for corner in (boxes.low, boxes.high))
        spread = self._usual.examine(*self._region.ranges(*_halves(low, high, tried.ravel())))[0]
        left = (spread / 2).reshape(2, len(tried), count).sum(axis=0)
        left[0] *= 1 - _FOR_LONGEST
        left[lengths[np.arange(count), tried] == 0] = np.inf
        return tried[np.argmin(left, axis=0), np.arange(count)]

    def _chosen(self, boxes: Boxes) -> Array:
        chosen = np.zeros(len(boxes.low), bool)
        chosen[np.argsort(-_mass(boxes.measure, boxes.spread))[:_BEAM]] = True
        chosen[np.lexsort((boxes.measure, -boxes.spread))[:_BEAM]] = True
        return chosen

    def along_ridge(self, boxes: Boxes, height: float) -> tuple[Boxes, float] | None:
        """For a feature of that height in so many of the boxes that none was halved far enough to show it.

        A random few are followed down, as in Knuth's estimate of a tree. Returns them, and how many each stands for.
        """
        weight = 1.0
        for _ in range(_MOST_ROUNDS if len(self._sides) <= FULLY_SEARCHED else 0):  # in more, they would end too soon
            boxes = boxes.take(
                np.flatnonzero((boxes.spread > height / 2) & self._lengths(boxes.low, boxes.high).any(axis=1))
            )
            if not (count := len(boxes.low)):
                return None
            boxes, weight = boxes.take(self._rng.permutation(count)[:_BEAM]), weight * max(count / _BEAM, 1)
            points, shares = self._region.draw(self._rng, boxes.low, boxes.high)
            if np.mean((np.abs(self._usual.excess(points)) > height / 4) & (shares > 0)) > _SHOWN:
                return boxes, weight
            boxes = self._examined(*_halves(boxes.low, boxes.high, self._axes(boxes)))
        return None

    def leaves(self) -> Boxes:
        """Boxes that cover the region, and are small where the formula is unusual."""
        rounds = min(_ROUNDS_PER_AXIS * int(np.count_nonzero(self._sides)), _MOST_ROUNDS)
        rounds = int(self._usual.function.search_effort * min(rounds, _MOST_STEPS // (len(self._usual.ranges) + 1)))
        waiting, finished = self._examined(*self._region.bounds.T[:, None]), []
        for _ in range(rounds):
            finished.append(waiting.take(~waiting.open))
            waiting = waiting if waiting.open.all() else waiting.take(waiting.open)
            if not len(waiting.low):
                break
            chosen = self._chosen(waiting)
            parents = waiting.take(chosen)
            children = self._examined(*_halves(parents.low, parents.high, self._axes(parents)))
            waiting = _joined([waiting.take(~chosen), children])
        return _joined([*finished, waiting])

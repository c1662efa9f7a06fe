"""Where a formula is read: in a box, in a domain, on its boundary, or along a curve.

A region is searched in boxes of its own parameters, given as rows of their `low` and `high` corners.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.expressions.bounds import enclose
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain


@dataclass(frozen=True)
class Box:
    """`bounds` has the rows (low, high). A side of length 0 fixes its variable."""

    bounds: Array
    needs_cubes = False

    def meets(self, low: Array, high: Array) -> Array:
        """Which boxes may hold a part of the region."""
        return np.ones(len(low), bool)

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Of the formula's variables."""
        return low, high

    def measure(self, low: Array, high: Array) -> Array:
        """Roughly the share of the region in each box."""
        sides = np.ptp(self.bounds, axis=1)
        return np.prod((high - low).compress(sides > 0, axis=1) / sides[sides > 0], axis=1)

    def draw(self, rng: Generator, low: Array, high: Array) -> tuple[Array, Array]:
        """A point for each box, and the share that it stands for, which is 0 if it missed the region."""
        return rng.uniform(low, high), self.measure(low, high)


def _half_diagonal(low: Array, high: Array) -> Array:
    return np.linalg.norm(high - low, axis=1) / 2


@dataclass(frozen=True)
class Inside(Box):
    """A time may follow the coordinates."""

    domain: Domain

    def around(self, states: Array) -> "Inside":
        return replace(self, bounds=columns(states.min(axis=0), states.max(axis=0)))

    def meets(self, low: Array, high: Array) -> Array:
        if self.domain.form == "space":
            return super().meets(low, high)
        low, high = low[:, : self.domain.dimension], high[:, : self.domain.dimension]
        return self.domain.locate((low + high) / 2, 0)[0] >= -_half_diagonal(low, high)

    def draw(self, rng: Generator, low: Array, high: Array) -> tuple[Array, Array]:
        points, shares = super().draw(rng, low, high)
        if self.domain.form == "space":
            return points, shares
        return points, shares * (self.domain.locate(points[:, : self.domain.dimension], 0)[0] > 0)


@dataclass(frozen=True)
class Edge(Box):
    """The boundary. A box holds about its volume over its thickness of it, if the box is about a cube.

    A time may follow the coordinates. Its bounds then go from 0 to the domain's size, which stands for `duration`.
    """

    domain: Domain
    duration: float = field(default=0.0, kw_only=True)
    needs_cubes = True

    @classmethod
    def over(cls, domain: Domain, duration: float) -> "Edge":
        return cls(np.vstack([domain.bounds, [0, domain.size]]), domain, duration=duration)

    def _in_time(self, points: Array) -> Array:
        d = self.domain.dimension
        return np.hstack([points[:, :d], points[:, d:] * self.duration / self.domain.size])

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        return self._in_time(low), self._in_time(high)

    def meets(self, low: Array, high: Array) -> Array:
        low, high = low[:, : self.domain.dimension], high[:, : self.domain.dimension]
        radius = _half_diagonal(low, high) + self.domain.resolution
        return np.abs(self.domain.locate((low + high) / 2, 0)[0]) <= radius

    def measure(self, low: Array, high: Array) -> Array:
        return super().measure(low, high) * self.domain.size / (high - low)[:, : self.domain.dimension].max(axis=1)

    def draw(self, rng: Generator, low: Array, high: Array) -> tuple[Array, Array]:
        (points, shares), d, slack = super().draw(rng, low, high), self.domain.dimension, self.domain.resolution
        points[:, :d] = self.domain.locate(points[:, :d])[1]
        return self._in_time(points), shares * ((low - slack <= points) & (points <= high + slack)).all(axis=1)


@dataclass(frozen=True)
class Curve(Box):
    """The points (t, `height`(t)), with t within the bounds."""

    height: Function

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        if self.height.program:
            least, most = enclose(self.height, low, high)
        else:
            least, most = np.sort([self.height.unchecked(low[:, 0]), self.height.unchecked(high[:, 0])], axis=0)
        return columns(low[:, 0], least), columns(high[:, 0], most)

    def draw(self, rng: Generator, low: Array, high: Array) -> tuple[Array, Array]:
        t, shares = super().draw(rng, low, high)
        return columns(t[:, 0], self.height.unchecked(t[:, 0])), shares

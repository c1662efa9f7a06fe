"""The charge on one conductor, as a functional of the potential u (Le Coz and Iverson's floating random walk).

Let φ be 1 on that conductor, and 0 on the others and far away. By Green's identity, 4π times its charge is ∫ ∇u · ∇φ,
which is Gauss's law averaged over the level sets of φ. In a ball of radius r that holds no conductor,

    ∇u(x) = 3/(2r) · E[(u(x + r θ) - u(x - r θ)) θ].

Here φ falls across the middle third of the gap to the other conductors, where those balls are largest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Rows
from rmcx.estimators.elliptic.totals.functionals import Functional, Readings, Term
from rmcx.geometry.cell_covers import Cover
from rmcx.geometry.domains import Domain
from rmcx.geometry.gaps import continuous_depths
from rmcx.wavefront.vectors import normalise

_FIRST, _LAST = 1 / 3, 2 / 3  # of the way across the gap, between which φ falls
_WIDEST = 1 / 2  # of the conductor's extent: the others count as no farther than this
_STEP = 1e-5  # of a ball's radius, for the difference quotient of φ. Its error is of that order
_SMALL = 1 / 3  # of its clearance: a box with a smaller radius is not halved again
_MOST_BOXES = 1 << 15  # of one size
_QUERIES, _NANOSECONDS = 6, 150  # a model of one draw: distances from each conductor, and the rest


class _Boxes(NamedTuple):
    """They cover where φ falls. Each is drawn with its chance."""

    centres: Rows
    sides: Rows
    chances: Row


@dataclass(frozen=True)
class Charge:
    """On the conductor `own`."""

    own: Domain
    others: Sequence[Domain]

    @property
    def _widest(self) -> float:
        return _WIDEST * self.own.extent

    def _distances(self, points: Rows) -> tuple[Row, Row]:
        """From this conductor and from the others. They are 0 inside."""
        others = np.full(points.shape[1], self._widest)
        for body in self.others:
            beyond = np.maximum(body.bounds[:, :1] - points, points - body.bounds[:, 1:]).max(axis=0)
            near = np.flatnonzero(beyond < others)
            depths = continuous_depths(body.shape, points.take(near, axis=1))
            others[near] = np.minimum(others[near], np.maximum(-depths, beyond[near]))
        return self._from_own(points), others.clip(0)

    def _from_own(self, points: Rows) -> Row:
        bounds = self.own.bounds
        beyond = np.maximum(bounds[:, :1] - points, points - bounds[:, 1:]).max(axis=0)
        return np.maximum(-continuous_depths(self.own.shape, points), beyond).clip(0)

    @staticmethod
    def _phi(own: Row, others: Row) -> Row:
        return np.clip((_LAST - own / (own + others)) / (_LAST - _FIRST), 0, 1)

    @cached_property
    def _boxes(self) -> _Boxes:
        """A box's chance is like its volume over the square of its clearance, as the integrand is."""
        ratio, parts = _LAST / _FIRST, []
        cover = Cover.of(self.own.bounds + np.array([-1, 1]) * ratio * self._widest)
        while len(cover):
            (own, others), radius = self._distances(cover.centres), cover.radius
            meets = np.maximum(own, others) - radius <= ratio * (np.minimum(own, others) + radius)
            clearance = np.maximum(own + others, _SMALL * radius) / 2
            is_last = (radius < _SMALL * clearance) | (meets.sum() > _MOST_BOXES)
            kept = meets & is_last
            sides = np.repeat(cover.sides[:, None], kept.sum(), axis=1)
            parts.append((cover.take(kept).centres, sides, np.prod(cover.sides) / clearance[kept] ** 2))
            cover = cover.take(meets & ~is_last).halved()
        centres, sides, sizes = map(np.hstack, zip(*parts, strict=True))
        return _Boxes(centres, sides, sizes / sizes.sum())

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self._boxes.chances)

    def _draw(self, rng: Generator, count: int) -> Readings:
        boxes = self._boxes
        chosen = np.searchsorted(self._cumulative, self._cumulative[-1] * rng.random(count), "right")
        sides = boxes.sides.take(chosen, axis=1)
        points = boxes.centres.take(chosen, axis=1) + sides * (rng.random((3, count)) - 0.5)
        volumes = sides.prod(axis=0) / boxes.chances[chosen]
        distances = self._distances(points)
        phi = self._phi(*distances)
        kept = np.flatnonzero((phi > 0) & (phi < 1))
        points, radii = points.take(kept, axis=1), np.minimum(*distances)[kept]
        normalise(theta := rng.standard_normal(points.shape))
        slopes = (self._phi(*self._distances(points + _STEP * radii * theta)) - phi[kept]) / (_STEP * radii)
        weights = volumes[kept] * slopes * 3 / (2 * radii) / (4 * np.pi)
        ends = np.hstack([points + radii * theta, points - radii * theta])
        return Readings(np.zeros(count), np.tile(kept, 2), ends, np.append(weights, -weights))

    @cached_property
    def functional(self) -> Functional:
        queries = sum(body.query_nanoseconds for body in (self.own, *self.others))
        return Functional([Term(self._draw, _NANOSECONDS + _QUERIES * queries)])

    @property
    def narrowest(self) -> float:
        """About the least length that matters: a gap, or the conductor's own size."""
        return min(self.own.size, float(self._boxes.sides.max(axis=0).min()) / _SMALL)

"""Uniform points on some pieces of a boundary, and the starts of walks beside them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Flags, Rows, as_rows
from rmcx.geometry.pieces import Pieces, Probes

STEP_IN = 10  # in epsilons, from a wall to where its walks start


@dataclass(frozen=True)
class Surface:
    """The `chosen` pieces, of which some may be boundary only in places."""

    pieces: Pieces
    chosen: Flags

    @cached_property
    def _areas(self) -> Array:
        return np.cumsum(self.pieces.areas * (self.chosen & self.pieces.has_area))

    @property
    def area(self) -> float:
        """Of the whole pieces."""
        return float(self._areas[-1]) * self.pieces.domain.extent ** (self.pieces.domain.dimension - 1)

    @property
    def nanoseconds(self) -> float:
        """A model of the cost of one point."""
        return 300 + 4 * self.pieces.domain.query_nanoseconds * (len(self.pieces.domain.primitives) > 1)

    def draw(self, rng: Generator, count: int) -> Probes:
        """The share of each is 1 where it is on the boundary, and 0 elsewhere."""
        own = np.searchsorted(self._areas, self._areas[-1] * rng.random(count), "right")
        points = self.pieces.points_on(own, rng)
        probes = Probes(points, self.pieces.normals_at(own, points), own, np.ones(count), np.zeros(count))
        if len(self.pieces.domain.primitives) == 1:
            return probes
        inner, outer = self.pieces.depths_beside(probes)
        return probes._replace(shares=1.0 * ((inner > 0) & (outer <= 0)))

    def inside(self, probes: Probes) -> Rows:
        return as_rows(probes.points - STEP_IN * self.pieces.epsilon * probes.normals)

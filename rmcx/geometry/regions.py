"""A domain that bodies divide into regions: which region holds a point, and which lie beside each piece.

A point belongs to the first body that holds it. Bodies may overlap, touch, and reach beyond the domain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Indices, Row, Rows, as_rows, evenly_spread
from rmcx.compiling.decorators import kernel
from rmcx.geometry import domains
from rmcx.geometry.domains import Domain
from rmcx.geometry.exposure import Exposure
from rmcx.geometry.piece_sets import Nearest, PieceSet
from rmcx.geometry.pieces import Pieces, Probes
from rmcx.geometry.segments import Segments, cut_lines

OUTSIDE, BACKGROUND, FIRST_BODY = range(3)  # the numbers of the regions

_ACROSS = 4  # vertex errors: how far apart two slanted facets may be that are meant to lie on each other
_THINNEST = 1e-3  # of the smallest shape: the tolerance stays below this, whatever the digits
_BESIDE = 2  # tolerances, from a piece to where its regions are looked up
_PROJECTED = 4000  # points of the domain that are moved onto a body, for the patches that its own probes may miss


class Sides(NamedTuple):
    """At `probes` of all pieces: the region behind the normal, and that ahead of it."""

    probes: Probes
    inner: Indices
    outer: Indices

    def take(self, which: Array) -> "Sides":
        return Sides(self.probes.take(which), self.inner[which], self.outer[which])


@kernel
def _claim(depth: Row, number: int, regions: Indices) -> None:
    """With the number OUTSIDE, the points are claimed that have no depth."""
    for w in range(len(regions)):
        regions[w] = number if (depth[w] > 0) != (number == OUTSIDE) else regions[w]


def _near(primitive: Domain, view: Array) -> Domain:
    """A box that reaches far beyond the view is cut off, so that its probes are not wasted."""
    if primitive.form != "box":
        return primitive
    margin = np.ptp(view, axis=1, keepdims=True) / 2
    sides = np.clip(primitive.bounds, view[:, :1] - margin, view[:, 1:] + margin)
    return domains.box(sides) if np.ptp(sides, axis=1).all() else primitive


@dataclass(frozen=True)
class Regions:
    """`boundary` has the pieces of the domain."""

    boundary: Pieces
    bodies: Sequence[Domain] = ()

    @property
    def domain(self) -> Domain:
        return self.boundary.domain

    @property
    def count(self) -> int:
        return FIRST_BODY + len(self.bodies)

    @cached_property
    def _quick_shapes(self) -> list[tuple[int, Domain]]:
        numbered = [(OUTSIDE, self.domain), *enumerate(self.bodies, FIRST_BODY)]
        return [(number, domain.quickened()) for number, domain in reversed(numbered)]

    def at(self, points: Rows) -> Indices:
        n = points.shape[1]
        regions, depth = np.empty(n, np.int64), np.empty(n)
        regions.fill(BACKGROUND)
        for number, domain in self._quick_shapes:
            domain.shape.measure(points, depth, n)
            _claim(depth, number, regions)
        return regions

    @cached_property
    def whole(self) -> Domain:
        """The domain with the primitives of the bodies too. If it is unbounded, its bounds hold them all."""
        domain, bounds = self.domain, self.domain.bounds
        if domain.is_unbounded:
            boxes = np.array([bounds, *(body.bounds for body in self.bodies)])
            bounds = np.column_stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)])
        parts = [(_near(part, bounds), inverted) for body in self.bodies for part, inverted in body.primitives]
        return replace(domain, bounds=bounds, parts=(*domain.primitives, *parts))

    @cached_property
    def _of_primitives(self) -> list[Pieces]:
        """For each primitive of a body."""
        parts = self.whole.primitives[len(self.domain.primitives) :]
        return [Pieces.of(primitive) for primitive, _ in parts]

    @cached_property
    def pieces(self) -> Pieces:
        """Those of the boundary come first, with their own numbers."""
        parts, first = self._of_primitives, len(self.domain.primitives)
        rows = np.concatenate([self.boundary.rows, *(part.rows for part in parts)])
        owners = [np.full(len(part.rows), number) for number, part in enumerate(parts, first)]
        return Pieces(self.whole, rows, np.concatenate([self.boundary.owners, *owners]))

    @cached_property
    def size(self) -> float:
        """Of the smallest shape."""
        return min(primitive.size for primitive, _ in self.whole.primitives)

    @cached_property
    def tolerance(self) -> float:
        """Pieces that are nearer to each other than this are meant to touch."""
        error = max(each.vertex_error + each.rounding for each in (self.domain, *self.bodies)) if self.bodies else 0.0
        return max(self.pieces.epsilon, min(_ACROSS * error, _THINNEST * self.size))

    def set_of(self, chosen: Array) -> PieceSet:
        """Those pieces, each as a whole, whether it parts two regions or not."""
        nowhere = np.zeros(len(chosen), bool)
        return PieceSet(self.pieces, Exposure(nowhere, nowhere), chosen)

    def along(self, pieces: PieceSet, origins: Rows, directions: Rows, length: Row) -> tuple[Segments, Indices]:
        """The segments into which those pieces cut the lines, and the region of each."""
        segments = cut_lines(pieces, origins, directions, length, self.tolerance)
        return segments, self.at(segments.middles)

    @cached_property
    def _landmarks(self) -> Array:
        """Points all over the domain, and on each of its shapes."""
        spread = [self.whole.interior_points(np.empty((0, self.domain.dimension)))[0], self.boundary.probes.points]
        on_bodies = [part.all_probes.points for part in self._of_primitives]
        spread += [np.concatenate(on_bodies)] if on_bodies else []
        return np.concatenate([points[evenly_spread(len(points), _PROJECTED)] for points in spread if len(points)])

    def _probes_of(self, part: Pieces, first: int) -> Probes:
        own, rng = part.all_probes, np.random.default_rng(0)
        nearest = Nearest(part)(self._landmarks)
        inward = part.points_on(nearest.pieces, rng) - nearest.points  # off the rims, where the sides are unclear
        lengths = np.linalg.norm(inward, axis=1, keepdims=True) + self.tolerance
        moved = Nearest(part)(nearest.points + inward * np.minimum(_THINNEST * self.size / lengths, 1 / 2))
        probes = Probes(*map(np.concatenate, zip(own, moved, strict=True)))
        return probes._replace(pieces=probes.pieces + first)

    @cached_property
    def sides(self) -> Sides:
        """Wherever a probe lies between two regions."""
        parts = [self.boundary, *self._of_primitives]
        firsts = np.cumsum([0, *(len(part.rows) for part in parts)])
        probes = [self._probes_of(part, first) for part, first in zip(parts, firsts, strict=False)]
        every = Probes(*map(np.concatenate, zip(*probes, strict=True)))
        step = _BESIDE * self.tolerance * every.normals
        inner, outer = (self.at(as_rows(every.points + side * step)) for side in (-1, 1))
        return Sides(every, inner, outer).take(inner != outer)

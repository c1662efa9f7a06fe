"""A domain's boundary as pieces with outward normals: the faces of boxes, spheres, and the facets of the rest.

In a domain of several primitives, a piece may be boundary only in places: where it has the domain on its inner side
and not on its outer.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from rmcx.arrays import Array
from rmcx.geometry.domains import Domain
from rmcx.geometry.facets import NORMAL, RADIUS, A, facet_rows
from rmcx.geometry.shapes import Ball

# A piece is a row. A plate has its low and its high corner, and a sphere its centre and radius. A facet is as in
# `facets`, with a normal in the plane too. The last columns are common.
AXIS, SIGN, KIND = -3, -2, -1  # SIGN is that of the normal, along the plate's axis or away from the sphere's centre
PLATE, SPHERE, FACET = range(3)
_FACET_COLUMNS = NORMAL + 3
_EPSILON = 50  # in resolutions of the domain: a step off the boundary that rounding cannot undo
_SIDE_TEST = 1e-7  # of the domain's size: the same, to tell the sides of a facet that may be thin
_PER_PIECE, _PER_ONE_OF_FEW = 3, 64  # probes, beyond those that its area earns it
_MOST_COORDINATES = 100_000  # of the probes that go by area


class Probes(NamedTuple):
    """Points of the boundary, each at a time. `shares` are of its area, and add up to 1."""

    points: Array
    normals: Array
    pieces: Array
    shares: Array
    times: Array

    def take(self, which: Array) -> "Probes":
        return Probes(*(column[which] for column in self))


def corners_of(rows: Array, d: int) -> Array:
    """Of facets, with three coordinates each."""
    return rows[:, A : A + 3 * d].reshape(-1, d, 3)


def _normals(corners: Array) -> Array:
    """Their length is the facet's length, or twice its area."""
    first = corners[:, 1] - corners[:, 0]
    return np.cross(first, corners[:, 2] - corners[:, 0] if corners.shape[1] == 3 else [0, 0, 1])


def _facets(primitive: Domain, inverted: bool) -> Array:
    d, corners = primitive.dimension, corners_of(primitive.facets, primitive.dimension)
    normals, centres = _normals(corners), corners.mean(axis=1)[:, :d]
    lengths = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    widths = lengths / np.ptp(corners, axis=1).max(axis=1, keepdims=True) ** (d - 2)
    step = np.minimum(_SIDE_TEST * primitive.size, widths / 10) + _EPSILON * primitive.resolution
    ahead, behind = (primitive.locate(centres + side * step * (normals / lengths)[:, :d], 0)[0] for side in (1, -1))
    turn = (ahead > behind) != inverted
    rows = np.zeros((len(corners), _FACET_COLUMNS))
    oriented = facet_rows(np.where(turn[:, None, None], corners[:, ::-1], corners))
    rows[:, : oriented.shape[1]] = oriented
    if d == 2:
        rows[:, NORMAL:] = np.where(turn[:, None], -normals, normals) / lengths
    return rows


def _rows(primitive: Domain, inverted: bool) -> Array:
    d, sign = primitive.dimension, -1 if inverted else 1
    count = {"box": 2 * d, "ball": 1}.get(primitive.form) or len(primitive.facets)
    rows = np.zeros((count, max(2 * d, _FACET_COLUMNS) + 3))
    if primitive.form == "box":
        faces, (axis, high) = np.arange(2 * d), np.divmod(np.arange(2 * d), 2)
        rows[:, : 2 * d] = primitive.bounds.T.ravel()
        rows[faces, axis] = rows[faces, d + axis] = primitive.bounds.ravel()
        rows[:, AXIS], rows[:, SIGN], rows[:, KIND] = axis, sign * (2 * high - 1), PLATE
    elif isinstance(ball := primitive.shape, Ball):
        rows[:, :d], rows[:, d], rows[:, SIGN], rows[:, KIND] = ball.centre, ball.radius, sign, SPHERE
    else:
        rows[:, :_FACET_COLUMNS], rows[:, KIND] = _facets(primitive, inverted), FACET
    return rows


@dataclass(frozen=True)
class Pieces:
    """`owners` has the number of each piece's primitive. The probes are spread over the times up to `duration`."""

    domain: Domain
    rows: Array
    owners: Array
    duration: float = 0.0

    @classmethod
    def of(cls, domain: Domain, duration: float = 0.0) -> "Pieces":
        rows = [_rows(*primitive) for primitive in domain.primitives]
        return cls(domain, np.concatenate(rows), np.repeat(np.arange(len(rows)), list(map(len, rows))), duration)

    @property
    def epsilon(self) -> float:
        return _EPSILON * self.domain.resolution

    def of_kind(self, kind: int) -> Array:
        return self.rows[:, KIND] == kind

    @cached_property
    def has_area(self) -> Array:
        return ~self.of_kind(FACET) | self.rows[:, NORMAL : NORMAL + 3].any(axis=1)

    @property
    def is_inverted(self) -> Array:
        """Which pieces have the domain outside their primitive."""
        return np.array([inverted for _, inverted in self.domain.primitives])[self.owners]

    @cached_property
    def names(self) -> dict[str, Array]:
        """The pieces of each name. The sides of a shape that is cut out yield their names to those of the others."""
        titles: dict[str, list[Array]] = {}
        sides: dict[bool, dict[str, list[Array]]] = {False: {}, True: {}}
        for number, (primitive, inverted) in enumerate(self.domain.primitives):
            own = np.flatnonzero(self.owners == number)
            for title in primitive.titles:
                titles.setdefault(title, []).append(own)
            for name, which in primitive.sides().items():
                sides[inverted].setdefault(name, []).append(own[which])
        listed = [*titles, *sides[False], *sides[True]]
        named = {name: titles.get(name) or sides[False].get(name) or sides[True][name] for name in listed}
        return {name: np.concatenate(lists) for name, lists in named.items()}

    @cached_property
    def radii(self) -> Array:
        """No two points of a piece are farther apart than twice this."""
        d, rows = self.domain.dimension, self.rows
        of_plate = np.linalg.norm(rows[:, d : 2 * d] - rows[:, :d], axis=1) / 2
        return np.choose(rows[:, KIND].astype(int), [of_plate, np.pi / 2 * rows[:, d], rows[:, RADIUS]])

    @cached_property
    def ranges(self) -> tuple[Probes, Probes]:
        """A row per piece with the least coordinates, normal and time on it, and a row with the greatest."""
        d, spheres, facets = self.domain.dimension, self.of_kind(SPHERE), self.of_kind(FACET)
        low, high = self.rows[:, :d].copy(), self.rows[:, d : 2 * d].copy()
        centres, radii = low[spheres], self.rows[spheres, d, None]
        low[spheres], high[spheres] = centres - radii, centres + radii
        if facets.any():
            corners = corners_of(self.rows[facets], d)[..., :d]
            low[facets], high[facets] = corners.min(axis=1), corners.max(axis=1)
        numbers = np.arange(len(self.rows))
        normals = self.normals_at(numbers, low)
        least, greatest = (np.where(spheres[:, None], sign, normals) for sign in (-1.0, 1.0))
        shares, starts = self.areas / self.areas.sum(), np.zeros(len(numbers))
        return Probes(low, least, numbers, shares, starts), Probes(
            high, greatest, numbers, shares, starts + self.duration
        )

    @cached_property
    def areas(self) -> Array:
        """In units of the domain's extent."""
        d, extent, areas = self.domain.dimension, self.domain.extent, np.zeros(len(self.rows))
        plates, spheres, facets = (self.rows[self.of_kind(kind)] for kind in (PLATE, SPHERE, FACET))
        sides = (plates[:, d : 2 * d] - plates[:, :d]) / extent
        areas[self.of_kind(PLATE)] = np.where(sides > 0, sides, 1).prod(axis=1)
        unit_sphere = 2 * np.exp(d / 2 * np.log(np.pi) - special.gammaln(d / 2))
        areas[self.of_kind(SPHERE)] = unit_sphere * (spheres[:, d] / extent) ** (d - 1)
        if len(facets):
            areas[self.of_kind(FACET)] = np.linalg.norm(_normals(corners_of(facets, d) / extent), axis=1) / (d - 1)
        return areas

    def normals_at(self, pieces: Array, points: Array) -> Array:
        d, rows = self.domain.dimension, self.rows[pieces]
        normals = (np.arange(d) == rows[:, AXIS, None]) * rows[:, SIGN, None]
        round_, flat = rows[:, KIND] == SPHERE, rows[:, KIND] == FACET
        normals[round_] = ((points - rows[:, :d])[round_].T * rows[round_, SIGN] / rows[round_, d]).T
        if flat.any():
            normals[flat] = rows[flat, NORMAL : NORMAL + d]
        return normals + 0.0

    def points_on(self, pieces: Array, rng: Generator) -> Array:
        d, rows = self.domain.dimension, self.rows[pieces]
        points = rows[:, :d] + rng.random((len(rows), d)) * (rows[:, d : 2 * d] - rows[:, :d])
        round_, flat = rows[:, KIND] == SPHERE, rows[:, KIND] == FACET
        directions = rng.standard_normal((round_.sum(), d))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        points[round_] = rows[round_, :d] + rows[round_, d, None] * directions
        if flat.any():
            corners, weights = corners_of(rows[flat], d)[..., :d], rng.dirichlet(np.ones(d), flat.sum())
            points[flat] = corners[:, 0] + np.einsum("pc,pck->pk", weights, corners - corners[:, :1])
        return points

    def depths_beside(self, probes: Probes) -> tuple[Array, Array]:
        """The domain's depth just inside, and just outside."""
        inner, outer = (probes.points + side * self.epsilon * probes.normals for side in (-1, 1))
        return self.domain.locate(inner, 0)[0], self.domain.locate(outer, 0)[0]

    @cached_property
    def all_probes(self) -> Probes:
        """A fixed spread of points on every piece, whether it is boundary there or not."""
        has_area = (self.areas > 0) & self.has_area
        earned = _MOST_COORDINATES / self.domain.dimension * self.areas / self.areas.sum()
        least = _PER_PIECE if len(self.rows) * _PER_ONE_OF_FEW > _MOST_COORDINATES else _PER_ONE_OF_FEW
        counts = (least + earned.astype(np.int64)) * has_area
        pieces = np.repeat(np.arange(len(counts)), counts)
        points, shares = self.points_on(pieces, np.random.default_rng(0)), self.areas[pieces] / counts[pieces]
        times = self.duration * np.random.default_rng(1).random(len(pieces))
        return Probes(points, self.normals_at(pieces, points), pieces, shares / shares.sum(), times)

    @cached_property
    def probes(self) -> Probes:
        """Those that are on the boundary."""
        if len(self.domain.primitives) == 1:
            return self.all_probes
        inner, outer = self.depths_beside(self.all_probes)
        real = self.all_probes.take((inner > 0) & (outer <= 0))
        return real._replace(shares=real.shares / real.shares.sum())

"""What every domain offers, and the primitive ones: boxes, balls, polygons and meshes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmcx.arrays import Array, as_rows
from rmcx.geometry import cells
from rmcx.geometry.digits import ROUNDED, last_digit_error
from rmcx.geometry.faceted import Faceted, FewEdges, Sheet
from rmcx.geometry.shapes import Ball, Box, Shape, Space

# The names of a primitive's sides, each with the numbers of its faces or facets. They are worked out only if needed.
Sides = Callable[[], dict[str, Array]]

# What a projection loses, in last places of the largest coordinate. A thin triangle's normal is the least exact.
_BALL_ROUNDINGS = 3
_FACET_ROUNDINGS = {"polygon": 3, "mesh": 32}
_FLAT = 1e-6  # of the extent: a sheet whose bounds are thinner lies in a plane, as float32 keeps it
_FEW_EDGES = 48  # of a polygon: with about so many, its tree is as quick as trying them all


@dataclass(frozen=True)
class Domain:
    """`bounds` has the rows (low, high) of a box that holds the domain, or else, if it `is_unbounded`, its boundary.

    Its `form` is "box", "ball", "polygon", "mesh", "sheet", "space" or "composite", and its `shape` answers the walks'
    queries. A sheet is a surface without an inside.
    A coordinate of a closest point may be off by `rounding`, and one of a vertex by `last_digit` as it was written.
    `notes` tell the user where the domain is more than a plain reading of its file.
    A primitive has `sides`, and `titles` that name all of it. Any other has its primitives as `parts`, each with
    whether the domain lies outside it.
    """

    form: str
    shape: Shape
    bounds: Array
    rounding: float = 0.0
    last_digit: float = 0.0
    notes: tuple[str, ...] = ()
    sides: Sides = dict
    titles: tuple[str, ...] = ()
    parts: tuple[tuple["Domain", bool], ...] = ()
    is_unbounded: bool = False

    @property
    def primitives(self) -> tuple[tuple["Domain", bool], ...]:
        return self.parts or ((self, False),)

    @property
    def has_sheets(self) -> bool:
        return any(primitive.form == "sheet" for primitive, _ in self.primitives)

    @property
    def extent(self) -> float:
        """The longest side of the bounds."""
        return float(np.ptp(self.bounds, axis=1).max())

    @property
    def vertex_error(self) -> float:
        """`last_digit`, if that is so small that the vertices count as rounded; or else 0."""
        return self.last_digit if self.last_digit <= ROUNDED * self.extent else 0.0

    @property
    def view(self) -> Array:
        """The box that a grid covers by default."""
        return self.bounds + np.array([-0.5, 0.5]) * self.extent if self.is_unbounded else self.bounds

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    @property
    def size(self) -> float:
        """The shortest side of the bounds, apart from that across a sheet."""
        sides = np.ptp(self.bounds, axis=1)
        return float(sides[sides > _FLAT * sides.max()].min() if self.has_sheets else sides.min())

    @property
    def resolution(self) -> float:
        """Distances below this are rounding."""
        return float(16 * np.finfo(float).eps * np.abs(self.bounds).max() + 1e-13 * self.size)

    @property
    def query_nanoseconds(self) -> float:
        """A model of the cost of one distance."""
        if isinstance(self.shape, FewEdges):
            return 4 + len(self.shape.facets)
        with_trees = sum(isinstance(primitive.shape, Faceted) for primitive, _ in self.primitives)
        faceted = with_trees * (60 if self.dimension == 2 else 200)
        return self.dimension * max(2, len(self.primitives) // 2) + faceted

    @property
    def facets(self) -> Array:
        """Those of a polygon or a mesh."""
        assert isinstance(self.shape, Faceted)
        return self.shape.facets

    def quickened(self) -> "Domain":
        """The same domain, in which walks take the quickest way to their distances. That changes their cost."""
        if self.form == "polygon" and isinstance(self.shape, Faceted) and len(self.facets) <= _FEW_EDGES:
            return replace(self, shape=FewEdges(self.shape.cells))
        return self

    def locate(self, points: Array, within: float = np.inf) -> tuple[Array, Array]:
        """For rows of points: their distances to the boundary, negative outside, and the closest points on it.

        A point that is farther than `within` may get only a lower bound on its distance, and itself as closest point.
        """
        shape = Faceted(self.shape.cells) if isinstance(self.shape, FewEdges) else self.shape
        given = as_rows(np.asarray(points))
        closest, bounds = given.copy(), shape.distances(given)
        if len(near := np.flatnonzero(np.abs(bounds) <= within)):
            closest[:, near] = shape.closest_points(given.take(near, axis=1))
        distances = np.sqrt(sum((closest - given) ** 2))
        return np.copysign(np.maximum(distances, np.abs(bounds)), bounds), np.ascontiguousarray(closest.T)

    def boundary_points(self, count: int) -> Array:
        """A fixed spread of points on the boundary."""
        low, high = self.view.T
        return self.locate(np.random.default_rng(0).uniform(low, high, (count, self.dimension)))[1]

    def interior_points(self, seeds: Array) -> tuple[Array, Array]:
        """A fixed spread of points inside, and their clearances, on which to check coefficients.

        They come from the whole of the bounds and, since that misses a domain of many dimensions, from near the
        `seeds`.
        """
        rng, (low, high) = np.random.default_rng(0), self.view.T
        near = seeds[rng.integers(len(seeds), size=500)] if len(seeds) else seeds
        for _ in range(5):
            direction = rng.standard_normal(near.shape)
            near = near + direction * (0.9 * self.locate(near, 0)[0] / np.linalg.norm(direction, axis=1))[:, None]
        points = np.concatenate(
            [seeds[:: 1 + len(seeds) // 1000], near, rng.uniform(low, high, (8000, self.dimension))]
        )
        clearance = self.locate(points, 0)[0]
        return points[clearance > 0], clearance[clearance > 0]


def _rounding(bounds: Array, roundings: int) -> float:
    return float(roundings * np.finfo(float).eps * np.abs(bounds).max())


def _box_sides(d: int) -> dict[str, Array]:
    """Face 2k is the low one across axis k, and face 2k + 1 the high one."""
    faces = {f"{axis}{sign}": 2 * k + high for k, axis in enumerate("xyz"[:d]) for high, sign in enumerate("-+")}
    faces |= {f"x{k + 1}{sign}": 2 * k + high for k in range(d) for high, sign in enumerate("-+")}
    if d <= 2:
        faces |= dict(zip(["left", "right", "bottom", "top"], range(2 * d), strict=False))
    return {name: np.array([face]) for name, face in faces.items()}


def box(sides: Array) -> Domain:
    return Domain(
        "box", Box(np.array(sides, float, order="C")), np.array(sides, float), sides=partial(_box_sides, len(sides))
    )


def ball(center: Array, radius: float) -> Domain:
    bounds = np.add.outer(center, [-radius, radius])
    return Domain("ball", Ball(np.array(center, float), float(radius)), bounds, _rounding(bounds, _BALL_ROUNDINGS))


def space(dimension: int) -> Domain:
    """All of it. Its bounds only stand in."""
    return Domain("space", Space(), np.tile([-1.0, 1.0], (dimension, 1)), is_unbounded=True)


def faceted(form: str, corners: Array) -> Domain:
    """A polygon or a mesh, from the corners of its facets, of shape (facets, d, d)."""
    bounds = np.column_stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    rounding = _rounding(bounds, _FACET_ROUNDINGS[form])
    return Domain(form, Faceted(cells.build(corners)), bounds, rounding, last_digit_error(corners))


def sheet(corners: Array) -> Domain:
    """From the corners of its triangles."""
    surface = faceted("mesh", corners)
    assert isinstance(surface.shape, Faceted)
    return replace(surface, form="sheet", shape=Sheet(surface.shape.cells))

"""Boxes, balls and intersections, and what every domain offers.

A kernel gets a domain in two parts: its `form`, a literal from which `queries` builds three functions, and its `shape`,
the arrays that those read. Each takes (shape, table, lane), for the point in a lane of a table.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.geometry import cell_queries, cells
from rmcx.geometry.digits import last_digit_error

Form = str | tuple[Any, Any]

# What a projection loses, in last places of the largest coordinate. A thin triangle's normal is the least exact.
_BALL_ROUNDINGS = 3
_FACET_ROUNDINGS = {"polygon": 3, "mesh": 32}


class Queries(NamedTuple):
    clearance: Any  # for a point inside: a lower bound on its distance to the boundary, exact close to it
    depth: Any  # the same for any point, negative outside
    project: Any  # moves the point onto the closest one of the boundary


@dataclass(frozen=True)
class Domain:
    """`bounds` has the rows (low, high) of a box that holds the domain.

    A coordinate of a closest point may be off by `rounding`, and one of a vertex by `last_digit` as it was written.
    `notes` tell the user where the domain is more than a plain reading of its file.
    """

    form: Form
    shape: Any
    bounds: Array
    rounding: float = 0.0
    last_digit: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    @property
    def size(self) -> float:
        """The shortest side of the bounds."""
        return float(np.ptp(self.bounds, axis=1).min())

    @property
    def resolution(self) -> float:
        """Distances below this are rounding."""
        return float(16 * np.finfo(float).eps * np.abs(self.bounds).max() + 1e-13 * self.size)

    @property
    def query_nanoseconds(self) -> float:
        form = str(self.form)
        return 2 * self.dimension + 60 * form.count("polygon") + 200 * form.count("mesh")

    def locate(self, points: Array, within: float = np.inf) -> tuple[Array, Array]:
        """For rows of points: their distances to the boundary, negative outside, and the closest points on it.

        A point that is farther than `within` may get only a lower bound on its distance, and itself as closest point.
        """
        query = Kernel(_locate, self.shape, float(within), form=self.form, d=self.dimension)
        located = query.compute(np.array(points, float, order="C"))
        return located[:, -1], located[:, :-1]

    def boundary_points(self, count: int) -> Array:
        """A fixed spread of points on the boundary."""
        low, high = self.bounds.T
        return self.locate(np.random.default_rng(0).uniform(low, high, (count, self.dimension)))[1]

    def interior_points(self, seeds: Array) -> tuple[Array, Array]:
        """A fixed spread of points inside, and their clearances, on which to check coefficients.

        They come from the whole of the bounds and, since that misses a domain of many dimensions, from near the
        `seeds`.
        """
        rng, (low, high) = np.random.default_rng(0), self.bounds.T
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


def box(sides: Array) -> Domain:
    return Domain("box", np.array(sides, float), np.array(sides, float))


def ball(center: Array, radius: float) -> Domain:
    bounds = np.add.outer(center, [-radius, radius])
    return Domain("ball", np.append(center, float(radius)), bounds, _rounding(bounds, _BALL_ROUNDINGS))


def faceted(form: str, corners: Array) -> Domain:
    """A polygon or a mesh, from the corners of its facets, of shape (facets, d, d)."""
    bounds = np.column_stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
    rounding = _rounding(bounds, _FACET_ROUNDINGS[form])
    return Domain(form, cells.build(corners), bounds, rounding, last_digit_error(corners))


def intersection(domains: list[Domain]) -> Domain:
    def both(a: Domain, b: Domain) -> Domain:
        bounds = np.column_stack([np.maximum(a.bounds, b.bounds)[:, 0], np.minimum(a.bounds, b.bounds)[:, 1]])
        errors = max(a.rounding, b.rounding), max(a.last_digit, b.last_digit)
        return Domain((a.form, b.form), (a.shape, b.shape), bounds, *errors, a.notes + b.notes)

    return reduce(both, domains)


def _box_queries(d: int) -> Queries:
    @inline
    def depth(sides: Array, X: Array, w: int) -> float:
        least = np.inf
        for k in range(d):
            below, above = X[k, w] - sides[k, 0], sides[k, 1] - X[k, w]
            gap = below if below < above else above
            least = least if least < gap else gap
        return least

    @inline
    def project(sides: Array, X: Array, w: int) -> None:
        least, axis, face = np.inf, 0, 0.0
        for k in range(d):
            X[k, w] = min(max(X[k, w], sides[k, 0]), sides[k, 1])
            for side in range(2):
                gap = abs(X[k, w] - sides[k, side])
                if gap < least:
                    least, axis, face = gap, k, sides[k, side]
        X[axis, w] = face

    return Queries(depth, depth, project)


def _ball_queries(d: int) -> Queries:
    @inline
    def offset(ball: Array, X: Array, w: int) -> float:
        square = 0.0
        for k in range(d):
            square += (X[k, w] - ball[k]) ** 2
        return np.sqrt(square)

    @inline
    def depth(ball: Array, X: Array, w: int) -> float:
        return ball[d] - offset(ball, X, w)

    @inline
    def project(ball: Array, X: Array, w: int) -> None:
        r = offset(ball, X, w)
        for k in range(d):
            X[k, w] = ball[k] + ball[d] * ((X[k, w] - ball[k]) / r if r != 0 else 1.0 * (k == 0))

    return Queries(depth, depth, project)


def _intersection_queries(a: Queries, b: Queries, d: int) -> Queries:
    (clearance_a, depth_a, project_a), (clearance_b, depth_b, project_b) = a, b

    @inline
    def clearance(shapes: Any, X: Array, w: int) -> float:
        first, second = clearance_a(shapes[0], X, w), clearance_b(shapes[1], X, w)
        return first if first < second else second

    @inline
    def depth(shapes: Any, X: Array, w: int) -> float:
        first, second = depth_a(shapes[0], X, w), depth_b(shapes[1], X, w)
        return first if first < second else second

    @inline
    def project(shapes: Any, X: Array, w: int) -> None:
        """From inside this is one projection. From outside a corner, alternating ones close in on the corner."""
        onto_first = depth_a(shapes[0], X, w) < depth_b(shapes[1], X, w)
        for _ in range(30):
            if onto_first:
                project_a(shapes[0], X, w)
            else:
                project_b(shapes[1], X, w)
            if (depth_b(shapes[1], X, w) if onto_first else depth_a(shapes[0], X, w)) >= 0:
                break
            onto_first = not onto_first

    return Queries(clearance, depth, project)


def queries(form: Form, d: int) -> Queries:
    if isinstance(form, tuple):
        return _intersection_queries(queries(form[0], d), queries(form[1], d), d)
    if form in ("polygon", "mesh"):
        return Queries(*cell_queries.on_lanes(d))
    return {"box": _box_queries, "ball": _ball_queries}[form](d)


def _locate(form: Form, d: int) -> Loop:
    _, depth, project = queries(form, d)

    @kernel
    def loop(rng: Any, points: Array, shape: Any, within: float) -> Array:
        out, X = np.empty((len(points), d + 1)), np.empty((d, 1))
        for i in range(len(points)):
            for k in range(d):
                X[k, 0] = points[i, k]
            bound, square = depth(shape, X, 0), 0.0
            if abs(bound) <= within:
                project(shape, X, 0)
            for k in range(d):
                out[i, k] = X[k, 0]
                square += (X[k, 0] - points[i, k]) ** 2
            out[i, d] = np.copysign(max(np.sqrt(square), abs(bound)), bound)
        return out

    return loop

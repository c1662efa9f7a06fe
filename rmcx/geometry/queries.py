"""Distances and closest points, for kernels.

A kernel gets a domain in two parts: its `form`, a literal from which `queries` builds functions, and its `shape`, the
arrays that those read. Each function takes (shape, table, lane), for the point in a lane of a table. A form is the name
of a primitive, or ("and", a, b), ("or", a, b) or ("not", a).
"""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Loop
from rmcx.geometry import cell_queries

Form = str | tuple[Any, ...]


class Queries(NamedTuple):
    clearance: Any  # for a point inside: a lower bound on its distance to the boundary, exact close to it
    depth: Any  # the same for any point, negative outside
    project: Any  # moves the point onto the closest one of the boundary
    signed: Any  # as `depth`, and a good bound far outside too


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

    @inline
    def signed(sides: Array, X: Array, w: int) -> float:
        square = 0.0
        for k in range(d):
            square += max(sides[k, 0] - X[k, w], X[k, w] - sides[k, 1], 0.0) ** 2
        return max(depth(sides, X, w), 0.0) - np.sqrt(square)

    return Queries(depth, depth, project, signed)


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

    return Queries(depth, depth, project, depth)


@inline
def _endless(shape: Any, X: Array, w: int) -> float:
    return np.inf


@inline
def _stay(shape: Any, X: Array, w: int) -> None:
    pass


def _intersection_queries(a: Queries, b: Queries, d: int) -> Queries:
    (clearance_a, depth_a, project_a, signed_a), (clearance_b, depth_b, project_b, signed_b) = a, b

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

    @inline
    def signed(shapes: Any, X: Array, w: int) -> float:
        return min(signed_a(shapes[0], X, w), signed_b(shapes[1], X, w))

    return Queries(clearance, depth, project, signed)


def _complement_queries(inner: Queries) -> Queries:
    signed_inner = inner.signed

    @inline
    def signed(shape: Any, X: Array, w: int) -> float:
        return -signed_inner(shape, X, w)

    return Queries(signed, signed, inner.project, signed)


def queries(form: Form, d: int) -> Queries:
    match form:
        case ("not", inner):
            return _complement_queries(queries(inner, d))
        case ("and", a, b):
            return _intersection_queries(queries(a, d), queries(b, d), d)
        case ("or", a, b):
            return queries(("not", ("and", ("not", a), ("not", b))), d)
        case "space":
            return Queries(_endless, _endless, _stay, _endless)
        case "polygon" | "mesh":
            return Queries(*cell_queries.on_lanes(d))
    return _box_queries(d) if form == "box" else _ball_queries(d)


def has_creases(form: Form, inverted: bool = False) -> bool:
    """Whether two of its parts may meet in a groove that points into the domain, as those of a union do."""
    if isinstance(form, str):
        return False
    if form[0] == "not":
        return has_creases(form[1], not inverted)
    return (form[0] == "or") != inverted or any(has_creases(part, inverted) for part in form[1:])


def crease_query(form: Form, d: int, inverted: bool = False) -> Any:
    """A lower bound on the distance to such a groove."""
    if not has_creases(form, inverted):
        return _endless
    if form[0] == "not":
        return crease_query(form[1], d, not inverted)
    (signed_a, signed_b), is_groove = (queries(part, d).signed for part in form[1:]), (form[0] == "or") != inverted
    crease_a, crease_b = (crease_query(part, d, inverted) for part in form[1:])

    @inline
    def crease(shapes: Any, X: Array, w: int) -> float:
        own = max(abs(signed_a(shapes[0], X, w)), abs(signed_b(shapes[1], X, w))) if is_groove else np.inf
        return min(own, crease_a(shapes[0], X, w), crease_b(shapes[1], X, w))

    return crease


def locating(form: Form, d: int) -> Loop:
    _, depth, project, _ = queries(form, d)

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

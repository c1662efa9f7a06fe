"""The pieces of a boundary: segments in the plane and triangles in space. Points are triples, with z = 0 in the plane.

A facet is a row: its bounding sphere (centre, radius), its corners, and for a triangle its unit normal.
"""

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.decorators import inline

Point = tuple[float, float, float]
RADIUS, A, B, C, NORMAL = 3, 4, 7, 10, 13


def facet_rows(corners: Array) -> Array:
    """From the corners, of shape (facets, 2, 2) or (facets, 3, 3). A triangle without area gets the normal 0."""
    corners = np.pad(corners, ((0, 0), (0, 0), (0, 3 - corners.shape[2])))
    centre = corners.mean(axis=1)
    radius = np.linalg.norm(corners - centre[:, None], axis=2).max(axis=1) * (1 + 1e-9)
    parts = [centre, radius, corners.reshape(len(corners), -1)]
    if corners.shape[1] == 3:
        normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        length = np.linalg.norm(normal, axis=1)
        parts.append(normal / np.where(length > 1e-9 * radius**2, length, np.inf)[:, None])
    return np.column_stack(parts)


@inline
def point_of(facets: Array, i: int, column: int) -> Point:
    return facets[i, column], facets[i, column + 1], facets[i, column + 2]


@inline
def point_at(points: Array, lane: int, d: int) -> Point:
    """Of points that are columns."""
    return points[0, lane], points[1, lane], points[2, lane] if d == 3 else 0.0


@inline
def minus(p: Point, q: Point) -> Point:
    return p[0] - q[0], p[1] - q[1], p[2] - q[2]


@inline
def dot(p: Point, q: Point) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@inline
def squared_distance(p: Point, q: Point) -> float:
    gap = minus(p, q)
    return dot(gap, gap)


@inline
def along(p: Point, t: float, v: Point) -> Point:
    return p[0] + t * v[0], p[1] + t * v[1], p[2] + t * v[2]


@inline
def volume(p: Point, q: Point, r: Point) -> float:
    return dot(p, (q[1] * r[2] - q[2] * r[1], q[2] * r[0] - q[0] * r[2], q[0] * r[1] - q[1] * r[0]))


@inline
def on_edge(a: Point, b: Point, p: Point) -> Point:
    edge = minus(b, a)
    t, length = dot(minus(p, a), edge), dot(edge, edge)
    return a if t <= 0 else b if t >= length else along(a, t / length, edge)


@inline
def closest_on_triangle(facets: Array, i: int, p: Point) -> Point:
    """The projection on its plane if p lies above it; else the closest point of the edges that p lies beyond."""
    normal, a = point_of(facets, i, NORMAL), point_of(facets, i, C)
    best, least = along(p, -dot(minus(p, a), normal), normal), np.inf
    for corner in (A, B, C):
        b = point_of(facets, i, corner)
        if volume(normal, minus(b, a), minus(p, a)) <= 0:
            q = on_edge(a, b, p)
            if squared_distance(p, q) < least:
                best, least = q, squared_distance(p, q)
        a = b
    return best


@inline
def closest(facets: Array, i: int, p: Point, d: int) -> Point:
    return closest_on_triangle(facets, i, p) if d == 3 else on_edge(point_of(facets, i, A), point_of(facets, i, B), p)


@inline
def _left_of(a: Point, b: Point, p: Point) -> bool:
    return (b[0] - a[0]) * (p[1] - a[1]) > (b[1] - a[1]) * (p[0] - a[0])


@inline
def _crosses_segment(facets: Array, i: int, p: Point, q: Point) -> bool:
    a, b = point_of(facets, i, A), point_of(facets, i, B)
    return _left_of(p, q, a) != _left_of(p, q, b) and _left_of(a, b, p) != _left_of(a, b, q)


@inline
def _crosses_triangle(facets: Array, i: int, p: Point, q: Point) -> bool:
    a, b, c = minus(point_of(facets, i, A), p), minus(point_of(facets, i, B), p), minus(point_of(facets, i, C), p)
    ray, normal = minus(q, p), point_of(facets, i, NORMAL)
    if (dot(a, normal) > 0) == (dot(minus(a, ray), normal) > 0):
        return False
    side = volume(ray, a, b) > 0
    return side == (volume(ray, b, c) > 0) and side == (volume(ray, c, a) > 0)


@inline
def crosses(facets: Array, i: int, p: Point, q: Point, d: int) -> bool:
    """Whether the segment from p to q crosses that facet."""
    return _crosses_triangle(facets, i, p, q) if d == 3 else _crosses_segment(facets, i, p, q)

"""Distances from bodies that are continuous, and the place at which two bodies touch."""

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.geometry.booleans import Complement, Intersection
from rmcx.geometry.cell_covers import Cover
from rmcx.geometry.domains import Domain
from rmcx.geometry.shapes import Shape

_TOUCHING = 1e-7  # of the smaller body's extent, as float32 keeps it
_ACROSS = 4  # vertex errors: how far apart two slanted facets may be that are meant to lie on each other
_MOST_BOXES = 2048  # of a search, which keeps those where the gap is narrowest


def continuous_depths(shape: Shape, points: Rows) -> Row:
    """Like `Shape.distances`, but with a slope of at most 1: the bounds of an octree jump from cell to cell."""
    if isinstance(shape, Complement):
        return -continuous_depths(shape.inner, points)
    if isinstance(shape, Intersection):
        return np.min([continuous_depths(part, points) for part in shape.parts], axis=0)
    bounds = shape.distances(points)
    if shape.is_exact:
        return bounds
    return np.copysign(np.linalg.norm(shape.closest_points(points) - points, axis=0), bounds)


def contact(first: Domain, second: Domain) -> Array | None:
    """A point at which two bounded bodies touch or overlap, to within the rounding of their vertices."""
    bodies = first, second
    error = max(_ACROSS * (body.vertex_error + body.resolution) for body in bodies)
    tolerance = max(_TOUCHING * min(body.extent for body in bodies), error)
    low = np.maximum(first.bounds, second.bounds)[:, 0] - tolerance
    high = np.minimum(first.bounds, second.bounds)[:, 1] + tolerance
    if (low > high).any():
        return None
    cover = Cover.of(np.column_stack([low, high]))
    while len(cover):
        depths = np.array([continuous_depths(body.shape, cover.centres) for body in bodies])
        farther, gaps = -depths.min(axis=0), -depths.sum(axis=0)
        if farther.min() <= tolerance:
            return cover.centres[:, np.argmin(farther)]
        ranks = np.argsort(np.where(farther <= cover.radius, gaps, np.inf), kind="stable").argsort()
        cover = cover.take((farther <= cover.radius) & (ranks < _MOST_BOXES)).halved()
    return None

"""Ray intersections with a set of boundary pieces, between the times `start` and `stop`.

They lower each lane's `stop`, and list the hits on deferred pieces, as the searches in `nearest` do. With `leaving`,
only a crossing from inside to outside counts. Pieces are a `epsilon` larger than they are, so that no ray slips between
two.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Flags, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry.facets import NORMAL, A, B, C, Point, along, dot, minus, point_at, point_of, volume
from rmcx.geometry.hierarchies import COUNT, FIRST, HIGH, LOW, Hierarchy, Stack, entry, field, push_children
from rmcx.geometry.nearest import note, note_row
from rmcx.geometry.pieces import AXIS, SIGN

_LEVEL = 1e-300  # stands in for a ray's slope of 0


class Rays(NamedTuple):
    origins: Rows
    directions: Rows
    start: Row
    stop: Row
    leaving: bool
    epsilon: float


@kernel
def cast_at_plates(
    pieces: Rows, plates: Indices, deferred: Flags, rays: Rays, met: Indices, pairs: Rows, times: Row
) -> int:
    """It overwrites `times`."""
    (x, e, start, stop, leaving, epsilon), count = rays, 0
    d = len(e)
    for piece in plates:
        row = pieces[piece]
        axis, sign = int(row[AXIS]), row[SIGN]
        level, origin, slope = row[axis], x[axis], e[axis]
        for w in range(len(stop)):
            t = (level - origin[w]) / slope[w]
            times[w] = t if (start[w] < t) & ((slope[w] * sign > 0) | (not leaving)) else np.inf
        for k in range(d):
            low, high, origin, slope = row[k] - epsilon, row[d + k] + epsilon, x[k], e[k]
            for w in range(0 if k == axis else len(stop)):
                place = origin[w] + times[w] * slope[w]
                times[w] = times[w] if (low <= place) & (place <= high) else np.inf
        count = note_row(deferred[piece], piece, times, stop, met, pairs, count)
    return count


@kernel
def cast_at_spheres(
    pieces: Rows, spheres: Indices, deferred: Flags, rays: Rays, met: Indices, pairs: Rows, count: int
) -> int:
    x, e, start, stop, leaving, _ = rays
    d = len(e)
    for piece in spheres:
        row = pieces[piece]
        for w in range(len(stop)):
            middle = miss = 0.0
            for k in range(d):
                middle += (row[k] - x[k, w]) * e[k, w]
            for k in range(d):
                aside = x[k, w] + middle * e[k, w] - row[k]
                miss += aside * aside
            for side in (-1.0, 1.0):
                t = middle + side * np.sqrt(row[d] * row[d] - miss)  # NaN for a miss
                if start[w] < t < stop[w] and (side == row[SIGN] or not leaving):
                    count = note(deferred, w, piece, t, stop, met, pairs, count)
    return count


@inline
def _meets(pieces: Rows, piece: int, origin: Point, ray: Point, start: float, stop: float, rays: Rays) -> float:
    """The time at which the ray meets that facet, or infinity."""
    d, normal = len(rays.directions), point_of(pieces, piece, NORMAL)
    rate = dot(ray, normal)
    t = dot(minus(point_of(pieces, piece, A), origin), normal) / rate
    if not start < t < stop or (rays.leaving and rate < 0):
        return np.inf
    hit, before = along(origin, t, ray), point_of(pieces, piece, C if d == 3 else B)
    for column in range(A, A + 3 * d, 3):
        corner = point_of(pieces, piece, column)
        side, offset = minus(corner, before), minus(hit, before)
        within = volume(normal, side, offset) if d == 3 else dot(side, offset)
        if within < 0 and within * within > rays.epsilon * rays.epsilon * dot(side, side):
            return np.inf
        before = corner
    return t


@inline
def _enters(row: Row, child: int, origin: Point, inverse: Point, start: float, stop: float, epsilon: float) -> float:
    """When the ray enters the box of a node in that row, or infinity if it does not between `start` and `stop`."""
    for k in range(3):
        near = (entry(row, child, LOW + k) - (origin[k] + epsilon)) * inverse[k]
        far = (entry(row, child, HIGH + k) - (origin[k] - epsilon)) * inverse[k]
        start, stop = max(start, min(near, far)), min(stop, max(near, far))
    return start if start <= stop else np.inf


@kernel
def cast_at_hierarchy(
    pieces: Rows, tree: Hierarchy, deferred: Flags, rays: Rays, met: Indices, pairs: Rows, count: int, stack: Stack
) -> int:
    nodes, stop = tree.nodes, rays.stop
    for w in range(len(stop)):
        origin, ray, start = point_at(rays.origins, w, tree.d), point_at(rays.directions, w, tree.d), rays.start[w]
        inverse = 1 / (ray[0] + _LEVEL), 1 / (ray[1] + _LEVEL), 1 / (ray[2] + _LEVEL)
        stack.nodes[0], stack.keys[0], top = 0, start, 1
        while top:
            top -= 1
            node, end = stack.nodes[top], stop[w]
            if not stack.keys[top] < end:
                continue
            first, items = int(field(nodes, node, FIRST)), int(field(nodes, node, COUNT))
            if items < 0:
                for child in range(len(stack.children)):
                    stack.children[child] = _enters(nodes[first], child, origin, inverse, start, end, rays.epsilon)
                top = push_children(stack, top, first, end)
            for item in range(first, first + items):
                t = _meets(pieces, tree.items[item], origin, ray, start, stop[w], rays)
                if t < np.inf:
                    count = note(deferred, w, tree.items[item], t, stop, met, pairs, count)
    return count

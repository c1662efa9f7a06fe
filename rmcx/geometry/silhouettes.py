"""Closest silhouette points (Sawhney et al. 2023): the radius within which the domain is star-shaped about a point.

That is the distance to the nearest silhouette: a place where the boundary turns away from view. On a smooth boundary
that bulges into the domain, it falls to 0 as the centre comes near. So each silhouette also has a least radius, which
is a share of its radius of curvature. A sharp one has next to none, since a walker leaves a corner by itself.
"""

import numpy as np

from rmcx.arrays import Array, Flags, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry import hierarchies
from rmcx.geometry.facets import NORMAL, A, B, Point, dot, minus, on_edge, point_at, point_of, squared_distance
from rmcx.geometry.hierarchies import (
    CHORD,
    COUNT,
    FIRST,
    HIGH,
    LOW,
    Hierarchy,
    Stack,
    entry,
    field,
    is_small,
    push_children,
    squared_gap,
)
from rmcx.geometry.pieces import AXIS, FACET, KIND, PLATE, Pieces, corners_of
from rmcx.geometry.ridges import BEND, OTHER_NORMAL, ridges_of


@kernel
def _of_list(pieces: Rows, listed: Indices, points: Rows, share: Row, radius: Row, nearest: Row) -> None:
    """Of plates and spheres that have the domain outside them. All of a plate's rim is taken for a silhouette."""
    d = len(points)
    for piece in listed:
        row = pieces[piece]
        for w in range(len(radius)):
            square, margin, bend = 0.0, np.inf, 0.0
            if row[KIND] == PLATE:
                for k in range(d):
                    inside = min(points[k, w] - row[k], row[d + k] - points[k, w])
                    square += min(inside, 0.0) * min(inside, 0.0)
                    margin = margin if row[AXIS] == k else min(margin, max(inside, 0.0))
                square += margin * margin
            else:  # the length of a tangent
                square, bend = -row[d] * row[d], row[d]
                for k in range(d):
                    square += (points[k, w] - row[k]) * (points[k, w] - row[k])
            distance = np.sqrt(max(square, 0.0))
            radius[w], nearest[w] = min(radius[w], max(distance, share[w] * bend)), min(nearest[w], distance)


@inline
def _may_turn(row: Row, child: int, p: Point) -> bool:
    """Whether some of the normals of a node in that row may be at right angles to the line of sight."""
    facing = spread = square = 0.0
    for k in range(3):
        low, high = entry(row, child, LOW + k) - p[k], entry(row, child, HIGH + k) - p[k]
        axis = entry(row, child, hierarchies.AXIS + k)
        facing += (low + high) / 2 * axis
        spread += (high - low) / 2 * abs(axis)
        square += max(-low, high) * max(-low, high)
    return abs(facing) <= spread + entry(row, child, CHORD) * np.sqrt(square)


@inline
def _to_ridge(ridges: Rows, ridge: int, p: Point, epsilon: float) -> float:
    """The distance, if the ridge is a silhouette from p; or else infinity."""
    a = point_of(ridges, ridge, A)
    one = dot(minus(a, p), point_of(ridges, ridge, NORMAL))
    other = dot(minus(a, p), point_of(ridges, ridge, OTHER_NORMAL))
    if min(one, other) > 0 or max(one, other) < -epsilon:
        return np.inf
    return np.sqrt(squared_distance(p, on_edge(a, point_of(ridges, ridge, B), p)))


@kernel
def _of_ridges(
    ridges: Rows, tree: Hierarchy, epsilon: float, points: Rows, shares: Row, radii: Row, distances: Row, stack: Stack
) -> None:
    nodes = tree.nodes
    for w in range(len(radii)):
        p, share, radius, nearest, top = point_at(points, w, tree.d), shares[w], radii[w], distances[w], 1
        stack.nodes[0], stack.keys[0] = 0, 0.0
        while top:
            top -= 1
            node, square = stack.nodes[top], stack.keys[top]
            if square >= radius * radius:
                continue
            least = share * field(nodes, node, hierarchies.BEND)
            if least >= radius and nearest < radius:  # it can change neither the radius nor that this is clamped
                continue
            first, items = int(field(nodes, node, FIRST)), int(field(nodes, node, COUNT))
            if is_small(nodes, node, square):
                radius, nearest = min(radius, max(np.sqrt(square), least)), min(nearest, np.sqrt(square))
            elif items < 0:
                for child in range(len(stack.children)):
                    gap = squared_gap(nodes[first], child, p)
                    stack.children[child] = gap if _may_turn(nodes[first], child, p) else np.inf
                top = push_children(stack, top, first, radius * radius)
            else:
                for item in range(first, first + items):
                    distance, bend = _to_ridge(ridges, tree.items[item], p, epsilon), ridges[tree.items[item], BEND]
                    radius, nearest = min(radius, max(distance, share * bend)), min(nearest, distance)
        radii[w], distances[w] = radius, nearest


def _is_convex(pieces: Pieces, ridges: Array) -> bool:
    if len(ridges) or pieces.is_inverted.any() or pieces.domain.shape.has_creases():
        return False
    for number in np.unique(pieces.owners[pieces.of_kind(FACET)]):  # a mesh may be several convex bodies
        facets = pieces.rows[pieces.owners == number]
        offsets = facets[:, A : A + 3] - facets[:, A : A + 3].mean(axis=0)
        if (np.sum(offsets * facets[:, NORMAL : NORMAL + 3], axis=1) < 0).any():
            return False
    return True


class Silhouettes:
    """Those of the pieces that are `walls` anywhere. The boundary `bulges` if some of them is smooth, or stands for
    something smooth, and curves into the domain.
    """

    def __init__(self, pieces: Pieces, walls: Flags) -> None:
        found, self._pieces, self._epsilon = ridges_of(pieces), pieces, pieces.epsilon
        self._ridges = ridges = found.rows[(walls | ~pieces.has_area)[found.pieces].all(axis=1)]
        self._listed, self._tree = np.flatnonzero(walls & pieces.is_inverted & ~pieces.of_kind(FACET)), None
        if len(ridges):
            normals = np.stack([ridges[:, column : column + 3] for column in (NORMAL, OTHER_NORMAL)], axis=1)
            items, d = np.arange(len(ridges)), pieces.domain.dimension
            self._tree = hierarchies.build(items, corners_of(ridges, 2), d, normals, ridges[:, BEND])
        self.is_convex = _is_convex(pieces, found.rows)
        self.bulges = bool(ridges[:, BEND].any() or not pieces.of_kind(PLATE)[self._listed].all())
        self._has_creases = pieces.domain.shape.has_creases()

    def radii(self, points: Rows, limit: Row, share: Row) -> tuple[Row, Row]:
        """That radius, up to the `limit`; and the distance to the nearest silhouette. A crease is a sharp one."""
        pieces = self._pieces
        radius = limit.copy()
        if self._has_creases:
            np.minimum(radius, pieces.domain.shape.crease_distances(points[:, : len(limit)].copy()), out=radius)
        nearest = radius.copy()
        if len(self._listed):
            _of_list(pieces.rows, self._listed, points, share, radius, nearest)
        if self._tree:
            _of_ridges(self._ridges, self._tree, self._epsilon, points, share, radius, nearest, hierarchies.new_stack())
        return radius, nearest

"""How large a ball may be, if all of the domain that it holds is to be seen from its centre.

That is the distance to the nearest silhouette: a place where the boundary turns away from view. On a smooth boundary
that bulges into the domain, it falls to 0 as the centre comes near. So each silhouette also has a least radius, which
is a share of its radius of curvature. A sharp one has next to none, since a walker leaves a corner by itself.
"""

from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.geometry.facets import NORMAL, A, B, Point, dot, minus, on_edge, point_of, squared_distance
from rmcx.geometry.outfits import RIDGES, Outfit
from rmcx.geometry.piece_queries import PieceQueries, is_small, point_in, push, push_children, squared_gap
from rmcx.geometry.pieces import AXIS, KIND, PLATE, SPHERE
from rmcx.geometry.ridges import BEND, OTHER_NORMAL
from rmcx.geometry.trees import AXIS as CONE
from rmcx.geometry.trees import BEND as LEAST_BEND
from rmcx.geometry.trees import CHORD, COUNT, FIRST, HIGH, LOW


@inline
def _may_turn(nodes: Array, node: int, p: Point, d: int) -> bool:
    """Whether some of the node's normals may be at right angles to the line of sight."""
    facing = spread = distance = 0.0
    for k in range(d):
        low, high, axis = nodes[node, LOW + k] - p[k], nodes[node, HIGH + k] - p[k], nodes[node, CONE + k]
        facing += (low + high) / 2 * axis
        spread += (high - low) / 2 * abs(axis)
        distance += max(-low, high) ** 2
    return abs(facing) <= spread + nodes[node, CHORD] * np.sqrt(distance)


def sighting(on_pieces: PieceQueries) -> Any:
    """`sight(geo, S, x, radius, share)`: that radius, up to `radius`; and the distance to the nearest silhouette."""
    d, (has_plates, has_spheres, has_facets, *_), STACK = on_pieces.d, on_pieces.layout, on_pieces.rows.stack

    @inline
    def rim(pieces: Array, piece: int, S: Array, x: int) -> float:
        """The distance to a plate's rim, all of which is taken for a silhouette."""
        square, margin = 0.0, np.inf
        for k in range(d):
            inside = min(S[x, k] - pieces[piece, k], pieces[piece, d + k] - S[x, k])
            square += min(inside, 0.0) ** 2
            if pieces[piece, AXIS] != k:
                margin = min(margin, max(inside, 0.0))
        return np.sqrt(square + margin * margin)

    @inline
    def tangent(pieces: Array, piece: int, S: Array, x: int) -> float:
        square = -(pieces[piece, d] ** 2)
        for k in range(d):
            square += (S[x, k] - pieces[piece, k]) ** 2
        return np.sqrt(max(square, 0.0))

    @inline
    def ridge(geo: Outfit, item: int, p: Point) -> float:
        a = point_of(geo.pieces, item, A)
        one = dot(minus(a, p), point_of(geo.pieces, item, NORMAL))
        other = dot(minus(a, p), point_of(geo.pieces, item, OTHER_NORMAL))
        if min(one, other) > 0 or max(one, other) < -geo.nudge:
            return np.inf
        return np.sqrt(squared_distance(p, on_edge(a, point_of(geo.pieces, item, B), p) if d == 3 else a))

    @on_pieces.step
    def sight(geo: Outfit, S: Array, x: int, radius: float, share: float) -> tuple[float, float]:
        nodes, pieces, nearest = geo.nodes, geo.pieces, radius
        for entry in range(int(nodes[RIDGES, FIRST]), int(nodes[RIDGES, FIRST] + nodes[RIDGES, COUNT])):
            piece, distance, bend = geo.items[entry], np.inf, 0.0
            if has_plates and pieces[piece, KIND] == PLATE:
                distance = rim(pieces, piece, S, x)
            elif has_spheres and pieces[piece, KIND] == SPHERE:
                distance, bend = tangent(pieces, piece, S, x), pieces[piece, d]
            radius, nearest = min(radius, max(distance, share * bend)), min(nearest, distance)
        if not has_facets:
            return radius, nearest
        p = point_in(S, x, d)
        top = push(S, STACK, 0, RIDGES + 1, squared_gap(nodes, RIDGES + 1, p, d))
        while top:
            top -= 2
            node, square = int(S[STACK, top]), S[STACK, top + 1]
            if square >= radius * radius or not _may_turn(nodes, node, p, d):
                continue
            least = share * nodes[node, LEAST_BEND]
            if least >= radius and nearest < radius:  # it can change neither the radius nor that this is clamped
                continue
            if is_small(nodes, node, square, d):
                radius, nearest = min(radius, max(np.sqrt(square), least)), min(nearest, np.sqrt(square))
            elif nodes[node, COUNT] < 0:
                top = push_children(nodes, node, p, d, S, STACK, top, radius * radius)
            else:
                for entry in range(int(nodes[node, FIRST]), int(nodes[node, FIRST] + nodes[node, COUNT])):
                    distance, bend = ridge(geo, geo.items[entry], p), pieces[geo.items[entry], BEND]
                    radius, nearest = min(radius, max(distance, share * bend)), min(nearest, distance)
        return radius, nearest

    return sight

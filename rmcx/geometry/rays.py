"""Where a ray first meets a piece that may reflect."""

from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.geometry.facets import NORMAL, A, B, C, Point, dot, minus, point_of, volume
from rmcx.geometry.outfits import WALLS, Outfit
from rmcx.geometry.piece_queries import PieceQueries, point_in, squared_gap
from rmcx.geometry.pieces import AXIS, KIND, PLATE, SIGN, SPHERE
from rmcx.geometry.trees import COUNT, FIRST, HIGH, LOW

_LEVEL = 1e-300  # stands in for a ray's slope of 0
ALL_WALLS = WALLS + 1  # the root of their tree


@inline
def walls_within(nodes: Array, S: Array, x: int, d: int, radius: float) -> int:
    """The lowest node that holds all walls of a ball about row x. Rays within that ball can start from there."""
    node, p = ALL_WALLS, point_in(S, x, d)
    while nodes[node, COUNT] < 0:
        child = int(nodes[node, FIRST])
        in_first, in_second = (
            squared_gap(nodes, child, p, d) <= radius**2,
            squared_gap(nodes, child + 1, p, d) <= radius**2,
        )
        if in_first and in_second:
            break
        node = child + in_second
    return node


def _meeting(on_pieces: PieceQueries) -> Any:
    """`meet(geo, piece, S, x, e, start, leaving)`: the first time after `start`, or infinity.

    Pieces are a nudge larger than they are, so that no ray slips between two.
    """
    d, (has_plates, has_spheres, has_facets, *_) = on_pieces.d, on_pieces.layout

    @inline
    def plate(geo: Outfit, piece: int, S: Array, x: int, e: int, leaving: bool) -> float:
        pieces, axis = geo.pieces, int(geo.pieces[piece, AXIS])
        if S[e, axis] == 0 or (leaving and S[e, axis] * pieces[piece, SIGN] < 0):
            return np.inf
        t = (pieces[piece, axis] - S[x, axis]) / S[e, axis]
        for k in range(d):
            if not pieces[piece, k] - geo.nudge <= S[x, k] + t * S[e, k] <= pieces[piece, d + k] + geo.nudge:
                return np.inf
        return t

    @inline
    def sphere(pieces: Array, piece: int, S: Array, x: int, e: int, start: float, leaving: bool) -> float:
        middle = miss = 0.0
        for k in range(d):
            middle += (pieces[piece, k] - S[x, k]) * S[e, k]
        for k in range(d):
            miss += (S[x, k] + middle * S[e, k] - pieces[piece, k]) ** 2
        if miss >= pieces[piece, d] ** 2:
            return np.inf
        half = np.sqrt(pieces[piece, d] ** 2 - miss)
        if leaving:
            return middle + pieces[piece, SIGN] * half
        return middle - half if middle - half > start else middle + half

    @inline
    def facet(geo: Outfit, piece: int, origin: Point, ray: Point, leaving: bool) -> float:
        pieces, normal = geo.pieces, point_of(geo.pieces, piece, NORMAL)
        rate, a = dot(ray, normal), minus(point_of(pieces, piece, A), origin)
        if rate == 0 or (leaving and rate < 0):
            return np.inf
        t = dot(a, normal) / rate
        hit = origin[0] + t * ray[0], origin[1] + t * ray[1], origin[2] + t * ray[2]
        before = point_of(pieces, piece, C if d == 3 else B)
        for column in range(A, A + 3 * d, 3):
            corner = point_of(pieces, piece, column)
            side, offset = minus(corner, before), minus(hit, before)
            within = volume(normal, side, offset) if d == 3 else dot(side, offset)
            if within < 0 and within * within > geo.nudge**2 * dot(side, side):
                return np.inf
            before = corner
        return t

    @inline
    def meet(geo: Outfit, piece: int, S: Array, x: int, e: int, start: float, leaving: bool) -> float:
        t = np.inf
        if has_plates and geo.pieces[piece, KIND] == PLATE:
            t = plate(geo, piece, S, x, e, leaving)
        elif has_spheres and geo.pieces[piece, KIND] == SPHERE:
            t = sphere(geo.pieces, piece, S, x, e, start, leaving)
        elif has_facets:
            t = facet(geo, piece, point_in(S, x, d), point_in(S, e, d), leaving)
        return t if t > start else np.inf

    return meet


def casting(on_pieces: PieceQueries, HIT: int) -> Any:
    """`cast(geo, root, S, x, e, start, stop, leaving)`: the time and the piece, or `stop` and -1, from row x along e.

    With `leaving`, only a crossing from inside to outside counts. The point and its normal are left in the spare foot.
    `HIT` is one more spare row.
    """
    d, has_facets, meet = on_pieces.d, on_pieces.layout.has_facets, _meeting(on_pieces)
    (FOOT, STACK, _), foot, is_real = on_pieces.rows, on_pieces.foot, on_pieces.is_real

    @inline
    def enters(
        nodes: Array, node: int, origin: Point, inverse: Point, start: float, stop: float, slack: float
    ) -> float:
        """When the ray enters the node's box, or infinity if it does not between `start` and `stop`."""
        for k in range(d):
            near = (nodes[node, LOW + k] - slack - origin[k]) * inverse[k]
            far = (nodes[node, HIGH + k] + slack - origin[k]) * inverse[k]
            start, stop = max(start, min(near, far)), min(stop, max(near, far))
        return start if start <= stop else np.inf

    @inline
    def in_leaf(
        geo: Outfit, node: int, S: Array, x: int, e: int, start: float, leaving: bool, best: float, met: int
    ) -> tuple[float, int]:
        first = int(geo.nodes[node, FIRST])
        for entry in range(first, first + int(geo.nodes[node, COUNT])):
            t = meet(geo, geo.items[entry], S, x, e, start, leaving)
            if t < best:
                best, met = t, geo.items[entry]
        return best, met

    @inline
    def first_piece(
        geo: Outfit, root: int, S: Array, x: int, e: int, start: float, best: float, leaving: bool
    ) -> tuple[float, int]:
        if not has_facets:
            return in_leaf(geo, WALLS, S, x, e, start, leaving, best, -1)
        nodes, origin, ray, met, top = geo.nodes, point_in(S, x, d), point_in(S, e, d), -1, 2
        inverse = 1 / (ray[0] + _LEVEL), 1 / (ray[1] + _LEVEL), 1 / (ray[2] + _LEVEL)
        S[STACK, 0], S[STACK, 1] = root, WALLS
        while top:
            top -= 1
            node = int(S[STACK, top])
            if nodes[node, COUNT] >= 0:
                best, met = in_leaf(geo, node, S, x, e, start, leaving, best, met)
                continue
            child = int(nodes[node, FIRST])
            first = enters(nodes, child, origin, inverse, start, best, geo.nudge)
            second = enters(nodes, child + 1, origin, inverse, start, best, geo.nudge)
            S[STACK, top] = child + (first < second)
            top += max(first, second) < np.inf
            S[STACK, top] = child + (first >= second)
            top += min(first, second) < np.inf
        return best, met

    @on_pieces.step
    def cast(
        geo: Outfit, root: int, S: Array, x: int, e: int, start: float, stop: float, leaving: bool
    ) -> tuple[float, int]:
        while True:
            t, piece = first_piece(geo, root, S, x, e, start, stop, leaving)
            if piece < 0:
                return t, piece
            for k in range(d):
                S[HIT, k] = S[x, k] + t * S[e, k]
            foot(geo, piece, S, HIT, FOOT)
            if is_real(geo, S, FOOT):
                return t, piece
            start = t

    return cast

"""Closest points on single pieces of a boundary, and the search for the nearest among a set of them.

These take their vectors from spare rows of a walk's table, one vector to a row. A point on a piece has its normal in
the next row.
"""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.compiling.jit import helper, inline, kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.compiling.lanes import SPARE, WIDTH
from rmcx.geometry.facets import NORMAL, Point, operations
from rmcx.geometry.outfits import ABSORBING, Layout, Outfit, outfit
from rmcx.geometry.pieces import AXIS, KIND, PLATE, SIGN, SPHERE, Pieces, Probes
from rmcx.geometry.queries import Form, queries
from rmcx.geometry.trees import COUNT, FIRST, HIGH, LOW

MOST_DIMENSIONS = WIDTH - 8  # a vector must fit into a row, clear of the spare lane
_SMALL = 0.15  # a node whose squared diagonal is below this share of its squared distance is not worth opening


class Rows(NamedTuple):
    """The spare rows. `foot` takes two, and the rows from `end` on are free."""

    foot: int
    stack: int
    end: int

    @classmethod
    def starting_at(cls, row: int) -> "Rows":
        return cls(row, row + 2, row + 3)


@inline
def point_in(S: Array, row: int, d: int) -> Point:
    return S[row, 0], S[row, 1], S[row, 2] if d == 3 else 0.0


@inline
def squared_gap(nodes: Array, node: int, p: Point, d: int) -> float:
    """From a point to a node's box."""
    square = 0.0
    for k in range(d):
        square += max(nodes[node, LOW + k] - p[k], p[k] - nodes[node, HIGH + k], 0.0) ** 2
    return square


@inline
def is_small(nodes: Array, node: int, square: float, d: int) -> bool:
    """Whether the distance to the node's box, whose `square` is given, is a good bound for all that it holds."""
    diagonal = 0.0
    for k in range(d):
        diagonal += (nodes[node, HIGH + k] - nodes[node, LOW + k]) ** 2
    return diagonal < _SMALL * square


@inline
def push(S: Array, stack: int, top: int, node: int, square: float) -> int:
    """A stack holds nodes, each with its squared gap."""
    S[stack, top], S[stack, top + 1] = node, square
    return top + 2


@inline
def push_children(nodes: Array, node: int, p: Point, d: int, S: Array, stack: int, top: int, most: float) -> int:
    """Those whose squared gap is below `most`. The nearer one goes on top."""
    first = int(nodes[node, FIRST])
    one, other = squared_gap(nodes, first, p, d), squared_gap(nodes, first + 1, p, d)
    push(S, stack, top, first + (one < other), max(one, other))
    top += 2 * (max(one, other) < most)  # without a branch, which would be mispredicted half the time
    push(S, stack, top, first + (one >= other), min(one, other))
    return top + 2 * (min(one, other) < most)


class PieceQueries:
    """`foot(geo, piece, S, x, p)` puts the piece's closest point to row x in row p, and returns its distance.

    `is_real(geo, S, p)` says whether that point is boundary. `off_boundary(geo, S, p)` bounds how far it is from being.
    """

    def __init__(self, form: Form, d: int, layout: tuple[bool, ...], rows: Rows) -> None:
        self.d, self.layout, self.rows = d, Layout(*layout), rows
        self.step = helper if self.layout.has_facets else inline
        self.foot = self._foot()
        self.is_real, self.off_boundary = self._reality(form)

    def _foot(self) -> Any:
        d, (has_plates, has_spheres, has_facets, *_), closest = self.d, self.layout, operations(self.d)[0]

        @inline
        def foot(geo: Outfit, piece: int, S: Array, x: int, p: int) -> float:
            pieces, square = geo.pieces, 0.0
            if has_plates and pieces[piece, KIND] == PLATE:
                for k in range(d):
                    S[p, k] = min(max(S[x, k], pieces[piece, k]), pieces[piece, d + k])
                    S[p + 1, k] = pieces[piece, SIGN] if pieces[piece, AXIS] == k else 0.0
            elif has_spheres and pieces[piece, KIND] == SPHERE:
                r = 0.0
                for k in range(d):
                    r += (S[x, k] - pieces[piece, k]) ** 2
                r = np.sqrt(r)
                for k in range(d):
                    outward = (S[x, k] - pieces[piece, k]) / r if r > 0 else 1.0 * (k == 0)
                    S[p, k], S[p + 1, k] = pieces[piece, k] + pieces[piece, d] * outward, pieces[piece, SIGN] * outward
            elif has_facets:
                point = closest(pieces, piece, point_in(S, x, d))
                for k in range(d):
                    S[p, k], S[p + 1, k] = point[k], pieces[piece, NORMAL + k]
            for k in range(d):
                square += (S[p, k] - S[x, k]) ** 2
            return np.sqrt(square)

        return foot

    def _reality(self, form: Form) -> tuple[Any, Any]:
        d, is_composite, signed = self.d, self.layout.is_composite, queries(form, self.d).signed

        @helper
        def depth_beside(geo: Outfit, S: Array, p: int, nudges: float) -> float:
            for k in range(d):
                S[k, SPARE] = S[p, k] + nudges * geo.nudge * S[p + 1, k]
            return signed(geo.shape, S, SPARE)

        @inline
        def is_real(geo: Outfit, S: Array, p: int) -> bool:
            if is_composite:
                return depth_beside(geo, S, p, -1.0) > 0 >= depth_beside(geo, S, p, 1.0)
            return True

        @inline
        def off_boundary(geo: Outfit, S: Array, p: int) -> float:
            if is_composite:
                return abs(depth_beside(geo, S, p, 0.0))
            return 0.0

        return is_real, off_boundary

    def search(self, root: int, weigh: Any = None, *, roughly: bool = False, slack: float = 1.0) -> Any:
        """`search(geo, S, x, best)` gives the least distance below `best` from row x to a set of pieces, and the piece.

        `weigh(geo, piece, S, p, distance)` may put a larger bound in place of a distance; by default, pieces do not
        count where they are not boundary. The piece is -1 if the result is such a bound, or one found `roughly`.
        With a `slack` below 1, a piece may be returned although another is nearer by that factor.
        """
        d, has_facets, foot, is_real = self.d, self.layout.has_facets, self.foot, self.is_real
        FOOT, STACK, _ = self.rows

        @inline
        def only_real(geo: Outfit, piece: int, S: Array, p: int, distance: float) -> tuple[float, bool]:
            return (distance, True) if is_real(geo, S, p) else (np.inf, False)

        weight = weigh or only_real

        @inline
        def in_leaf(geo: Outfit, node: int, S: Array, x: int, best: float, nearest: int) -> tuple[float, int]:
            first = int(geo.nodes[node, FIRST])
            for entry in range(first, first + int(geo.nodes[node, COUNT])):
                piece = geo.items[entry]
                distance = foot(geo, piece, S, x, FOOT)
                if distance < best:
                    bound, is_distance = weight(geo, piece, S, FOOT, distance)
                    if bound < best:
                        best, nearest = bound, piece if is_distance else -1
            return best, nearest

        @self.step
        def search(geo: Outfit, S: Array, x: int, best: float) -> tuple[float, int]:
            if not has_facets:
                return in_leaf(geo, root, S, x, best, -1)
            nodes, p, nearest = geo.nodes, point_in(S, x, d), -1
            top = push(S, STACK, 0, root + 1, squared_gap(nodes, root + 1, p, d))
            top = push(S, STACK, top, root, 0.0)
            while top:
                top -= 2
                node, square = int(S[STACK, top]), S[STACK, top + 1]
                if square >= (best * slack if nearest >= 0 else best) ** 2 or nodes[node, COUNT] == 0:
                    continue
                if roughly and is_small(nodes, node, square, d):
                    best, nearest = np.sqrt(square), -1
                elif nodes[node, COUNT] < 0:
                    top = push_children(nodes, node, p, d, S, STACK, top, best * best)
                else:
                    best, nearest = in_leaf(geo, node, S, x, best, nearest)
            return best, nearest

        return search

    def search_on_boundary(self, root: int) -> Any:
        """The same for a point on the boundary. It finds a piece even in a crease, where none is clearly real."""
        is_real, off_boundary = self.is_real, self.off_boundary

        @inline
        def preferring_real(geo: Outfit, piece: int, S: Array, p: int, distance: float) -> tuple[float, bool]:
            return distance if is_real(geo, S, p) else distance + off_boundary(geo, S, p) + 4 * geo.nudge, True

        return self.search(root, preferring_real)


class Nearest:
    """The nearest points of a boundary, from Python."""

    def __init__(self, pieces: Pieces) -> None:
        everything = np.ones(len(pieces.rows), bool)
        geo, layout = outfit(pieces, everything, ~everything, np.empty((0, 0)))
        self._kernel = Kernel(_nearest, geo, form=pieces.domain.form, d=pieces.domain.dimension, layout=tuple(layout))

    def __call__(self, points: Array, times: Values = 0.0) -> Probes:
        """Their shares are 0."""
        found, d = self._kernel.compute(np.array(points, float, order="C")), points.shape[1]
        zeros = np.zeros(len(points))
        return Probes(found[:, :d], found[:, d:-1], found[:, -1].astype(np.int64), zeros, zeros + times)


def _nearest(form: Form, d: int, layout: tuple[bool, ...]) -> Loop:
    rows = Rows.starting_at(d)
    on_pieces = PieceQueries(form, d, layout, rows)
    search, foot, FOOT, X = on_pieces.search_on_boundary(ABSORBING), on_pieces.foot, rows.foot, rows.end

    @kernel
    def loop(rng: Any, points: Array, geo: Outfit) -> Array:
        out, S = np.empty((len(points), 2 * d + 1)), np.zeros((X + 1, WIDTH))
        for i in range(len(points)):
            for k in range(d):
                S[X, k] = points[i, k]
            piece = search(geo, S, X, np.inf)[1]
            foot(geo, piece, S, X, FOOT)
            for k in range(d):
                out[i, k], out[i, d + k] = S[FOOT, k], S[FOOT + 1, k]
            out[i, -1] = piece
        return out

    return loop

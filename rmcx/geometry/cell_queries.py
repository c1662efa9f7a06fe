"""Distance, side and closest point, from the tree that `cells` builds."""

from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline, kernel
from rmcx.geometry.cells import MAX_DEPTH, SHORTCUT_DEPTH, Cells
from rmcx.geometry.facets import RADIUS, Point, operations, point_of, squared_distance

_FINEST = 2.0**MAX_DEPTH


def on_lanes(d: int) -> tuple[Any, Any, Any, Any]:
    """The functions of `Queries`."""
    closest, crosses = operations(d)
    bits, low_bits = SHORTCUT_DEPTH[d], MAX_DEPTH - SHORTCUT_DEPTH[d]

    @inline
    def point_in(X: Array, w: int) -> Point:
        return X[0, w], X[1, w], X[d - 1, w] if d == 3 else 0.0

    @inline
    def leaf(cells: Cells, p: Point) -> tuple[int, Point, float]:
        """The cell that holds p, its centre and half its side; the cell is -1 if p is outside the tree."""
        corner, scale = cells.corner, _FINEST / cells.side
        x, y, z = (p[0] - corner[0]) * scale, (p[1] - corner[1]) * scale, (p[2] - corner[2]) * scale
        if not (0 <= x < _FINEST and 0 <= y < _FINEST and 0 <= z < _FINEST):
            return -1, p, 0.0
        i, j, k = int(x), int(y), int(z)
        cube = (i >> low_bits) + ((j >> low_bits) << bits) + ((k >> low_bits) << 2 * bits)
        cell, shift = int(cells.shortcuts[cube, 0]), MAX_DEPTH - int(cells.shortcuts[cube, 1])
        while cells.children[cell]:
            shift -= 1
            cell = cells.children[cell] + (i >> shift & 1) + 2 * (j >> shift & 1) + 4 * (k >> shift & 1)
        half = (1 << shift) * (0.5 / _FINEST * cells.side)
        middle = corner[2] + (2 * (k >> shift) + 1) * half if d == 3 else 0.0
        return (
            cell,
            (corner[0] + (2 * (i >> shift) + 1) * half, corner[1] + (2 * (j >> shift) + 1) * half, middle),
            half,
        )

    @inline
    def search(cells: Cells, cell: int, half: float, offset: float, p: Point, best: float) -> tuple[float, int]:
        """The distance and index of the cell's nearest facet, if nearer than `best`; else `best` and -1.

        p is `offset` from the centre, so a facet is at least its own distance from the centre, less that, away.
        """
        nearest, facets = -1, cells.facets
        for entry in range(cells.starts[cell], cells.starts[cell + 1]):
            if cells.distances[entry] * half - offset >= best:
                break
            i = cells.members[entry]
            if squared_distance(p, point_of(facets, i, 0)) < (best + facets[i, RADIUS]) ** 2:
                square = squared_distance(p, closest(facets, i, p))
                if square < best * best:
                    best, nearest = np.sqrt(square), i
        return best, nearest

    @inline
    def bound(cells: Cells, p: Point) -> tuple[float, int]:
        """A lower bound on the distance and, if it is the distance, the nearest facet."""
        cell, centre, half = leaf(cells, p)
        if cell < 0:
            return 0.01 * cells.side, -1
        offset = np.sqrt(squared_distance(p, centre))
        return search(cells, cell, half, offset, p, abs(cells.reach[cell]) - offset)

    @kernel
    def nearest_anywhere(cells: Cells, p: Point) -> int:
        """Depth first through all the cells that could hold a nearer point than the best so far."""
        stack, top, best, nearest = np.empty((8 * MAX_DEPTH + 1, 5)), 1, np.inf, 0  # rows: centre, half side, cell
        for k in range(3):
            stack[0, k] = cells.corner[k] + (cells.side / 2 if k < d else 0.0)
        stack[0, 3], stack[0, 4] = cells.side / 2, 0
        while top:
            top -= 1
            centre, half, cell = point_of(stack, top, 0), stack[top, 3], int(stack[top, 4])
            gap, own = 0.0, 0
            for k in range(d):
                gap += max(abs(p[k] - centre[k]) - half, 0.0) ** 2
                own += (p[k] > centre[k]) << k
            if not gap < best * best:
                continue
            if not cells.children[cell]:
                best, found = search(cells, cell, half, np.sqrt(squared_distance(p, centre)), p, best)
                nearest = found if found >= 0 else nearest
                continue
            for flips in range(2**d - 1, -1, -1):  # the child on p's side goes on top
                child = own ^ flips
                for k in range(3):
                    stack[top, k] = centre[k] + (0.0 if k == d else half / 2 if child >> k & 1 else -half / 2)
                stack[top, 3], stack[top, 4] = half / 2, cells.children[cell] + child
                top += 1
        return nearest

    @inline
    def clearance(cells: Cells, X: Array, w: int) -> float:
        return bound(cells, point_in(X, w))[0]

    @inline
    def depth(cells: Cells, X: Array, w: int) -> float:
        p = point_in(X, w)
        cell, centre, _ = leaf(cells, p)
        distance, inside = bound(cells, p)[0], cell >= 0 and cells.reach[cell] > 0
        if cell >= 0 and distance * distance <= 1.01 * squared_distance(p, centre):  # a facet may lie between the two
            for entry in range(cells.starts[cell], cells.starts[cell + 1]):
                if cells.distances[entry] > 2:
                    break
                inside = inside != crosses(cells.facets, cells.members[entry], centre, p)
        return distance if inside else -distance

    @inline
    def project(cells: Cells, X: Array, w: int) -> None:
        p = point_in(X, w)
        nearest = bound(cells, p)[1]
        q = closest(cells.facets, nearest if nearest >= 0 else nearest_anywhere(cells, p), p)
        for k in range(d):
            X[k, w] = q[k]

    @inline
    def signed(cells: Cells, X: Array, w: int) -> float:
        square = 0.0
        for k in range(d):
            square += max(cells.corner[k] - X[k, w], X[k, w] - cells.corner[k] - cells.side, 0.0) ** 2
        return depth(cells, X, w) - np.sqrt(square)  # the way from outside the tree leads across its margin

    return clearance, depth, project, signed

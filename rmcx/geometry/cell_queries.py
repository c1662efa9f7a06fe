"""Distance, side and closest point, from the quadtree or octree that `cells` builds."""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Index, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry.cells import MAX_DEPTH, Cells
from rmcx.geometry.facets import (
    NORMAL,
    RADIUS,
    A,
    B,
    Point,
    closest,
    closest_on_triangle,
    crosses,
    dot,
    minus,
    point_at,
    point_of,
    squared_distance,
)

_FINEST = 2.0**MAX_DEPTH
_MARGIN = 0.01  # of the tree's side: no facet is nearer than that to a point outside the tree
_NEVER_ZERO = 1e-300  # an edge may have no length
# The rows of `Leaves.places`: the leaf's centre, half of its side, and the point's distance from that centre.
_CENTRE, _HALF, _OFFSET, _ROWS = 0, 3, 4, 5


class Leaves(NamedTuple):
    """For each point: the leaf that holds it, or -1 outside the tree; and its nearest facet, or -1 if unknown."""

    cells: Indices
    places: Rows
    facets: Indices


@kernel
def _find_leaves(cells: Cells, position: Rows, leaves: Leaves, distance: Row) -> None:
    """Also a lower bound on the distance to all facets that the leaf does not list."""
    corner, scale, bits, low_bits = cells.corner, _FINEST / cells.side, cells.bits, MAX_DEPTH - cells.bits
    for w in range(len(leaves.cells)):
        p = point_at(position, w, cells.d)
        x, y, z = (p[0] - corner[0]) * scale, (p[1] - corner[1]) * scale, (p[2] - corner[2]) * scale
        if not (0 <= x < _FINEST and 0 <= y < _FINEST and 0 <= z < _FINEST):
            beyond = 0.0
            for coordinate in (x, y, z):
                beyond += max(max(-coordinate, coordinate - _FINEST), 0.0) ** 2
            leaves.cells[w], distance[w] = -1, _MARGIN * cells.side + np.sqrt(beyond) / scale
            continue
        i, j, k = int(x), int(y), int(z)
        cube = np.uint64((i >> low_bits) + ((j >> low_bits) << bits) + ((k >> low_bits) << 2 * bits))
        cell, shift = int(cells.shortcuts[cube, 0]), MAX_DEPTH - int(cells.shortcuts[cube, 1])
        while cells.children[np.uint64(cell)]:
            shift -= 1
            cell = cells.children[np.uint64(cell)] + (i >> shift & 1) + 2 * (j >> shift & 1) + 4 * (k >> shift & 1)
        half = (1 << shift) * (0.5 / _FINEST * cells.side)
        centre = (
            corner[0] + (2 * (i >> shift) + 1) * half,
            corner[1] + (2 * (j >> shift) + 1) * half,
            corner[2] + (2 * (k >> shift) + 1) * half if cells.d == 3 else 0.0,
        )
        offset, places = np.sqrt(squared_distance(p, centre)), leaves.places
        places[_CENTRE, w], places[_CENTRE + 1, w], places[_CENTRE + 2, w] = centre
        places[_HALF, w], places[_OFFSET, w] = half, offset
        leaves.cells[w], distance[w] = cell, abs(cells.reach[np.uint64(cell)]) - offset


@inline
def _entries(cells: Cells, cell: int) -> tuple[np.uint64, np.uint64]:
    """The range of a leaf's list."""
    if cell < 0:
        return np.uint64(0), np.uint64(0)
    return np.uint64(cells.starts[cell]), np.uint64(cells.starts[cell + 1])


@kernel
def _search_edges(cells: Cells, position: Rows, leaves: Leaves, distance: Row) -> None:
    """The lists are short, so trying every edge without a branch is quicker than skipping some."""
    facets = cells.facets
    for w in range(len(leaves.cells)):
        x, y, least, nearest = position[0, w], position[1, w], distance[w] * distance[w], -1
        first, stop = _entries(cells, leaves.cells[w])
        for entry in range(first, stop):
            i = np.uint64(cells.members[entry])
            ax, ay, bx, by = facets[i, A], facets[i, A + 1], facets[i, B], facets[i, B + 1]
            ex, ey = bx - ax, by - ay
            t = max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey + _NEVER_ZERO), 0.0)
            dx, dy = x - (bx if t >= 1 else ax + t * ex), y - (by if t >= 1 else ay + t * ey)
            square = dx * dx + dy * dy
            least, nearest = min(least, square), cells.members[entry] if square < least else nearest
        distance[w], leaves.facets[w] = np.sqrt(least) if nearest >= 0 else distance[w], nearest


@inline
def _to_disc(facets: Rows, i: Index, p: Point) -> float:
    """The squared distance to a disc that holds the triangle."""
    offset = minus(p, point_of(facets, i, 0))
    height = dot(offset, point_of(facets, i, NORMAL))
    aside = max(np.sqrt(abs(dot(offset, offset) - height * height)) - facets[i, RADIUS], 0.0)
    return height * height + aside * aside


@kernel
def _search_triangles(cells: Cells, position: Rows, leaves: Leaves, distance: Row, bounds: Row) -> None:
    """The triangle with the nearest disc is tried first, after which few others can be nearer. `bounds` is scratch."""
    facets = cells.facets
    for w in range(len(leaves.cells)):
        p, least, nearest = point_at(position, w, 3), distance[w] * distance[w], -1
        first, stop = _entries(cells, leaves.cells[w])
        # A facet is at least its own distance from the leaf's centre, less the point's, away.
        farthest = (distance[w] + leaves.places[_OFFSET, w]) / leaves.places[_HALF, w]
        count, lowest, likeliest = 0, np.inf, 0
        for entry in range(first, stop):
            if cells.distances[entry] >= farthest:
                break
            bound = bounds[count] = _to_disc(facets, np.uint64(cells.members[entry]), p)
            lowest, likeliest, count = min(lowest, bound), count if bound < lowest else likeliest, count + 1
        for turn in range(count if lowest < least else 0):
            place = likeliest if not turn else 0 if turn == likeliest else turn
            if bounds[place] < least:
                i = cells.members[np.int64(first) + place]
                square = squared_distance(p, closest_on_triangle(facets, i, p))
                least, nearest = min(least, square), i if square < least else nearest
        distance[w], leaves.facets[w] = np.sqrt(least) if nearest >= 0 else distance[w], nearest


def search(cells: Cells, position: Rows, distance: Row, n: int) -> Leaves:
    """Lower bounds on the distances. Where the nearest facet is known, the bound is the distance."""
    leaves = Leaves(np.empty(n, np.int64), np.empty((_ROWS, n)), np.empty(n, np.int64))
    _find_leaves(cells, position, leaves, distance)
    if cells.d == 2:
        _search_edges(cells, position, leaves, distance)
    else:
        _search_triangles(cells, position, leaves, distance, np.empty(cells.longest))
    return leaves


@kernel
def find_sides(cells: Cells, position: Rows, leaves: Leaves, distance: Row) -> None:
    """Makes the distance negative outside. A point is on the side of its leaf's centre, unless facets lie between."""
    for w in range(len(leaves.cells)):
        cell = leaves.cells[w]
        is_inside = cell >= 0 and cells.reach[cell] > 0
        if cell >= 0 and distance[w] <= 1.01 * leaves.places[_OFFSET, w]:
            p, centre = point_at(position, w, cells.d), point_at(leaves.places, w, 3)
            for entry in range(cells.starts[cell], cells.starts[cell + 1]):
                if cells.distances[entry] > 2:  # no facet that meets the leaf is so far from its centre
                    break
                is_inside = is_inside != crosses(cells.facets, cells.members[entry], centre, p, cells.d)
        distance[w] = distance[w] if is_inside else -distance[w]


@kernel
def search_whole_tree(cells: Cells, position: Rows, nearest: Indices, stack: Rows) -> None:
    """For the points whose `nearest` facet is -1: depth first, through all the cells that could hold a nearer one.

    A row of the `stack` has a cell's centre, half of its side, and its number.
    """
    d = cells.d
    for w in range(len(nearest)):
        if nearest[w] >= 0:
            continue
        p, top, best, nearest[w] = point_at(position, w, d), 1, np.inf, 0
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
            for entry in range(cells.starts[cell], cells.starts[cell + 1]):
                i = cells.members[entry]
                if squared_distance(p, point_of(cells.facets, i, 0)) < (best + cells.facets[i, RADIUS]) ** 2:
                    square = squared_distance(p, closest(cells.facets, i, p, d))
                    if square < best * best:
                        best, nearest[w] = np.sqrt(square), i
            for flips in range((1 << d) - 1 if cells.children[cell] else -1, -1, -1):  # the child on p's side is last
                child = own ^ flips
                for k in range(3):
                    stack[top, k] = centre[k] + (0.0 if k == d else half / 2 if child >> k & 1 else -half / 2)
                stack[top, 3], stack[top, 4] = half / 2, cells.children[cell] + child
                top += 1


@kernel
def move_onto(facets: Rows, nearest: Indices, points: Rows, d: int) -> None:
    """Each point to the closest one of its facet."""
    for w in range(len(nearest)):
        point = closest(facets, nearest[w], point_at(points, w, d), d)
        for k in range(d):
            points[k, w] = point[k]

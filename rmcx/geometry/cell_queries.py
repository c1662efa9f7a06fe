"""Distance, side and closest point, from the quadtree or octree that `cells` builds.

A query is several short loops over all points. The processor then waits for the memory of many points at once, and
seldom guesses a branch wrongly.
"""

from typing import Annotated, NamedTuple

import numpy as np

from rmcx.arrays import Array, Index, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import prefetch, widely
from rmcx.geometry.cells import DISC_ERROR, MAX_DEPTH, Cells
from rmcx.geometry.facets import (
    RADIUS,
    Point,
    closest,
    closest_on_triangle,
    crosses,
    point_at,
    point_of,
    squared_distance,
)

_FINEST = 2.0**MAX_DEPTH
_MARGIN = 0.01  # of the tree's side: no facet is nearer than that to a point outside the tree
_NEVER_ZERO = 1e-300  # an edge may have no length
_AHEAD = 4  # points: the time for their searches is enough to fetch a list from memory
_BLOCK = 256  # points, whose lists are searched together
_USUAL_EDGES = 8  # the lists of a quadtree are seldom longer
# The rows of `Leaves.numbers`. The first three have the point's cube in the finest grid. A leaf has 2^SHIFT of those
# along each side, and is the cell CELL, or -1 outside the tree. Its list goes from FIRST to STOP.
_SHIFT, _CELL, _FIRST, _STOP, _LANES, _NUMBERS = range(3, 9)
# The rows of `Leaves.places`. The first three have the leaf's centre. OFFSET is the point's distance from there.
_HALF, _OFFSET, _PLACES = range(3, 6)

_Numbers = Annotated[Array, "int32", 2]


class Leaves(NamedTuple):
    """For each point: the leaf that holds it, and its nearest facet, or -1 if that is unknown."""

    numbers: _Numbers
    places: Rows
    facets: Indices

    @property
    def first_beyond_tree(self) -> int | None:
        cells = self.numbers[_CELL]
        return int(cells.argmin()) if len(cells) and cells.min() < 0 else None


@kernel
def _descend(cells: Cells, position: Rows, leaves: Leaves) -> None:
    """All points go down one level at a time."""
    n, scale, bits, low_bits = len(leaves.facets), _FINEST / cells.side, cells.bits, MAX_DEPTH - cells.bits
    numbers, children = leaves.numbers, cells.children
    i, j, k, shift, cell, lanes = numbers[0], numbers[1], numbers[2], numbers[_SHIFT], numbers[_CELL], numbers[_LANES]
    w: Index
    for axis in range(cells.d):
        x, cube, corner = position[axis], numbers[axis], cells.corner[axis]
        for w in range(widely(n)):
            place = (x[w] - corner) * scale
            cube[w] = np.int32(place if (place >= 0) & (place < _FINEST) else -1.0)
    count = 0
    for w in range(n):
        k[w] = k[w] if cells.d == 3 else 0
        is_within = (i[w] | j[w] | k[w]) >= 0
        cube = np.uint64(((i[w] >> low_bits) + (j[w] >> low_bits << bits) + (k[w] >> low_bits << 2 * bits)) * is_within)
        cell[w], shift[w] = cells.shortcuts[cube, 0] if is_within else -1, MAX_DEPTH - cells.shortcuts[cube, 1]
        lanes[count] = w
        count += is_within & (shift[w] == low_bits)
    while count:
        deeper = 0
        for entry in range(count):
            w = lanes[deeper] = np.uint32(lanes[entry])
            child, s = children[np.uint32(cell[w])], max(shift[w] - 1, 0)
            child += ((i[w] >> s & 1) + 2 * (j[w] >> s & 1) + 4 * (k[w] >> s & 1)) * (child > 0)
            cell[w], shift[w], deeper = max(cell[w], child), shift[w] - (child > 0), deeper + (child > 0)
        count = deeper


@kernel
def _bound_by_leaves(cells: Cells, position: Rows, leaves: Leaves, distance: Row) -> None:
    """A lower bound on the distance to all facets that the leaf does not list."""
    n, numbers, unit = len(leaves.facets), leaves.numbers, 0.5 / _FINEST * cells.side
    shift, half, offset = numbers[_SHIFT], leaves.places[_HALF], leaves.places[_OFFSET]
    for axis in range(cells.d):
        x, cube, corner, centre = position[axis], numbers[axis], cells.corner[axis], leaves.places[axis]
        for w in range(widely(n)):
            half[w] = np.int32(1 << shift[w]) * unit
            centre[w] = corner + np.int32(2 * (cube[w] >> shift[w]) + 1) * half[w]
            offset[w] = (offset[w] if axis else 0.0) + (x[w] - centre[w]) * (x[w] - centre[w])
    for w in range(n):
        offset[w], leaves.facets[w] = np.sqrt(offset[w]), -1
    for w in range(n):
        cell = numbers[_CELL, w]
        if cell >= 0:
            distance[w] = abs(cells.to_unlisted[cell]) - offset[w]
            numbers[_FIRST, w], numbers[_STOP, w] = cells.starts[cell], cells.starts[cell + 1]
            continue
        beyond = 0.0
        for axis in range(cells.d):
            x = position[axis, w] - cells.corner[axis]
            beyond += max(max(-x, x - cells.side), 0.0) ** 2
        distance[w], numbers[_FIRST, w], numbers[_STOP, w] = _MARGIN * cells.side + np.sqrt(beyond), 0, 0


@kernel
def _search_edges(cells: Cells, position: Rows, leaves: Leaves, distance: Row, pairs: _Numbers, squares: Row) -> None:
    """The lists are short, so every edge is tried. The last two are scratch, for the points and edges of a block."""
    numbers, nearest, ends, lanes, edges = leaves.numbers, leaves.facets, cells.ends, pairs[0], pairs[1]
    listing, least, last = numbers[_LANES], leaves.places[_HALF], len(cells.members) - 1
    w: Index
    for block in range(0, len(nearest), _BLOCK):
        listed = count = 0
        for w in range(block, min(block + _BLOCK, len(nearest))):
            prefetch(cells.members, np.uint32(numbers[_FIRST, w]))
            listing[listed], least[w] = w, distance[w] * distance[w]
            listed += numbers[_STOP, w] > numbers[_FIRST, w]
        for place in range(listed):
            w = np.uint32(listing[place])
            first, length = numbers[_FIRST, w], numbers[_STOP, w] - numbers[_FIRST, w]
            for entry in range(max(length, _USUAL_EDGES)):  # a loop of one length needs no guess
                lanes[np.uint64(count + entry)] = w
                edges[np.uint64(count + entry)] = cells.members[np.uint64(min(first + entry, last))]
            count += length
        for entry in range(widely(count)):
            w, i = np.uint32(lanes[entry]), np.uint32(edges[entry])
            x, y, ax, ay, bx, by = position[0, w], position[1, w], ends[i, 0], ends[i, 1], ends[i, 2], ends[i, 3]
            ex, ey = bx - ax, by - ay
            t = max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey + _NEVER_ZERO), 0.0)
            dx, dy = x - (bx if t >= 1 else ax + t * ex), y - (by if t >= 1 else ay + t * ey)
            squares[entry] = dx * dx + dy * dy
        for entry in range(count):
            w = np.uint32(lanes[entry])
            nearest[w] += (edges[entry] - nearest[w]) * (squares[entry] < least[w])
            least[w] = min(least[w], squares[entry])
    for w in range(len(nearest)):
        distance[w] = np.sqrt(least[w]) if nearest[w] >= 0 else distance[w]


@inline
def _to_disc(discs: Array, i: Index, p: Point) -> tuple[float, float]:
    """A lower and an upper bound on the squared distance to a triangle, in units of the tree's side."""
    x, y, z = p[0] - discs[i, 0], p[1] - discs[i, 1], p[2] - discs[i, 2]
    height = x * discs[i, 3] + y * discs[i, 4] + z * discs[i, 5]
    x, y, z = x - height * discs[i, 3], y - height * discs[i, 4], z - height * discs[i, 5]
    aside = np.sqrt(x * x + y * y + z * z)
    above = max(abs(height) - DISC_ERROR, 0.0)
    beyond, near = max(aside - discs[i, 6], 0.0), max(aside - discs[i, 7], 0.0)
    return above * above + beyond * beyond, height * height + near * near


@kernel
def _search_triangles(cells: Cells, position: Rows, leaves: Leaves, distance: Row, bounds: Row) -> None:
    """The triangle with the least upper bound is tried first, after which few others can be nearer."""
    facets, corner, unit = cells.facets, cells.corner, 1 / cells.side
    for w in range(len(leaves.facets)):
        coming = np.uint32(leaves.numbers[_FIRST, min(w + _AHEAD, len(leaves.facets) - 1)])
        prefetch(cells.members, coming)
        prefetch(cells.distances, coming)
        p, least, nearest = point_at(position, w, 3), distance[w] * distance[w], -1
        scaled = (p[0] - corner[0]) * unit, (p[1] - corner[1]) * unit, (p[2] - corner[2]) * unit
        first = leaves.numbers[_FIRST, w]
        half, offset = leaves.places[_HALF, w] * unit, leaves.places[_OFFSET, w] * unit
        count, lowest, likeliest = 0, least * unit * unit, 0
        for entry in range(np.uint64(first), np.uint64(leaves.numbers[_STOP, w])):
            # A facet is at least its own distance from the leaf's centre, less the point's, away.
            gap = max(cells.distances[entry] * half - offset - 2 * DISC_ERROR, 0.0)
            if gap * gap >= lowest:
                break
            bounds[count], upper = _to_disc(cells.discs, np.uint32(cells.members[entry]), scaled)
            lowest, likeliest, count = min(lowest, upper), count if upper < lowest else likeliest, count + 1
        for turn in range(count):
            place = likeliest if not turn else 0 if turn == likeliest else turn
            if bounds[place] < least * unit * unit:
                i = cells.members[first + place]
                square = squared_distance(p, closest_on_triangle(facets, i, p))
                least, nearest = min(least, square), i if square < least else nearest
        distance[w], leaves.facets[w] = np.sqrt(least) if nearest >= 0 else distance[w], nearest


def search(cells: Cells, position: Rows, distance: Row, n: int) -> Leaves:
    """Lower bounds on the distances. Where the nearest facet is known, the bound is the distance."""
    leaves = Leaves(np.empty((_NUMBERS, n), np.int32), np.empty((_PLACES, n)), np.empty(n, np.int64))
    _descend(cells, position, leaves)
    _bound_by_leaves(cells, position, leaves, distance)
    if cells.d == 2:
        pairs = np.empty((2, _BLOCK * max(cells.longest, _USUAL_EDGES)), np.int32)
        _search_edges(cells, position, leaves, distance, pairs, np.empty(pairs.shape[1]))
    else:
        _search_triangles(cells, position, leaves, distance, np.empty(cells.longest))
    return leaves


@kernel
def find_sides(cells: Cells, position: Rows, leaves: Leaves, distance: Row) -> None:
    """Makes the distance negative outside. A point is on the side of its leaf's centre, unless facets lie between."""
    for w in range(len(leaves.facets)):
        cell = leaves.numbers[_CELL, w]
        is_inside = cell >= 0 and cells.to_unlisted[cell] > 0
        if distance[w] <= 1.01 * leaves.places[_OFFSET, w]:
            p, centre = point_at(position, w, cells.d), point_at(leaves.places, w, cells.d)
            for entry in range(leaves.numbers[_FIRST, w], leaves.numbers[_STOP, w]):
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

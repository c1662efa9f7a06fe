"""Builds the quadtree or octree that answers distance queries for a polygon or a mesh.

With ρ half a cell's diagonal, a cell lists the facets within a few ρ of its centre, nearest first, and no other facet
is nearer than `to_unlisted`. It is split while its list is long. So far from the boundary a query is one subtraction,
and close to it a look at a few facets. A cell also knows whether its centre is inside, which makes the orientation
of the facets irrelevant.
"""

from typing import Annotated, NamedTuple

import numpy as np

from rmcx.arrays import Array, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import widely
from rmcx.geometry.facets import (
    NORMAL,
    RADIUS,
    A,
    Point,
    closest,
    crosses,
    facet_rows,
    on_edge,
    point_of,
    squared_distance,
)

MAX_DEPTH = 20
_SHORTCUT_DEPTH = {2: 8, 3: 5}
DISC_ERROR = 1e-6  # of the tree's side: more than single precision loses
_MIN_DEPTH = 3
_MARGIN = {2: 4.0, 3: 2.0}  # in units of ρ
_LONGEST_LIST = {2: 8, 3: 64}
_MANY = 100_000  # triangles
_LARGE = (0.2, 0.5)  # in units of ρ, in the plane and in space: a disc stands for a facet with a smaller radius
# Shifts the tree off any symmetry of the domain, so that no segment between centres runs through a corner.
_SKEW = np.array([0.0131415926, 0.0271828182, 0.0057721566])

_Numbers = Annotated[Array, "int32", 1]
_Distances = Annotated[Array, "float32", 1]
_Scratch = tuple[Rows, Row, Indices]  # for one list: its discs, their distances, and those that are near


class Cells(NamedTuple):
    """Cell 0 is the cube of side `side` from `corner`. Cell c lists `members[starts[c]:starts[c + 1]]`."""

    d: int
    corner: tuple[float, float, float]
    side: float
    bits: int  # the depth of the grid of `shortcuts`
    shortcuts: Annotated[
        Array, "int32", 2
    ]  # per cube of that, x fastest: the deepest cell that holds it, and its depth
    children: _Numbers  # the first of a cell's 2^d, whose index has bit k set on the high side of axis k; or 0
    starts: _Numbers
    longest: int  # of the lists
    to_unlisted: Row  # negative if the centre is outside
    members: _Numbers
    distances: _Distances  # of each member from its cell's centre, in half sides of the cell, rounded down
    facets: Rows
    ends: Rows  # of the edges of a polygon, without the other columns, so that they stay in the cache
    discs: Annotated[Array, "float32", 2]  # see `_discs`


class _Level(NamedTuple):
    """Cells of one size, with their lists one after the other."""

    centres: Rows
    to_unlisted: Row
    counts: Indices
    members: _Numbers
    distances: _Distances

    def take(self, which: Array) -> "_Level":
        listed = np.repeat(which, self.counts)
        cells = self.centres[which], self.to_unlisted[which], self.counts[which]
        return _Level(*cells, self.members[listed], self.distances[listed])


def _longest_list(facets: Rows, d: int) -> int:
    """A large mesh has longer ones, since the last level of its tree would take longer to build than it saves."""
    return _LONGEST_LIST[d] * (3 if d == 3 and len(facets) > _MANY else 1)


def build(corners: Array) -> Cells:
    """From the corners of the facets, of shape (facets, d, d)."""
    d, facets = corners.shape[2], np.ascontiguousarray(facet_rows(corners))
    low, high = (np.pad(bound(axis=(0, 1)), (0, 3 - d)) for bound in (corners.min, corners.max))
    side, in_use = 1.1 * float((high - low).max()), np.arange(3) < d
    centre = (low + high) / 2 + side * _SKEW * in_use
    # The root is made as a child of a cell twice its size, whose centre is outside the domain.
    everything = np.array([len(facets)]), np.arange(len(facets), dtype=np.int32), np.zeros(len(facets), np.float32)
    parents = _Level(centre[None] + side / 2 * in_use, np.array([-1.0]), *everything)
    budget, kept, made = 60 * len(facets) + 10_000_000, [], 0
    for depth in range(MAX_DEPTH + 1):
        level = _children(facets, d, parents, side / 2 ** (depth + 1), 2**d if depth else 1)
        split = level.counts > (0 if depth < _MIN_DEPTH else _longest_list(facets, d))
        if depth == MAX_DEPTH or len(level.members) > budget:  # long lists are slower, and just as right
            split[:] = False
        made += len(split)
        parents, leaves = level.take(split), level.take(~split)
        children = np.where(split, made + 2**d * (np.cumsum(split) - 1), 0).astype(np.int32)
        kept.append((children, level.counts * ~split, level.to_unlisted, leaves.members, leaves.distances))
        budget -= len(leaves.members)
        if not split.any():
            break
    children, counts, to_unlisted, members, distances = map(np.concatenate, zip(*kept, strict=True))
    x, y, z = map(float, centre - side / 2 * in_use)
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    ends = np.array(corners.reshape(-1, 4), float, order="C") if d == 2 else np.empty((0, 0))
    discs = _discs(facets, np.array([x, y, z]), side) if d == 3 else np.empty((0, 0), np.float32)
    bits, shortcuts, longest = _SHORTCUT_DEPTH[d], _shortcuts(children, d), int(counts.max())
    return Cells(
        d,
        (x, y, z),
        side,
        bits,
        shortcuts,
        children,
        starts,
        longest,
        to_unlisted,
        members,
        distances,
        facets,
        ends,
        discs,
    )


def _discs(facets: Rows, corner: Array, side: float) -> Array:
    """Per triangle: its centroid and its normal, and the radii of a disc around it and of one within it.

    They are in single precision, so that a mesh stays in the cache, and in units of the tree's side from its corner.
    """
    centroids, normals = facets[:, :3], facets[:, NORMAL : NORMAL + 3]
    corners = facets[:, A:NORMAL].reshape(-1, 3, 3)
    edges = np.roll(corners, 1, axis=1) - corners
    twice_area = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) * normals.any(axis=1)
    within = twice_area / 3 / np.maximum(np.linalg.norm(edges, axis=2).max(axis=1), np.finfo(float).tiny)
    around = facets[:, RADIUS] / side + DISC_ERROR
    return np.column_stack([(centroids - corner) / side, normals, around, within / side]).astype(np.float32, order="C")


def _shortcuts(children: Array, d: int) -> Array:
    """Most of a query's time would go to the first levels of the descent."""
    last = _SHORTCUT_DEPTH[d]
    index = np.indices((2**last,) * d).reshape(d, -1)[::-1]
    cell, depth = np.zeros((2, index.shape[1]), np.int64)
    for shift in range(last - 1, -1, -1):
        deeper = children[cell] > 0
        cell, depth = np.where(deeper, children[cell] + 2 ** np.arange(d) @ (index >> shift & 1), cell), depth + deeper
    return np.column_stack([cell, depth]).astype(np.int32)


@inline
def _bound_by_discs(discs: Rows, count: int, centre: Row, bounds: Row) -> None:
    """Lower bounds on the distances to facets. `discs` has their centres, radii and normals, with a column for each."""
    x, y, z, radius, nx, ny, nz = discs[0], discs[1], discs[2], discs[3], discs[4], discs[5], discs[6]
    cx, cy, cz = centre[0], centre[1], centre[2]
    for k in range(widely(count)):
        dx, dy, dz = cx - x[k], cy - y[k], cz - z[k]
        height = dx * nx[k] + dy * ny[k] + dz * nz[k]
        beyond = max(np.sqrt(max(dx * dx + dy * dy + dz * dz - height * height, 0.0)) - radius[k], 0.0)
        bounds[k] = np.sqrt(height * height + beyond * beyond)


@inline
def _may_cross(discs: Rows, k: int, p: Point, q: Point) -> bool:
    """Whether the segment from p to q meets the bounding sphere of a facet."""
    centre = discs[0, k], discs[1, k], discs[2, k]
    return squared_distance(centre, on_edge(p, q, centre)) <= discs[3, k] * discs[3, k]


@kernel
def _fill(
    facets: Rows, d: int, parents: _Level, half: float, margin: float, longest: int, level: _Level, scratch: _Scratch
) -> int:
    """The children of the `parents`, each of side 2 `half`. Returns the length of all their lists together."""
    rho, fan = half * np.sqrt(d), len(level.to_unlisted) // len(parents.to_unlisted)
    members, distances, (discs, bounds, near) = level.members, level.distances, scratch
    used = stop = 0
    for parent in range(len(parents.to_unlisted)):
        start, count, stop = stop, parents.counts[parent], stop + parents.counts[parent]
        for k in range(count):
            i = parents.members[start + k]
            for column in range(RADIUS + 1):
                discs[column, k] = facets[i, column]
            for axis in range(3):
                discs[RADIUS + 1 + axis, k] = facets[i, NORMAL + axis] if d == 3 else 0.0
        above = point_of(parents.centres, parent, 0)
        for cell in range(parent * fan, (parent + 1) * fan):
            for k in range(d):
                level.centres[cell, k] = parents.centres[parent, k] + (half if (cell % fan) >> k & 1 else -half)
            centre, inside, first = point_of(level.centres, cell, 0), parents.to_unlisted[parent] > 0, used
            unlisted, listed = (2 * margin - 1) * rho, 0  # as far as the parent's list is complete
            _bound_by_discs(discs, count, level.centres[cell], bounds)
            for k in range(count):
                if discs[RADIUS, k] > _LARGE[d - 2] * rho and bounds[k] < unlisted:
                    bounds[k] = np.sqrt(
                        squared_distance(centre, closest(facets, parents.members[start + k], centre, d))
                    )
                is_listed = bounds[k] < margin * rho
                near[listed], listed, unlisted = (
                    k,
                    listed + is_listed,
                    min(unlisted, np.inf if is_listed else bounds[k]),
                )
            is_sorted = listed <= longest  # no query may stop early on a longer list, whose distances are 0
            for entry in range(listed):
                k = near[entry]
                i, slot, value = parents.members[start + k], used, np.float32(bounds[k] / half * (1 - 1e-6) * is_sorted)
                if bounds[k] < 1.01 * rho and _may_cross(discs, k, above, centre):
                    inside = inside != crosses(facets, i, above, centre, d)
                while is_sorted and slot > first and distances[slot - 1] > value:
                    members[slot], distances[slot], slot = members[slot - 1], distances[slot - 1], slot - 1
                members[slot], distances[slot], used = i, value, used + 1
            level.to_unlisted[cell], level.counts[cell] = unlisted if inside else -unlisted, listed
    return used


def _children(facets: Rows, d: int, parents: _Level, half: float, fan: int) -> _Level:
    """The first `fan` of each parent. Most of the room for their lists is never touched."""
    count, room = fan * len(parents.to_unlisted), fan * len(parents.members)
    lists = np.empty(room, np.int32), np.empty(room, np.float32)
    level = _Level(np.zeros((count, 3)), np.empty(count), np.empty(count, np.int64), *lists)
    most = parents.counts.max() + 1
    scratch = np.empty((RADIUS + 4, most)), np.empty(most), np.empty(most, np.int64)
    used = _fill(facets, d, parents, half, _MARGIN[d], _longest_list(facets, d), level, scratch)
    return level._replace(members=level.members[:used], distances=level.distances[:used])

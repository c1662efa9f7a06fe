"""Builds the quadtree or octree that answers distance queries for a polygon or a mesh.

With ρ half a cell's diagonal, a cell lists the facets within a few ρ of its centre, nearest first, and knows its
`reach`: no other facet is nearer to the centre than that. It is split while its list is long. So far from the boundary
a query is one subtraction, and close to it a look at a few facets. A cell also knows whether its centre is inside,
which makes the orientation of the facets irrelevant.
"""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.geometry.facets import RADIUS, facet_rows, operations, point_of, squared_distance

MAX_DEPTH = 20
SHORTCUT_DEPTH = {2: 8, 3: 5}
_MIN_DEPTH = 3
_MARGIN = {2: 4.0, 3: 2.0}  # in units of ρ
_LONGEST_LIST = {2: 8, 3: 64}
# Shifts the tree off any symmetry of the domain, so that no segment between centres runs through a corner.
_SKEW = np.array([0.0131415926, 0.0271828182, 0.0057721566])


class Cells(NamedTuple):
    """Cell 0 is the cube of side `side` from `corner`. Cell c lists `members[starts[c]:starts[c + 1]]`."""

    corner: tuple[float, float, float]
    side: float
    shortcuts: Array  # per cube of the grid at SHORTCUT_DEPTH, x fastest: the deepest cell that holds it, and its depth
    children: Array  # the first of a cell's 2^d children, whose index has bit k set on the high side of axis k; or 0
    starts: Array
    reach: Array  # negative if the centre is outside
    members: Array
    distances: Array  # of each member from its cell's centre, in half sides of the cell, rounded down
    facets: Array
    is_direct: bool = False  # whether walks try every facet instead, as `few_edges` does


class _Level(NamedTuple):
    centres: Array
    reach: Array
    counts: Array
    members: Array
    distances: Array


def build(corners: Array) -> Cells:
    """From the corners of the facets, of shape (facets, d, d)."""
    d, facets = corners.shape[2], facet_rows(corners)
    low, high = (np.pad(bound(axis=(0, 1)), (0, 3 - d)) for bound in (corners.min, corners.max))
    side, in_use = 1.1 * float((high - low).max()), np.arange(3) < d
    centre = (low + high) / 2 + side * _SKEW * in_use
    # The root is made as a child of a cell twice its size, whose centre is outside the domain.
    centres, reach, counts = centre[None] + side / 2 * in_use, np.array([-1.0]), np.array([len(facets)])
    members = np.arange(len(facets), dtype=np.int32)
    budget, kept, made = 60 * len(facets) + 10_000_000, [], 0
    for depth in range(MAX_DEPTH + 1):
        half = side / 2 ** (depth + 1)
        level = _Level(
            *Kernel(_split, reach, counts, members, facets, half, 2**d if depth else 1, d=d).compute(centres)
        )
        split = level.counts > (0 if depth < _MIN_DEPTH else _LONGEST_LIST[d])
        if depth == MAX_DEPTH or len(level.members) > budget:  # long lists are slower, and just as right
            split[:] = False
        made += len(split)
        in_split = np.repeat(split, level.counts)
        children = np.where(split, made + 2**d * (np.cumsum(split) - 1), 0)
        kept.append(
            (children, level.counts * ~split, level.reach, level.members[~in_split], level.distances[~in_split])
        )
        budget -= len(kept[-1][-1])
        centres, reach, counts, members = (
            level.centres[split],
            level.reach[split],
            level.counts[split],
            level.members[in_split],
        )
        if not split.any():
            break
    children, counts, reach, members, distances = map(np.concatenate, zip(*kept, strict=True))
    x, y, z = map(float, centre - side / 2 * in_use)
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    return Cells(
        (x, y, z), side, _shortcuts(children, d), children.astype(np.int32), starts, reach, members, distances, facets
    )


def _shortcuts(children: Array, d: int) -> Array:
    """Most of a query's time would go to the first levels of the descent."""
    last = SHORTCUT_DEPTH[d]
    index = np.indices((2**last,) * d).reshape(d, -1)[::-1]
    cell, depth = np.zeros((2, index.shape[1]), np.int64)
    for shift in range(last - 1, -1, -1):
        deeper = children[cell] > 0
        cell, depth = np.where(deeper, children[cell] + 2 ** np.arange(d) @ (index >> shift & 1), cell), depth + deeper
    return np.column_stack([cell, depth]).astype(np.int32)


def _split(d: int) -> Loop:
    closest, crosses = operations(d)
    margin, longest = _MARGIN[d], _LONGEST_LIST[d]

    @kernel
    def doubled(array: Array) -> Array:
        return np.concatenate((array, np.empty_like(array)))

    @kernel
    def loop(
        rng: Any, parents: Array, signs: Array, sizes: Array, listed: Array, facets: Array, half: float, fan: int
    ) -> Any:
        """The first `fan` children of each parent, each of side 2 `half`. Distances are in units of `half`."""
        rho = half * np.sqrt(d)
        centres, reach, counts = (
            np.zeros((len(parents) * fan, 3)),
            np.empty(len(parents) * fan),
            np.zeros(len(parents) * fan, np.int64),
        )
        members, distances = np.empty(2 * len(listed), np.int32), np.empty(2 * len(listed), np.float32)
        used = stop = 0
        for parent in range(len(parents)):
            start, stop = stop, stop + sizes[parent]
            for cell in range(parent * fan, (parent + 1) * fan):
                for k in range(d):
                    centres[cell, k] = parents[parent, k] + (half if (cell % fan) >> k & 1 else -half)
                centre, inside, first = point_of(centres, cell, 0), signs[parent] > 0, used
                unlisted = (2 * margin - 1) * rho  # as far as the parent's list is complete
                if used + sizes[parent] > len(members):
                    members, distances = doubled(members), doubled(distances)
                for i in listed[start:stop]:
                    distance = np.sqrt(squared_distance(centre, point_of(facets, i, 0))) - facets[i, RADIUS]
                    if distance < margin * rho or (distance < unlisted and facets[i, RADIUS] > 0.2 * rho):
                        distance = np.sqrt(squared_distance(centre, closest(facets, i, centre)))
                    if distance >= margin * rho:
                        unlisted = min(unlisted, distance)
                        continue
                    if distance < 1.01 * rho and crosses(facets, i, point_of(parents, parent, 0), centre):
                        inside = not inside
                    slot, value = used, np.float32(distance / half * (1 - 1e-6))
                    while used - first <= longest and slot > first and distances[slot - 1] > value:
                        members[slot], distances[slot], slot = members[slot - 1], distances[slot - 1], slot - 1
                    members[slot], distances[slot], used = i, value, used + 1
                if used - first > longest:  # left unsorted, so no query may stop early on it
                    distances[first:used] = 0
                reach[cell], counts[cell] = unlisted if inside else -unlisted, used - first
        return centres, reach, counts, members[:used], distances[:used]

    return loop

"""Polygons with holes: cleaned, checked, and indexed."""

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, Key
from rmcx.geometry import cells
from rmcx.geometry.domains import Domain

_PAIRS_AT_ONCE = 1_000_000


def cross(u: Array, v: Array) -> Array:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def edges_of(ring: Array) -> Array:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def _key(ring: int) -> Key:
    return ("holes", ring - 1) if ring else ("polygon",)


def _name(point: Array) -> str:
    return f"({point[0]:.8g}, {point[1]:.8g})"


def without_repeats(ring: Array) -> Array:
    """Drops a vertex that repeats its neighbour up to rounding, as a closing vertex does."""
    lengths = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    return ring[lengths > 1e-12 * np.ptp(ring, axis=0).max() + 4 * np.spacing(np.abs(ring).max())]


def _meet(first: Array, second: Array) -> Array:
    """Whether each pair of segments has a point in common."""

    def straddles(edge: Array, other: Array) -> Array:
        along = edge[:, 1] - edge[:, 0]
        return np.sign(cross(along, other[:, 0] - edge[:, 0])) * np.sign(cross(along, other[:, 1] - edge[:, 0])) <= 0

    overlap = (first.min(axis=1) <= second.max(axis=1)) & (second.min(axis=1) <= first.max(axis=1))
    return straddles(first, second) & straddles(second, first) & overlap.all(axis=1)


def _crossing(edges: Array, following: Array, tree: cells.Cells) -> tuple[int, int] | None:
    """Two edges that meet without being neighbours. Any such two are listed together in some cell."""
    left = np.repeat(tree.starts[1:], np.diff(tree.starts)) - np.arange(len(tree.members)) - 1
    entries, gap = np.flatnonzero(left), 1
    while len(entries):
        for start in range(0, len(entries), _PAIRS_AT_ONCE):
            block = entries[start : start + _PAIRS_AT_ONCE]
            i, j = tree.members[block], tree.members[block + gap]
            apart = (following[i] != j) & (following[j] != i)
            near = np.abs(tree.facets[i, :2] - tree.facets[j, :2]).max(axis=1) <= tree.facets[i, 3] + tree.facets[j, 3]
            i, j = i[apart & near], j[apart & near]
            if (meets := _meet(edges[i], edges[j])).any():
                return int(i[meets][0]), int(j[meets][0])
        gap += 1
        entries = entries[left[entries] >= gap]
    return None


def _encloses(ring: Array, point: Array) -> bool:
    a, b = ring - point, np.roll(ring, -1, axis=0) - point
    return bool(abs(np.arctan2(cross(a, b), np.sum(a * b, axis=1)).sum()) > np.pi)


def polygon(outer: Array, holes: list[Array]) -> Domain:
    """Each ring is its vertices in order, either way round."""
    rings = [without_repeats(ring) for ring in (outer, *holes)]
    for number, ring in enumerate(rings):
        if len(ring) < 3 or np.linalg.matrix_rank(ring - ring[0]) < 2:
            raise InputError("needs at least three vertices that are not on one line.", _key(number))
    edges = np.concatenate([edges_of(ring) for ring in rings])
    ends = np.cumsum([len(ring) for ring in rings])
    following = np.arange(1, len(edges) + 1)
    following[ends - 1] = [0, *ends[:-1]]
    tree = cells.build(edges)
    if pair := _crossing(edges, following, tree):
        first, second = (f"from {_name(edges[i, 0])} to {_name(edges[i, 1])}" for i in sorted(pair))
        problem = f"the boundary crosses or touches itself: the edge {first} meets the edge {second}."
        key = _key(int(np.searchsorted(ends, max(pair), side="right")))
        raise InputError(f"{problem} List the vertices in their order along the boundary.", key)
    boxes = np.array([[ring.min(axis=0), ring.max(axis=0)] for ring in rings])
    for number, hole in enumerate(rings[1:], 1):
        around = np.flatnonzero(((boxes[:, 0] <= hole[0]) & (hole[0] <= boxes[:, 1])).all(axis=1))
        if [i for i in around if i != number and _encloses(rings[i], hole[0])] != [0]:
            raise InputError(
                f"the hole at {_name(hole[0])} lies outside the polygon, or in another hole.", _key(number)
            )
    return Domain("polygon", tree, boxes[0].T.copy())

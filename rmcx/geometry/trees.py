"""Trees of bounding boxes over some of a boundary's pieces, for rays and for distances to a subset.

All trees of one boundary share a table of nodes and a list of items. A node is a row: its box, and either its items or
its two children, which follow each other. For silhouettes it also has a cone that holds its items' normals, and the
least of their radii of curvature.
"""

import numpy as np

from rmcx.arrays import Array

LOW, HIGH, FIRST, COUNT, AXIS, CHORD, BEND = 0, 3, 6, 7, 8, 11, 12  # COUNT is -1 unless the node is a leaf
NODE_COLUMNS = 13
_LEAF = 4  # items, at most


def _halving_order(centres: Array, levels: int) -> Array:
    """An order in which each run of a level is split at the median of its longest side."""
    n, order = len(centres), np.arange(len(centres))
    for level in range(levels):
        starts, points = (n * np.arange(2**level)) >> level, centres[order]
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        run = np.repeat(np.arange(2**level), np.diff(starts, append=n))
        axis = np.argmax(high - low, axis=1)[run]
        share = (points[np.arange(n), axis] - low[run, axis]) / np.maximum(
            (high - low)[run, axis], np.finfo(float).tiny
        )
        order = order[np.argsort(run + share / 2)]
    return order


def _cones(normals: Array, starts: Array) -> tuple[Array, Array]:
    """For runs of items with two normals each: a mean direction, and the farthest that a normal is from it."""
    total = np.add.reduceat(normals.sum(axis=1), starts)
    axis = total / np.maximum(np.linalg.norm(total, axis=1, keepdims=True), np.finfo(float).tiny)
    offsets = normals - np.repeat(axis, np.diff(starts, append=len(normals)), axis=0)[:, None]
    return axis, np.maximum.reduceat(np.linalg.norm(offsets, axis=2).max(axis=1), starts)


class Forest:
    """Tree k has node k as its root."""

    def __init__(self, trees: int) -> None:
        self._nodes, self._items = [np.zeros((trees, NODE_COLUMNS))], [np.empty(0, np.int64)]

    @property
    def nodes(self) -> Array:
        return np.concatenate(self._nodes)

    @property
    def items(self) -> Array:
        return np.concatenate(self._items)

    def add_list(self, root: int, items: Array) -> None:
        """A single leaf without a box, for pieces that are few."""
        self._nodes[0][root, [FIRST, COUNT]] = sum(map(len, self._items)), len(items)
        self._items.append(items)

    def add_tree(
        self, root: int, items: Array, corners: Array, normals: Array | None = None, bends: Array | None = None
    ) -> None:
        """`corners` has the shape (items, any, 3), and `normals` (items, 2, 3)."""
        if not (n := len(items)):
            return
        levels = max(int(np.ceil(np.log2(n / _LEAF))), 0)
        order = _halving_order(corners.mean(axis=1), levels)
        low, high, rows = corners.min(axis=1)[order], corners.max(axis=1)[order], []
        first_node, first_item = sum(map(len, self._nodes)), sum(map(len, self._items))
        for level in range(levels + 1):
            starts, nodes = (n * np.arange(2**level)) >> level, np.zeros((2**level, NODE_COLUMNS))
            nodes[:, LOW : LOW + 3] = np.minimum.reduceat(low, starts)
            nodes[:, HIGH : HIGH + 3] = np.maximum.reduceat(high, starts)
            if level == levels:
                nodes[:, FIRST], nodes[:, COUNT] = first_item + starts, np.diff(starts, append=n)
            else:
                nodes[:, FIRST], nodes[:, COUNT] = first_node + 2 ** (level + 1) - 2 + 2 * np.arange(2**level), -1
            if normals is not None and bends is not None:
                nodes[:, AXIS : AXIS + 3], nodes[:, CHORD] = _cones(normals[order], starts)
                nodes[:, BEND] = np.minimum.reduceat(bends[order], starts)
            rows.append(nodes)
        self._nodes[0][root] = rows[0][0]
        self._nodes += rows[1:]
        self._items.append(items[order])

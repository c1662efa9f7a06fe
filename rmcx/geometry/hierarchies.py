"""Bounding volume hierarchies over some of a boundary's facets or ridges, for rays and for distances to a subset.

A node is a row: its box, and either its items or its two children, which follow each other. Node 0 is the root. For
silhouettes it also has a cone that holds its items' normals, and the least of their radii of curvature.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Index, Indices, Rows
from rmcx.compiling.decorators import inline
from rmcx.geometry.facets import Point

LOW, HIGH, FIRST, COUNT, AXIS, CHORD, BEND = 0, 3, 6, 7, 8, 11, 12  # COUNT is -1 unless the node is a leaf
_LEAF = 4  # items, at most
_MOST_LEVELS = 64
_SMALL = 0.15  # a node whose squared diagonal is below this share of its squared distance is not worth opening


class Hierarchy(NamedTuple):
    nodes: Rows
    items: Indices
    d: int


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


def build(items: Array, corners: Array, d: int, normals: Array | None = None, bends: Array | None = None) -> Hierarchy:
    """`corners` has the shape (items, any, 3), and `normals` (items, 2, 3)."""
    n = len(items)
    levels = max(int(np.ceil(np.log2(n / _LEAF))), 0)
    order = _halving_order(corners.mean(axis=1), levels)
    low, high, rows = corners.min(axis=1)[order], corners.max(axis=1)[order], []
    for level in range(levels + 1):
        starts = (n * np.arange(2**level)) >> level
        nodes = np.zeros((2**level, AXIS if normals is None else BEND + 1))
        nodes[:, LOW : LOW + 3] = np.minimum.reduceat(low, starts)
        nodes[:, HIGH : HIGH + 3] = np.maximum.reduceat(high, starts)
        if level == levels:
            nodes[:, FIRST], nodes[:, COUNT] = starts, np.diff(starts, append=n)
        else:
            nodes[:, FIRST], nodes[:, COUNT] = 2 ** (level + 1) - 1 + 2 * np.arange(2**level), -1
        if normals is not None and bends is not None:
            nodes[:, AXIS : AXIS + 3], nodes[:, CHORD] = _cones(normals[order], starts)
            nodes[:, BEND] = np.minimum.reduceat(bends[order], starts)
        rows.append(nodes)
    return Hierarchy(np.concatenate(rows), items[order], d)


def new_stack() -> Rows:
    """For a search, which keeps there the nodes that it has yet to open, each with its squared distance."""
    return np.empty((_MOST_LEVELS, 2))


@inline
def squared_gap(nodes: Rows, node: Index, p: Point) -> float:
    """From a point to a node's box."""
    square = 0.0
    for k in range(3):
        gap = max(max(nodes[node, LOW + k] - p[k], p[k] - nodes[node, HIGH + k]), 0.0)
        square += gap * gap
    return square


@inline
def is_small(nodes: Rows, node: Index, square: float) -> bool:
    """Whether the distance to the node's box, whose `square` is given, is a good bound for all that it holds."""
    diagonal = 0.0
    for k in range(3):
        side = nodes[node, HIGH + k] - nodes[node, LOW + k]
        diagonal += side * side
    return diagonal < _SMALL * square


@inline
def push_children(nodes: Rows, node: Index, p: Point, stack: Rows, top: int, most: float) -> int:
    """Those whose squared gap is below `most`. The nearer one goes on top."""
    first = int(nodes[node, FIRST])
    one, other = squared_gap(nodes, np.uint64(first), p), squared_gap(nodes, np.uint64(first + 1), p)
    stack[top, 0], stack[top, 1] = first + (one < other), max(one, other)
    top += max(one, other) < most  # without a branch, which would be mispredicted half the time
    stack[top, 0], stack[top, 1] = first + (one >= other), min(one, other)
    return top + (min(one, other) < most)

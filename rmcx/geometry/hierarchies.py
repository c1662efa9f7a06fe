"""Bounding volume hierarchies over some of a boundary's facets or ridges, for rays and for distances to a subset.

A node has up to 16 children, whose boxes a search tests side by side in the vector registers (Wald, Benthin and Boulos,
Getting Rid of Packets, 2008). They share a row of the table, in which each field has 16 columns. A node's number is 16
times its row plus its place there, and the root's is 0. For silhouettes a node also has a cone that holds its items'
normals, and the least of their radii of curvature.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Index, Indices, Row, Rows
from rmcx.compiling.decorators import inline
from rmcx.geometry.facets import Point

_HALVINGS = 4  # from a node to its children
_WIDTH = 1 << _HALVINGS
# The fields. A leaf has COUNT items from FIRST on. Any other node has the COUNT -1, and its children in the row FIRST.
LOW, HIGH, FIRST, COUNT, AXIS, CHORD, BEND = 0, 3, 6, 7, 8, 11, 12
_LEAF = 2  # items, at most
_MOST_LEVELS = 10  # enough for 2^40 items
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


def _as_rows(nodes: Array, siblings: int) -> Array:
    """From a row per node. A place without a node gets a box at infinity."""
    rows = np.zeros((len(nodes) // siblings, nodes.shape[1], _WIDTH))
    rows[:, LOW:FIRST] = np.inf
    rows[:, :, :siblings] = nodes.reshape(len(rows), siblings, -1).swapaxes(1, 2)
    return rows.reshape(len(rows), -1)


def build(items: Array, corners: Array, d: int, normals: Array | None = None, bends: Array | None = None) -> Hierarchy:
    """`corners` has the shape (items, any, 3), and `normals` (items, 2, 3)."""
    n = len(items)
    halvings = max(int(np.ceil(np.log2(n / _LEAF))), 0)
    order = _halving_order(corners.mean(axis=1), halvings)
    low, high = corners.min(axis=1)[order], corners.max(axis=1)[order]
    levels = [0, *reversed(range(halvings, 0, -_HALVINGS))]
    rows: list[Array] = []
    for above, level in pairwise([0, *levels]):
        starts = (n * np.arange(2**level)) >> level
        nodes = np.zeros((2**level, AXIS if normals is None else BEND + 1))
        nodes[:, LOW : LOW + 3] = np.minimum.reduceat(low, starts)
        nodes[:, HIGH : HIGH + 3] = np.maximum.reduceat(high, starts)
        if level == halvings:
            nodes[:, FIRST], nodes[:, COUNT] = starts, np.diff(starts, append=n)
        else:
            nodes[:, FIRST], nodes[:, COUNT] = sum(map(len, rows)) + 2**above + np.arange(2**level), -1
        if normals is not None and bends is not None:
            nodes[:, AXIS : AXIS + 3], nodes[:, CHORD] = _cones(normals[order], starts)
            nodes[:, BEND] = np.minimum.reduceat(bends[order], starts)
        rows.append(_as_rows(nodes, siblings=2 ** (level - above)))
    return Hierarchy(np.concatenate(rows), items[order], d)


class Stack(NamedTuple):
    """The nodes that a search has yet to open, each with a key such as its squared distance."""

    nodes: Indices
    keys: Row
    children: Row  # the keys of one node's children


def new_stack() -> Stack:
    return Stack(np.empty(_MOST_LEVELS * _WIDTH, np.int64), np.empty(_MOST_LEVELS * _WIDTH), np.empty(_WIDTH))


@inline
def entry(row: Row, child: int, name: int) -> float:
    """The index is unsigned, since a test for a negative one would keep a loop over the children scalar."""
    return row[np.uint64(name * _WIDTH + child)]


@inline
def field(nodes: Rows, node: int, name: int) -> float:
    return entry(nodes[np.uint64(node >> _HALVINGS)], node & (_WIDTH - 1), name)


@inline
def squared_gap(row: Row, child: int, p: Point) -> float:
    """From a point to the box of a node in that row."""
    square = 0.0
    for k in range(3):
        gap = max(max(entry(row, child, LOW + k) - p[k], p[k] - entry(row, child, HIGH + k)), 0.0)
        square += gap * gap
    return square


@inline
def is_small(nodes: Rows, node: int, square: float) -> bool:
    """Whether the distance to the node's box, whose `square` is given, is a good bound for all that it holds."""
    diagonal = 0.0
    for k in range(3):
        side = field(nodes, node, HIGH + k) - field(nodes, node, LOW + k)
        diagonal += side * side
    return diagonal < _SMALL * square


@inline
def push_children(stack: Stack, top: int, row: int, most: float) -> int:
    """Those in that row whose keys are below `most`, with the least on top. Returns the new height of the stack."""
    (nodes, keys, children), bottom = stack, top
    for child in range(_WIDTH):
        nodes[np.uint64(top)], keys[np.uint64(top)] = row * _WIDTH + child, children[child]
        top += children[child] < most  # without a branch, which would often be mispredicted
    if top > bottom + 1:
        last = np.uint64(top - 1)
        least: Index = last
        key = keys[last]
        for place in range(np.uint64(bottom), last):
            least, key = place if keys[place] < key else least, min(key, keys[place])
        nodes[last], nodes[least] = nodes[least], nodes[last]
        keys[last], keys[least] = keys[least], keys[last]
    return top

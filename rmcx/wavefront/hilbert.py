"""Ranks points along a Hilbert curve through their bounding box, so that neighbours in rank are close in space.

A point's place on the curve takes two look-ups in one table, which is made by Hamilton's rules (Compact Hilbert
Indices, 2006). One counting sort follows, into two bins per point. Finer bins gain little, and cost more than all the
rest.
"""

from functools import cache

import numpy as np

from rmcx.arrays import Array, Index, Indices, Rows, WordRows, Words
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import widely

MOST_AXES = 4  # with more, a curve through any number of points that fits the memory has hardly a turn per axis
_BITS = 12  # of the place, per look-up
_MASK = (1 << _BITS) - 1
_BINS_PER_POINT = 2
_ENOUGH = 256  # points of a group, to find its box. Any beyond it count as being on its side


def _rotated(bits: Array, turn: Array, axes: int) -> Array:
    """To the right."""
    turn = turn % axes
    return ((bits >> turn) | (bits << (axes - turn))) & ((1 << axes) - 1)


@cache
def curve(axes: int) -> Array:
    """Per orientation of the curve and cell: the cell's place, and above its bits the orientation within that cell."""
    ranks, depth = np.arange(1 << axes), _BITS // axes
    gray = ranks ^ (ranks >> 1)
    entries = np.where(ranks > 0, gray[(ranks - 1) & ~1], 0)
    odd = (ranks - 1) | 1
    turns = np.where(ranks > 0, np.bitwise_count(odd & ~(odd + 1)), 0)
    orientation, cell = np.indices((axes << axes, 1 << _BITS))
    (direction, entry), place = np.divmod(orientation, 1 << axes), 0 * cell
    for level in range(depth - 1, -1, -1):
        corner = sum((cell >> (k * depth + level) & 1) << k for k in range(axes))
        rank = np.argsort(gray)[_rotated(corner ^ entry, direction + 1, axes)]
        entry = entry ^ _rotated(entries[rank], -direction - 1, axes)
        direction, place = (direction + turns[rank] + 1) % axes, (place << axes) | rank
    return (place | ((direction << axes | entry) << _BITS)).astype(np.uint32)


@inline
def _digits(place: float, depth: int, axis: int) -> Index:
    """That axis's share of a cell."""
    last = float((1 << 2 * depth) - 1)
    place = place if place > 0 else 0.0  # as it is for NaN
    digits = np.int32(place if place < last else last)
    return ((digits >> depth << _BITS) | (digits & ((1 << depth) - 1))) << (axis * depth)


@kernel
def _find_cells(points: Rows, groups: Indices, boxes: Rows, cells: Words) -> None:
    """A cell has the coarse digits of all axes, and below them the fine ones. It overwrites the two rows `boxes`."""
    depth, low, scale = _BITS // len(points), boxes[0], boxes[1]
    last, is_one = float((1 << 2 * depth) - 1), len(low) == 1
    for axis in range(len(points)):
        x = points[axis]
        for group in range(len(low)):
            low[group], scale[group] = np.inf, -np.inf
        for i in range(0, len(groups), 1 + len(groups) // (_ENOUGH * len(low))):
            low[groups[i]], scale[groups[i]] = min(low[groups[i]], x[i]), max(scale[groups[i]], x[i])
        for group in range(len(low)):
            scale[group] = last / (scale[group] - low[group])
        only_low, only_scale = low[0], scale[0]
        for i in range(widely(len(groups) if is_one else 0)):  # apart, so that it is vectorised
            cells[i] |= _digits((x[i] - only_low) * only_scale, depth, axis)
        for i in range(0 if is_one else len(groups)):
            own = np.uint64(groups[i])
            cells[i] |= _digits((x[i] - low[own]) * scale[own], depth, axis)


@kernel
def _rank_cells(cells: Words, groups: Indices, firsts: Indices, table: WordRows, starts: Words) -> None:
    """Puts each point's rank within its group in place of its cell. `firsts` counts the earlier groups' points."""
    for i in range(len(cells)):
        coarse = table[0, np.uint32(cells[i] >> _BITS)]
        fine = table[np.uint32(coarse >> _BITS), np.uint32(cells[i] & _MASK)]
        place, own = (coarse & _MASK) << _BITS | (fine & _MASK), np.uint64(groups[i])
        first, bins = _BINS_PER_POINT * firsts[own], _BINS_PER_POINT * (firsts[groups[i] + 1] - firsts[own])
        cells[i] = first + (place * bins >> 2 * _BITS)
    for i in range(len(cells)):
        starts[cells[i]] += 1
    total = np.uint32(0)
    for entry in range(len(starts)):
        starts[entry], total = total, np.uint32(total + starts[entry])
    for i in range(len(cells)):
        position = starts[cells[i]]
        starts[cells[i]], cells[i] = position + 1, position - firsts[np.uint64(groups[i])]


def ranks(points: Rows, groups: Indices, count: int) -> Words:
    """For each of the first points, its rank among those of its group. `groups` numbers them from 0 to `count`."""
    cells, firsts = np.zeros(len(groups), np.uint32), np.zeros(count + 1, np.int64)
    firsts[1:] = np.bincount(groups, minlength=count).cumsum() if count > 1 else len(groups)
    _find_cells(points, groups, np.empty((2, count)), cells)
    _rank_cells(cells, groups, firsts, curve(len(points)), np.zeros(_BINS_PER_POINT * len(groups), np.uint32))
    return cells

"""Sorts points along a Hilbert curve through their bounding box, so that neighbours in the order are close in space.

A point's place on the curve takes two look-ups in one table, which is made by Hamilton's rules (Compact Hilbert
Indices, 2006). One counting sort follows, into about as many bins as there are points. Finer bins gain little, and
cost more than all the rest.
"""

from functools import cache

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import helper, inline

MOST_AXES = 4  # with more, a curve through any number of points that fits the memory has hardly a turn per axis
_BITS = 12  # of the place, per look-up
_MASK = (1 << _BITS) - 1
BINS_PER_POINT = 2  # at most
_ENOUGH = 256  # points, to find the box. Any beyond it count as being on its side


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
def _add_axis(points: Array, count: int, axis: int, depth: int, cells: Array) -> None:
    """A cell has the coarse digits of all axes, and below them the fine ones."""
    low = high = points[axis, 0]
    for i in range(0, count, 1 + count // _ENOUGH):
        low, high = min(low, points[axis, i]), max(high, points[axis, i])
    last, fine = float((1 << 2 * depth) - 1), (1 << depth) - 1
    scale = last / (high - low) if high > low else 0.0
    for i in range(count):
        x = (points[axis, i] - low) * scale
        x = x if x > 0 else 0.0
        digits = np.int32(x if x < last else last)
        cells[i] |= ((digits >> depth << _BITS) | (digits & fine)) << (axis * depth)


@helper
def sort(points: Array, count: int, axes: int, table: Array, order: Array, places: Array, starts: Array) -> None:
    """Fills `order` for the first `count` columns of `points`, by `axes` rows. It overwrites the last two arrays."""
    bins, shift = 1, 2 * _BITS
    while bins < count and shift:
        bins, shift = 2 * bins, shift - 1
    for i in range(count):
        places[i] = 0
    for place in range(bins):
        starts[place] = 0
    for axis in range(axes):
        _add_axis(points, count, axis, _BITS // axes, places)
    for i in range(count):
        coarse = table[0, np.uint32(places[i] >> _BITS)]
        fine = table[np.uint32(coarse >> _BITS), np.uint32(places[i] & _MASK)]
        places[i] = ((coarse & _MASK) << _BITS | (fine & _MASK)) >> shift
    for i in range(count):
        starts[places[i]] += 1
    total = np.uint32(0)
    for place in range(bins):
        starts[place], total = total, total + starts[place]
    for i in range(count):
        rank = starts[places[i]]
        order[rank], starts[places[i]] = i, rank + 1

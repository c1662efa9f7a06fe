"""A gradient field on a grid in up to three dimensions, for the control variate to read."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from rmcx.arrays import Array, FloatRows, Index, Rows, WordRows, Words, columns
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import GATHERED, gather_fours, scratch, single_fma, widely
from rmcx.geometry.facets import Point

SIDE = 160  # the table should fit the second-level cache
_NEXT = np.uint64(1)  # an index without a sign needs no test for being negative
_BLOCK = 256  # lanes whose cells and shares stay in the first-level cache
_CELL_WORDS = 4
_BLOCK_WORDS = _CELL_WORDS * _BLOCK
_HALF_BITS, _UPPER_HALF = 16, 0xFFFF0000  # a bfloat16 is the upper half of a float32
_HALF_PLACE = 0x8000  # of its last digit, to round to the nearest

Reader = Callable[[FloatRows, FloatRows, int], None]


class GradientTable(NamedTuple):
    """`values[i, j, k]` is the gradient at origin + (i, j, k)/scales. An axis that a domain lacks has one entry."""

    values: Annotated[Array, "float32", 4]
    origin: Point
    scales: Point
    cells: WordRows  # in the plane, the same values as the kernel reads them

    @classmethod
    def on_grid(cls, values: Array, bounds: Array) -> "GradientTable":
        """From an array with an axis per coordinate, and a last one for the gradient."""
        d, counts = len(bounds), np.array(values.shape[:-1])
        origin, scales = (
            np.pad(each, (0, 3 - d)).astype(float).tolist()
            for each in (bounds[:, 0], (counts - 1) / np.ptp(bounds, axis=1))
        )
        values = values.reshape(*counts, *[1] * (3 - d), d).astype(np.float32, order="C")
        cells = _packed_cells(values[:, :, 0]) if d == 2 else np.empty((0, _CELL_WORDS), np.uint32)
        return cls(values, tuple(origin), tuple(scales), cells)

    @classmethod
    def of(cls, gradient: Callable[[Array], Array], bounds: Array) -> "GradientTable":
        """In the plane, from a function of rows of points. Any error here costs variance, and never bias."""
        return cls.on_grid(gradient(grid_over(bounds)).reshape(SIDE, SIDE, 2), bounds)


def grid_over(bounds: Array) -> Array:
    axes = [np.linspace(low, high, SIDE) for low, high in bounds]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)


@inline
def _cell(table: GradientTable, axis: int, x: float) -> tuple[np.uint64, float]:
    """The node before x, and the share of the way to the next."""
    place, last = (x - table.origin[axis]) * table.scales[axis], table.values.shape[axis] - 2.0
    node = np.floor(place) if place > 0 else 0.0  # as it is for NaN
    node = node if node < last else last
    return np.uint64(int(node)), place - node


@kernel
def _on_a_line(table: GradientTable, position: Rows, gradient: Rows, n: int) -> None:
    for w in range(n):
        i, u = _cell(table, 0, position[0, w])
        gradient[0, w] = (1 - u) * table.values[i, 0, 0, 0] + u * table.values[i + _NEXT, 0, 0, 0]


@inline
def _bilinear(values: Array, i: Index, j: Index, k: Index, axis: int, u: float, v: float) -> float:
    near = (1 - v) * values[i, j, k, axis] + v * values[i, j + _NEXT, k, axis]
    far = (1 - v) * values[i + _NEXT, j, k, axis] + v * values[i + _NEXT, j + _NEXT, k, axis]
    return near + u * (far - near)


@inline
def _single_cell(place: float, last: np.float32) -> tuple[np.float32, np.float32]:
    """As `_cell`, in single precision."""
    own = np.float32(place)
    node = np.floor(own) if own > np.float32(0) else np.float32(0)
    node = node if node < last else last
    return node, own - node


def _packed_cells(values: Array) -> Array:
    """Per cell, four words: the coefficients of 1, u, v and uv. Each has both entries of the gradient as bfloat16.

    So a look-up reads one line of the cache. The rounding leaves about a millionth of the walks' variance.
    """
    along_u = np.diff(values, axis=0)
    coefficients = values[:-1, :-1], along_u[:, :-1], np.diff(values[:-1], axis=1), np.diff(along_u, axis=1)
    halves = (np.stack(coefficients, axis=2).view(np.uint32) + _HALF_PLACE) >> _HALF_BITS
    return (halves[..., 0] | halves[..., 1] << _HALF_BITS).reshape(-1, _CELL_WORDS)


@inline
def _entry(word: np.uint32, shift: int) -> np.float32:
    """The bfloat16 that this shift brings to the word's upper half."""
    return np.uint32((word << shift) & _UPPER_HALF).view(np.float32)


@inline
def _in_cell(words: Words, w: int, shift: int, u: np.float32, v: np.float32) -> np.float32:
    below = single_fma(_entry(words[_BLOCK + w], shift), u, _entry(words[w], shift))
    slope = single_fma(_entry(words[3 * _BLOCK + w], shift), u, _entry(words[2 * _BLOCK + w], shift))
    return single_fma(slope, v, below)


@kernel
def _in_the_plane(cells: WordRows, frame: Rows, position: FloatRows, gradient: FloatRows, n: int) -> None:
    """A row of `cells` has one cell of every table. The `frame` has a row per axis: origin, scale and number of nodes.

    A table is read in a loop of its own, so that the other two are vectorised.
    """
    rounded = position.dtype.type
    x0, y0, x_scale, y_scale = rounded(frame[0, 0]), rounded(frame[1, 0]), rounded(frame[0, 1]), rounded(frame[1, 1])
    last_row, last_column, width = np.float32(frame[0, 2] - 2), np.float32(frame[1, 2] - 2), int(frame[1, 2]) - 1
    starts, words = scratch(np.int32, _BLOCK), scratch(np.uint32, _BLOCK_WORDS)
    u, v = scratch(np.float32, _BLOCK), scratch(np.float32, _BLOCK)
    for w in range(_BLOCK):  # some beyond the last lane are gathered too
        starts[w] = 0
    for first in range(0, n, _BLOCK):
        x, y, count = position[0, first:], position[1, first:], min(_BLOCK, n - first)
        for w in range(widely(count)):
            i, u[w] = _single_cell((x[w] - x0) * x_scale, last_row)
            j, v[w] = _single_cell((y[w] - y0) * y_scale, last_column)
            starts[w] = cells.shape[1] * (np.int32(i) * width + np.int32(j))
        for table in range(len(gradient) // 2):
            for w in range(0, count, GATHERED):
                gather_fours(cells, starts, w, _CELL_WORDS * table, words)
            along_x, along_y = gradient[2 * table, first:], gradient[2 * table + 1, first:]
            for w in range(count):
                along_x[w], along_y[w] = _in_cell(words, w, _HALF_BITS, u[w], v[w]), _in_cell(words, w, 0, u[w], v[w])


@kernel
def _in_space(table: GradientTable, position: Rows, gradient: Rows, n: int) -> None:
    for w in range(n):
        (i, u), (j, v) = _cell(table, 0, position[0, w]), _cell(table, 1, position[1, w])
        k, height = _cell(table, 2, position[2, w])
        for axis in range(3):
            below = _bilinear(table.values, i, j, k, axis, u, v)
            above = _bilinear(table.values, i, j, k + _NEXT, axis, u, v)
            gradient[axis, w] = below + height * (above - below)


def reader_of(table: GradientTable, *others: GradientTable) -> Reader:
    """It takes the positions, the rows for their gradients, and their number, and interpolates along each axis.

    In the plane there may be `others` on the same grid, whose rows follow.
    """
    d = table.values.shape[-1]
    if d != 2:
        assert not others
        return partial(_on_a_line if d == 1 else _in_space, table)
    frame = columns(table.origin[:2], table.scales[:2], table.values.shape[:2])
    return partial(
        _in_the_plane, np.hstack([each.cells for each in (table, *others)]) if others else table.cells, frame
    )

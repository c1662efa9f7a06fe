"""A gradient field on a grid in up to three dimensions, for the control variate to read."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from rmcx.arrays import Array, Index, Rows, columns
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import interpolate_four, scratch, widely
from rmcx.geometry.facets import Point

SIDE = 160  # the table should fit the second-level cache
_NEXT = np.uint64(1)  # an index without a sign needs no test for being negative
_BLOCK = 256  # lanes whose cells and shares stay in the first-level cache
_SIDES = 4 * _BLOCK  # a lane has two gradients, each with two entries

Flat = Annotated[Array, "float32", 1]


class GradientTable(NamedTuple):
    """`values[i, j, k]` is the gradient at origin + (i, j, k)/scales. An axis that a domain lacks has one entry."""

    values: Annotated[Array, "float32", 4]
    origin: Point
    scales: Point

    @classmethod
    def on_grid(cls, values: Array, bounds: Array) -> "GradientTable":
        """From an array with an axis per coordinate, and a last one for the gradient."""
        d, counts = len(bounds), np.array(values.shape[:-1])
        origin, scales = (
            np.pad(each, (0, 3 - d)).astype(float).tolist()
            for each in (bounds[:, 0], (counts - 1) / np.ptp(bounds, axis=1))
        )
        values = values.reshape(*counts, *[1] * (3 - d), d).astype(np.float32, order="C")
        return cls(values, tuple(origin), tuple(scales))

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


@kernel
def _in_the_plane(values: Flat, frame: Rows, position: Rows, gradient: Rows, n: int) -> None:
    """The `frame` has a row per axis: the origin, the scale, and the number of nodes.

    The table is read in a loop of its own, so that the other two are vectorised.
    """
    x0, y0, x_scale, y_scale = frame[0, 0], frame[1, 0], frame[0, 1], frame[1, 1]
    last_row, last_column, width = np.float32(frame[0, 2] - 2), np.float32(frame[1, 2] - 2), int(frame[1, 2])
    nodes, sides = scratch(np.int32, _BLOCK), scratch(np.float32, _SIDES)
    u, v = scratch(np.float32, _BLOCK), scratch(np.float32, _BLOCK)
    for first in range(0, n, _BLOCK):
        x, y, count = position[0, first:], position[1, first:], min(_BLOCK, n - first)
        for w in range(widely(count)):
            i, u[w] = _single_cell((x[w] - x0) * x_scale, last_row)
            j, v[w] = _single_cell((y[w] - y0) * y_scale, last_column)
            nodes[w] = np.int32(i) * width + np.int32(j)
        for w in range(count):  # the gradients on the cell's lower and upper side
            interpolate_four(values, 2 * nodes[w], 2 * nodes[w] + 2 * width, u[w], sides, 4 * w)
        along_x, along_y = gradient[0, first:], gradient[1, first:]
        for w in range(count):
            lower_x, lower_y, upper_x, upper_y = sides[4 * w], sides[4 * w + 1], sides[4 * w + 2], sides[4 * w + 3]
            along_x[w], along_y[w] = lower_x + v[w] * (upper_x - lower_x), lower_y + v[w] * (upper_y - lower_y)


@kernel
def _in_space(table: GradientTable, position: Rows, gradient: Rows, n: int) -> None:
    for w in range(n):
        (i, u), (j, v) = _cell(table, 0, position[0, w]), _cell(table, 1, position[1, w])
        k, height = _cell(table, 2, position[2, w])
        for axis in range(3):
            below = _bilinear(table.values, i, j, k, axis, u, v)
            above = _bilinear(table.values, i, j, k + _NEXT, axis, u, v)
            gradient[axis, w] = below + height * (above - below)


def reader_of(table: GradientTable) -> Callable[[Rows, Rows, int], None]:
    """It takes the positions, the rows for their gradients, and their number, and interpolates along each axis."""
    d = table.values.shape[-1]
    if d != 2:
        return partial(_on_a_line if d == 1 else _in_space, table)
    frame = columns(table.origin[:2], table.scales[:2], table.values.shape[:2])
    return partial(_in_the_plane, table.values.ravel(), frame)

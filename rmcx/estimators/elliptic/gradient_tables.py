"""A gradient field on a grid in up to three dimensions, for the control variate to read."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from rmcx.arrays import Array, Index, Rows, columns
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import bilinear_pair, widely
from rmcx.geometry.facets import Point

SIDE = 160  # the table should fit the second-level cache
_NEXT = np.uint64(1)  # an index without a sign needs no test for being negative

_FARTHEST = 1e15  # cells from the origin. Beyond, and for NaN, a place has no whole number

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


@kernel
def _in_the_plane(values: Flat, frame: Rows, position: Rows, gradient: Rows, n: int) -> None:
    """The `frame` has a row per axis: the origin, the scale, and the number of nodes."""
    last_row, last_column = int(frame[0, 2]) - 2, int(frame[1, 2]) - 2
    stride = 2 * (last_column + 2)
    for axis in range(2):  # the places among the nodes, apart, so that this is vectorised
        origin, scale = frame[axis, 0], frame[axis, 1]
        for w in range(widely(n)):
            place = (position[axis, w] - origin) * scale
            gradient[axis, w] = place if abs(place) < _FARTHEST else 0.0
    for w in range(n):
        u, v = gradient[0, w], gradient[1, w]
        i, j = min(max(int(u), 0), last_row), min(max(int(v), 0), last_column)
        near = i * stride + 2 * j
        gradient[0, w], gradient[1, w] = bilinear_pair(values, near, near + stride, u - i, v - j)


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

"""A gradient field on a grid in up to three dimensions, for the control variate to read."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from rmcx.arrays import Array, Index, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry.facets import Point

SIDE = 160  # the table should fit the second-level cache
_NEXT = np.uint64(1)  # an index without a sign needs no test for being negative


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
def _in_the_plane(table: GradientTable, position: Rows, gradient: Rows, n: int) -> None:
    for w in range(n):
        (i, u), (j, v) = _cell(table, 0, position[0, w]), _cell(table, 1, position[1, w])
        for axis in range(2):
            gradient[axis, w] = _bilinear(table.values, i, j, np.uint64(0), axis, u, v)


@kernel
def _in_space(table: GradientTable, position: Rows, gradient: Rows, n: int) -> None:
    for w in range(n):
        (i, u), (j, v) = _cell(table, 0, position[0, w]), _cell(table, 1, position[1, w])
        k, height = _cell(table, 2, position[2, w])
        for axis in range(3):
            below = _bilinear(table.values, i, j, k, axis, u, v)
            above = _bilinear(table.values, i, j, k + _NEXT, axis, u, v)
            gradient[axis, w] = below + height * (above - below)


def look_up(table: GradientTable, position: Rows, gradient: Rows, n: int) -> None:
    """By linear interpolation along each axis."""
    (_on_a_line, _in_the_plane, _in_space)[len(gradient) - 1](table, position, gradient, n)

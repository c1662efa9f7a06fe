"""A gradient field on a grid in up to three dimensions, for the control variate to read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.geometry.facets import Point

_SIDE = 160  # the table should fit the second-level cache


class GradientTable(NamedTuple):
    """`values[i, j, k]` is the gradient at origin + (i, j, k)/scales. The axes that a domain lacks have one entry."""

    values: Array
    origin: Point
    scales: Point

    @classmethod
    def empty(cls) -> "GradientTable":
        return cls(np.zeros((2, 2, 2, 3), np.float32), (0.0, 0.0, 0.0), (1.0, 1.0, 1.0))

    @classmethod
    def on_grid(cls, values: Array, bounds: Array) -> "GradientTable":
        """From an array with an axis per coordinate, and a last one for the gradient."""
        d, counts = len(bounds), np.array(values.shape[:-1])
        origin, scales = (
            np.pad(each, (0, 3 - d)).tolist() for each in (bounds[:, 0], (counts - 1) / np.ptp(bounds, axis=1))
        )
        return cls(
            values.reshape(*counts, *[1] * (3 - d), d).astype(np.float32, order="C"), tuple(origin), tuple(scales)
        )

    @classmethod
    def of(cls, gradient: Callable[[Array], Array], bounds: Array) -> "GradientTable":
        """In the plane, from a function of rows of points. Any error here costs variance, and never bias."""
        return cls.on_grid(gradient(grid_over(bounds)).reshape(_SIDE, _SIDE, 2), bounds)


def grid_over(bounds: Array) -> Array:
    axes = [np.linspace(low, high, _SIDE) for low, high in bounds]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)


@inline
def _cell(table: GradientTable, axis: int, x: float) -> tuple[Any, Any, float]:
    """The nodes on either side, and the share of the way from the first."""
    place = (x - table.origin[axis]) * table.scales[axis]
    node = max(0, min(int(place), table.values.shape[axis] - 2))
    return np.uint64(node), np.uint64(node + 1), place - node


def looking_up(d: int) -> Any:
    """`look_up(table, S, w, row)` puts the gradient at the walker into the rows from `row` on, by interpolation."""

    @inline
    def on_a_line(table: GradientTable, S: Array, w: int, row: int) -> None:
        i, i1, u = _cell(table, 0, S[0, w])
        S[row, w] = (1 - u) * table.values[i, 0, 0, 0] + u * table.values[i1, 0, 0, 0]

    @inline
    def in_layers(table: GradientTable, S: Array, w: int, row: int) -> None:
        (i, i1, u), (j, j1, t), v = _cell(table, 0, S[0, w]), _cell(table, 1, S[1, w]), table.values
        k, k1, height = _cell(table, 2, S[2, w] if d == 3 else 0.0)
        a, b, c, e = (1 - u) * (1 - t), (1 - u) * t, u * (1 - t), u * t
        for n in range(d):
            slope = a * v[i, j, k, n] + b * v[i, j1, k, n] + c * v[i1, j, k, n] + e * v[i1, j1, k, n]
            if d == 3:
                above = a * v[i, j, k1, n] + b * v[i, j1, k1, n] + c * v[i1, j, k1, n] + e * v[i1, j1, k1, n]
                slope += height * (above - slope)
            S[row + n, w] = slope

    return on_a_line if d == 1 else in_layers

"""A gradient field in the plane, on a grid, for the control variate to read."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline

_SIDE = 160  # the table should fit the second-level cache


class GradientTable(NamedTuple):
    """`values[i, j]` is the gradient at (x0 + i/x_scale, y0 + j/y_scale)."""

    values: Array
    x0: float
    y0: float
    x_scale: float
    y_scale: float

    @classmethod
    def empty(cls) -> "GradientTable":
        return cls(np.zeros((2, 2, 2), np.float32), 0.0, 0.0, 1.0, 1.0)

    @classmethod
    def of(cls, gradient: Callable[[Array], Array], bounds: Array) -> "GradientTable":
        """From a function of rows of points. Any error here costs variance, and never bias."""
        values = gradient(grid_over(bounds)).reshape(_SIDE, _SIDE, 2).astype(np.float32)
        (x0, y0), (x_scale, y_scale) = bounds[:, 0].tolist(), ((_SIDE - 1) / np.ptp(bounds, axis=1)).tolist()
        return cls(values, x0, y0, x_scale, y_scale)


def grid_over(bounds: Array) -> Array:
    axes = [np.linspace(low, high, _SIDE) for low, high in bounds]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)


@inline
def look_up(table: GradientTable, x: float, y: float) -> tuple[float, float]:
    """By bilinear interpolation."""
    v, u, w = table.values, (x - table.x0) * table.x_scale, (y - table.y0) * table.y_scale
    i, j = max(0, min(int(u), v.shape[0] - 2)), max(0, min(int(w), v.shape[1] - 2))
    u, w = u - i, w - j
    a, b, c, d = (1 - u) * (1 - w), (1 - u) * w, u * (1 - w), u * w
    return (
        a * v[i, j, 0] + b * v[i, j + 1, 0] + c * v[i + 1, j, 0] + d * v[i + 1, j + 1, 0],
        a * v[i, j, 1] + b * v[i, j + 1, 1] + c * v[i + 1, j, 1] + d * v[i + 1, j + 1, 1],
    )

"""The Dirichlet value at the closest point, which a walk scores where it ends. It is NumPy on the ended walkers."""

from collections.abc import Callable

import numpy as np

from rmcx.arrays import Row, Rows, Values
from rmcx.expressions.functions import Function
from rmcx.geometry.shapes import Shape

_BLOCK = 1 << 14  # points whose intermediate values stay in the second-level cache


def where_true(is_chosen: Values, values_at: Callable[[Rows], Row], points: Rows) -> Row:
    """The values at the chosen columns of `points`, and 0 at the others, where they may be undefined."""
    if np.all(is_chosen):
        return values_at(points)
    values = np.zeros(len(is_chosen))
    if is_chosen.any():
        values[is_chosen] = values_at(points.compress(is_chosen, axis=1))
    return values


def dirichlet_values(shape: Shape, g: Function, position: Rows, is_chosen: Values = True) -> Row:
    """g at the closest points of the boundary, for the chosen walkers."""

    def in_blocks(points: Rows) -> Row:
        values = np.empty(points.shape[1])
        for first in range(0, len(values), _BLOCK):
            block = slice(first, first + _BLOCK)
            values[block] = g(*shape.closest_points(points[:, block]))
        return values

    return where_true(is_chosen, in_blocks, position)


def with_difference(stops: list[Row]) -> list[Row]:
    """The scores at the last stop. After two stops, their difference comes first."""
    return stops if len(stops) == 1 else [stops[1] - stops[0], stops[1]]


def shells_of(shell: float, coarse: float) -> tuple[float, ...]:
    """Those at which a walk stops, one after the other. A `coarse` one of 0 means none."""
    return (max(shell, coarse), shell) if coarse else (shell,)

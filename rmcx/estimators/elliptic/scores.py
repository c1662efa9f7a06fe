"""The Dirichlet value at the closest point, which a walk scores where it ends. It is NumPy on the ended walkers."""

from collections.abc import Callable

import numpy as np

from rmcx.arrays import Array, Row, Rows, Values
from rmcx.expressions.functions import Function
from rmcx.geometry.shapes import Shape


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
    return where_true(is_chosen, lambda points: g(*shape.closest_points(points)), position)


def with_difference(stops: list[Array]) -> Array:
    """The samples of the last stop. After two stops, the difference of their first columns comes first."""
    return stops[0] if len(stops) == 1 else np.vstack([stops[1][:, 0] - stops[0][:, 0], stops[1].T]).T


def shells_of(shell: float, coarse: float) -> tuple[float, ...]:
    """Those at which a walk stops, one after the other. A `coarse` one of 0 means none."""
    return (max(shell, coarse), shell) if coarse else (shell,)

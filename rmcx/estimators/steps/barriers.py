"""The part of a line between two barriers that move."""

import numpy as np

from rmcx.arrays import Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.formulas import Formulas
from rmcx.expressions.functions import Function
from rmcx.geometry.shapes import Shape


@kernel
def _measure_between(heights: Rows, position: Rows, distance: Row) -> None:
    for w in range(heights.shape[1]):
        distance[w] = min(position[0, w] - heights[0, w], heights[1, w] - position[0, w])


class Barriers(Shape):
    """Its points are (x, t). The barriers are functions of t, or of both."""

    def __init__(self, lower: Function, upper: Function) -> None:
        self._heights = Formulas((lower, upper), rows=[1] if len(lower.variables) == 1 else None)

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        _measure_between(self._heights(position, n), position, distance)

    def project(self, points: Rows) -> None:
        (lower, upper), x = self._heights(points), points[0]
        points[0] = np.where(x - lower < upper - x, lower, upper)

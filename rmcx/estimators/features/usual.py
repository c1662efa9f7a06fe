"""The values that each part of a formula usually takes, and the formula held to those.

A feature is a place where some part leaves its usual range, as exp(-r²/w²) does near r = 0. The difference between the
formula and its held version is the feature alone, even if it is small beside the rest of the formula.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.expressions.bounds import Interval, enclose
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import OPERATIONS, Program, Step

_UNUSUAL = 0.003  # the share of the points, on either side, that do not count towards a range
_WIDENING = 0.25  # of a range, on either side: a smooth part of few variables stays within that
_FAR = 0.5  # of a widened range: a part that can only leave it by less is not worth a search
_ROUNDING = 1e-12  # relative: a part that is constant but for this has no feature


def _range_of(values: Values) -> Interval:
    finite = np.extract(np.isfinite(values), values)
    if not len(finite):
        return Interval(-np.inf, np.inf)
    low, high = np.quantile(finite, [_UNUSUAL, 1 - _UNUSUAL], method="nearest")
    room = _WIDENING * (high - low) + _ROUNDING * max(-low, high)
    return Interval(low - room, high + room)


@dataclass(frozen=True)
class Usual:
    """`ranges` has one entry per step of the function's program."""

    function: Function
    program: Program
    ranges: list[Interval]

    @classmethod
    def at(cls, function: Function, points: Array) -> "Usual":
        assert function.program
        ranges = []

        def apply(index: int, step: Step, operands: Sequence[Values]) -> Values:
            value = 1.0 * OPERATIONS[step.operation](*operands)
            ranges.append(_range_of(value))
            return value

        with np.errstate(all="ignore"):
            function.program.run(dict(zip(function.variables, points.T, strict=True)), np.float64, apply)
        return cls(function, function.program, ranges)

    def excess(self, points: Array) -> Array:
        """The formula less its held version; 0 where either is not a number."""

        def plain(index: int, step: Step, operands: Sequence[Values]) -> Values:
            return 1.0 * OPERATIONS[step.operation](*operands)

        def held(index: int, step: Step, operands: Sequence[Values]) -> Values:
            return np.clip(plain(index, step, operands), *self.ranges[index])

        variables = dict(zip(self.function.variables, points.T, strict=True))
        with np.errstate(all="ignore"):
            excess = self.program.run(variables, np.float64, plain) - self.program.run(variables, np.float64, held)
        return np.broadcast_to(
            np.where(np.isfinite(excess) & self.function.counts_at(points), excess, 0.0), len(points)
        )

    def examine(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Per box: the width of the formula's bounds, and whether some part may go far out of its range there."""
        may_leave = np.zeros(len(low), bool)

        def watch(index: int, bounds: Interval) -> None:
            least, most = self.ranges[index]
            room = _FAR * (most - least)
            may_leave[:] |= (bounds.low < least - room) | (bounds.high > most + room)

        bounds = enclose(self.function, low, high, watch)
        with np.errstate(all="ignore"):
            return np.fmin(bounds.high - bounds.low, np.inf), may_leave

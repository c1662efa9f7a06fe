"""Kernels that plan a bridged step, and correct the last one by the trapezoidal rule. `bridged_steps` has the formulas.

A walker remembers its last step in a block of rows: the numbers below, and then the drift.
"""

import numpy as np

from rmcx.arrays import Array, Row, Rows, Values
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.steps.step_rows import (
    END_TIME,
    GROWN,
    LAG_GROWTH,
    LAG_TIME,
    NORM,
    OLD_SOURCE,
    OLD_WEIGHT,
    ROOT,
    SHARE,
    WANTED,
    H,
    Pace,
    Step,
)
from rmcx.wavefront.streams import Streams, uniform

# LAST_H is 0 before the first step. LAST_SCALE is the squared length of the step plus its variance.
LAST_H, LAST_SOURCE, LAST_C, LAST_D, LAST_SCALE, LAST_DRIFT = range(6)
_F, _C, _B = range(3)  # the rows of the coefficients. D follows b
_MOST_RATIO = 4  # of two successive D: beyond it the rule is of no use, and the step stays Euler's
_LEAST_STEP = 1e-300


def no_last_step(d: int) -> Array:
    return np.zeros((LAST_DRIFT + d, 1))


@inline
def growth(x: Values) -> Values:
    """e^x to fourth order, which is always positive, and far quicker."""
    return 1 + x * (1 + x * 0.5 * (1 + x * (1 / 3) * (1 + x * 0.25)))


@kernel
def plan_step(step: Step, last: Rows, weight: Row, score: Row, nominal: Row, pace: Pace, n: int) -> None:
    """Adds the rule's term to the score, leaves its other terms for the next step, and chooses that step's length."""
    numbers, values, lag, d = step.numbers, step.coefficients, step.lag, len(step.lag)
    for w in range(n):
        D, c, half = values[_B + d, w], values[_C, w], last[LAST_H, w] / 2
        ratio = 1.0 if len(step.sigma) > 1 or last[LAST_D, w] == D else last[LAST_D, w] / D
        square = speed = 0.0
        for k in range(d):
            lag[k, w] = half * (ratio * values[_B + k, w] - last[LAST_DRIFT + k, w])
            square, speed = square + lag[k, w] * lag[k, w], speed + values[_B + k, w] * values[_B + k, w]
        grown = half * (ratio * c - last[LAST_C, w])
        if 1 / _MOST_RATIO < ratio < _MOST_RATIO and abs(grown) < 1 and square <= last[LAST_SCALE, w]:
            numbers[LAG_TIME, w], numbers[LAG_GROWTH, w] = half * (ratio - 1), grown
            score[w] += half * (ratio * weight[w] * values[_F, w] - last[LAST_SOURCE, w])
        else:
            numbers[LAG_TIME, w] = numbers[LAG_GROWTH, w] = 0.0
            for k in range(d):
                lag[k, w] = 0.0
        variance = numbers[NORM, w] * numbers[NORM, w]
        excess = max(max(1.0, np.sqrt(speed) / pace.speed), max(abs(c) / pace.decay, variance / (2 * pace.diffusion)))
        numbers[WANTED, w] = nominal[w] / excess


@kernel
def begin_step(
    step: Step, last: Rows, position: Rows, weight: Row, score: Row, end: float, sign: float, streams: Streams, n: int
) -> None:
    """All of the step but its Euler move. Time runs in the direction of the `sign`, until `end`."""
    numbers, values, d = step.numbers, step.coefficients, len(step.lag)
    for w in range(n):
        time, wanted = position[d, w], numbers[WANTED, w] * (1.0 if last[LAST_H, w] else 1 - uniform(streams, 0))
        left = sign * (end - time) - numbers[LAG_TIME, w]
        h, source, c = max(min(wanted, left), 0.0), weight[w] * values[_F, w], values[_C, w]
        for k in range(d):
            step.start[k, w], last[LAST_DRIFT + k, w] = position[k, w], values[_B + k, w]
            position[k, w] += step.lag[k, w]
        step.start[d, w] = time
        position[d, w] = numbers[END_TIME, w] = end if left <= wanted else time + sign * (h + numbers[LAG_TIME, w])
        last[LAST_H, w] = numbers[H, w] = max(h, _LEAST_STEP)
        last[LAST_SOURCE, w], last[LAST_C, w], last[LAST_D, w] = source, c, values[_B + d, w]
        numbers[ROOT, w], numbers[GROWN, w], numbers[SHARE, w] = np.sqrt(h), h * c + numbers[LAG_GROWTH, w], 1.0
        numbers[OLD_WEIGHT, w], numbers[OLD_SOURCE, w] = weight[w], source
        score[w] += h * source
        weight[w] *= growth(numbers[GROWN, w])

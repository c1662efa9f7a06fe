"""Kernels that plan a bridged step, and correct the last one by the trapezoidal rule. `bridged_steps` has the formulas.

A walker remembers its last step in a block of rows: the numbers below, and then the drift.
"""

import numpy as np

from rmcx.arrays import Array, Row, Rows, Values
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import widely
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
    SQUARE,
    STOP,
    WANTED,
    H,
    Step,
    StepLimits,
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
def plan_step(step: Step, last: Rows, weight: Row, score: Row, nominal: Row, step_limits: StepLimits, n: int) -> None:
    """Adds the rule's term to the score, leaves its other terms for the next step, and chooses that step's length.

    Each loop here and below writes few rows, or else LLVM would not vectorise it.
    """
    numbers, values, d, is_matrix = step.numbers, step.coefficients, len(step.lag), len(step.sigma) > 1
    f, c, D, last_h = values[_F], values[_C], values[_B + d], last[LAST_H]
    # These four rows are free until the step begins. They hold ρ, |lag|², |b|², and whether the rule applies.
    ratio, square, speed, applies = numbers[ROOT], numbers[SQUARE], numbers[GROWN], numbers[SHARE]
    for w in range(widely(n)):
        ratio[w] = 1.0 if is_matrix | (last[LAST_D, w] == D[w]) else last[LAST_D, w] / D[w]
        square[w] = speed[w] = 0.0
    for k in range(d):
        lag, b, last_b = step.lag[k], values[_B + k], last[LAST_DRIFT + k]
        for w in range(n):
            lag[w] = last_h[w] / 2 * (ratio[w] * b[w] - last_b[w])
            square[w], speed[w] = square[w] + lag[w] * lag[w], speed[w] + b[w] * b[w]
    for w in range(n):
        half, rho = last_h[w] / 2, ratio[w]
        grown, gained = half * (rho * c[w] - last[LAST_C, w]), half * (rho * weight[w] * f[w] - last[LAST_SOURCE, w])
        is_tame = (rho > 1 / _MOST_RATIO) & (rho < _MOST_RATIO) & (abs(grown) < 1) & (square[w] <= last[LAST_SCALE, w])
        numbers[LAG_GROWTH, w], applies[w] = grown if is_tame else 0.0, 1.0 if is_tame else 0.0
        numbers[LAG_TIME, w] = half * (rho - 1) if is_tame else 0.0
        score[w] += gained if is_tame else 0.0
    for k in range(d):
        lag = step.lag[k]
        for w in range(n):
            lag[w] = lag[w] if applies[w] else 0.0
    per_speed, per_decay, per_variance = 1 / step_limits.speed, 1 / step_limits.decay, 0.5 / step_limits.diffusion
    for w in range(n):
        excess = max(max(1.0, np.sqrt(speed[w]) * per_speed), abs(c[w]) * per_decay)
        numbers[WANTED, w] = nominal[w] / max(excess, numbers[NORM, w] * numbers[NORM, w] * per_variance)


@kernel
def begin_step(
    step: Step, last: Rows, position: Rows, weight: Row, score: Row, sign: float, streams: Streams, n: int
) -> None:
    """All of the step but its Euler move. Time runs in the direction of the `sign`, up to each lane's stop."""
    numbers, values, d = step.numbers, step.coefficients, len(step.lag)
    wanted, h, time, last_h = numbers[WANTED], numbers[H], position[d], last[LAST_H]
    for w in range(n):
        if not last_h[w]:
            wanted[w] *= 1 - uniform(streams, 0)
    for k in range(d):
        x, start, lag, b, last_b = position[k], step.start[k], step.lag[k], values[_B + k], last[LAST_DRIFT + k]
        for w in range(widely(n)):
            start[w], x[w], last_b[w] = x[w], x[w] + lag[w], b[w]
    for w in range(n):
        now, lag_time, end = time[w], numbers[LAG_TIME, w], numbers[STOP, w]
        left = sign * (end - now) - lag_time
        h[w], step.start[d, w] = max(min(wanted[w], left), 0.0), now
        time[w] = numbers[END_TIME, w] = end if left <= wanted[w] else now + sign * (h[w] + lag_time)
    for w in range(n):
        numbers[OLD_WEIGHT, w] = weight[w]
        numbers[OLD_SOURCE, w] = last[LAST_SOURCE, w] = source = weight[w] * values[_F, w]
        numbers[GROWN, w] = grown = h[w] * values[_C, w] + numbers[LAG_GROWTH, w]
        score[w], weight[w] = score[w] + h[w] * source, weight[w] * growth(grown)
    for w in range(n):
        last[LAST_C, w], last[LAST_D, w] = values[_C, w], values[_B + d, w]
        numbers[ROOT, w], numbers[SHARE, w] = np.sqrt(h[w]), 1.0
        last_h[w] = h[w] = max(h[w], _LEAST_STEP)

"""Recursive Monte Carlo for an integral equation: Pinillo Esquivel, (65) and (71).

    Y(t) = P(t) + f(t) + l B(1/l) (b - a) G(t, S) K(t, S) (q(S) Y(S) + r(S)),   S uniform on (a, b).

Unbiased while its mean exists; `operators.recursive_growth` tells which of its moments do. Work is counted in calls of
Y, l/(l - 1) on average.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, as_rows, by_first_column, columns
from rmcx.estimators.integral_equations.equations import Ends, IntegralEquation, line
from rmcx.statistics.sources import Estimator


def recursive(
    equation: IntegralEquation, t: Values, roulette: float, *, ends: Sequence[Ends] = (), trace: bool = False
) -> Estimator:
    """One point per t, or per entry of `ends` to sweep the interval and boundary values.

    With `trace` the rows are (depth, t, Y(t)) of every call instead, the deepest of a sample first.
    """
    at = columns(t, *np.transpose(ends or [equation.ends]))
    return Estimator(partial(_draw, equation, roulette, trace), at, 30 * roulette / (roulette - 1))


def _draw(equation: IntegralEquation, l: float, trace: bool, rng: Generator, at: Array) -> Array:
    """All calls of one depth are made together: their points first, and then their values from the deepest up."""
    depths = rng.geometric(1 - 1 / l, len(at)) - 1
    order = np.argsort(-depths, kind="stable")  # so that the samples which reach any depth are the first ones
    reaching = np.bincount(depths)[::-1].cumsum()[::-1]
    start, *ends = as_rows(at[order])
    Y, S, log = np.empty(0), np.empty(0), []
    for depth, count in reversed(list(enumerate(reaching))):
        a, b, left, right = (row[:count] for row in ends)
        t = a + (b - a) * rng.random(count) if depth else start
        value, inner = line(t, (a, b, left, right)) + equation.f(t), slice(len(S))
        weight = l * (b - a)[inner] * equation.G(t[inner], S, a[inner], b[inner]) * equation.K(t[inner], S)
        value[inner] += weight * (equation.q(S) * Y + equation.r(S))
        Y, S = value, t
        if trace:
            log.append(columns(order[:count], depth, t, Y))
    if trace:
        return by_first_column(log)
    out = columns(0, depths + 1)
    out[order, 0] = Y
    return out

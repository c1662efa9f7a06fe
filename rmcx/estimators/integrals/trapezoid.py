"""The composite trapezoidal rule and its Monte Carlo correction: Pinillo Esquivel, Definition 2.4.4.

Each of the n intervals is corrected with probability 1/l, by l Δx (f - chord)(S) at a uniform point S. The result is
unbiased. For a twice differentiable f its RMSE is of order n^-2.5, against an error of order n^-2 for the rule alone.
f must be finite at both ends. Work is counted in calls of f beyond the rule's own n + 1.
"""

import math
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator

_BLOCK = 1 << 13  # nodes at a time, whose arrays stay in the second-level cache


def _node(a: float, b: float, fraction: Values) -> Values:
    return np.minimum(a + (b - a) * fraction, b)  # rounding must not carry the last node past b


def trapezoid_rule(f: Function, a: float, b: float, n: int) -> float:
    inner = (f(_node(a, b, np.arange(j, min(j + _BLOCK, n)) / n)).sum() for j in range(1, n, _BLOCK))
    return math.fsum([float(f(a)) / 2, float(f(b)) / 2, *inner]) * (b - a) / n


def monte_carlo_trapezoid(f: Function, a: float, b: float, intervals: Values, roulette: float) -> Estimator:
    """One point per number of intervals. Its row of `at` holds that number and the plain rule's value."""
    intervals = np.atleast_1d(intervals)
    at = columns(intervals, [trapezoid_rule(f, a, b, int(n)) for n in intervals])
    return Estimator(partial(_draw, f, a, b, roulette), at, 30 + 100 * intervals / roulette)


def _draw(f: Function, a: float, b: float, l: float, rng: Generator, at: Array) -> Array:
    n, rule = at[:, 0].astype(np.int64), at[:, 1]
    ends = np.cumsum(n)  # the intervals of all the samples, laid end to end
    correction, calls = np.zeros(len(n)), np.zeros(len(n))
    position = -1
    while position < ends[-1]:
        # The gaps between the intervals that survive the roulette are geometric: exponentials, rounded up.
        gaps = rng.standard_exponential(min(_BLOCK, 16 + int(1.1 * ends[-1] / l))) / -np.log1p(-1 / l)
        picked = position + np.cumsum(gaps.astype(np.int64) + 1)
        position, stops = picked[-1], np.searchsorted(picked, ends)
        counts, U = np.diff(stops, prepend=0), rng.random(stops[-1])
        width = np.repeat((b - a) / n, counts)
        start = a + (picked[: stops[-1]] - np.repeat(ends - n, counts)) * width
        left, right, inside = f(start), f(np.minimum(start + width, b)), f(np.minimum(start + U * width, b))
        correction[counts > 0] += np.add.reduceat(inside - left - U * (right - left), (stops - counts)[counts > 0])
        calls += counts
    return columns(rule + l * (b - a) / n * correction, calls)

"""Recursive Monte Carlo for an integral equation: Pinillo Esquivel, (65) and (71).

    Y(t) = P(t) + f(t) + l B(1/l) (b - a) G(t, S) K(t, S) (q(S) Y(S) + r(S)),   S uniform on (a, b).

Unbiased while its mean exists; `operators.recursive_growth` tells which of its moments do. Work is counted in calls of
Y, l/(l - 1) on average.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Loop
from rmcx.estimators.integral_equations.equations import Ends, IntegralEquation, line
from rmcx.statistics.sources import Estimator


def recursive(
    equation: IntegralEquation, t: Values, roulette: float, *, ends: Sequence[Ends] = (), trace: bool = False
) -> Estimator:
    """One point per t, or per entry of `ends` to sweep the interval and boundary values.

    With `trace` the rows are (depth, t, Y(t)) of every call instead, the deepest of a sample first.
    """
    at = columns(t, *np.transpose(ends or [equation.ends]))
    return Estimator(equation.kernel(_recursive, float(roulette), trace), at, 30 * roulette / (roulette - 1))


def _recursive(G: Any, f: Any, K: Any, q: Any, r: Any) -> Loop:
    @kernel
    def loop(rng: Generator, at: Array, l: float, trace: bool) -> Array:
        out, calls, log = np.empty((len(at), 2)), [0.0][:0], [0.0][:0]
        for sample in range(len(at)):
            a, b = at[sample, 1], at[sample, 2]
            ends = (a, b, at[sample, 3], at[sample, 4])
            calls.append(at[sample, 0])
            while rng.random() * l < 1:
                calls.append(a + (b - a) * rng.random())
            out[sample, 1] = len(calls)
            Y = S = 0.0
            for level in range(len(calls)):
                t = calls.pop()
                integral = l * (b - a) * G(t, S, a, b) * K(t, S) * (q(S) * Y + r(S)) if level else 0.0
                Y, S = line(t, ends) + f(t) + integral, t
                if trace:
                    log.extend([float(len(calls)), t, Y])
            out[sample, 0] = Y
        return np.array(log).reshape(-1, 3) if trace else out

    return loop

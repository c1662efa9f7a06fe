"""Coupled splitting for an integral equation: Pinillo Esquivel, (76).

A call estimates φ at a whole vector T of points, from one call at the n equally spaced points S_j = a + (U + j)(b -
a)/n:

    X(T) = P(T) + f(T) + l B(1/l) (b - a)/n Σ_j G(T, S_j) K(T, S_j) (q(S_j) X(S)_j + r(S_j)).

It is a fixed-point iteration with a random quadrature rule, and unbiased while its mean exists
(`operators.coupled_growth`). The first `sure` levels skip the roulette, which removes most of the roulette's noise.
With l = ∞ the recursion ends after them, with the bias of that many fixed-point iterations. Work is counted in kernel
calls.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Loop
from rmcx.estimators.integral_equations.equations import Ends, IntegralEquation, line
from rmcx.statistics.sources import Estimator


def coupled(
    equation: IntegralEquation, t: Values, points: Values, roulette: float, sure: Values = 0, *, trace: bool = False
) -> Estimator:
    """A sample holds φ at every t. One point per (n, sure levels).

    With `trace` the rows are (depth, t, X) of every call instead, the deepest of a sample first.
    """
    t, at = np.array(t, float, ndmin=1), columns(points, sure)
    calls = at[:, 0] * ((at[:, 1] + 1 / (roulette - 1)) * (at[:, 0] + 5) + len(t))
    return Estimator(equation.kernel(_coupled, equation.ends, t, float(roulette), trace), at, 100 + 4 * calls)


def _coupled(G: Any, f: Any, K: Any, q: Any, r: Any) -> Loop:
    @kernel
    def loop(rng: Generator, at: Array, ends: Ends, targets: Array, l: float, trace: bool) -> Array:
        a, b = ends[0], ends[1]
        out, log = np.zeros((len(at), len(targets) + 1)), [0.0][:0]
        for sample in range(len(at)):
            n, sure = int(at[sample, 0]), int(at[sample, 1])
            deepest = sure
            while rng.random() < 1 / l:
                deepest += 1
            size = max(n, len(targets))
            T, X, S, integrand = np.empty(size), np.empty(size), np.empty(n), np.empty(n)
            for depth in range(deepest, -1, -1):
                U, inner = rng.random(), n if depth < deepest else 0
                for i in range(n if depth else len(targets)):
                    t = T[i] = a + (U + i) * (b - a) / n if depth else targets[i]
                    integral = 0.0
                    for j in range(inner):
                        integral += G(t, S[j], a, b) * K(t, S[j]) * integrand[j]
                    X[i] = line(t, ends) + f(t) + integral
                    out[sample, -1] += inner
                    if trace:
                        log.extend([float(depth), t, X[i]])
                for j in range(n if depth else 0):
                    S[j] = T[j]
                    integrand[j] = (l if depth > sure else 1.0) * (b - a) / n * (q(S[j]) * X[j] + r(S[j]))
            for i in range(len(targets)):
                out[sample, i] = X[i]
        return np.array(log).reshape(-1, 3) if trace else out

    return loop

"""Unbiased estimates of nonlinear quantities from products of independent samples: Pinillo Esquivel, section 2.5."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator

_DEPTH = 4096  # as in volterra.py


def riccati(a: Function, b: Function, c: Function, t0: float, y0: float, t: Values) -> Estimator:
    """y' = a(t) y² + b(t) y + c(t) by (44), one point per t. With τ = t - t0, p = min(1, τ) and S uniform,

        Y(t) = y0 + (τ/p) B(p) (a(S) Y₁(S) Y₂(S) + b(S) (Y₁(S) + Y₂(S))/2 + c(S)).

    It is unbiased while its mean exists, but its moments blow up before the solution does: keep τ small. Work is
    counted in calls of Y.
    """
    calls = 2 * np.exp(np.minimum(2 * (np.asarray(t) - t0), 30))
    return Estimator(Kernel(_riccati, t0, y0, a=a, b=b, c=c), columns(t), 30 * calls)


def _riccati(a: Any, b: Any, c: Any) -> Loop:
    @kernel
    def loop(rng: Generator, at: Array, t0: float, y0: float) -> Array:
        tau, first, has_first = np.empty(_DEPTH), np.empty(_DEPTH), np.empty(_DEPTH, np.bool_)
        out = np.zeros((len(at), 2))
        for sample in range(len(at)):
            depth, tau[0] = 0, at[sample, 0] - t0
            while True:
                out[sample, 1] += 1
                if rng.random() < tau[depth]:
                    tau[depth + 1], has_first[depth + 1] = rng.random() * tau[depth], False
                    depth += 1
                    continue
                Y = y0
                while depth > 0 and has_first[depth]:  # Y is the second factor: close its caller
                    S = t0 + tau[depth]
                    slope = a(S) * first[depth] * Y + b(S) * (first[depth] + Y) / 2 + c(S)
                    depth -= 1
                    Y = y0 + max(tau[depth], 1.0) * slope
                if depth == 0:
                    break
                first[depth], has_first[depth] = Y, True
            out[sample, 0] = Y
        return out

    return loop


def exp_of_mean(x: Function) -> Estimator:
    """e^E[X] for X = x(U), by (48): the Taylor series, whose k-th factor 1/k becomes a Bernoulli variable.

    Unbiased, with finite variance whenever X has it. Work is counted in samples of X, e - 1 on average.
    """
    return Estimator(partial(_exp_of_mean, x), columns(0), 150)


def _exp_of_mean(x: Function, rng: Generator, at: Array) -> Array:
    total, calls = np.ones(len(at)), np.zeros(len(at))
    alive, term, k = np.arange(len(at)), np.ones(len(at)), 1
    while len(alive):
        term = term * x(rng.random(len(alive)))
        total[alive] += term
        calls[alive] += 1
        k += 1
        goes_on = rng.random(len(alive)) * k < 1
        alive, term = alive[goes_on], term[goes_on]
    return columns(total, calls)

"""Unbiased estimates of nonlinear quantities from products of independent samples: Pinillo Esquivel, section 2.5."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator

_MOST_CALLS = 1 << 16  # that are made together: more are made in halves, so that memory stays flat


def riccati(a: Function, b: Function, c: Function, t0: float, y0: float, t: Values) -> Estimator:
    """y' = a(t) y² + b(t) y + c(t) by (44), one point per t. With τ = t - t0, p = min(1, τ) and S uniform,

        Y(t) = y0 + (τ/p) B(p) (a(S) Y₁(S) Y₂(S) + b(S) (Y₁(S) + Y₂(S))/2 + c(S)).

    It is unbiased while its mean exists, but its moments blow up before the solution does: keep τ small. Work is
    counted in calls of Y.
    """
    calls = 2 * np.exp(np.minimum(2 * (np.asarray(t) - t0), 30))
    return Estimator(_Riccati(a, b, c, t0, y0), columns(t), 30 * calls)


@dataclass(frozen=True)
class _Riccati:
    a: Function
    b: Function
    c: Function
    t0: float
    y0: float

    def _calls(self, rng: Generator, tau: Array) -> Array:
        """A row with Y(t0 + τ) for each τ, and a row with the number of calls that it took."""
        if len(tau) > _MOST_CALLS:
            return np.hstack([self._calls(rng, half) for half in np.array_split(tau, 2)])
        out = np.repeat([[self.y0], [1.0]], len(tau), axis=1)
        if len(callers := np.flatnonzero(rng.random(len(tau)) < tau)):
            tau = tau[callers]
            inner = tau * rng.random(len(tau))
            (Y1, Y2), calls = self._calls(rng, np.tile(inner, 2)).reshape(2, 2, -1)
            S = self.t0 + inner
            slope = self.a(S) * Y1 * Y2 + self.b(S) * (Y1 + Y2) / 2 + self.c(S)
            out[:, callers] = self.y0 + np.maximum(tau, 1) * slope, 1 + calls.sum(axis=0)
        return out

    def __call__(self, rng: Generator, at: Array) -> Array:
        return self._calls(rng, at[:, 0] - self.t0).T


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

"""Roulette and splitting on E[cheap(U) + costly(U)]: Pinillo Esquivel, Examples 2.3.4 and 2.3.7.

    Z = (1/N) Σ_j cheap(U_j) + l B(1/l) costly(U_1)

is unbiased for every roulette rate l ≥ 1 and every number N of splits. Work is N plus `price` per call of `costly`.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator


def two_terms(cheap: Function, costly: Function, price: float, roulette: Values, splits: Values) -> Estimator:
    """One point per (l, N)."""
    at = columns(roulette, splits)
    return Estimator(partial(_draw, cheap, costly, price), at, 30 * (1 + at[:, 1]))


def _draw(cheap: Function, costly: Function, price: float, rng: Generator, at: Array) -> Array:
    l, N = at[:, 0], at[:, 1].astype(int)
    first = np.cumsum(N) - N
    U = rng.random(N.sum())
    Z = np.add.reduceat(cheap(U), first) / N
    called = rng.random(len(at)) * l < 1
    Z[called] += l[called] * costly(U[first[called]])
    return columns(Z, N + price * called)

"""Coupled splitting for an integral equation: Pinillo Esquivel, (76).

A call estimates φ at a whole vector T of points, from one call at the n equally spaced points S_j = a + (U + j)(b -
a)/n:

    X(T) = P(T) + f(T) + l B(1/l) (b - a)/n Σ_j G(T, S_j) K(T, S_j) (q(S_j) X(S)_j + r(S_j)).

It is a fixed-point iteration with a random quadrature rule, and unbiased while its mean exists
(`operators.coupled_growth`). The first `sure` levels skip the roulette, which removes most of the roulette's noise.
With l = ∞ the recursion ends after them, with the bias of that many fixed-point iterations. Work is counted in kernel
calls.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, by_first_column, columns
from rmcx.estimators.integral_equations.equations import IntegralEquation, dirichlet_green, dirichlet_green_sums
from rmcx.statistics.sources import Estimator

_BLOCK = 1 << 16  # values of the kernel at a time, which stay in the second-level cache


def coupled(
    equation: IntegralEquation, t: Values, points: Values, roulette: float, sure: Values = 0, *, trace: bool = False
) -> Estimator:
    """A sample holds φ at every t. One point per (n, sure levels).

    With `trace` the rows are (depth, t, X) of every call instead, the deepest of a sample first.
    """
    t, at = np.array(t, float, ndmin=1), columns(points, sure)
    calls = at[:, 0] * ((at[:, 1] + 1 / (roulette - 1)) * (at[:, 0] + 5) + len(t))
    return Estimator(_Coupled(equation, t, roulette, trace), at, 100 + 4 * calls)


@dataclass(frozen=True)
class _Coupled:
    equation: IntegralEquation
    targets: Array
    l: float
    is_traced: bool

    def _integrals(self, T: Array, S: Array, integrand: Array) -> Array:
        """Σ_j G(T, S_j) K(T, S_j) integrand_j, for a column per sample."""
        if self.equation.G is dirichlet_green and self.equation.K.constant == 1:
            return dirichlet_green_sums(T, S, integrand, *self.equation.ends[:2])
        sums = np.empty(T.shape)
        rows = max(min(len(T), _BLOCK // len(S)), 1)
        width = max(_BLOCK // (rows * len(S)), 1)
        for row, column in product(range(0, len(T), rows), range(0, T.shape[1], width)):
            points, samples = slice(row, row + rows), slice(column, column + width)
            weights = self.equation.weight(T[points, None, samples], S[:, samples])
            sums[points, samples] = np.einsum("ijw,jw->iw", weights, integrand[:, samples])
        return sums

    def _calls(self, rng: Generator, n: int, sure: int, depths: Array) -> Iterator[tuple[int, Array, Array]]:
        """The depth, T and X of all calls of one depth, from the deepest up. The `depths` of the samples descend."""
        equation, a = self.equation, self.equation.ends[0]
        S = integrand = np.empty((n, 0))
        for depth in range(depths[0], -1, -1):
            count, inner = np.count_nonzero(depths >= depth), slice(S.shape[1])
            if depth:
                T = a + (rng.random(count) + np.arange(n)[:, None]) * (equation.length / n)
            else:
                T = np.repeat(self.targets[:, None], count, axis=1)
            X = equation.free_term(T)
            X[:, inner] += self._integrals(T[:, inner], S, integrand)
            yield depth, T, X
            if depth:
                factor = (self.l if depth > sure else 1.0) * equation.length / n
                S, integrand = T, factor * (equation.q(T) * X + equation.r(T))

    def __call__(self, rng: Generator, at: Array) -> Array:
        out, log = np.empty((len(at), len(self.targets) + 1)), []
        for samples in np.split(np.arange(len(at)), np.flatnonzero(np.diff(at, axis=0).any(axis=1)) + 1):
            n, sure = map(int, at[samples[0]])
            depths = sure + rng.geometric(1 - 1 / self.l, len(samples)) - 1
            order = np.argsort(-depths, kind="stable")
            samples, depths = samples[order], depths[order]
            for depth, T, X in self._calls(rng, n, sure, depths):
                if self.is_traced:
                    log.append(columns(np.tile(samples[: T.shape[1]], len(T)), depth, T.ravel(), X.ravel()))
            work = n * (n * np.maximum(depths - 1, 0) + len(self.targets) * (depths > 0))
            out[samples] = np.column_stack([X.T, work])
        return by_first_column(log) if self.is_traced else out

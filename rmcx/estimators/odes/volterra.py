"""Recursive Monte Carlo on y(t) = y0 + ∫ (A y + f) ds: Pinillo Esquivel, (8), (16), (19), (20) and (51).

With τ = t - t0, S_j uniform on (t0, t) and N branches,

    Y(t) = y0 + (τ/p) B(p) (1/N) Σ_j (A(S_j) Y_j(S_j) + f(S_j)).

Russian roulette takes p = min(1, τ), and is unbiased. Without it p = 1 and the recursion is cut at τ ≤ `cutoff`, which
costs a bias of order cutoff². All components share one recursion (coupled recursion). The variance grows quickly with
τ ‖A‖, so this is for short times. Work is counted in calls of Y.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Rows, Values, columns
from rmcx.compiling.decorators import kernel
from rmcx.estimators.odes.systems import Coefficients, LinearSystem, Packed, slope
from rmcx.statistics.sources import Estimator

_MOST_NUMBERS = 1 << 18  # in the calls that are made together: more are made in halves, so that memory stays flat


@kernel
def _slopes(system: Packed, table: Rows, Y: Rows, out: Rows) -> None:
    for call in range(len(Y)):
        slope(system, table, call, Y[call], out[call])


@dataclass(frozen=True)
class _Recursion:
    coefficients: Coefficients
    cutoff: float
    branches: int
    shares_time: bool

    def _calls(self, rng: Generator, system: Packed, tau: Array) -> tuple[Array, Array]:
        """Y(t0 + τ) for each τ, as a row; and the number of calls that it took."""
        if len(tau) > 1 and len(tau) * self.branches * (len(system.y0) + self.coefficients.rows) > _MOST_NUMBERS:
            (first, some), (second, more) = (self._calls(rng, system, half) for half in np.array_split(tau, 2))
            return np.concatenate([first, second]), np.concatenate([some, more])
        Y, calls = np.tile(system.y0, (len(tau), 1)), np.ones(len(tau))
        if len(callers := np.flatnonzero(tau > self.cutoff if self.cutoff else rng.random(len(tau)) < tau)):
            tau, shape = tau[callers], (self.branches, len(callers))
            S = np.broadcast_to(tau * rng.random(len(tau) if self.shares_time else shape), shape).flatten()
            inner, more = self._calls(rng, system, S)
            slopes = np.empty_like(inner)
            _slopes(system, self.coefficients(self.coefficients.system.t0 + S), inner, slopes)
            weight = tau if self.cutoff else np.maximum(tau, 1)
            Y[callers] = system.y0 + (weight / self.branches)[:, None] * slopes.reshape(*shape, -1).sum(axis=0)
            calls[callers] = 1 + more.reshape(shape).sum(axis=0)
        return Y, calls

    def __call__(self, rng: Generator, at: Array) -> Array:
        return np.column_stack(self._calls(rng, self.coefficients.packed(), at[:, 0] - self.coefficients.system.t0))


def recursive(
    system: LinearSystem, t: Values, *, cutoff: float = 0.0, branches: int = 1, share_time: bool = False
) -> Estimator:
    """One point per t. A `cutoff` replaces the roulette; with `share_time` the branches of a call use one S."""
    calls = np.exp(np.minimum(branches * (np.asarray(t) - system.t0), 30)) + (30 if cutoff else 0)
    draw = _Recursion(Coefficients(system), cutoff, branches, share_time)
    return Estimator(draw, columns(t), calls * 2 * system.step_nanoseconds)

"""Recursive Monte Carlo on y(t) = y0 + ∫ (A y + f) ds: Pinillo Esquivel, (8), (16), (19), (20) and (51).

With τ = t - t0, S_j uniform on (t0, t) and N branches,

    Y(t) = y0 + (τ/p) B(p) (1/N) Σ_j (A(S_j) Y_j(S_j) + f(S_j)).

Russian roulette takes p = min(1, τ), and is unbiased. Without it p = 1 and the recursion is cut at τ ≤ `cutoff`, which
costs a bias of order cutoff². All components share one recursion (coupled recursion). The variance grows quickly with
τ ‖A‖, so this is for short times. Work is counted in calls of Y.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Loop
from rmcx.estimators.odes.systems import LinearSystem, Packed, add_scaled, assign, private, right_hand_side
from rmcx.statistics.sources import Estimator

_DEPTH = 4096  # τ shrinks by e per call on average, and is 0 after about 1500 calls from the largest float


def recursive(
    system: LinearSystem, t: Values, *, cutoff: float = 0.0, branches: int = 1, share_time: bool = False
) -> Estimator:
    """One point per t. A `cutoff` replaces the roulette; with `share_time` the branches of a call use one S."""
    calls = np.exp(np.minimum(branches * (np.asarray(t) - system.t0), 30)) + (30 if cutoff else 0)
    draw = system.kernel(_recursive, float(cutoff), branches, share_time)
    return Estimator(draw, columns(t), calls * 2 * system.step_nanoseconds)


def _recursive(A: Any, f: Any) -> Loop:
    slope = right_hand_side(A, f)

    @kernel
    def loop(rng: Generator, at: Array, system: Packed, cutoff: float, branches: int, share_time: bool) -> Array:
        system = private(system)
        y0, t0 = system[4], system[5]
        # The open calls, outermost first: their τ, their sum so far, their last S - t0, and their branches to go.
        tau, Y, inner, left = np.empty(_DEPTH), np.empty((_DEPTH, len(y0))), np.empty(_DEPTH), np.empty(_DEPTH)
        dY, out = np.empty(len(y0)), np.zeros((len(at), len(y0) + 1))
        for sample in range(len(at)):
            depth, tau[0], entering = 0, at[sample, 0] - t0, True
            while entering or depth > 0 or left[0] > 0:
                if entering:
                    assign(Y[depth], y0)
                    goes_on = tau[depth] > cutoff if cutoff > 0 else rng.random() < tau[depth]
                    left[depth], entering = branches * goes_on, False
                    out[sample, -1] += 1
                elif left[depth] > 0:
                    if left[depth] == branches or not share_time:
                        inner[depth] = rng.random() * tau[depth]
                    left[depth] -= 1
                    tau[depth + 1] = inner[depth]
                    depth, entering = depth + 1, True
                else:
                    slope(system, t0 + tau[depth], Y[depth], dY)
                    depth -= 1
                    weight = tau[depth] if cutoff > 0 else max(tau[depth], 1.0)
                    add_scaled(Y[depth], weight / branches, dY)
            assign(out[sample, :-1], Y[0])
        return out

    return loop

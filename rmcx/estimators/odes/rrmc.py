"""Recursion in recursion for y' = A(t) y + f(t): Pinillo Esquivel, Examples 3.2.1 and 3.2.3.

The outer recursion takes steps of length h. Within a step from (t_n, y_n), with τ = t - t_n and S uniform on (t_n, t),

    Y(t) = y_n + τ F + τ² D/2 + h B(τ/h) (A(S) Y(S) + f(S) - F - (S - t_n) D).

Plain RRMC has F = D = 0, and an RMSE of order h^1.5. The control variate F + (s - t_n) D is the line through the slope
at t_n and the slope after one Euler step; for smooth A and f it gives order h^2.5. Both are unbiased for every h, since
Y is affine in y_n. Like explicit solvers, both blow up where h ‖A‖ is above about 1. Work is counted in inner calls,
e per full step.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Loop
from rmcx.estimators.odes.systems import LinearSystem, Packed, assign, outputs, private, record, right_hand_side
from rmcx.statistics.sources import Estimator

_DEPTH = 200  # a chain of calls is this long with probability 1/200!, which is below the smallest float


def rrmc(
    system: LinearSystem, times: Values, step: Values, *, control: bool, components: Array | None = None
) -> Estimator:
    """One point per step length. A sample holds the components at each of the ascending `times`."""
    times, components = outputs(system, times, components)
    steps = len(times) + (times[-1] - system.t0) / np.asarray(step)
    draw = system.kernel(_rrmc, times, components, control=control, is_scalar=system.is_scalar)
    return Estimator(draw, columns(step), steps * (5 if control else 3) * system.step_nanoseconds)


def _rrmc(A: Any, f: Any, control: bool, is_scalar: bool) -> Loop:
    """For one equation, loops over the components would take most of the time, unless the compiler knows of it."""
    slope = right_hand_side(A, f, is_scalar)

    @inline
    def advance(
        rng: Generator, system: Packed, start: float, length: float, h: float, y: Array, room: Array, chain: Array
    ) -> int:
        """Replace y by Y(start + length), and return the number of calls."""
        F, D, Y, dY = room[0], room[1], room[2], room[3]
        n = 1 if is_scalar else len(y)
        if control:
            slope(system, start, y, F)
            for i in range(n):
                Y[i] = y[i] + length * F[i]
            slope(system, start + length, Y, dY)
            for i in range(n):
                D[i] = (dY[i] - F[i]) / length
        # One uniform serves both draws: given that h U < τ, which has probability τ/h, h U is uniform on (0, τ).
        depth, chain[0], chain[1] = 0, length, h * rng.random()
        while chain[depth + 1] < chain[depth]:
            depth += 1
            chain[depth + 1] = h * rng.random()
        tau = chain[depth]
        for i in range(n):
            Y[i] = y[i] + tau * (F[i] + 0.5 * tau * D[i])
        for level in range(depth - 1, -1, -1):
            inner, tau = tau, chain[level]
            slope(system, start + inner, Y, dY)
            for i in range(n):
                Y[i] = y[i] + (tau * (F[i] + 0.5 * tau * D[i]) + h * (dY[i] - F[i] - inner * D[i]))
        for i in range(n):
            y[i] = Y[i]
        return depth + 1

    @kernel
    def loop(rng: Generator, at: Array, system: Packed, times: Array, components: Array) -> Array:
        system = private(system)
        y0, t0 = system[4], system[5]
        y, room, chain = np.empty(len(y0)), np.zeros((4, len(y0))), np.empty(_DEPTH)
        out = np.empty((len(at), len(times) * len(components) + 1))
        for sample in range(len(at)):
            h, start, calls = at[sample, 0], t0, 0
            assign(y, y0)
            for slot in range(len(times)):
                span = times[slot] - start
                steps = int(np.ceil(span / h * (1 - 1e-14)))
                for j in range(steps):
                    length = h if j < steps - 1 else span - j * h
                    calls += advance(rng, system, start + j * h, length, max(h, length), y, room, chain)
                record(out[sample], slot, y, components)
                start = times[slot]
            out[sample, -1] = calls
        return out

    return loop

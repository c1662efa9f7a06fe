"""Main Poisson for y' = A(t) y + f(t): Pinillo Esquivel, Definition 2.6.5, in its three forms.

At each event s of a Poisson process of rate σ, y gains (A(s) y + f(s))/σ. This is unbiased for every σ > 0, with an
RMSE of order σ^-1/2 at σ(t - t0) steps. A mode with eigenvalue λ has its second moment grow at the rate
2 Re λ + |λ|²/σ, so a σ that is small against |λ| gives huge variance. The three forms have one distribution; they
differ in cost. Work is counted in events.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Loop
from rmcx.estimators.odes.systems import (
    LinearSystem,
    Packed,
    add_scaled,
    assign,
    outputs,
    private,
    record,
    right_hand_side,
)
from rmcx.statistics.sources import Estimator


def _cost(system: LinearSystem, t: Values, sigma: Values) -> Values:
    return (2 + np.asarray(sigma) * (t - system.t0)) * system.step_nanoseconds


def forward(system: LinearSystem, times: Values, sigma: Values, components: Array | None = None) -> Estimator:
    """One point per σ. A sample holds the components at each of the ascending `times`, all from one path."""
    times, components = outputs(system, times, components)
    draw = system.kernel(_forward, times, components, trace=False)
    return Estimator(draw, columns(sigma), _cost(system, times[-1], sigma) + 10 * len(times) * len(components))


def forward_paths(system: LinearSystem, t: float, sigma: Values) -> Estimator:
    """The paths of `forward`, as rows (σ, number of the event, s, y...). Each path opens with event 0 at t0."""
    draw = system.kernel(_forward, *outputs(system, t, None), trace=True)
    return Estimator(draw, columns(sigma), 3 * _cost(system, t, sigma))


def tail(system: LinearSystem, t: float, sigma: Values) -> Estimator:
    """Code 2.6.9: backwards in time, with the product of the factors in a matrix. One point per σ."""
    return Estimator(system.kernel(_tail, float(t)), columns(sigma), system.size * _cost(system, t, sigma))


def adjoint(system: LinearSystem, t: Values, component: Values, sigma: Values) -> Estimator:
    """Code 2.6.11: one component, from one row of the tail form's matrix. One point per (t, component, σ)."""
    at = columns(t, component, sigma)
    return Estimator(system.kernel(_adjoint), at, _cost(system, at[:, 0], at[:, 2]))


def _forward(A: Any, f: Any, trace: bool) -> Loop:
    slope = right_hand_side(A, f)

    @kernel
    def note(log: list[float], sigma: float, event: int, s: float, y: Array) -> None:
        log.extend([sigma, float(event), s])
        log.extend(y)

    @kernel
    def loop(rng: Generator, at: Array, system: Packed, times: Array, components: Array) -> Array:
        system = private(system)
        y0, t0 = system[4], system[5]
        y, dy = np.empty(len(y0)), np.empty(len(y0))
        out = np.empty((len(at), len(times) * len(components) + 1))
        if trace:
            log = [0.0][:0]
        for sample in range(len(at)):
            sigma, events = at[sample, 0], 0
            assign(y, y0)
            if trace:
                note(log, sigma, 0, t0, y)
            elapsed = rng.standard_exponential() / sigma
            for slot in range(len(times)):
                while elapsed < times[slot] - t0:
                    slope(system, t0 + elapsed, y, dy)
                    add_scaled(y, 1 / sigma, dy)
                    events += 1
                    if trace:
                        note(log, sigma, events, t0 + elapsed, y)
                    elapsed += rng.standard_exponential() / sigma
                record(out[sample], slot, y, components)
            out[sample, -1] = events
        if trace:
            return np.array(log).reshape(-1, 3 + len(y))
        return out

    return loop


@inline
def _pull_back(system: Packed, sigma: float, v: Array, before: Array) -> float:
    """One event of the backward forms: v becomes v (I + A/σ). Returns v·f/σ, with the v from before."""
    starts, columns, a, b, _, _ = system
    assign(before, v)
    source = 0.0
    for i in range(len(v)):
        share = before[i] / sigma
        source += share * b[i]
        for k in range(starts[i], starts[i + 1]):
            v[columns[k]] += share * a[k]
    return source


def _backward(A: Any, f: Any) -> Any:
    @inline
    def run(rng: Generator, system: Packed, t: float, sigma: float, W: Array, spare: Array, out: Array) -> None:
        """Set out[i] to a sample of W[i]·y(t) for each row of W, and out[-1] to the number of events."""
        _, _, a, b, y0, t0 = system
        for i in range(len(out)):
            out[i] = 0.0
        left = t - t0 - rng.standard_exponential() / sigma
        while left > 0:
            A(t0 + left, a)
            f(t0 + left, b)
            for i in range(len(W)):
                out[i] += _pull_back(system, sigma, W[i], spare)
            out[-1] += 1
            left -= rng.standard_exponential() / sigma
        for i in range(len(W)):
            for j in range(len(y0)):
                out[i] += W[i, j] * y0[j]

    return run


def _tail(A: Any, f: Any) -> Loop:
    run = _backward(A, f)

    @kernel
    def loop(rng: Generator, at: Array, system: Packed, t: float) -> Array:
        system, n = private(system), len(system[4])
        spare, out = np.empty(n), np.empty((len(at), n + 1))
        for sample in range(len(at)):
            run(rng, system, t, at[sample, 0], np.eye(n), spare, out[sample])
        return out

    return loop


def _adjoint(A: Any, f: Any) -> Loop:
    run = _backward(A, f)

    @kernel
    def loop(rng: Generator, at: Array, system: Packed) -> Array:
        system, n = private(system), len(system[4])
        v, spare, out = np.empty((1, n)), np.empty(n), np.empty((len(at), 2))
        for sample in range(len(at)):
            v.fill(0.0)
            v[0, int(at[sample, 1])] = 1.0
            run(rng, system, at[sample, 0], at[sample, 2], v, spare, out[sample])
        return out

    return loop

"""First passage of a Brownian motion by Euler steps, in any region.

`overshooting` is Example 4.2.7 of Pinillo Esquivel: it stops at the first step that lands outside. It misses the
excursions between steps, so its bias is of order √Δt. `bridged` asks the Brownian bridge of each step whether and when
it crossed. That is exact between straight barriers, and leaves only the bias of replacing them by their chords.
Work is counted in steps.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Index, Row, Rows, Values, as_samples, columns
from rmcx.compiling.decorators import allocating_kernel, inline, kernel
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.steps.barriers import Barriers
from rmcx.estimators.steps.euler import euler_step
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.traces import Trace
from rmcx.wavefront.walks import Walk


@kernel
def _set_times(t: Row, steps: Row, now: int, dt: Row, horizon: float, n: int) -> int:
    """None is beyond the horizon, where the barriers may be undefined. Returns the number of those that are on it."""
    late = 0
    for w in range(n):
        t[w] = min((steps[w] + now) * dt[w], horizon)
        late += t[w] >= horizon
    return late


@dataclass(frozen=True)
class _Overshooting(Walk):
    barriers: Barriers
    horizon: float
    is_traced: bool

    def __call__(self, rng: Generator, at: Array) -> Array:
        starts, dt = at.T
        walkers, noise = self.start(rng, np.array([starts, 0 * starts]), dt=dt, root=np.sqrt(dt))
        (x, t), (margin,), normals = walkers.position, walkers.spare(1), noise.normals(1)
        drift, sigma, trace = walkers.spare(1), walkers.spare(1) + 1, Trace(walkers, 3)
        while n := walkers.next_round():
            if self.is_traced:
                steps = walkers.steps[:n] + walkers.round
                trace.add(steps * walkers.dt[:n], x, steps)
            are_late = _set_times(t, walkers.steps, walkers.round, walkers.dt, self.horizon, n)
            self.barriers.measure(walkers.position, margin, n)
            if are_late:
                margin[:n][t[:n] >= self.horizon] = 0.0
            n = walkers.retire(margin)
            euler_step(walkers.position, drift, sigma, walkers.root, normals(n), n)
        ended = walkers.ended
        return trace.paths if self.is_traced else as_samples(ended.steps * ended.dt, ended.position[0], ended.steps)


def overshooting(region: Region, start: Values, dt: Values, *, trace: bool = False) -> Estimator:
    """One point per (start, Δt). A sample is (τ, W_τ, steps); with `trace`, such a row for every step from 0 on."""
    draw = _Overshooting(Barriers(region.lower, region.upper), region.horizon, trace)
    return Estimator(draw, columns(start, dt), (30 if trace else 5) * region.size**2 / np.asarray(dt) + 20)


def bridged(region: Region, start: Values, knots: Array, inset: float = 0.0) -> Estimator:
    """The barriers are taken as straight between `knots`. One point per start.

    A sample is (τ, W_τ), then the same for the first approach to within `inset` of a barrier, then the steps.
    """
    steps = 50 + np.searchsorted(knots, 4 * region.size**2)
    return Estimator(
        partial(_bridged, np.array(knots, float), region.barriers(knots), float(inset)), columns(start), 40.0 * steps
    )


@inline
def _crossing(rng: Generator, before: float, after: float, h: float) -> float:
    """The fraction of a step at which its bridge meets a straight barrier, or 2 if it does not.

    `before` > 0 and `after` are the distances to the barrier at the two ends of the step.
    """
    exponent = 2 * before * after / h
    if after > 0 and (exponent > 745 or rng.standard_exponential() < exponent):
        return 2.0
    # The time u = s/(h - s) of the crossing is inverse Gaussian, with mean before/|after| and shape before²/h.
    drift, half_chi = abs(after) / before, rng.standard_normal() ** 2 * h / (2 * before * before)
    inverse_u = drift + half_chi + np.sqrt(half_chi * (half_chi + 2 * drift))
    if rng.random() * (inverse_u + drift) > inverse_u:
        inverse_u = drift * drift / inverse_u
    return 1 / (1 + inverse_u)


@inline
def _exit(
    rng: Generator, t: float, x: float, k: Index, knots: Array, heights: Array, inset: float
) -> tuple[float, float, int, int, int]:
    """From (t, x), after the knot k, to the barriers, moved in by `inset`.

    Returns t, x and k there, the side (0 lower, 1 upper, -1 none), and the steps.
    """
    steps = 0
    while k < len(knots) - 1:
        if t >= knots[k + 1]:  # by rounding
            k += 1
            continue
        span = knots[k + 1] - knots[k]
        rise_below, rise_above = (heights[0, k + 1] - heights[0, k]) / span, (heights[1, k + 1] - heights[1, k]) / span
        below = x - (heights[0, k] + rise_below * (t - knots[k]) + inset)
        above = heights[1, k] + rise_above * (t - knots[k]) - inset - x
        if below <= 0 or above <= 0:
            return t, x, k, int(above < below), steps
        # The farther barrier stays 5 standard deviations away, so that one step hardly ever meets both.
        h = min(knots[k + 1] - t, max(max(below, above) ** 2 / 25, 1e-15 * knots[-1]))
        dx, steps = np.sqrt(h) * rng.standard_normal(), steps + 1
        down = _crossing(rng, below, below + dx - rise_below * h, h)
        up = _crossing(rng, above, above - dx + rise_above * h, h)
        if down <= 1 and down <= up:
            return t + down * h, x - below + rise_below * down * h, k, 0, steps
        if up <= 1:
            return t + up * h, x + above + rise_above * up * h, k, 1, steps
        if h == knots[k + 1] - t or t + h >= knots[k + 1]:
            t, x, k = knots[k + 1], x + dx, k + 1
        else:
            t, x = t + h, x + dx
    return t, x, k, -1, steps


@allocating_kernel
def _bridged(knots: Row, heights: Rows, inset: float, rng: Generator, at: Rows) -> Rows:
    out = np.empty((len(at), 5))
    for sample in range(len(at)):
        t, x, k, side, steps = _exit(rng, 0.0, at[sample, 0], np.int64(0), knots, heights, inset)
        out[sample, 2], out[sample, 3] = t, x if side < 0 else x + (2 * side - 1) * inset
        if inset > 0:
            t, x, k, side, more = _exit(rng, t, x, k, knots, heights, 0.0)
            steps += more
        out[sample, 0], out[sample, 1], out[sample, 4] = t, x, steps
    return out

"""Chooses the time step of the Gobet-Menozzi scheme at each point, from its measured bias.

Means at the steps h and h/4 differ by three times the bias at h/4, if the weak order is 1. The step is quartered until
that bias, taken at two standard errors, is within a factor 4 of a third of the tolerance; only that last factor is
extrapolated. A third for the bias and two for the noise is the cheapest split.
"""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.gobet_menozzi import SHIFT, Control, EllipticData, gobet_menozzi
from rmcx.sampling.chunks import Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments
from rmcx.statistics.stopping import LONGEST, Target

_RAMP = 16  # in longest steps: the time over which the steps of a start near the boundary grow to their full size
_ROUGH = 2e9  # nanoseconds of the cost model, for a tolerance that is out of reach


@dataclass(frozen=True)
class Scales:
    """The largest eigenvalue of D; the longest step that resolves the domain, the drift and c; a rough exit time."""

    diffusion: float
    longest_step: float
    exit_time: float

    @classmethod
    def of(cls, data: EllipticData, points: Array, clearance: Array) -> "Scales":
        least, largest = data.diffusion_range(points)
        radius, d = float(clearance.max()), data.domain.dimension
        speed = np.linalg.norm([b(*points.T) for b in data.drift], axis=0).max()
        rate = max(8 * max(d, 4) * largest.max() / radius**2, 8 * speed / radius, speed**2 / largest.max())
        rate = max(rate, -5 * data.c(*points.T).min())
        return cls(float(largest.max()), 1 / rate, min(radius**2 / (2 * d * np.mean(least + largest) / 2), 1e4 / rate))


@dataclass(frozen=True)
class Walks:
    """The scheme from fixed starts, at any step.

    A start closer to the boundary than a few steps would end at once, with an error of order √h. Its steps begin small
    and grow, in proportion to h, so that its bias is of first order too.
    """

    data: EllipticData
    scales: Scales
    at: Array
    clearance: Array

    def __call__(self, h: Values, control: Control = None, shift: float = SHIFT) -> Estimator:
        ramp = _RAMP * self.scales.longest_step
        first = h * np.minimum(1, self.clearance**2 / (2 * self.scales.diffusion * ramp) * 4)
        ramped = {"first_h": first, "growth": 1 + 4 * h / ramp}
        return gobet_menozzi(self.data, self.at, h, self.scales.exit_time, control=control, shift=shift, **ramped)

    def at_only(self, points: Array) -> "Walks":
        return replace(self, at=self.at[points], clearance=self.clearance[points])


def _difference(sampler: Sampler, walks: Walks, h: Array, samples: Array) -> tuple[Array, Array]:
    """The size and the standard error of the difference between the means at h and h/4."""
    coarse, fine = (sampler.moments("bias", walks(step), np.ceil(samples))[:, 0] for step in (h, h / 4))
    return np.abs(coarse.mean - fine.mean), np.hypot(coarse.stderr, fine.stderr)


def _attainable(pilot: Moments, walks: Walks, target: Target) -> Array:
    """The half-width to plan for: the target's, unless the samples or the time that it would take are not there."""
    noise = target.quantile() * pilot.deviation
    if target.samples:
        return noise / np.sqrt(target.samples)
    goal = target.allowed(np.maximum(np.abs(pilot.mean), 3 * pilot.stderr))
    if target.max_samples:
        return np.maximum(goal, noise / np.sqrt(target.max_samples))
    # The cost goes like goal⁻³. As a guess at its constant, the longest step has a bias of 3% of the deviation.
    unit = walks(walks.scales.longest_step).cost * (1.5 * noise) ** 2 * 0.1 * pilot.deviation
    return np.where(unit > LONGEST * goal**3, np.cbrt(unit / _ROUGH), goal)


def settle_step(sampler: Sampler, walks: Walks, target: Target, given: float | None) -> tuple[Array, Array]:
    """The step at each point, and a bound on its bias."""
    longest = walks.scales.longest_step
    pilot = sampler.moments("pilot", walks(given or longest), min(1000, max(100, target.samples or 1000)))[:, 0]
    goal = np.maximum(_attainable(pilot, walks, target), 1e-14 * np.abs(pilot.mean) + 1e-300)
    h, bias = np.full(len(goal), given or longest), np.zeros(len(goal))

    def samples_for(noise: Array) -> Array:
        return np.maximum(2 * (pilot.deviation / noise) ** 2, 100)

    if given:
        from_above = 4 * given <= longest
        gap, noise = _difference(sampler, walks, 4 * h if from_above else h, samples_for(0.45 * goal))
        return h, (gap + 2 * noise) * (1 if from_above else 4) / 3

    wanted_noise, floor = np.maximum(0.45 * goal, pilot.deviation / 100), np.zeros(len(goal))
    points = np.flatnonzero(pilot.spread > 0)
    while len(points):
        gap, noise = _difference(sampler, walks.at_only(points), h[points], samples_for(wanted_noise)[points])
        bound = np.maximum((gap + 2 * noise) / 3, floor[points])
        done = bound <= 4 / 3 * goal[points]
        resolved = (gap > 3 * noise) | (wanted_noise[points] <= 0.45 * goal[points])
        shrink = np.minimum(1, goal[points] / 3 / np.maximum(bound, 1e-300))
        h[points] *= np.where(done, shrink / 4, np.where(resolved, 0.25, 1))
        bias[points] = bound * shrink
        # A difference may vanish by chance, so the next bound is at least half of what this one predicts.
        floor[points] = np.where(resolved, np.maximum(gap - 2 * noise, 0) / 24, floor[points])
        wanted_noise[points] = np.maximum(0.45 * goal[points], np.minimum(bound / 8, wanted_noise[points] / 1.5))
        points = points[~done]
    return h, bias

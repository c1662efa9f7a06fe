"""A bound on the bias from independent runs at a value and at a quarter of it, for a scheme that has no coupling.

That costs about as much as the estimate, so the bias gets a third of the tolerance: with a cost like 1/value and the
order 1, a third for the bias and two for the noise is the cheapest split.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics.bias import SIGMAS, TINY, Bias, Reading, Settled, settle
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import may_be_zero
from rmcx.statistics.sources import Estimator, Source
from rmcx.statistics.stopping import LONGEST, draws_to_tell_from_zero, plausible_size

RATIO = 4  # between the two values
_SHARES = 3  # the bias gets one in so many of the tolerance
_PILOT, _FEWEST = 1000, 100  # draws per point
_FINEST_NOISE = 0.45  # of a bound, in shares: at two standard errors, noise alone then stays just within a share
_FIRST_SHARPNESS = 100  # a sample's deviation over the first difference's noise: a large bias shows with so little
_RESOLVED = 3  # standard errors, from which on a difference is no accident
_NOISE_PER_BOUND = 8  # the next difference is a quarter of this one, and should again stand out
_NOISE_CUT = 1.5  # at least, from one reading to the next
_ROUNDING = 1e-14  # relative to the mean: no goal is finer
_ROUGH = 2e9  # nanoseconds of the cost model, for a tolerance that is out of reach
_GUESSED_BIAS = 0.1  # `_SHARES` times the bias at the first value, in deviations of a sample
_NOISE_PER_GOAL = 1.5  # the noise gets two thirds of the goal


@dataclass(frozen=True)
class Separate:
    """Each point has its own value, from `largest` down. `run(values, points)` is the estimator at some `points`.

    A sample's deviation goes like the value to the power -`noise_order`. Where the bias takes on its order only slowly,
    a difference that stands out of its noise counts `margin` times. An estimator that `gets_quieter` as the value falls
    has each pair of runs planned from the deviation of the last. Without its control variate, it would be `louder` by
    that factor.
    """

    bias: Bias
    run: Callable[[Array, Array], Estimator]
    points: int
    largest: Values
    smallest: Values
    noise_order: float = 0.0
    margin: float = 1.0
    gets_quieter: bool = False
    louder: float = 1.0

    def estimator(self, values: Values) -> Estimator:
        return self.run(np.broadcast_to(values, self.points), np.arange(self.points))

    def bias_estimator(self, sampler: Source, target: Target, given: float | None) -> "_BiasEstimator":
        return _BiasEstimator(self, sampler, target, given or self.largest)


@dataclass(frozen=True)
class AtProbes:
    """One value for all points, settled at the `probes` alone. The largest bound there stands for all."""

    separate: Separate
    probes: Array

    def settle(self, sampler: Source, target: Target) -> Settled:
        whole, probes = self.separate, self.probes
        few = replace(whole, run=lambda values, points: whole.run(values, probes[points]), points=len(probes))
        each = settle(sampler, few, target)
        # A number of samples asks for little bias where it leaves little noise, which no other point should pay for.
        value = np.median(each.value, keepdims=True) if target.samples else each.value.min(keepdims=True)
        bound = each.bound * (value / each.value) ** whole.bias.order
        return Settled(whole.bias, value, bound.max(keepdims=True), each.stuck.max(keepdims=True))


class _BiasEstimator:
    def __init__(self, separate: Separate, sampler: Source, target: Target, first: Values) -> None:
        self._separate, self._sampler = separate, sampler
        self._gain = RATIO**separate.bias.order
        self.most_extrapolation, self.smallest, self.first = (
            self._gain,
            separate.smallest,
            np.full(separate.points, first),
        )
        draws = min(_PILOT, max(_FEWEST, target.samples or _PILOT))
        self._pilot = sampler.moments("pilot", separate.estimator(first), draws)[:, 0]
        if (lost := self._may_be_zero(target)).any():
            estimator = separate.estimator(first)
            more = sampler.moments("size", estimator, lost * draws_to_tell_from_zero(estimator))
            self._pilot = self._pilot.merge(more[:, 0])
        self._deviation = self._pilot.deviation.copy()
        self._goal = np.maximum(self._attainable(target), _ROUNDING * np.abs(self._pilot.mean) + TINY)
        self._finest = _FINEST_NOISE * ((self._gain - 1) / _SHARES) * self._goal
        self._noise = np.maximum(self._finest, self._pilot.deviation / _FIRST_SHARPNESS)
        self._floor = np.zeros(separate.points)

    def _may_be_zero(self, target: Target) -> Array:
        return may_be_zero(target, self._pilot.mean, self._pilot.stderr) & (not target.max_samples)

    def _attainable(self, target: Target) -> Array:
        """The half-width to plan for: the target's, unless the samples or the time that it would take are not there."""
        deviation = self._pilot.deviation * RATIO**self._separate.noise_order
        noise = target.quantile() * deviation
        if target.samples:
            return noise / np.sqrt(target.samples)
        goal = target.allowed(plausible_size(self._pilot.mean, self._pilot.stderr))
        if target.max_samples:
            return np.maximum(goal, noise / np.sqrt(target.max_samples))
        power = (
            2 + (1 + 2 * self._separate.noise_order) / self._separate.bias.order
        )  # the cost goes like goal to minus this
        first_cost = self._separate.estimator(self._separate.largest).cost
        cost_at_1 = first_cost * (_NOISE_PER_GOAL * noise) ** 2 * (_GUESSED_BIAS * deviation) ** (power - 2)
        budget = np.where(self._may_be_zero(target), _ROUGH, LONGEST)
        return np.where(cost_at_1 > budget * goal**power, (cost_at_1 / _ROUGH) ** (1 / power), goal)

    def _difference(self, values: Array, points: Array, noise: Array) -> tuple[Array, Array]:
        """The size of the difference between the two means, and its standard error, which is planned to be `noise`."""
        growth = (RATIO * self.first[points] / values) ** self._separate.noise_order
        draws = np.ceil(np.maximum(2 * (growth * self._deviation[points] / noise) ** 2, _FEWEST))
        coarse = self._sampler.moments("bias", self._separate.run(values, points), draws)[:, 0]
        fine = self._sampler.moments("bias", self._separate.run(values / RATIO, points), draws)[:, 0]
        if self._separate.gets_quieter and not self._separate.noise_order:
            self._deviation[points] = fine.deviation
        return np.abs(coarse.mean - fine.mean), np.hypot(coarse.stderr, fine.stderr)

    def bound_at(self, value: float) -> Array:
        """Against a coarser value if there is one, since that is cheaper."""
        points = np.arange(self._separate.points)
        is_fine = RATIO * value <= np.min(self._separate.largest)
        coarse = np.full(len(points), RATIO * value if is_fine else value)
        gap, stderr = self._difference(coarse, points, self._finest)
        bound = self._separate.bias.left_after(gap + SIGMAS * stderr, RATIO)
        return bound if is_fine else self._gain * bound

    def read(self, values: Array, which: Array) -> Reading:
        """A point whose pilot is constant keeps its value, with no bias."""
        noisy, goal = self._pilot.spread[which] > 0, self._goal[which]
        gap, stderr = np.zeros((2, len(which)))
        if noisy.any():
            gap[noisy], stderr[noisy] = self._difference(values[noisy], which[noisy], self._noise[which[noisy]])
        bias, finest = self._separate.bias, self._finest[which]
        more = (self._separate.margin - 1) * np.maximum(gap - stderr, 0)
        bound = np.maximum(bias.left_after(gap + SIGMAS * stderr + more, RATIO), self._floor[which])
        resolved = (gap > _RESOLVED * stderr) | (self._noise[which] <= finest)
        # A difference may vanish by chance, so the next bound is at least half of what this one predicts.
        predicted = bias.left_after(np.maximum(gap - SIGMAS * stderr, 0), RATIO) / self._gain
        self._floor[which] = np.where(resolved, predicted / 2, self._floor[which])
        self._noise[which] = np.maximum(finest, np.minimum(bound / _NOISE_PER_BOUND, self._noise[which] / _NOISE_CUT))
        finer = values / RATIO
        return Reading(np.where(noisy, finer, values), bound, goal / _SHARES, np.where(resolved, finer, values))

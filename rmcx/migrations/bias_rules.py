"""How the releases up to 0.4.0 chose a radius or a spacing, and those before 0.2.0 a step. These rules never change.

Independent runs at a value and at a quarter of it bounded the bias. Every number here decides a stored request's hash.
"""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.discretisations import Uncoupled
from rmcx.planning import budgets
from rmcx.planning.plans import Resolution
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import may_be_zero, plausible_size
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Source

_RATIO, _SHARES, _SIGMAS, _RESOLVED = 4, 3, 2, 3  # as in `planning.bias`, where the share is the reciprocal
_PILOT, _FEWEST = 1000, 100  # draws per point
_FINEST_NOISE, _FIRST_SHARPNESS = 0.45, 100  # of a gap: in shares of the goal, and below a sample's deviation
_NOISE_PER_BOUND, _NOISE_CUT = 8, 1.5  # the next gap's noise is at least so much below this bound, and this noise
_ROUNDING, _TINY = 1e-14, 1e-300
_ROUGH, _GUESSED_BIAS, _NOISE_PER_GOAL = 2e9, 0.1, 1.5  # a model of the cost, for a tolerance that is out of reach


def _pilot(sampler: Source, scheme: Uncoupled, target: Target, first: Values) -> Moments:
    estimator = scheme.estimator(first)
    pilot = sampler.moments("pilot", estimator, min(_PILOT, max(_FEWEST, target.samples or _PILOT)))[:, 0]
    if (is_lost := may_be_zero(target, pilot.mean, pilot.stderr) & (not target.max_samples)).any():
        return pilot.merge(sampler.moments("size", estimator, is_lost * budgets.patient_draws(estimator))[:, 0])
    return pilot


def _attainable(scheme: Uncoupled, target: Target, pilot: Moments) -> Array:
    """The half-width to plan for."""
    deviation = pilot.deviation * _RATIO**scheme.noise_order
    noise, goal = target.quantile() * deviation, target.allowed(plausible_size(pilot.mean, pilot.stderr))
    if most := target.samples or target.max_samples:
        return np.maximum(goal, noise / np.sqrt(most))
    power = 2 + (1 + 2 * scheme.noise_order) / scheme.bias.order
    cost = (
        scheme.estimator(scheme.largest).cost
        * (_NOISE_PER_GOAL * noise) ** 2
        * (_GUESSED_BIAS * deviation) ** (power - 2)
    )
    budget = np.where(may_be_zero(target, pilot.mean, pilot.stderr), _ROUGH, budgets.LONGEST)
    return np.where(cost > budget * goal**power, (cost / _ROUGH) ** (1 / power), goal)


@dataclass
class _Gaps:
    """If the scheme `gets_quieter` with its value, each pair of runs is planned from the `deviation` of the last."""

    sampler: Source
    scheme: Uncoupled
    first: Array
    deviation: Array
    gets_quieter: bool

    def __call__(self, values: Array, points: Array, noise: Array) -> tuple[Array, Array]:
        """The size of the gap to a quarter of the values, and its standard error, which is planned to be `noise`."""
        growth = (_RATIO * self.first[points] / values) ** self.scheme.noise_order
        draws = np.ceil(np.maximum(2 * (growth * self.deviation[points] / noise) ** 2, _FEWEST))
        coarse = self.sampler.moments("bias", self.scheme.run(values, points), draws)[:, 0]
        fine = self.sampler.moments("bias", self.scheme.run(values / _RATIO, points), draws)[:, 0]
        if self.gets_quieter and not self.scheme.noise_order:
            self.deviation[points] = fine.deviation
        return np.abs(coarse.mean - fine.mean), np.hypot(coarse.stderr, fine.stderr)


def _at_given(gaps: _Gaps, noise: Array) -> Resolution:
    scheme, value = gaps.scheme, gaps.first
    is_fine = _RATIO * value[0] <= np.min(scheme.largest)
    gap, stderr = gaps(_RATIO * value if is_fine else value, np.arange(scheme.points), noise)
    bound = scheme.bias.left_after(gap + _SIGMAS * stderr, _RATIO) * (1 if is_fine else _RATIO**scheme.bias.order)
    return Resolution(scheme.bias.parameter, scheme.bias.order, value, bound)


def resolve(sampler: Source, scheme: Uncoupled, target: Target, *, gets_quieter: bool) -> Resolution:
    bias, gain, value = scheme.bias, _RATIO**scheme.bias.order, np.full(scheme.points, scheme.given or scheme.largest)
    pilot = _pilot(sampler, scheme, target, value)
    goal = np.maximum(_attainable(scheme, target, pilot), _ROUNDING * np.abs(pilot.mean) + _TINY)
    gaps = _Gaps(sampler, scheme, value.copy(), pilot.deviation.copy(), gets_quieter)
    finest, wanted = _FINEST_NOISE * ((gain - 1) / _SHARES) * goal, goal / _SHARES
    if scheme.given:
        return _at_given(gaps, finest)
    noise, is_open = np.maximum(finest, pilot.deviation / _FIRST_SHARPNESS), pilot.spread > 0
    gap, stderr, floor, bound = np.zeros((4, scheme.points))
    while is_open.any():
        gap[is_open], stderr[is_open] = gaps(value[is_open], np.flatnonzero(is_open), noise[is_open])
        beyond = (scheme.margin - 1) * np.maximum(gap - stderr, 0)
        found = np.maximum(bias.left_after(gap + _SIGMAS * stderr + beyond, _RATIO), floor)
        is_resolved, is_near = (gap > _RESOLVED * stderr) | (noise <= finest), found <= gain * wanted
        floor = np.where(is_resolved, bias.left_after(np.maximum(gap - _SIGMAS * stderr, 0), _RATIO) / gain / 2, floor)
        noise = np.maximum(finest, np.minimum(found / _NOISE_PER_BOUND, noise / _NOISE_CUT))
        cut = np.where(is_near & (found > wanted), wanted / np.maximum(found, _TINY), 1.0)
        is_done = is_near | (value <= scheme.smallest)
        again = np.maximum(np.where(is_resolved, value / _RATIO, value), scheme.smallest)
        value = np.where(is_open, np.where(is_done, value / _RATIO * cut ** (1 / bias.order), again), value)
        bound, is_open = np.where(is_open, found * cut, bound), is_open & ~is_done
    return Resolution(bias.parameter, bias.order, value, bound, bound > gain * wanted)

"""Richardson extrapolation in the time step, with the correction as the bound on the bias.

A sample is one walk with the step h and an independent one with 4h. For a weak order p, their difference, the gap, over
4^p - 1 is the correction, which is added to the estimate. Its size also goes into the interval, which so reaches from
the uncorrected mean to twice the correction. For a declared order of 1, that holds the truth for any real order from
2/3 up. A step that the user has fixed is not corrected, and the gap only bounds its bias.

Pilot runs at longer steps choose h, and cost a small part of the run. The run checks their choice.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.statistics import bias, sorting, stopping
from rmcx.statistics.bias import SIGMAS, TINY, Settled
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.intervals import Drawn, may_be_zero
from rmcx.statistics.moments import Moments
from rmcx.statistics.separate_bias import RATIO, Separate
from rmcx.statistics.sources import SORTING_EDITION, Estimator, Source, Wrapper

_SHARE = 1 / 3  # of the half-width, for the correction: with the order 1 and a cost like 1/value, the cheapest split
_MOST_SHARE = 0.6  # with a larger correction, starting again at a finer value is cheaper than going on
_NOISE_SHARE = 0.1  # about what noise adds to the size of the correction
_BOUND_NOISE_SHARE = 0.35  # and to a bound at `SIGMAS` standard errors
_FAR_MARGIN = 1.5  # for a given value, a gap to 16 times that costs next to nothing, but trusts the order further
_FIRST_WALKS, _FEWEST_WALKS = 1000, 100  # per point, of the search
_SEARCH_SHARE = 0.25  # of a number of samples: the most that the search takes at a time
_RESOLVED = 3  # standard errors, from which on a gap is no accident
_MOST_CUT = 2 * RATIO  # the most by which the value is cut, from the last reading to the run
_LEAST_GROWTH, _MOST_GROWTH = 2, 16  # of the walks, from one reading to the next
_ROUNDING = 1e-14  # relative to the mean: no goal is finer
_ROUGH = 1e9  # nanoseconds of the cost model for a reading, after which a tolerance that is out of reach is given up
NOTE = (
    "The estimate is extrapolated from that {parameter} and four times it, and the interval holds the correction too."
)


@dataclass(frozen=True)
class _Pairs(Wrapper):
    """A row is one for the `walks`, and then one for the `others`. A sample is (estimate, gap, ...)."""

    others: Any
    correction: float

    def together(self, sizes: Array) -> Self:
        return replace(super().together(sizes), others=self.others.together(sizes))

    def __call__(self, rng: Generator, at: Array) -> Array:
        rows, other_rows = map(np.ascontiguousarray, np.hsplit(at, 2))
        own, other = self.walks(rng, rows), self.others(rng, other_rows)
        gap = own[:, 0] - other[:, 0]
        return np.column_stack([own[:, 0] + self.correction * gap, gap, own[:, 1:] + other[:, 1:]])


def _corrected(scheme: Separate, values: Array, points: Array) -> Estimator:
    fine, coarse = scheme.run(values, points), scheme.run(RATIO * values, points)
    draw = _Pairs(fine.draw, coarse.draw, float(scheme.bias.left_after(1.0, RATIO)))
    return replace(
        fine, draw=draw, at=np.hstack([fine.at, coarse.at]), nanoseconds=fine.nanoseconds + coarse.nanoseconds
    )


def _fixed(bound: Array, moments: Moments) -> Array:
    """An allowance for pairs that is already known."""
    return bound[:, None]


def _beyond_noise(size: Array, stderr: Array) -> Array:
    return np.sqrt(np.maximum(size - stderr, 0)) * np.sqrt(size + stderr)


@dataclass(frozen=True)
class _Allowance:
    """Of the gap, times `factor`, at so many `sigmas` and at least `floor`.

    While the samples are too few for the tolerance, so is their gap, and what is `expected` stands in. A run that
    `may_restart` plans with no more than it would be allowed to keep.
    """

    target: Target
    factor: float
    sigmas: float
    floor: Values = 0.0
    expected: Values = 0.0
    may_restart: Values = False

    def measured(self, moments: Moments) -> Array:
        return np.maximum(self.factor * (np.abs(moments.mean[:, 1]) + self.sigmas * moments.stderr[:, 1]), self.floor)

    def __call__(self, moments: Moments) -> Array:
        allowed = self.target.allowed(moments.mean[:, 0])
        is_sharp = self.target.quantile() * moments.stderr[:, 0] <= allowed
        surely = self.factor * (np.abs(moments.mean[:, 1]) - _RESOLVED * moments.stderr[:, 1])
        noise = (_BOUND_NOISE_SHARE if self.sigmas else _NOISE_SHARE) * allowed
        bound = np.where(is_sharp, self.measured(moments), np.maximum(surely, self.expected) + noise)
        return np.where(self.may_restart, np.minimum(bound, _MOST_SHARE * allowed), bound)[:, None]


class _StepSearch:
    """For each point: the `value` of the run, and the correction that is `expected` there, or its `floor` at least.

    Where the search `gave_up`, the tolerance is out of reach.
    """

    def __init__(self, sampler: Source, scheme: Separate, target: Target) -> None:
        self._sampler, self._scheme, self._target = sampler, scheme, target
        self._most = target.samples or target.max_samples or np.inf
        self.smallest = np.broadcast_to(scheme.smallest, scheme.points)
        self.value = np.full(scheme.points, scheme.largest / RATIO)
        self.expected, self.floor, self._least_goal, self.goal = np.zeros((4, scheme.points))
        self.gave_up = np.zeros(scheme.points, bool)
        self._most_walks = max(np.ceil(_SEARCH_SHARE * self._most), _FEWEST_WALKS)
        self._walks = np.full(scheme.points, min(_FIRST_WALKS, self._most_walks))
        points = np.arange(scheme.points)
        while len(points):
            points = points[self._read(points)]

    def _goal(self, points: Array, drawn: Drawn) -> Array:
        """The half-width to plan for. With a limit on the samples it does not shrink with the walks' noise, or a better
        control would only make the run longer.
        """
        target, (mean, stderr) = self._target, (drawn.draws.mean[:, 0], drawn.draws.stderr[:, 0])
        louder = self._scheme.louder if target.samples else 1.0
        noise = target.quantile() * drawn.walks.deviation[:, 0] / np.sqrt(self._most)
        is_first = self._least_goal[points] == 0
        self._least_goal[points] = np.where(is_first, louder * noise, np.maximum(self._least_goal[points], noise))
        allowed = target.allowed(stopping.plausible_size(mean, stderr))
        return np.maximum(np.maximum(allowed, self._least_goal[points]), _ROUNDING * np.abs(mean) + TINY)

    def _is_hopeless(self, drawn: Drawn, cost: Array, goal: Array, cut: Array) -> Array:
        """`cost` is that of the reading, and `cut` the factor on its value that the run would take."""
        if np.isfinite(self._most):
            return np.zeros(len(goal), bool)
        mean, stderr = drawn.draws.mean[:, 0], drawn.draws.stderr[:, 0]
        lost = may_be_zero(self._target, mean, stderr) & (cost > stopping.PATIENCE / self._scheme.points)
        with np.errstate(over="ignore", divide="ignore"):
            growth = (self._target.quantile() * stderr / ((1 - _SHARE) * goal)) ** 2
            whole = cost * growth / cut ** (1 + 2 * self._scheme.noise_order)
        return lost | (cost > _ROUGH) & (whole > stopping.LONGEST * self._scheme.louder)

    def _read(self, points: Array) -> Array:
        """Returns which of them need another reading."""
        scheme, value, walks = self._scheme, self.value[points], self._walks[points]
        estimator, order = _corrected(scheme, value, points), scheme.bias.order
        drawn = sorting.measure(self._sampler, "bias", estimator, self._target, walks, scores=2)
        size, stderr = (
            scheme.bias.left_after(each[:, 1], RATIO) for each in (np.abs(drawn.draws.mean), drawn.draws.stderr)
        )
        goal = self.goal[points] = self._goal(points, drawn)
        wanted, likely = _SHARE * goal, np.maximum(_beyond_noise(size, stderr), self.floor[points])
        cut = (wanted / np.maximum(likely, wanted)) ** (1 / order)
        is_resolved, gives_up = size > _RESOLVED * stderr, self._is_hopeless(drawn, walks * estimator.cost, goal, cut)
        descends = is_resolved & (cut < 1 / _MOST_CUT) & (value > self.smallest[points]) & ~gives_up
        sharpens = ~is_resolved & (stderr > wanted) & (walks < self._most_walks) & ~gives_up
        cut = np.where(descends, np.clip(RATIO * cut, 1 / RATIO**2, 1 / RATIO), np.maximum(cut, 1 / _MOST_CUT))
        self.value[points] = np.where(sharpens | gives_up, value, np.maximum(cut * value, self.smallest[points]))
        shrinks = (self.value[points] / value) ** order
        # A gap may vanish by chance, so a later one counts as at least half of what this one predicts.
        predicted = np.maximum(size - SIGMAS * stderr, 0) / 2
        self.floor[points] = shrinks * np.where(is_resolved, predicted, self.floor[points])
        self.expected[points], self.gave_up[points] = shrinks * likely, gives_up
        growth = np.clip((stderr / np.maximum(wanted, likely / (_RESOLVED + 1))) ** 2, _LEAST_GROWTH, _MOST_GROWTH)
        self._walks[points] = np.where(sharpens, np.minimum(np.ceil(growth * walks), self._most_walks), walks)
        return descends | sharpens


def _extrapolated(sampler: Source, scheme: Separate, target: Target, known: Values) -> Found:
    plan, factor = _StepSearch(sampler, scheme, target), float(scheme.bias.left_after(1.0, RATIO))
    points, drawn = np.arange(scheme.points), None
    while len(points):
        can_refine = (plan.value[points] > plan.smallest[points]) & ~plan.gave_up[points]
        allowance = _Allowance(target, factor, 0, plan.floor[points], plan.expected[points], can_refine)
        part = sorting.draw(sampler, _corrected(scheme, plan.value[points], points), target, allowance, known)
        drawn = drawn.put(points, part) if drawn else part
        size, allowed = allowance.measured(part.draws), target.allowed(part.draws.mean[:, 0])
        goal, was_met = np.maximum(allowed, plan.goal[points]), target.quantile() * part.draws.stderr[:, 0] <= allowed
        missed = part.estimates(target, partial(_fixed, size), known).half_width > goal
        again = can_refine & was_met & missed & (size > _MOST_SHARE * goal)
        points, shrinks = points[again], (_SHARE * goal / np.maximum(size, TINY))[again]
        plan.value[points] = np.maximum(plan.value[points] * shrinks ** (1 / scheme.bias.order), plan.smallest[points])
        plan.expected[points], plan.floor[points] = _SHARE * goal[again], plan.floor[points] * shrinks
    assert drawn
    bound = _Allowance(target, factor, 0, plan.floor).measured(drawn.draws)
    stuck = (plan.value <= plan.smallest) & (bound > _MOST_SHARE * plan.goal)
    drawn = replace(drawn, notes=(NOTE.format(parameter=scheme.bias.parameter), *drawn.notes))
    estimates = drawn.estimates(target, partial(_fixed, bound), known)
    return bias.found_with(estimates, [Settled(scheme.bias, plan.value, bound, stuck)])


def _at_given(sampler: Source, scheme: Separate, target: Target, given: float, ratio: float, known: Values) -> Found:
    """The other walks are at `ratio` times the value. The cost leaves them out, so that the chunks, and with them the
    estimate, are those of the scheme alone.
    """
    own, other = scheme.estimator(given), scheme.estimator(ratio * given)
    pairs = replace(own, draw=_Pairs(own.draw, other.draw, 0.0), at=np.hstack([own.at, other.at]))
    margin = _FAR_MARGIN if ratio > RATIO else 1.0
    allowance = _Allowance(target, margin * abs(float(scheme.bias.left_after(1.0, ratio))), SIGMAS)
    drawn = sorting.draw(sampler, pairs, target, allowance, known)
    bound = allowance.measured(drawn.draws)
    settled = Settled(scheme.bias, np.array([given]), bound, np.array([False]))
    return bias.found_with(drawn.estimates(target, partial(_fixed, bound), known), [settled])


def estimate(
    sampler: Source, scheme: Separate, target: Target, given: float | None = None, *, known: Values = False
) -> Found:
    """A `given` value without a coarser one is measured against a finer one. For a tolerance, that takes more walks
    than the estimate, so they are run apart.
    """
    ratios = [ratio for ratio in (RATIO**2, RATIO) if given and ratio * given <= np.min(scheme.largest)]
    if sampler.edition < SORTING_EDITION or (given and not ratios and not target.samples):
        return bias.estimate(sampler, scheme, target, given, known=known)
    if given:
        return _at_given(sampler, scheme, target, given, max(ratios, default=1 / RATIO), known)
    return _extrapolated(sampler, scheme, target, known)

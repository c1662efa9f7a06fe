"""The sizing loop: Stein's two-stage procedure for the number of draws and, for replicates, their size.

Pilot runs, which are thrown away, estimate the variance. They grow until the run is within reach of a forecast, and
until they have met enough of a heavy tail. So the estimate is a mean of draws whose number was fixed beforehand.

If the half-width is still too large, draws are added. Only this brings a bias, of order 1/samples. The deviation of the
first draws then remains as a lower bound, since stopping whenever the deviation looks small would cost coverage.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.planning import budgets
from rmcx.planning.families import Family
from rmcx.planning.plans import Batch
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import draws_for_tails, draws_needed, hopeful, may_be_zero
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Source
from rmcx.statistics.tallies import Allowance, Tally, with_bias

_MARGIN_SIGMAS = 2  # the margin on a planned count, in standard errors of the variance
_LEAST_MARGIN, _MOST_MARGIN = 1.02, 1.3
_HOPELESS = 1.5  # in limits: a count that the margin alone cannot explain
_PILOT_SHARE, _LEAST_GROWTH = 1 / 16, 4  # a pilot run for the order aims at that share of the run's size
_LEAST_FOR_TAILS, _MOST_FOR_TAILS = 1.5, 8  # the growth of one for the tails: few rounds, and little overshoot
_FIRST_ROUND = 1 / 4  # of many draws at a size that no pilot run had. They then know better how many it takes
_RIVAL = 6  # a family that costs more than so many times the best is given up
_DISAGREES = 4  # standard errors
_FOR_RIVALS = 1 / 8  # of a given number of samples: the most that the last pilot runs of rival families take


@dataclass(frozen=True)
class Goal:
    """The target, with the `allowance` for the bias. `known` marks the results whose samples are constant by right."""

    target: Target
    allowance: Allowance = 0.0
    known: Values = False


def _margin(results: Moments) -> Array:
    """For the error of the variance."""
    kurtosis = results.kurtosis[:, :-1].max(axis=1)
    variance_error = np.sqrt(np.maximum(kurtosis - 1, 0) / results.count[:, 0])
    return np.clip(1 + _MARGIN_SIGMAS * variance_error, _LEAST_MARGIN, _MOST_MARGIN)


def is_lost(results: Moments, target: Target) -> Array:
    """Per row, whether a value may be 0 under a relative tolerance, with no max_samples to say when to stop."""
    return may_be_zero(target, results.mean[:, :-1], results.stderr[:, :-1]).max(axis=1) & (not target.max_samples)


def _most_draws(family: Family, sizes: Array, target: Target) -> Array:
    if target.max_samples:
        return np.maximum(target.max_samples // family.samples_per_draw(sizes), 2)
    return np.maximum(budgets.LONGEST // family.at(sizes).cost, family.fewest)


def _largest_sizes(family: Family, target: Target) -> Array:
    """With a limit on the samples, the fewest draws must fit into it."""
    most = np.floor((target.samples or target.max_samples or np.inf) / family.fewest)
    sizes = family.rounded(np.minimum(family.largest, most))
    return np.where(sizes > most, family.rounded(sizes - 2), sizes)  # shared walks come in pairs


@dataclass(frozen=True)
class Pilot:
    """The `moments` of a family's draws at these `sizes`, and what they say of the run, row by row."""

    family: Family
    goal: Goal
    sizes: Array
    moments: Moments

    @classmethod
    def first(cls, sampler: Source, family: Family, goal: Goal) -> "Pilot":
        sizes = np.minimum(family.smallest, _largest_sizes(family, goal.target))
        draws = np.minimum(family.fewest, _most_draws(family, sizes, goal.target))
        return cls(family, goal, sizes, sampler.moments("pilot run", family.at(sizes), draws))

    @cached_property
    def tally(self) -> Tally:
        return self.family.tally(self.moments, self.sizes)

    @property
    def _draws(self) -> Array:
        return self.moments.count[:, 0]

    @property
    def _order(self) -> Values:
        return self.family.order(self.tally, self.sizes)

    @cached_property
    def room(self) -> Array:
        """By what factor the sizes could still grow."""
        return _largest_sizes(self.family, self.goal.target) / self.sizes

    @cached_property
    def _patience(self) -> Array:
        """In draws of these sizes."""
        family = self.family
        by_time = budgets.PATIENCE / family.at(self.sizes).cost / family.rows_in_run
        at_least = budgets.LEAST_PATIENCE * family.fewest * np.minimum(family.smallest / self.sizes, 1)
        return np.floor(np.minimum(np.maximum(by_time, at_least), _most_draws(family, self.sizes, self.goal.target)))

    @cached_property
    def _for_tolerance(self) -> Array:
        """The draws of these sizes that it takes. Infinity marks a tolerance that is out of reach."""
        target, (results, bias) = self.goal.target, with_bias(self.tally.draws, self.goal.allowance)
        draws = _margin(results) * draws_needed(hopeful(results), target, bias)
        at_best = draws * self.family.at(self.sizes).cost * self.room ** (1.0 - self.family.best_order)
        is_too_long = (at_best > _HOPELESS * budgets.LONGEST) & (not target.max_samples)
        return np.where(is_too_long | is_lost(results, target), np.inf, draws)

    @cached_property
    def _for_pilot(self) -> Array:
        """The draws of these sizes that a pilot run should have: for the tails, or for a rough answer."""
        singles_per_draw = self.tally.singles.count[:, 0] / self._draws
        for_tails = draws_for_tails(self.tally.singles, self.goal.known) / singles_per_draw / self.family.normality
        return np.minimum(np.where(np.isinf(self._for_tolerance), np.inf, for_tails), self._patience)

    @property
    def _needed(self) -> Array:
        return np.where(np.isinf(self._for_tolerance), 0, self._for_tolerance)

    @property
    def _least(self) -> Array:
        """The run's draws of these sizes, whatever the tolerance."""
        for_features = self.goal.target.fewest / self.family.samples_per_draw(self.sizes)
        return np.maximum(np.maximum(self._for_pilot, self._draws), for_features)

    @property
    def _enlargement(self) -> Array:
        """The factor on the sizes with which the fewest draws would do."""
        fewest = self.family.fewest
        return np.maximum((self._needed / fewest) ** (1 / self._order), self._least / fewest)

    @property
    def growth_for_order(self) -> Array:
        """Of the next pilot run, where the run's size is too far off for a forecast. It is 1 elsewhere."""
        family, enlargement = self.family, self._enlargement
        growth = np.clip(_PILOT_SHARE * enlargement, _LEAST_GROWTH, family.most_pilot_growth)
        return np.where(enlargement > family.last_growth, np.minimum(growth, self.room), 1)

    @property
    def growth(self) -> Array:
        """Of the next pilot run, or 1 where this one will do."""
        for_tails = np.clip(self._for_pilot / self._draws, _LEAST_FOR_TAILS, _MOST_FOR_TAILS)
        is_wanted = (self._for_pilot > self._draws) & (self._patience >= _LEAST_FOR_TAILS * self._draws)
        for_tails = np.where(is_wanted, np.minimum(for_tails, self._patience / self._draws), 1)
        return np.maximum(self.growth_for_order, for_tails)

    def _sizes_after(self, growth: Array) -> Array:
        return np.maximum(self.family.rounded(self.sizes * np.minimum(growth, self.room)), self.sizes)

    def grown(self, sampler: Source, growth: Array) -> "Pilot":
        """With larger draws in place of these, or where there are none, with more of them."""
        sizes = self._sizes_after(growth)
        is_larger = sizes > self.sizes
        draws = np.where(is_larger, self._draws, np.ceil((growth - 1) * self._draws))
        kept = Moments(np.where(is_larger[:, None], 0.0, self.moments.data))
        return replace(
            self, sizes=sizes, moments=kept.merge(sampler.moments("pilot run", self.family.at(sizes), draws))
        )

    def batch(self) -> Batch:
        sizes = self._sizes_after(self._enlargement)
        growth, fewest = sizes / self.sizes, self.family.fewest
        most = _most_draws(self.family, sizes, self.goal.target)
        expected = self._needed / growth**self._order
        falls_short = bool(np.any(np.isinf(self._for_tolerance) | (expected > _MOST_MARGIN * most)))
        first = np.where((growth > 1) & (_FIRST_ROUND * expected > fewest), _FIRST_ROUND * expected, expected)
        least = np.maximum(np.ceil(self._least / growth), fewest)
        first, expected = (np.minimum(np.maximum(np.round(each), least), most) for each in (first, expected))
        return replace(self.family.batch(sizes, first, expected), falls_short=falls_short)

    def price(self, trusted: "Pilot") -> float:
        """Variance times cost. A pilot run that has missed the mass shows by being constant, or by its mean."""
        own, other = self.moments[0, 0], trusted.moments[0, 0]
        if abs(own.mean - other.mean) > _DISAGREES * np.hypot(own.stderr, other.stderr) or not own.spread:
            return np.inf
        unit = abs(other.mean) + other.deviation or own.deviation  # so that no square overflows
        return float(self.family.at(self.sizes).cost[0] * (own.deviation / unit) ** 2)


def plan(sampler: Source, families: Sequence[Family], goal: Goal) -> Batch:
    """The best family's draws. Rivals grow side by side, since their orders differ. The first is trusted most."""
    samples = goal.target.samples
    if samples and len(families) == 1:
        return families[0].split(samples)
    pilots = [Pilot.first(sampler, family, goal) for family in families]
    while True:
        prices = [pilot.price(pilots[0]) for pilot in pilots] if len(pilots) > 1 else [0.0]
        best = pilots[int(np.argmin(prices))]
        pilots = [pilot for pilot, price in zip(pilots, prices, strict=True) if price <= _RIVAL * min(prices)]
        growth = np.array([_LEAST_GROWTH]) if samples else best.growth
        if samples and (len(pilots) == 1 or len(pilots) * growth > _FOR_RIVALS * best.room):
            return best.family.split(samples)
        if not (growth > 1).any():
            return best.batch()
        pilots = [pilot.grown(sampler, growth) for pilot in pilots]


def first_round(sampler: Source, task: str, family: Family, batch: Batch) -> Moments:
    moments = sampler.moments(task, family.at(batch.sizes), batch.counts - batch.larger)
    if np.any(batch.larger):
        return moments.merge(sampler.moments(task, family.at(batch.sizes + 1), batch.larger))
    return moments


def measure(sampler: Source, task: str, family: Family, samples: Values) -> Tally:
    """Of so many samples in each row."""
    batch = family.split(samples)
    return family.tally(first_round(sampler, task, family, batch), batch.sizes)


def missing_draws(family: Family, sizes: Array, tally: Tally, goal: Goal) -> Array:
    """To meet the tolerance. There are none where it is out of reach."""
    target, (results, bias) = goal.target, with_bias(tally.draws, goal.allowance)
    count, most = results.count[:, 0], _most_draws(family, sizes, target)
    needed, likely = (draws_needed(each, target, bias) for each in (results, hopeful(results)))
    is_hopeless = np.isinf(likely) | (likely > _HOPELESS * most) & (not target.max_samples) | is_lost(results, target)
    wanted = np.sqrt(_margin(results)) * likely  # half the margin, since the forecast is now a short one
    wanted = np.where(needed > likely, np.maximum(wanted, 2 * count), wanted)  # a mean in its noise: look again
    return np.where((needed > count) & ~is_hopeless, np.maximum(np.ceil(np.minimum(wanted, most)) - count, 0), 0)


def sample(sampler: Source, family: Family, batch: Batch, goal: Goal) -> Tally:
    """The batch, and as many more draws as a tolerance takes. The tally has a row per point."""
    moments = first_round(sampler, "samples", family, batch)
    tally = family.tally(moments, batch.sizes)
    first_spread = tally.draws.spread
    while not goal.target.samples and (more := missing_draws(family, batch.sizes, tally, goal)).any():
        moments = moments.merge(sampler.moments("more samples", family.at(batch.sizes), more))
        tally = family.tally(moments, batch.sizes)
        tally.draws.spread[:] = np.maximum(tally.draws.spread, first_spread)
    return family.by_point(tally)

"""Stein's two-stage procedure for the number and the size of randomised quasi-Monte Carlo replicates.

A replicate is an Array-RQMC ensemble, or a set of walks that the points of a field share. Pilot runs of growing size
estimate its variance, and the order at which that falls with the size. They fix the size and the number, and are
thrown away. If the half-width is still too large, replicates are added, and the standard deviation of the first ones
remains as a lower bound. With so few replicates, stopping whenever the deviation looks small would cost coverage.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics import stopping
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import Allowance, Drawn, draws_needed, may_be_zero, with_bias
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Source

_MARGIN = 1.3  # for the error of a variance from so few draws. A maximum over many results needs none
_TOP_UP = 1.1  # times what is needed, so that one more round is enough
_LAST_GROWTH = 32  # at most, from the size of the last pilot to that of the run
_PILOT_SHARE, _LEAST_GROWTH, _MOST_GROWTH = 1 / 16, 4, 64  # the next pilot aims at that share of the run
_STEEPER, _LIKELY_ORDER = 0.15, 1.8  # the order is that for smooth data in the plane
_BEST_ORDER = 2  # no replicate does better. It decides that a tolerance is out of reach
_LEAST_PATIENCE = 8000  # walks, for samples that are all equal or heavy-tailed


@dataclass(frozen=True)
class Family:
    """`at_sizes(sizes)` makes `Replicates` of so many walks at each point, with `values` columns.

    A run takes the `fewest` replicates, of from `smallest` to `largest` walks, in multiples of `unit`. Their variance
    falls like 1/size, or faster if the walks are sorted. `points` counts all that share the run's budgets.
    """

    at_sizes: Callable[[Array], Estimator]
    values: int
    fewest: int
    smallest: int
    largest: Array
    is_sorted: bool
    points: int
    unit: int = 1

    def drawn(self, moments: Moments) -> Drawn:
        """The replicates' moments, with a lower bound on their standard deviation.

        With data that take few values, ensembles may differ by the score of a single walk, or all be equal by chance.
        So the bound is half of what one walk adds to the mean, unless independent walks would have less.
        """
        draws, walks = moments[:, [*range(self.values), -1]], moments[:, [self.values]]
        if self.is_sorted:
            size = np.maximum(walks.count[:, 0], 1) / np.maximum(draws.count[:, 0], 1)
            shares = np.minimum(np.sqrt(walks.kurtosis[:, 0]) / (2 * size), 1 / np.sqrt(size))
            draws.spread[:, 0] = np.maximum(draws.spread[:, 0], shares * walks.spread[:, 0])
        return Drawn(draws, walks)

    def rounded(self, sizes: Values) -> Array:
        return np.maximum(np.minimum(np.ceil(sizes / self.unit), self.largest // self.unit), 1) * self.unit


def with_walks(sampler: Source, task: str, family: Family, walks: Values) -> Drawn:
    """So many walks at each point: exactly, if the unit is 1. Replicates may then differ by one walk."""
    walks = np.ceil(np.broadcast_to(walks, len(family.largest)))
    draws = np.minimum(np.maximum(np.ceil(walks / family.largest), family.fewest), walks)
    if family.unit > 1:
        return family.drawn(sampler.moments(task, family.at_sizes(family.rounded(walks / draws)), draws))
    sizes, larger = np.divmod(walks, draws)
    moments = sampler.moments(task, family.at_sizes(sizes), draws - larger)
    if larger.any():
        moments = moments.merge(sampler.moments(task, family.at_sizes(sizes + 1), larger))
    return family.drawn(moments)


class _Requirement(NamedTuple):
    """Per point, by a pilot: the `draws` of its size that the tolerance takes, and the `least` for other reasons.

    With the fewest draws, their size would have to grow by the factor `enlargement`, if the variance has that `order`.
    """

    draws: Array
    least: Array
    order: Array
    enlargement: Array
    wants_larger_pilot: Array


class _Run:
    def __init__(self, sampler: Source, family: Family, target: Target, allowance: Allowance, known: Values) -> None:
        self._sampler, self._family, self._target = sampler, family, target
        self._allowance, self._known = allowance, known
        self._fewest = min(family.fewest, target.max_samples or family.fewest)
        self._most = target.max_samples or np.inf
        most_units = np.floor(self._most / self._fewest / family.unit)
        self._largest = family.rounded(np.minimum(family.largest, most_units * family.unit))
        self._sizes = np.minimum(family.smallest, self._largest)

    @property
    def _cost(self) -> Array:
        return self._family.at_sizes(self._sizes).cost

    def _sample(self, task: str, draws: Array) -> Moments:
        return self._sampler.moments(task, self._family.at_sizes(self._sizes), draws)

    def _is_lost(self, results: Moments) -> Array:
        lost = may_be_zero(self._target, results.mean[:, :-1], results.stderr[:, :-1])
        return lost.max(axis=1) & (not self._target.max_samples)

    def _least_walks(self, pilot: Drawn) -> Array:
        """Whatever the tolerance: for the tails, and for the target's `fewest`."""
        per_walk, points = self._cost / self._sizes, self._family.points
        patience = np.maximum(stopping.PATIENCE / per_walk / points, _LEAST_PATIENCE)
        for_tails = np.minimum(stopping.draws_for_tails(pilot.walks, self._known), patience)
        fewest = self._target.fewest
        most = self._target.max_samples or stopping.FOR_FEATURES / per_walk.mean() / points
        return np.maximum(for_tails, fewest if fewest <= most else 0)

    def _order(self, pilot: Drawn) -> Array:
        """The power of the size by which the variance will fall: a little more than from one walk to the pilot."""
        with np.errstate(all="ignore"):
            so_far = 2 * np.log(pilot.walks.spread[:, 0] / pilot.draws.deviation[:, 0]) / np.log(self._sizes)
        return np.clip(np.nan_to_num(so_far) + _STEEPER, 1, _LIKELY_ORDER if self._family.is_sorted else 1)

    def _is_out_of_reach(self, needed: Array) -> Array:
        growth = self._largest / self._sizes
        order = _BEST_ORDER if self._family.is_sorted else 1
        is_too_long = needed * self._cost * growth ** (1.0 - order) > stopping.HOPELESS * stopping.LONGEST
        return np.isinf(needed) | is_too_long & (not self._target.max_samples)

    def _need(self, pilot: Drawn) -> _Requirement:
        results, bias = with_bias(pilot.draws, self._allowance)
        margin = _MARGIN if self._family.is_sorted else 1
        draws, order = margin * draws_needed(stopping.hopeful(results), self._target, bias), self._order(pilot)
        is_hopeless = self._is_out_of_reach(draws) | self._is_lost(results)
        draws = np.where(is_hopeless, 0, draws)
        least = self._least_walks(pilot) / self._sizes
        enlargement = np.maximum((draws / self._fewest) ** (1 / order), least / self._fewest)
        # A hopeless run gets a rough answer, from the largest pilot that its patience allows.
        has_patience = _LEAST_GROWTH * self._fewest * self._cost <= stopping.PATIENCE / self._family.points
        is_blind = np.isinf(stopping.draws_for_tails(pilot.walks, self._known)) & (least > self._fewest)
        return _Requirement(
            draws, least, order, enlargement, (enlargement > _LAST_GROWTH) | is_blind | is_hopeless & has_patience
        )

    def _grow(self, factors: Array) -> None:
        self._sizes = np.minimum(self._family.rounded(self._sizes * factors), self._largest)

    def plan(self) -> Array:
        """Fixes the sizes, and returns the numbers of replicates."""
        moments = self._sample("pilot", np.full(len(self._sizes), self._fewest))
        need = self._need(self._family.drawn(moments))
        while (growing := need.wants_larger_pilot & (self._sizes < self._largest)).any():
            self._grow(np.where(growing, np.clip(need.enlargement * _PILOT_SHARE, _LEAST_GROWTH, _MOST_GROWTH), 1))
            moments.data[:, growing] = self._sample("pilot", self._fewest * growing).data[:, growing]
            need = self._need(self._family.drawn(moments))
        before = self._sizes
        self._grow(np.maximum(need.enlargement, 1))
        growth = self._sizes / before
        draws = need.draws / growth**need.order
        # If it takes many of the largest size, the first of those know better how many.
        draws = np.where(draws > _LEAST_GROWTH * self._fewest, draws / _LEAST_GROWTH, draws)
        return np.clip(np.round(np.maximum(draws, need.least / growth)), self._fewest, self._limit)

    @property
    def _limit(self) -> Array:
        most = self._most // self._sizes if self._target.max_samples else stopping.LONGEST // self._cost
        return np.maximum(most, self._fewest)

    def finish(self, draws: Array) -> Drawn:
        moments = self._sample("samples", draws)
        floor = self._family.drawn(moments).draws.spread
        while True:
            drawn = self._family.drawn(moments)
            drawn.draws.spread[:] = np.maximum(drawn.draws.spread, floor)
            results, bias = with_bias(drawn.draws, self._allowance)
            needed, count = draws_needed(results, self._target, bias), results.count[:, 0]
            is_hopeless = np.isinf(needed) | (needed > stopping.HOPELESS * self._limit) & (not self._target.max_samples)
            goes_on = (needed > count) & ~is_hopeless & ~self._is_lost(results)
            more = np.where(goes_on, np.ceil(np.minimum(_TOP_UP * needed, self._limit)) - count, 0)
            if not (more > 0).any():
                return drawn
            moments = moments.merge(self._sample("more samples", np.maximum(more, 0)))


def to_tolerance(sampler: Source, family: Family, target: Target, allowance: Allowance, known: Values) -> Drawn:
    run = _Run(sampler, family, target, allowance, known)
    return run.finish(run.plan())

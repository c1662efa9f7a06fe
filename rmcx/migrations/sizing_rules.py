"""How the releases up to 0.4.0 sized a run to a tolerance. These rules never change, and they draw nothing.

They follow the stored pilot runs to the run's own requests. Every number here decides a stored request's hash.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.migrations.format_1 import Format1
from rmcx.planning import budgets
from rmcx.planning.families import Family, Sorted
from rmcx.planning.plans import Batch
from rmcx.planning.sizing import Goal, is_lost
from rmcx.statistics.intervals import draws_for_tails, draws_needed, hopeful
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally, with_bias

_HOPELESS, _FOR_FEATURES = 1.5, 60e9
_PILOT_GROWTH, _MARGINS = (1.5, 8), (1.02, 1.5)  # for draws of a fixed size: the least and the most
_ENSEMBLE_MARGIN, _TOP_UP, _LEAST_PATIENCE = 1.3, 1.1, 8000  # for those whose size was chosen
_LAST_GROWTH, _PILOT_SHARE, _LEAST_GROWTH, _MOST_GROWTH = 32, 1 / 16, 4, 64


class Begun(NamedTuple):
    """A run's first request, and all the samples that there are."""

    batch: Batch
    moments: Moments


def _holds(moments: Moments, counts: Array) -> bool:
    return bool((moments.count[:, 0] >= counts).all())


@dataclass
class _Rules:
    stored: Format1
    family: Family
    goal: Goal
    sizes: Array

    @property
    def _estimator(self) -> Estimator:
        return self.family.at(self.sizes)

    def _tally(self, moments: Moments) -> Tally:
        return self.family.tally(moments, self.sizes)

    def _whole_pilot(self, counts: Array) -> Moments | None:
        moments = self.stored.moments("pilot", self._estimator, counts)
        return moments if moments and _holds(moments, counts) else None

    def _more(self, moments: Moments, first: Moments) -> Array:
        raise NotImplementedError

    def run(self, counts: Array | None) -> Begun | None:
        """With the first request's `counts`, if the pilot runs were finished."""
        if counts is None or not (first := self.stored.moments("samples", self._estimator, counts)):
            return None
        moments, wanted = first, counts
        while _holds(moments, wanted) and (more := self._more(moments, first)).any():
            if not (part := self.stored.moments("more samples", self._estimator, more)):
                break
            moments, wanted = moments.merge(part), wanted + more
        return Begun(self.family.batch(self.sizes, counts), moments)


class FixedSize(_Rules):
    """For independent walks, and for replicates whose size was chosen beforehand."""

    @property
    def _limit(self) -> Array:
        if most := self.goal.target.max_samples:
            return np.full(len(self.sizes), max(most // self._estimator.batch, 2))
        return np.maximum(budgets.LONGEST // self._estimator.cost, budgets.REPLICATES)

    @property
    def pilot_draws(self) -> Array:
        return np.minimum(budgets.pilot_draws(self._estimator), self._limit)

    def at_least(self, counts: Array) -> Array:
        return np.maximum(np.minimum(counts, self._limit), np.ceil(self.goal.target.fewest / self._estimator.batch))

    def _wanted(self, moments: Moments) -> Array:
        target, (results, bias) = self.goal.target, with_bias(self._tally(moments).draws, self.goal.allowance)
        count, patience = results.count[:, 0], budgets.patient_draws(self._estimator)
        variance_error = np.sqrt(np.maximum(results.kurtosis[:, :-1].max(axis=1) - 1, 0) / count)
        planned = draws_needed(hopeful(results), target, bias) * np.clip(1 + 2 * variance_error, *_MARGINS)
        planned = np.where(draws_needed(results, target, bias) > planned, np.maximum(planned, 2 * count), planned)
        planned = np.where((planned > _HOPELESS * self._limit) & (not target.max_samples), patience, planned)
        planned = np.where(is_lost(results, self.goal.target), np.minimum(planned, patience), planned)
        return np.ceil(np.clip(planned, count, self._limit))

    def _more(self, moments: Moments, first: Moments) -> Array:
        (results, bias), count = with_bias(self._tally(moments).draws, self.goal.allowance), moments.count[:, 0]
        return np.where(draws_needed(results, self.goal.target, bias) > count, self._wanted(moments) - count, 0)

    def first_counts(self) -> Array | None:
        moments = self._whole_pilot(self.pilot_draws)
        most = np.minimum(budgets.patient_draws(self._estimator), self._limit)
        while moments:
            wanted, count = draws_for_tails(self._tally(moments).draws[:, :-1], self.goal.known), moments.count[:, 0]
            grown = np.ceil(np.minimum(np.clip(wanted, *np.outer(_PILOT_GROWTH, count)), most))
            if not (more := np.where(wanted > count, np.maximum(grown - count, 0), 0)).any():
                return self.at_least(self._wanted(moments))
            part = self._whole_pilot(more)
            moments = part and moments.merge(part)
        return None


class ChosenSize(_Rules):
    """For sorted and for shared walks."""

    @property
    def _fewest(self) -> int:
        return min(self.family.fewest, self.goal.target.max_samples or self.family.fewest)

    @property
    def _largest(self) -> Array:
        unit = 1 if isinstance(self.family, Sorted) else 2
        most = np.floor((self.goal.target.max_samples or np.inf) / self._fewest / unit) * unit
        return self.family.rounded(np.minimum(self.family.largest, most))

    @property
    def _limit(self) -> Array:
        most = self.goal.target.max_samples
        return np.maximum(most // self.sizes if most else budgets.LONGEST // self._estimator.cost, self._fewest)

    def _need(self, moments: Moments) -> tuple[Array, Array, Array, Array]:
        """The draws for the tolerance, and the least; the sizes' enlargement; and where the pilot runs go on."""
        family, target, pilot, cost = self.family, self.goal.target, self._tally(moments), self._estimator.cost
        (results, bias), fewest, rows = with_bias(pilot.draws, self.goal.allowance), self._fewest, family.rows_in_run
        draws = (_ENSEMBLE_MARGIN if isinstance(family, Sorted) else 1) * draws_needed(hopeful(results), target, bias)
        at_best = draws * cost * (self._largest / self.sizes) ** (1.0 - family.best_order)
        is_too_long = (at_best > _HOPELESS * budgets.LONGEST) & (not target.max_samples)
        is_hopeless = np.isinf(draws) | is_too_long | is_lost(results, self.goal.target)
        draws, for_tails = np.where(is_hopeless, 0, draws), draws_for_tails(pilot.singles, self.goal.known)
        per_walk = cost / self.sizes
        patience = np.maximum(budgets.PATIENCE / per_walk / rows, _LEAST_PATIENCE)
        is_allowed = target.fewest <= (target.max_samples or _FOR_FEATURES / per_walk.mean() / rows)
        least = np.maximum(np.minimum(for_tails, patience), target.fewest * is_allowed) / self.sizes
        enlargement = np.maximum((draws / fewest) ** (1 / family.order(pilot, self.sizes)), least / fewest)
        has_patience = _LEAST_GROWTH * fewest * cost <= budgets.PATIENCE / rows
        goes_on = (enlargement > _LAST_GROWTH) | np.isinf(for_tails) & (least > fewest) | is_hopeless & has_patience
        return draws, least, enlargement, goes_on & (self.sizes < self._largest)

    def _grow(self, factors: Array) -> None:
        self.sizes = np.minimum(self.family.rounded(self.sizes * factors), self._largest)

    def first_counts(self) -> Array | None:
        self.sizes = np.minimum(self.family.smallest, self._largest)
        moments = self._whole_pilot(np.full(len(self.sizes), self._fewest))
        while moments:
            draws, least, enlargement, goes_on = self._need(moments)
            if not goes_on.any():
                before, order = self.sizes, self.family.order(self._tally(moments), self.sizes)
                self._grow(np.maximum(enlargement, 1))
                draws = draws / (self.sizes / before) ** order
                draws = np.where(draws > _LEAST_GROWTH * self._fewest, draws / _LEAST_GROWTH, draws)
                return np.clip(np.round(np.maximum(draws, least / (self.sizes / before))), self._fewest, self._limit)
            self._grow(np.where(goes_on, np.clip(enlargement * _PILOT_SHARE, _LEAST_GROWTH, _MOST_GROWTH), 1))
            part = self._whole_pilot(self._fewest * goes_on)
            moments = part and Moments(np.where(goes_on[:, None], part.data, moments.data))
        return None

    def _more(self, moments: Moments, first: Moments) -> Array:
        draws, target = self._tally(moments).draws, self.goal.target
        draws.spread[:] = np.maximum(draws.spread, self._tally(first).draws.spread)
        results, bias = with_bias(draws, self.goal.allowance)
        needed, count = draws_needed(results, target, bias), results.count[:, 0]
        is_hopeless = np.isinf(needed) | (needed > _HOPELESS * self._limit) & (not target.max_samples)
        goes_on = (needed > count) & ~is_hopeless & ~is_lost(results, self.goal.target)
        return np.where(goes_on, np.maximum(np.ceil(np.minimum(_TOP_UP * needed, self._limit)) - count, 0), 0)

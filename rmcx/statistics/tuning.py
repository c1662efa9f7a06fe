"""Picks a method and its parameter from pilots, by the efficiency 1/(variance · cost).

Cost comes from the estimators' models and never from a clock, so the choice is the same on every machine.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rmcx.errors import EstimateOverflowError
from rmcx.sampling.chunks import Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.stopping import Target, draws_needed, fewest_draws

_REFINEMENT_BUDGET = 1e9  # nanoseconds of the cost model that a refinement may bring a run of `samples` up to
_LONGEST_DRAW = 5e8


@dataclass(frozen=True)
class Candidate:
    method: str
    setting: str  # for the user: what the method runs with
    estimator: Estimator

    def announcement(self, asked_for: str) -> str:
        return f"{'auto picked' if asked_for == 'auto' else 'Ran'} {self.method}{self.setting}."


def _price(sampler: Sampler, candidate: Candidate, target: Target) -> tuple[float, bool]:
    """What meeting the target would cost (or variance · cost), and whether the fewest draws would already do."""
    estimator, fewest = candidate.estimator, fewest_draws(candidate.estimator)
    moments = sampler.moments(f"pilot of {candidate.method}", estimator, fewest)
    values = moments[:, :-1]
    if not values.spread.any():  # exact, or blind to what matters: trust it only if nothing else works
        return np.finfo(float).max, True
    if target.samples:
        return float(np.sqrt(estimator.cost) @ values.deviation.max(axis=1)), False
    needed = np.maximum(np.minimum(draws_needed(moments, target), 1e100), 25 * (values.skewness**2).max(axis=1))
    return float(np.maximum(needed, fewest) @ estimator.cost), bool((needed <= fewest).all())


def _per_sample(estimator: Estimator) -> float:
    return float(estimator.cost.sum()) / estimator.batch


def _affordable(estimator: Estimator, target: Target, best_price: float, cost_limit: float) -> bool:
    if estimator.cost.max() > _LONGEST_DRAW or (target.max_samples and 32 * estimator.batch > target.max_samples):
        return False
    if target.samples:
        return _per_sample(estimator) < max(cost_limit, _REFINEMENT_BUDGET / target.samples)
    return bool(fewest_draws(estimator) @ estimator.cost < best_price)


def choose(sampler: Sampler, ladders: Iterable[Iterable[Candidate]], target: Target) -> Candidate:
    """The cheapest candidate. A ladder holds one method's settings from coarse to fine, climbed while it pays."""
    best, best_price, overflow = None, np.inf, None
    for ladder in ladders:
        previous = np.inf
        for rung, candidate in enumerate(ladder):
            # With `samples` given, efficiency must not turn a run of seconds into one of hours.
            cost_limit = 0 if rung else 10 * _per_sample(best.estimator) if best else np.inf
            if (best or overflow) and not _affordable(candidate.estimator, target, best_price, cost_limit):
                break
            try:
                price, enough = _price(sampler, candidate, target)
            except EstimateOverflowError as error:
                overflow = error
                continue
            if best is None or price < best_price:
                best, best_price = candidate, price
            if enough or price > 0.9 * previous:
                break
            previous = price
    if best is None:
        assert overflow
        raise overflow
    return best

"""The choice among methods and their settings by pilot runs, by the efficiency 1/(variance · cost).

Cost comes from the estimators' models and never from a clock, so the choice is the same on every machine.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rmcx.errors import EstimateOverflowError
from rmcx.planning.budgets import REPLICATES, pilot_draws
from rmcx.planning.plans import Plan
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import DRAWS_PER_SQUARED_SKEWNESS, draws_needed
from rmcx.statistics.sources import Estimator, Source

_REFINEMENT_BUDGET = 1e9  # nanoseconds of the cost model that a refinement may bring a run of `samples` up to
_LONGEST_DRAW = 5e8  # Ctrl-C cannot enter one
_BEYOND_ALL = 1e100  # draws: stands in for infinity, so that hopeless methods still compare by their cost
_DEARER_METHOD = 10  # with `samples` given, by how much a better method's sample may cost more
_WORTH_GOING_ON = 0.9  # the price must fall to this share for the next candidate to be tried


@dataclass(frozen=True)
class Candidate:
    method: str
    estimator: Estimator
    settings: dict[str, Any] = field(default_factory=dict)

    def put_into(self, plan: Plan) -> Plan:
        return replace(plan, method=self.method, settings=plan.settings | self.settings)


def _price(sampler: Source, candidate: Candidate, target: Target) -> tuple[float, bool]:
    """What meeting the target would cost (or variance · cost), and whether the fewest draws would already do."""
    estimator, fewest = candidate.estimator, pilot_draws(candidate.estimator)
    moments = sampler.moments(f"pilot of {candidate.method}", estimator, fewest)
    values = moments[:, :-1]
    if not values.spread.any():  # exact, or blind to what matters: trust it only if nothing else works
        return np.finfo(float).max, True
    if target.samples:
        return float(np.sqrt(estimator.cost) @ values.deviation.max(axis=1)), False
    for_skewness = DRAWS_PER_SQUARED_SKEWNESS * (values.skewness**2).max(axis=1)
    needed = np.maximum(np.minimum(draws_needed(moments, target), _BEYOND_ALL), for_skewness)
    return float(np.maximum(needed, fewest) @ estimator.cost), bool((needed <= fewest).all())


def _per_sample(estimator: Estimator) -> float:
    return float(estimator.cost.sum()) / estimator.batch


def _affordable(estimator: Estimator, target: Target, best_price: float, cost_limit: float) -> bool:
    if estimator.cost.max() > _LONGEST_DRAW or (
        target.max_samples and REPLICATES * estimator.batch > target.max_samples
    ):
        return False
    if target.samples:
        return _per_sample(estimator) < max(cost_limit, _REFINEMENT_BUDGET / target.samples)
    return bool(pilot_draws(estimator) @ estimator.cost < best_price)


def cheapest(sampler: Source, sequences: Iterable[Iterable[Candidate]], target: Target) -> tuple[Candidate, float]:
    """The cheapest candidate, and what a tolerance would cost with it.

    Each sequence holds one method's settings from coarse to fine, which are tried while that pays.
    """
    best, best_price, overflow = None, np.inf, None
    for sequence in sequences:
        previous = np.inf
        for place, candidate in enumerate(sequence):
            # With `samples` given, efficiency must not turn a run of seconds into one of hours.
            cost_limit = _DEARER_METHOD * _per_sample(best.estimator) if best else np.inf
            if place:
                cost_limit = 0
            if (best or overflow) and not _affordable(candidate.estimator, target, best_price, cost_limit):
                break
            try:
                price, enough = _price(sampler, candidate, target)
            except EstimateOverflowError as error:
                overflow = error
                continue
            if best is None or price < best_price:
                best, best_price = candidate, price
            if enough or price > _WORTH_GOING_ON * previous:
                break
            previous = price
    if best is None:
        assert overflow
        raise overflow
    return best, best_price

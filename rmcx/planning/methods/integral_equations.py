"""The thesis's unbiased methods for integral equations of the second kind: plain recursion, and coupled splitting."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from rmcx.arrays import Array
from rmcx.estimators.integral_equations import fredholm, loads, operators
from rmcx.estimators.integral_equations.coupled_splitting import coupled
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.planning.choice import Candidate, cheapest
from rmcx.planning.method import Method
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Found
from rmcx.statistics.sources import Estimator
from rmcx.statistics.unseen import Features

_SETTLED = 0.1  # over the square of the points: the size of a level's term, below which the roulette may begin


@dataclass(frozen=True, kw_only=True)
class Recursive(Method):
    """At the points `t`, with Russian roulette of that rate."""

    equation: IntegralEquation
    t: Array
    roulette: float

    def estimator(self, plan: Plan) -> Estimator:
        return fredholm.recursive(self.equation, self.t, self.roulette)

    def setting(self, plan: Plan) -> str:
        return f" with roulette {self.roulette:g}"

    def with_features(self, plan: Plan, found: Found, features: Features) -> Found | Plan:
        search = partial(loads.narrow_loads, self.equation, self.t, plan.settings.get("points", 1))
        return super().with_features(plan, found, Features(search))


@dataclass(frozen=True, kw_only=True)
class CoupledSplitting(Recursive):
    """Pilot runs pick the number of `points` in a level from among these."""

    points: Sequence[int]

    def _estimator(self, points: int, levels: int) -> Estimator:
        return coupled(self.equation, self.t, points, self.roulette, levels)

    def _candidate(self, points: int) -> Candidate:
        settings = {"points": points, "levels": operators.settling_levels(self.equation, _SETTLED / points**2)}
        return Candidate(self.name, self._estimator(**settings), settings)

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        return cheapest(sampler, [map(self._candidate, self.points)], plan.target)[0].put_into(plan)

    def estimator(self, plan: Plan) -> Estimator:
        return self._estimator(**plan.settings)

    def setting(self, plan: Plan) -> str:
        return " with {points} points, and roulette {:.4g} after {levels} levels".format(self.roulette, **plan.settings)

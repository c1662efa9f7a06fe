"""Multilevel Picard iteration. The depth brings a bias, and so do time steps, unless the paths are exact."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Discretisation
from rmcx.estimators.semilinear.iterations import Iterations
from rmcx.estimators.semilinear.reactions import HUGE
from rmcx.estimators.steps.hitting_model import HittingModel
from rmcx.planning import depths, sizing
from rmcx.planning.methods.walks import WalkMethod
from rmcx.planning.plans import Plan, Resolution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.statistics.unseen import Features
from rmcx.warning_codes import Code, CodedWarning

_DEPTH, _STEP = "depth", "step"
_ROUGHLY = Target(rtol=0.2)  # for the question whether the iteration converges
_FOR_LEVELS = 4  # their pilot runs take a step so many times shorter than the longest


@dataclass(frozen=True, kw_only=True)
class MultilevelPicard(WalkMethod):
    """At one point. The user may fix the `step`."""

    rivals: Sequence[Iterations]
    at_hottest: Sequence[Iterations]
    hitting: HittingModel
    step: float | None

    can_slip: ClassVar[bool] = True

    @property
    def iterations(self) -> Iterations:
        """For what all the rivals have in common."""
        return self.rivals[0]

    @property
    def question(self) -> str:
        return f"the value at {self.hitting.process.data.f.place(self.iterations.starts[0])}"

    def _one_level(self, iterations: Iterations, level: int) -> Estimator:
        return iterations([0] * (level + 1) + [1], self.step or iterations.longest / _FOR_LEVELS)

    def _depth(self, sampler: Sampler, rivals: Sequence[Iterations], target: Target) -> tuple[int, depths.Depth]:
        """That of the rival whose levels are the smallest, and its number."""
        number = depths.quietest(sampler, [partial(self._one_level, each) for each in rivals])
        own, least = rivals[number], rivals[number].picard.reaction.least_depth
        return number, depths.chosen(sampler, partial(self._one_level, own), target, least, own.is_exact)

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        """If u blows up anywhere, it has no value anywhere."""
        number, found = 0, depths.NOT_CONVERGED
        if not self.at_hottest or self._depth(sampler, self.at_hottest, _ROUGHLY)[1].levels:
            number, found = self._depth(sampler, self.rivals, plan.target)
        depth = Resolution(_DEPTH, 1, np.array([found.levels], float), np.array([found.bias]))
        settings = {"rival": number, "counts": found.counts, "offset": found.offset}
        return replace(plan, settings=settings, resolutions=(depth,))

    @staticmethod
    def _has_failed(plan: Plan) -> bool:
        """Its samples are then 0, and cost nothing."""
        return not plan.resolutions[0].value.item()

    @property
    def parameters(self) -> Sequence[str]:
        return (_DEPTH,) if self.iterations.is_exact else (_DEPTH, _STEP)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        own = plan.settings
        return replace(self.rivals[own["rival"]].with_step(own["counts"], own["offset"]), given=self.step)

    def estimator(self, plan: Plan) -> Estimator:
        """A draw stands for as many samples as it has paths for G."""
        own, counts = self.rivals[plan.settings["rival"]], plan.settings["counts"]
        estimator = own(counts, offset=plan.settings["offset"]) if own.is_exact else super().estimator(plan)
        return replace(estimator, batch=max(int(counts[0]), 1))

    def goal(self, plan: Plan, points: Array) -> sizing.Goal:
        goal, of_depth = super().goal(plan, points), plan.resolutions[0].bias.item()
        goal = replace(goal, known=self.known or self._has_failed(plan))
        if callable(of_step := goal.allowance):
            return replace(goal, allowance=lambda moments: of_step(moments) + of_depth)
        return goal

    def setting(self, plan: Plan) -> str:
        if self._has_failed(plan):
            return ""
        steps = "exact steps" if self.iterations.is_exact else plan.resolutions[-1]
        return f" at {plan.resolutions[0]}, with {steps}"

    def falls_short(self, plan: Plan) -> bool:
        return super().falls_short(plan) or self._has_failed(plan)

    def with_features(self, plan: Plan, found: Found, features: Features) -> Found | Plan:
        of_g, of_first_level, *_ = plan.settings["counts"]
        search = partial(self.hitting.feature_bounds, in_steps=False, reads=of_first_level / of_g)
        return super().with_features(plan, found, Features(search))

    def _failure(self) -> Found:
        text = (
            f"Picard's iteration does not converge at t = {self.iterations.time:.6g}, so no number is given where it "
            "fails. Either u blows up somewhere by then, or that time is too long for the method, which reaches to "
            "about 5 over the range of f's slope in u. Ask for earlier times."
        )
        unknown, none = np.full(1, np.nan), np.zeros(1, np.int64)
        failure = CodedWarning(Code.NOT_CONVERGED, text)
        return Found(self.name, Estimates(unknown, unknown, unknown, np.zeros(1), none, shortfall=failure), "")

    def conclude(self, plan: Plan, tally: Tally) -> Found | Plan:
        if self._has_failed(plan) or abs(tally.draws.mean[0, 0]) > np.sqrt(HUGE):
            return self._failure()
        if not isinstance(found := super().conclude(plan, tally), Found):
            return found
        return replace(
            found, estimates=replace(found.estimates, notes=(*found.estimates.notes, *self.iterations.notes))
        )

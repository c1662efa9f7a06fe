"""Multilevel Picard iteration. The depth brings a bias, and so do time steps, unless the paths are exact."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Discretisation
from rmcx.estimators.semilinear.iterations import Iterations
from rmcx.estimators.semilinear.reactions import HUGE
from rmcx.estimators.steps.hitting_model import HittingModel
from rmcx.planning import depths, sizing
from rmcx.planning.methods.walks import WalkMethod
from rmcx.planning.plans import Plan, Resolution, as_range
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.statistics.unseen import Features
from rmcx.warning_codes import Code, CodedWarning

_DEPTH, _STEP = "depth", "step"
_UNKNOWN = ("value", "stderr", "half_width")  # where the iteration fails
_ROUGHLY = Target(rtol=0.2)  # for the question whether the iteration converges
_FOR_LEVELS = 4  # their pilot runs take a step so many times shorter than the longest


@dataclass(frozen=True, kw_only=True)
class MultilevelPicard(WalkMethod):
    """The user may fix the `step`."""

    iterations: Iterations
    hitting: HittingModel
    step: float | None

    can_slip: ClassVar[bool] = True

    @property
    def question(self) -> str:
        return f"the values at t = {self.iterations.time:.6g}"

    def _depths(self, sampler: Sampler, iterations: Iterations, target: Target) -> depths.Depths:
        def one_level(level: int) -> Estimator:
            return iterations(np.eye(level + 2)[-1:], self.step or iterations.longest / _FOR_LEVELS)

        return depths.chosen(sampler, one_level, target, iterations.least_depth, iterations.is_exact)

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        """If u blows up anywhere, it has no value anywhere."""
        own = self.iterations
        if own.hottest and not self._depths(sampler, own.hottest, _ROUGHLY).depths.all():
            own = replace(own, least_depth=np.inf)
        found = self._depths(sampler, own, plan.target)
        settings = {"counts": found.counts.tolist(), "offsets": found.offsets.tolist()}
        return replace(plan, settings=settings, resolutions=(Resolution(_DEPTH, 1, found.depths, found.bias),))

    @property
    def parameters(self) -> Sequence[str]:
        return (_DEPTH,) if self.iterations.is_exact else (_DEPTH, _STEP)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        counts, offsets = np.array(plan.settings["counts"]), np.array(plan.settings["offsets"])
        return replace(self.iterations.with_step(counts, offsets), given=self.step)

    def estimator(self, plan: Plan) -> Estimator:
        """A draw stands for as many samples as it has paths for G."""
        counts, offsets = np.array(plan.settings["counts"]), np.array(plan.settings["offsets"])
        estimator = (
            self.iterations(counts, 0.0, offsets=offsets) if self.iterations.is_exact else super().estimator(plan)
        )
        return replace(estimator, batch=int(self._fewest_draws(plan, 0)))

    @staticmethod
    def _fewest_draws(plan: Plan, column: int) -> float:
        return min((row[column] for row in plan.settings["counts"] if any(row)), default=1)

    def with_features(self, plan: Plan, found: Found, features: Features) -> Found | Plan:
        reads = self._fewest_draws(plan, 1) / self._fewest_draws(plan, 0)
        search = partial(self.hitting.feature_bounds, in_steps=False, reads=reads)
        return found if self._has_failed(plan).all() else super().with_features(plan, found, Features(search))

    @staticmethod
    def _has_failed(plan: Plan) -> Array:
        return plan.resolutions[0].value == 0

    def goal(self, plan: Plan, points: Array) -> sizing.Goal:
        goal, of_depth = super().goal(plan, points), plan.resolutions[0].bias[points, None]
        goal = replace(goal, known=(self.known | self._has_failed(plan))[points, None])
        if callable(of_step := goal.allowance):
            return replace(goal, allowance=lambda moments: of_step(moments) + of_depth)
        return goal

    def estimates(self, plan: Plan, tally: Tally) -> Estimates:
        return WalkMethod.estimates(replace(self, known=self.known | self._has_failed(plan)), plan, tally)

    def setting(self, plan: Plan) -> str:
        if self._has_failed(plan).all():
            return ""
        depth = f" at the depth {as_range(plan.resolutions[0].value[~self._has_failed(plan)])}, with "
        return depth + ("exact steps" if self.iterations.is_exact else str(plan.resolutions[-1]))

    def falls_short(self, plan: Plan) -> bool:
        return super().falls_short(plan) or bool(self._has_failed(plan).any())

    def conclude(self, plan: Plan, tally: Tally) -> Found | Plan:
        if not isinstance(found := super().conclude(plan, tally), Found):
            return found
        estimates = found.estimates
        estimates = replace(estimates, notes=(*estimates.notes, *self.iterations.notes))
        if not (failed := self._has_failed(plan) | (np.abs(estimates.value) > np.sqrt(HUGE))).any():
            return replace(found, estimates=estimates)
        text = (
            f"Picard's iteration does not converge at t = {self.iterations.time:.6g}, so no number is given where it "
            "fails. Either u blows up somewhere by then, or that time is too long for the method, which reaches "
            "to about 5 over the range of f's slope in u. Ask for earlier times."
        )
        blank: dict[str, Any] = {name: np.where(failed, np.nan, getattr(estimates, name)) for name in _UNKNOWN}
        estimates = replace(estimates, **blank, samples=estimates.samples * ~failed, bias=estimates.bias * ~failed)
        warnings = [*estimates.warnings, *filter(None, [estimates.shortfall])] if not failed.all() else []
        failure = CodedWarning(Code.NOT_CONVERGED, text)
        return replace(found, estimates=replace(estimates, warnings=warnings, shortfall=failure))

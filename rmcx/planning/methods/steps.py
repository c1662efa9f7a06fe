"""Euler-Maruyama time steps, for any coefficients. Their bias, of first order in the step, is extrapolated away."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Discretisation, Uncoupled
from rmcx.estimators.elliptic import gradients
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.estimators.elliptic.reflecting.endings import Limits
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.steps.schemes import STEP, Steps
from rmcx.planning import walk_lengths
from rmcx.planning.controls import ControlVariates
from rmcx.planning.methods.walks import WalkMethod
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally

_FOR_FIT = 4  # control variates are fitted at a step that is so many times shorter than the longest


@dataclass(frozen=True, kw_only=True)
class InSteps(WalkMethod):
    """The user may fix the `step`."""

    step: float | None = None

    def scheme(self, plan: Plan) -> Uncoupled:
        """The scheme for u at each of the starts."""
        raise NotImplementedError

    @property
    def follows(self) -> bool:
        return self.starts.axes is not None

    @property
    def parameters(self) -> Sequence[str]:
        return (STEP.parameter,)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        """A derivative is a difference quotient. Its ball shrinks like the root of the step, for the same order."""
        scheme, starts = replace(self.scheme(plan), given=self.step), self.starts
        if (axes := starts.axes) is None:
            return scheme

        def run(h: Array, points: Array) -> Estimator:
            fineness = np.minimum(h / np.broadcast_to(scheme.largest, scheme.points)[points], 1)
            radii = starts.radii[points] * np.sqrt(fineness)
            return gradients.slopes(scheme.run(h, points), starts.at.shape[1], 1, radii, axes[points], None)

        return replace(scheme, run=run, noise_order=0.5)


@dataclass(frozen=True, kw_only=True)
class GobetMenozzi(InSteps):
    """For Dirichlet conditions. If it `is_controlled`, a rough solution by finite differences is a control variate."""

    walks: Walks
    is_controlled: bool

    @cached_property
    def _table(self) -> GradientTable | None:
        from rmcx.estimators.elliptic.coarse_solutions import coarse_gradient  # the sparse solver is slow to import

        return coarse_gradient(self.walks.data)

    def control_variates(self, plan: Plan) -> ControlVariates | None:
        if not (self.is_controlled and self._table):
            return None
        pilot = self.walks(self.walks.scales.longest_step / _FOR_FIT, self._table)
        return ControlVariates(pilot, controls=range(2, 3), score=1, expected=-1.0)

    def control_variate(self, plan: Plan) -> str:
        return "" if plan.controls is None else "a rough solution by finite differences"

    def scheme(self, plan: Plan) -> Uncoupled:
        walks = self.walks.at_only(self.starts.origins)
        if plan.controls is None:
            return walks.with_step()
        return replace(walks.with_step(self._table, -plan.controls.item()), louder=plan.settings["quieter"])


@dataclass(frozen=True, kw_only=True)
class Bridged(InSteps):
    """With a Brownian bridge between the ends of a step: for Neumann and Robin conditions, and for time."""

    steps: Steps

    can_slip: ClassVar[bool] = True

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        def walks(count: float, limits: Limits) -> Estimator:
            return replace(self.steps, count=count, limits=limits)(self.steps.longest)

        return replace(plan, settings=walk_lengths.measured(sampler, walks, plan.target))

    def remarked(self, plan: Plan, tally: Tally, estimates: Estimates) -> Estimates:
        warnings = self.steps.process.events.warnings + estimates.warnings
        return super().remarked(plan, tally, replace(estimates, warnings=warnings))

    def _measured(self, plan: Plan) -> Steps:
        return replace(self.steps, count=plan.settings["steps"], limits=walk_lengths.limits_of(plan))

    def control_variates(self, plan: Plan) -> ControlVariates:
        steps = self._measured(plan)
        return ControlVariates(steps.with_controls(steps.longest / _FOR_FIT), range(steps.controls), steps.controls)

    def scheme(self, plan: Plan) -> Uncoupled:
        """The control variates that suit u do not suit its differences."""
        fits = 0.0 if plan.controls is None or self.follows else plan.controls
        return replace(self._measured(plan), starts=self.steps.starts[self.starts.origins], fits=fits).with_step()

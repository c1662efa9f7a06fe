"""The planner. It makes every pilot run, in one order for all methods: settings, control variates, bias, and sizes."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.estimators.discretisations import Discretisation
from rmcx.planning import bias, controls, sizing, sorting
from rmcx.planning.families import Family
from rmcx.planning.method import Method
from rmcx.planning.plans import Batch, Plan, Resolution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True)
class Planner:
    method: Method
    sampler: Sampler

    def draft(self, before: Plan | None) -> Plan:
        """With the method's settings and control variates. `before` is the plan of the question before this one."""
        method = self.method
        plan = Plan(method.name, method.reason, method.target)
        if before and method.follows:
            return replace(plan, settings=before.settings, controls=before.controls)
        plan = method.calibrated(self.sampler, plan)
        variates = method.control_variates(plan)
        if variates and (fit := self.fit(variates, plan)):
            return replace(plan, controls=fit.coefficients, settings=plan.settings | {"quieter": fit.quieter})
        return plan

    def completed(self, plan: Plan) -> Plan:
        """With the resolutions that the draft lacks, and with batches."""
        method = self.method
        for parameter in method.parameters[len(plan.resolutions) :]:
            resolution = self.resolution(method.discretisation(parameter, plan), plan)
            plan = replace(plan, resolutions=(*plan.resolutions, resolution))
        families = method.families(self.sampler, plan, self.sorts)
        return replace(plan, batches=tuple(self.batch(rivals, plan) for rivals in families))

    def fit(self, variates: controls.ControlVariates, plan: Plan) -> controls.Fit | None:
        return controls.fit(self.sampler, variates, plan.target.samples or np.inf)

    def resolution(self, scheme: Discretisation, plan: Plan) -> Resolution:
        return bias.resolve(self.sampler, scheme, plan.target)

    def sorts(self, walks: Estimator, target: Target) -> bool:
        return sorting.repays(self.sampler, walks, target)

    def batch(self, rivals: list[Family], plan: Plan) -> Batch:
        return sizing.plan(self.sampler, rivals, self.method.goal(plan, rivals[0].points))

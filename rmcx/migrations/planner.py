"""Turns a checkpoint of format 1 into plans and tallies, so that every sample that counted towards a result still does.

This planner makes the choices of the release that wrote the checkpoint, and so is handed its pilot runs. Where a rule
of that release is still today's, it is not repeated here. Before such a rule changes, it must be copied here:
`tests/test_released.py` fails otherwise.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rmcx.estimators.discretisations import Coupled, Discretisation
from rmcx.expressions.rounding import has_jumps
from rmcx.geometry.domains import Domain
from rmcx.geometry.faceted import Faceted, FewEdges
from rmcx.migrations import bias_rules, fit_rules, integral_runs
from rmcx.migrations.format_1 import Format1
from rmcx.migrations.sizing_rules import ChosenSize, FixedSize
from rmcx.planning import bias, controls, sharing, sorting
from rmcx.planning.families import Family, OfWalks
from rmcx.planning.method import Method
from rmcx.planning.methods.from_infinity import FromInfinity
from rmcx.planning.methods.integrals import Integration
from rmcx.planning.methods.passages import BrownianExits, DiffusionExits
from rmcx.planning.methods.stars import OnStars
from rmcx.planning.methods.steps import Bridged, GobetMenozzi
from rmcx.planning.planner import Planner
from rmcx.planning.plans import Batch, Plan, Resolution
from rmcx.problems.kinds.elliptic.ties import find_ties
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator

_SORTING = 3  # from this edition on, walks were sorted or shared, steps extrapolated, and fits pooled
_HOLDERS = ("problem", "walks", "steps", "process", "balls", "data", "domain")  # the fields that lead to a domain
_TRANSFER_MARGIN = 2  # on the gap of bridged steps at a Robin wall


def _with_trees(value: Any) -> Any:
    """Every polygon asked its quadtree, which has another cost."""
    if isinstance(value, Domain):
        return replace(value, shape=Faceted(value.shape.cells)) if isinstance(value.shape, FewEdges) else value
    return replace(value, **{name: _with_trees(getattr(value, name)) for name in _HOLDERS if hasattr(value, name)})


def _before_sorting(method: Method) -> Method:
    if method.target.sampling == "auto":
        method = replace(method, target=replace(method.target, sampling="independent"))
    return _with_trees(replace(method, is_controlled=False) if isinstance(method, GobetMenozzi) else method)


def _variants(method: Method, edition: int) -> tuple[str, ...]:
    """0.1.0 misread some problems. Later releases gave their samples other names, and so must not be handed its."""
    if isinstance(method, BrownianExits):
        return (" ties",) if method.name == "euler" and has_jumps(method.payoff) else ("",)
    if edition > 1:
        return ("", " corrected")
    data = getattr(method, "problem", None) or getattr(getattr(method, "walks", None), "data", None)
    is_corrected = data and not data.conditions and (data.domain.notes or find_ties(data.boundary, data.domain).settled)
    return (" corrected",) if is_corrected else ("", " corrected")


class _WithoutEscapes(Coupled):
    """0.1.0 made no allowance for walks that a pilot run had not seen."""

    def chance_of_escape(self, value: float) -> float:
        return 0.0


@dataclass(frozen=True)
class _FormerPlanner(Planner):
    stored: Format1

    def fit(self, variates: controls.ControlVariates, plan: Plan) -> controls.Fit | None:
        samples, may_pool = plan.target.samples or np.inf, self.stored.edition >= _SORTING
        return fit_rules.fit(self.sampler, variates, samples, may_pool=may_pool)

    def sorts(self, walks: Estimator, target: Target) -> bool:
        if target.samples or target.sampling != "auto":
            return super().sorts(walks, target)
        return sorting.forecast(self.sampler, walks, target).gain > 1

    def completed(self, plan: Plan) -> Plan:
        """A run that was repeated for a feature chose its resolutions again."""
        return super().completed(replace(plan, resolutions=()) if plan.points is None else plan)

    def resolution(self, scheme: Discretisation, plan: Plan) -> Resolution:
        target, edition, method = plan.target, self.stored.edition, self.method
        if isinstance(scheme, Coupled):
            own = {each.name: getattr(scheme, each.name) for each in fields(scheme)}
            return super().resolution(_WithoutEscapes(**own) if edition == 1 else scheme, plan)
        has_no_coarser = scheme.given and bias.RATIO * scheme.given > np.min(scheme.largest) and not target.samples
        if edition >= _SORTING and scheme.bias.order == 1 and not has_no_coarser:
            return super().resolution(scheme, plan)
        if edition >= _SORTING:
            scheme = replace(scheme, largest=bias.largest_that_binds(self.sampler, scheme))
        if isinstance(method, Bridged) and (walls := method.steps.process.data.conditions) and walls.has_transfer:
            scheme = replace(scheme, margin=_TRANSFER_MARGIN)
        found = bias_rules.resolve(
            self.sampler, *bias.at_probes(scheme, target), gets_quieter=isinstance(method, Bridged)
        )
        return found if scheme.probes is None else bias.for_all_points(found, target)

    def _of_given_samples(self, family: Family, batch: Batch) -> Batch:
        """Sets aside what there is of that batch."""
        task = "field" if family.name == sharing.SHARED else "samples"
        first = self.stored.moments(task, family.at(batch.sizes), batch.counts - batch.larger)
        self.stored.set_aside(first)
        if np.any(batch.larger):
            self.stored.set_aside(self.stored.moments(task, family.at(batch.sizes + 1), batch.larger))
        return batch

    def batch(self, rivals: list[Family], plan: Plan) -> Batch:
        family, method = rivals[0], self.method
        if isinstance(method, Integration):
            begun = integral_runs.find(self.stored, method, rivals, plan)
        elif plan.target.samples:
            return self._of_given_samples(family, family.split(plan.target.samples))
        else:
            kind = ChosenSize if isinstance(family, OfWalks) else FixedSize
            rules = kind(self.stored, family, method.goal(plan, family.points), np.ones(len(family.largest)))
            begun = rules.run(rules.first_counts())
        self.stored.set_aside(begun.moments if begun else None)
        return begun.batch if begun else super().batch(rivals, plan)


def planner_for(stored: Format1, method: Method, sampler: Sampler) -> Planner:
    stored.variants = () if method.is_corrected else _variants(method, stored.edition)
    if method.is_corrected:
        return Planner(method, sampler)
    if isinstance(method, DiffusionExits):
        method = replace(method, chain=None)
    if isinstance(method, FromInfinity):
        method = replace(method, places=method.places[:0])
    if isinstance(method, OnStars):
        method = replace(method, has_poles=False)
    return _FormerPlanner(method if stored.edition >= _SORTING else _before_sorting(method), sampler, stored)

"""Turns a checkpoint of format 1 into plans and tallies, so that every sample that counted towards a result still does.

This planner makes the choices of the release that wrote the checkpoint, and so is handed its pilot runs. Where a rule
of that release is still today's, it is not repeated here. Before such a rule changes, it must be copied here:
`tests/test_released.py` fails otherwise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rmcx.estimators.discretisations import Coupled, Discretisation
from rmcx.expressions.rounding import has_jumps
from rmcx.geometry.domains import Domain
from rmcx.geometry.faceted import Faceted, FewEdges
from rmcx.migrations import bias_rules, fit_rules
from rmcx.migrations.format_1 import Format1
from rmcx.migrations.sizing_rules import Begun, ChosenSize, FixedSize
from rmcx.planning import bias, budgets, controls, sharing, sorting
from rmcx.planning.families import Family, OfWalks, PointSets, replicate_size
from rmcx.planning.method import Method
from rmcx.planning.methods.integrals import Integration
from rmcx.planning.methods.passages import BrownianExits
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
_POWERS, _MOST_PLANNED = 2 ** np.arange(23), 256  # the sizes of an integral's replicates, and their number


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
        target, edition, is_bridged = plan.target, self.stored.edition, isinstance(self.method, Bridged)
        if isinstance(scheme, Coupled):
            own = {each.name: getattr(scheme, each.name) for each in fields(scheme)}
            return super().resolution(_WithoutEscapes(**own) if edition == 1 else scheme, plan)
        has_no_coarser = scheme.given and bias.RATIO * scheme.given > np.min(scheme.largest) and not target.samples
        if edition >= _SORTING and scheme.bias.order == 1 and not has_no_coarser:
            return super().resolution(scheme, plan)
        if edition >= _SORTING:
            scheme = replace(scheme, largest=bias.largest_that_binds(self.sampler, scheme))
        if isinstance(self.method, Bridged) and getattr(
            self.method.steps.process.data.conditions, "has_transfer", False
        ):
            scheme = replace(scheme, margin=_TRANSFER_MARGIN)
        found = bias_rules.resolve(self.sampler, *bias.at_probes(scheme, target), gets_quieter=is_bridged)
        return found if scheme.probes is None else bias.for_all_points(found, target)

    def _of_given_samples(self, family: Family, batch: Batch) -> Batch:
        """Sets aside what there is of that batch."""
        task = "field" if family.name == sharing.SHARED else "samples"
        first = self.stored.moments(task, family.at(batch.sizes), batch.counts - batch.larger)
        self.stored.set_aside(first)
        if np.any(batch.larger):
            self.stored.set_aside(self.stored.moments(task, family.at(batch.sizes + 1), batch.larger))
        return batch

    def _integral_runs(self, family: Family, plan: Plan) -> Iterator[tuple[int, FixedSize, Any]]:
        """The stored runs of one rule, each with its place among the runs, and its counts if it had no pilot run."""
        target, stored = plan.target, self.stored
        most = replicate_size(target.samples, _POWERS[-1]) if target.samples else (target.max_samples or 32) // 32
        for size in dict.fromkeys([*_POWERS, max(most, 1)] if isinstance(family, PointSets) else [1]):
            rules, estimator = (
                FixedSize(stored, family, self.method.goal(plan, family.points), np.array([size])),
                family.at(np.array([size])),
            )
            for draws in (budgets.pilot_draws(estimator), budgets.REPLICATES):  # they have served to choose the rule
                stored.moments(
                    f"pilot of {self.method.chosen(replace(plan, batches=(family.split(1),)))}", estimator, draws
                )
            if not target.samples and (match := stored.find("pilot", estimator, rules.pilot_draws, skipped=0)):
                yield match.use, rules, None
                continue
            planned = np.unique(rules.at_least(np.arange(1, _MOST_PLANNED + 1)))
            for counts in Family(estimator, family.points).split(target.samples).counts if target.samples else planned:
                if match := stored.find("samples", estimator, counts, skipped=0):
                    yield match.use, rules, np.array([counts])

    def _of_integral(self, method: Integration, rivals: list[Family], plan: Plan) -> tuple[Family, Begun | None]:
        others = method.methods if "density" in plan.settings and not plan.target.fewest else ()
        rivals = [*(method.family(plan, rule) for rule in others if rule not in ("vegas", "lattice")), *rivals]
        for _, rules, counts in [run for family in rivals for run in self._integral_runs(family, plan)][:1]:
            return rules.family, rules.run(rules.first_counts() if counts is None else counts)
        return rivals[0], None

    def batch(self, rivals: list[Family], plan: Plan) -> Batch:
        family, method = rivals[0], self.method
        if isinstance(method, Integration):
            family, begun = self._of_integral(method, rivals, plan)
        elif plan.target.samples:
            return self._of_given_samples(family, family.split(plan.target.samples))
        else:
            kind = ChosenSize if isinstance(family, OfWalks) else FixedSize
            rules = kind(self.stored, family, method.goal(plan, family.points), np.ones(len(family.largest)))
            begun = rules.run(rules.first_counts())
        self.stored.set_aside(begun and begun.moments)
        return family.batch(begun.sizes, begun.counts) if begun else super().batch(rivals, plan)


def planner_for(stored: Format1, method: Method, sampler: Sampler) -> Planner:
    stored.variants = _variants(method, stored.edition)
    return _FormerPlanner(method if stored.edition >= _SORTING else _before_sorting(method), sampler, stored)

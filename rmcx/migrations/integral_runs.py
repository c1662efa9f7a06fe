"""Finds an integral's run in a checkpoint of format 1. Its rule and size are among few, so each is simply tried."""

from collections.abc import Iterator

import numpy as np

from rmcx.arrays import Array
from rmcx.migrations.format_1 import Format1
from rmcx.migrations.sizing_rules import Begun, FixedSize
from rmcx.planning import budgets
from rmcx.planning.families import Family, PointSets, replicate_size
from rmcx.planning.methods.integrals import Integration
from rmcx.planning.plans import Plan
from rmcx.statistics.estimates import Target

_POWERS = [1 << k for k in range(23)]
_MOST_PLANNED = 256  # replicates, where the choice of the rule had fixed their number, and no pilot run followed


def _sizes(family: Family, target: Target) -> list[int]:
    if not isinstance(family, PointSets):
        return [1]
    if target.samples:
        return list(dict.fromkeys([*_POWERS, replicate_size(target.samples, _POWERS[-1])]))
    return list(dict.fromkeys([*_POWERS, max((target.max_samples or 0) // budgets.REPLICATES, 1)]))


def _first_counts(rules: FixedSize) -> Array | None:
    """Those of the next stored run, if that has this rule and size."""
    stored, target, estimator = rules.stored, rules.goal.target, rules.family.at(rules.sizes)
    if target.samples:
        possible = Family(estimator, rules.family.points).split(target.samples).counts
    elif stored.find("pilot", estimator, rules.pilot_draws, skipped=0):
        return rules.first_counts()
    else:
        possible = np.unique(rules.at_least(np.arange(1, _MOST_PLANNED + 1)))
    return next((np.array([each]) for each in possible if stored.find("samples", estimator, each, skipped=0)), None)


def _all_rules(stored: Format1, method: Integration, rivals: list[Family], plan: Plan) -> Iterator[FixedSize]:
    """It also takes out the pilot runs by which the rule was chosen."""
    others = method.methods if "density" in plan.settings and not plan.target.fewest else ()
    for family in [*(method.family(plan, rule) for rule in others if rule not in ("vegas", "lattice")), *rivals]:
        task = f"pilot of {method.method_of(family.name)}"
        for size in _sizes(family, plan.target):
            estimator = family.at(sizes := np.array([size]))
            stored.moments(task, estimator, budgets.pilot_draws(estimator))
            stored.moments(task, estimator, budgets.REPLICATES)
            yield FixedSize(stored, family, method.goal(plan, family.points), sizes)


def find(stored: Format1, method: Integration, rivals: list[Family], plan: Plan) -> Begun | None:
    for rules in list(_all_rules(stored, method, rivals, plan)):
        if (counts := _first_counts(rules)) is not None:
            return rules.run(counts)
    return None

"""Plan, sample, conclude: the stages that every question of every problem goes through, once it has been read."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from rmcx.planning.method import Method
from rmcx.planning.planner import Planner
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Found


def _plan(planner: Planner, draft: Plan | None, before: Plan | None) -> Plan:
    """One that the checkpoint has is not made again."""

    def make() -> dict[str, Any]:
        return asdict(planner.completed(draft or planner.draft(before)))

    method = planner.method
    return Plan.from_dict(planner.sampler.planned(method.name + ", corrected" * method.is_corrected, make))


def _planner(method: Method, sampler: Sampler) -> Planner:
    own = sampler.for_next_plan()
    return sampler.older.planner(method, own) if sampler.older else Planner(method, own)


def solve(methods: Sequence[Method], sampler: Sampler) -> Iterator[Found]:
    """The result of each method in turn."""
    plan = None
    for method in methods:
        outcome, tally, before = None, None, plan
        with method.explaining_errors():
            while not isinstance(outcome, Found):
                planner = _planner(method, sampler)
                plan = _plan(planner, outcome, before)
                tally = planner.method.sample(planner.sampler, plan, tally)
                outcome = planner.method.conclude(plan, tally)
        yield outcome


def plans(methods: Sequence[Method], sampler: Sampler) -> Iterator[Plan]:
    """The first plan of each, as `solve` would make it."""
    plan = None
    for method in methods:
        with method.explaining_errors():
            plan = _plan(_planner(method, sampler), None, plan)
        yield plan

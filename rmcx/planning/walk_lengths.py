"""Pilot runs with a limit on the steps, for the length of walks that reflect or drift. Nothing else bounds that."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from rmcx.arrays import evenly_spread
from rmcx.errors import InputError, TooLong
from rmcx.estimators.elliptic.reflecting.endings import Limits
from rmcx.planning.budgets import LONGEST
from rmcx.planning.plans import Plan
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator, Source

_PROBES = 8  # of the points
# The limit on the steps, and the walks, of each stage. A stage is the last if most of its walks end.
_STAGES = ((2_000, 256), (50_000, 32), (1_000_000, 8))
_MOST = 0.7
_CUT_OFF = 3  # mean lengths, for a comparison with other walks
_LONG_WALK = 2e4  # steps, from which on it is the problem's fault if a run takes hours
# A walk of so many times the mean length may never end, and stops the run. The second is for a user who allows a long
# one by max_samples. With an exponential tail, neither ever happens to a walk that can end.
_TIMES_MEAN, _IF_ALLOWED = 300, 10_000
_FOR_PILOTS = 20_000  # walks, that settling the biases takes whatever the goal


class Explanation(NamedTuple):
    """Of walks that are too long, in the words of one kind of problem."""

    cause: str
    remedy: str
    key: str


@contextmanager
def explained(explanation: Explanation) -> Iterator[None]:
    cause, remedy, key = explanation
    try:
        yield
    except TooLong as error:
        raise InputError(f"{cause}, so the walks would take hours: {error.problem}. {remedy}", (key,)) from None


def _refuse_hours(estimator: Estimator, steps: float, target: Target) -> None:
    """A tolerance that is out of reach gets a rough answer by itself, and max_samples allows a long run."""
    samples = max(target.samples or 0, _FOR_PILOTS / len(estimator.at))
    if steps > _LONG_WALK and not target.max_samples and samples * estimator.cost.sum() > LONGEST:
        raise TooLong(f"each takes about {steps:.1g} steps, and max_samples is not set to allow that")


def limits_of(plan: Plan) -> Limits:
    """For the run, from what `measured` has put into the plan's settings."""
    return Limits(plan.settings["baseline"], times_mean=_IF_ALLOWED if plan.target.max_samples else _TIMES_MEAN)


def longer_by(sampler: Source, walks: Callable[[Limits], Estimator], steps: float) -> float:
    """About how many times those `steps` the longest of these walks take. A large factor is only a rough one."""
    estimator = walks(Limits(0.0, float(np.ceil(_CUT_OFF * steps)))).probes(_PROBES)
    moments = sampler.moments("finer walks", estimator, _STAGES[0][1] // len(estimator.at))
    ended = np.maximum(1 - moments.mean[:, -2], 1 / moments.count[:, -2])
    return max(float(np.max(moments.mean[:, -1] / ended)) / steps, 1.0)


def measured(sampler: Source, walks: Callable[[float, Limits], Estimator], target: Target) -> dict[str, float]:
    """The `steps` per walk from the point with the longest, and a rough value of u as the `baseline` of the roulette.

    `walks` takes the steps, for its cost model. Raises `TooLong` if a run would take hours.
    """
    points = len(walks(1.0, Limits()).at)
    unknown, steps, values = np.unique(evenly_spread(points, _PROBES)), [], []
    for most_steps, count in _STAGES:
        estimator = walks(1.0, Limits(0.0, float(most_steps))).select(unknown)
        moments = sampler.moments("walk length", estimator, max(count // len(unknown), _STAGES[-1][1] // 2))
        ended = 1 - moments.mean[:, -2]
        is_known = ended >= _MOST
        steps += list(moments.mean[is_known, -1] / ended[is_known])  # as for a length with an exponential tail
        values += list(moments.mean[is_known, -3])
        if not len(unknown := unknown[~is_known][:2]):
            _refuse_hours(walks(max(steps), Limits()), max(steps), target)
            return {"steps": float(max(steps)), "baseline": float(np.median(values))}
        if most_steps > _LONG_WALK and not ended.all() and not target.max_samples:  # the next stage would take minutes
            raise TooLong(f"none has ended after {most_steps:,} steps, and max_samples is not set to allow more")
    raise TooLong(f"many have not ended after {most_steps:,} steps")

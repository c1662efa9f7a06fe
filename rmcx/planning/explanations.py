"""A plan in words, with the time that its run would take. That is timed on a share of the run's own samples."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmcx.planning import sharing, stages
from rmcx.planning.method import Method, Request
from rmcx.planning.plans import Batch, Plan, Resolution, as_range
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import load_of

_TIMED = 2e8  # nanoseconds of the cost model for each request, or more if it takes that to fill a wavefront's chunk
_MOST_TIMED = 3e9


@dataclass(frozen=True)
class Explanation:
    """Of one question's plan. `details` are for a reader, each with a label. `samples` are those of all points.

    `seconds` are on one core, without the pilot runs. They are extrapolated from the `timed` share of the run.
    """

    question: str
    method: str
    reason: str
    details: list[tuple[str, str]]
    samples: int
    seconds: float
    timed: float
    planning_seconds: float


def _bias(resolution: Resolution) -> str:
    if not resolution.ratio:
        return f"from the {resolution.parameter}, at most {as_range(resolution.bias)} by a pilot run"
    how = "corrected by Richardson extrapolation" if resolution.is_extrapolated else "measured by the run"
    return f"from the {resolution.parameter}, {how}, with a second walk at {resolution.ratio:g} times that"


def _sampling(batch: Batch, request: Request) -> str:
    draws, size, rows = as_range(request.draws, ",.0f"), as_range(request.size, ",.0f"), len(batch.sizes)
    if batch.sampling == sharing.SHARED:
        return f"{draws} replicates of {size} walks from each of {rows:,} balls, shared by {len(batch.points):,} points"
    where = f" at each of {rows:,} points" * (rows > 1)
    if batch.sampling == "sorted":
        return f"{draws} Array-RQMC ensembles of {size} walks{where}"
    return f"{draws} independent " + (f"samples{where}" if size == "1" else f"replicates of {size} samples{where}")


def _timed(request: Request, seed: int) -> tuple[float, float, float]:
    """The seconds that a share of the request takes; and by the cost model, that share and the whole."""
    estimator, draws, sampler = request.estimator, np.asarray(request.draws, float), Sampler(seed, 1)
    whole, load = float(draws @ estimator.cost), float(np.sum(draws * load_of(estimator.draw, estimator.at)))
    share = min(max(_TIMED / whole, min(1 / load, _MOST_TIMED / whole)), 1.0)
    counts = np.diff(np.ceil(share * np.cumsum(draws)), prepend=0)
    sampler.moments("first", estimator.select([np.argmin(estimator.cost)]), 1)  # compiles its kernels
    started = time.perf_counter()
    sampler.moments("timed", estimator, counts)
    return time.perf_counter() - started, float(counts @ estimator.cost), whole


def _explained(method: Method, plan: Plan, seed: int, planning_seconds: float) -> Explanation:
    requests = method.requests(plan)
    with method.explaining_errors():
        seconds, timed, whole = np.transpose([_timed(request, seed) for request in requests])
    levels = [f"{as_range(each.draws, ',.0f')} walks per point at level {k}" for k, each in enumerate(requests)]
    details = [("runs", method.setting(plan).strip(", ")), ("control variate", method.control_variate(plan))]
    details += [("bias", _bias(resolution)) for resolution in plan.resolutions]
    details += [("sampling", text) for text in list(map(_sampling, plan.batches, requests)) or levels]
    if method.falls_short(plan):
        details.append(
            ("tolerance", "likely out of reach: the run would stop short of it, with a warning that says why")
        )
    return Explanation(
        question=method.question,
        method=method.chosen(plan),
        reason=plan.reason,
        details=[(label, text) for label, text in details if text],
        samples=int(sum(np.sum(request.draws * request.size) for request in requests)),
        seconds=float(np.sum(seconds * whole / timed)),
        timed=float(timed.sum() / whole.sum()),
        planning_seconds=planning_seconds,
    )


def explain(methods: Sequence[Method], sampler: Sampler) -> list[Explanation]:
    explanations, started = [], time.perf_counter()
    for method, plan in zip(methods, stages.plans(methods, sampler), strict=True):
        explanations.append(_explained(method, plan, sampler.seed, time.perf_counter() - started))
        started = time.perf_counter()
    return explanations

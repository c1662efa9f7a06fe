"""A plan in words, with the time that its run would take. That is timed on a share of the run's own samples."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmcx.planning import sharing, stages
from rmcx.planning.method import Method, Request
from rmcx.planning.plans import Batch, Plan, as_range
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import load_of

_TIMED = 2e8  # nanoseconds of the cost model for each request, or more if it takes that to fill a wavefront's chunk
_MOST_TIMED = 3e9


@dataclass(frozen=True)
class Explanation:
    """Of one question's plan. `samples` are those of all points, and `seconds` are on one core, without the pilot runs.

    They are extrapolated from the `timed` share of the run.
    """

    question: str
    method: str
    reason: str
    setting: str
    control_variates: str
    bias: list[str]
    sampling: list[str]
    samples: int
    seconds: float
    timed: float


def _control_variates(method: Method, plan: Plan) -> str:
    if plan.controls is None or not plan.controls.any() or (method.follows and plan.controls.size > 1):
        return ""
    count = plan.controls.shape[1]
    return f"{count} polynomials" if count > 1 else "the gradient of a rough solution by finite differences"


def _bias(plan: Plan) -> list[str]:
    lines = []
    for each in plan.resolutions:
        how = f"at most {as_range(each.bias)}, by a pilot run"
        if each.ratio:
            how = f"measured by the run, from a second walk at {each.ratio:g} times that"
        lines.append(f"of {each}: {how}" + ", and corrected by Richardson extrapolation" * each.is_extrapolated)
    return lines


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
    if share < 1:  # compiles the kernels. A whole run that is so short has had its pilot runs
        sampler.moments("first", estimator.select([np.argmin(estimator.cost)]), 1)
    started = time.perf_counter()
    sampler.moments("timed", estimator, counts)
    return time.perf_counter() - started, float(counts @ estimator.cost), whole


def _explained(method: Method, plan: Plan, seed: int) -> Explanation:
    requests = method.requests(plan)
    with method.explaining_errors():
        seconds, timed, whole = np.transpose([_timed(request, seed) for request in requests])
    sampling = list(map(_sampling, plan.batches, requests))
    return Explanation(
        question=method.question,
        method=method.chosen(plan),
        reason=plan.reason,
        setting=method.setting(plan),
        control_variates=_control_variates(method, plan),
        bias=_bias(plan),
        sampling=sampling or [f"{as_range(each.draws, ',.0f')} walks at level {k}" for k, each in enumerate(requests)],
        samples=int(sum(np.sum(request.draws * request.size) for request in requests)),
        seconds=float(np.sum(seconds * whole / timed)),
        timed=float(timed.sum() / whole.sum()),
    )


def explain(methods: Sequence[Method], sampler: Sampler) -> list[Explanation]:
    plans = list(stages.plans(methods, sampler))
    return [_explained(method, plan, sampler.seed) for method, plan in zip(methods, plans, strict=True)]

"""The markers of Figures 7 and 8: the error and the work of an estimate, from real runs or from the cost model.

Each aims at a sampling error equal to its finest shell, as in (19).
"""

import time
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from rmcx.errors import InputError
from rmcx.experiments.common.at_point import AtPoint
from rmcx.planning import multilevel
from rmcx.planning.multilevel import Levels, shells_down_to
from rmcx.problems.schema import Formula, Positive, Real, Repeats, Several
from rmcx.reporting.claims import Measured
from rmcx.reporting.tables import Table, stack
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments

RUN, MODELLED = "run", "cost model"
_WARM_UP = 100
_FEWEST_RUNS = 3  # for an RMSE
_TIMED_WALKS = 4_000_000  # about half a second

Columns = dict[str, Any]


class Parameters(AtPoint):
    exact: Formula | None = None
    ratios: Several[Annotated[Real, Field(ge=1.5)]]
    shells: Several[Annotated[Real, Field(ge=1e-10)]]
    coarsest: Positive
    repeats: Repeats
    budget: Positive
    level_samples: Repeats
    gain_samples: Repeats
    cost_model: bool | None = None

    def value(self) -> float:
        value = self.series_value() if self.exact is None else self.value_of(self.exact)
        if np.isnan(value):
            raise InputError("is needed for anything but Laplace's equation on a rectangle.", ("exact",))
        return value

    def check(self) -> None:
        self.value()


class _Marker(NamedTuple):
    method: str
    ratio: float
    shell: float
    shells: list[float]


def _markers(p: Parameters) -> list[_Marker]:
    finest = sorted(p.shells, reverse=True)
    plain = [_Marker("plain", 1.0, shell, [shell]) for shell in finest]
    return plain + [
        _Marker(method, ratio, shell, shells_down_to(shell, p.coarsest, ratio))
        for ratio in p.ratios
        for method in ("analytic", "measured")
        for shell in finest
    ]


class _CostModel:
    """The paper's formula, with the variance and the work of each level from a pilot run."""

    def __init__(self, p: Parameters, sampler: Sampler) -> None:
        self._p, self._sampler, self._walk = p, sampler, p.walk()
        self._levels: dict[tuple[float, float], Moments] = {}

    def _level(self, shell: float, coarse: float) -> Moments:
        if (shell, coarse) not in self._levels:
            moments = self._sampler.moments("variance and work", self._walk(shell, coarse), self._p.level_samples)
            self._levels[shell, coarse] = moments[0]
        return self._levels[shell, coarse]

    def work_and_variance(self, marker: _Marker) -> tuple[float, float]:
        shells = marker.shells
        measured = [self._level(fine, coarse) for fine, coarse in zip(shells, [0.0, *shells], strict=False)]
        V, w = np.array([[m.variance[0]] for m in measured]), np.array([[m.mean[-1]] for m in measured])
        is_analytic = marker.method == "analytic"
        variances, works = multilevel.analytic_model(V[0], len(shells), marker.ratio) if is_analytic else (V, 1 + w)
        counts = np.maximum(multilevel.optimal_counts(variances, works, marker.shell**2), _WARM_UP)
        return float(np.sum(counts * w)), float(np.sum(V / counts))

    def gain(self, marker: _Marker) -> float:
        (work, variance), plain = self.work_and_variance(marker), self._level(marker.shell, 0.0)
        return float(plain.variance[0] * plain.mean[-1] / max(variance * work, 1e-300))


def _about(marker: _Marker) -> Columns:
    return {"method": marker.method, "ratio": marker.ratio, "shell": marker.shell, "levels": len(marker.shells)}


def _run(p: Parameters, sampler: Sampler, marker: _Marker, repeats: int, exact: float) -> tuple[Columns, Measured]:
    """The marker's columns, and the variance times the work of one estimate."""
    levels = Levels.warmed_up(sampler, p.walk(repeats), marker.shells, _WARM_UP)
    levels.sample_to(marker.shell**2, "analytic" if marker.method == "analytic" else "measured")
    rmse = np.sqrt(np.mean((levels.value - exact) ** 2))
    works = (levels.differences.count * levels.works).sum(axis=0)
    row = {"source": RUN, "repeats": repeats, "work": works.mean(), "rmse": rmse, "stderr": rmse / np.sqrt(2 * repeats)}
    return row, Measured.over_replicates(works * np.sum(levels.differences.stderr**2, axis=0))


def _within_budget(p: Parameters, sampler: Sampler) -> Table:
    model, exact, rows = _CostModel(p, sampler), p.value(), []
    for marker in _markers(p):
        (work, variance), gain = model.work_and_variance(marker), model.gain(marker)
        row = {"source": MODELLED, "repeats": 0, "work": work, "rmse": np.sqrt(variance), "stderr": 0.0}
        if (repeats := int(min(p.repeats, p.budget // max(work, 1)))) >= _FEWEST_RUNS:
            row = _run(p, sampler, marker, repeats, exact)[0]
        rows.append(_about(marker) | {"model_gain": gain} | row)
    return stack(rows)


def _all_run(p: Parameters, sampler: Sampler) -> Table:
    exact, rows = p.value(), []
    plain: dict[float, Measured] = {}  # its markers come first
    for marker in _markers(p):
        row, price = _run(p, sampler, marker, p.repeats, exact)
        gain = plain.setdefault(marker.shell, price).over(price)
        stderr = 0.0 if marker.method == "plain" else gain.stderr
        rows.append(_about(marker) | {"gain": gain.value, "gain_stderr": stderr} | row)
    return stack(rows)


def curves_of(p: Parameters, sampler: Sampler) -> Table:
    """It has the column `model_gain`; or without the cost model, `gain` and its `gain_stderr`."""
    return _all_run(p, sampler) if p.cost_model is False else _within_budget(p, sampler)


def expected_seconds(p: Parameters, sampler: Sampler) -> float:
    """Without the cost model. The walks to the middle shell stand for all in the time of a step."""
    model, shells = _CostModel(p, sampler), sorted(p.shells)
    steps = p.repeats * sum(model.work_and_variance(marker)[0] for marker in _markers(p))
    walks, started = p.walk()(shells[len(shells) // 2], 0.0), time.perf_counter()
    timed = sampler.moments("timing", walks, _TIMED_WALKS)[0, -1]
    per_step = (time.perf_counter() - started) / float(timed.count * max(timed.mean, 1))
    levels = len(shells_down_to(shells[0], p.coarsest, max(p.ratios)))
    return per_step * (steps + levels * p.gain_samples * float(timed.mean))

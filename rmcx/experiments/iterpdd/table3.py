"""Table 3 runs the fit, the scheduler and the iteration for five tolerances, on a domain of our own. The speedup over
PlainPDD grows like 1/a₀, and the fit's cost matters only at the loose ones.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.common.convergence import fit_power
from rmcx.experiments.iterpdd.rough import MODELLED, RUN
from rmcx.experiments.iterpdd.setting import (
    OUR_DOMAIN,
    SETTING,
    Compared,
    constants_table,
    paper_columns,
    say_whose_domain,
)
from rmcx.problems.schema import Positive, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.tables import Table, Tables, stack
from rmcx.sampling.sampler import Sampler

_PAPER_COLUMNS = ("schedule", "last_cost", "correlation", "speedup")
_PAPER = {
    0.04: ("0.92 > 0.27 > 0.04", 1.49e7, 0.970, 13.93),
    0.02: ("0.69 > 0.18 > 0.02", 5.41e7, 0.985, 28.34),
    0.01: ("0.53 > 0.12 > 0.01", 2.19e8, 0.992, 57.42),
    0.005: ("0.41 > 0.078 > 0.005", 8.80e8, 0.996, 116.00),
    0.0025: ("1.03 > 0.32 > 0.051 > 0.0025", 3.94e9, 0.998, 233.84),
}
_NO_ROW = ("", np.nan, np.nan, np.nan)
_ASYMPTOTIC = 0.04  # the loosest tolerance at which the cost model is meant to hold
_MODEL_AGREEMENT = 0.1  # a real run overshoots its count by some per cent
_ORDER_AGREEMENT = 0.25  # the paper's own speedups stray from the order by less
_FEWEST_FOR_ORDER = 4  # tolerances
_TIMED_WALKS, _TIMED_STEPS = 3000, 20  # per node, and per longest step: a fraction of a second
_NEVER_ZERO = 1e-300


class Parameters(Compared):
    tolerances: Several[Positive]
    plain_runs: list[Positive]

    @property
    def all_tolerances(self) -> list[float]:
        return sorted({*self.tolerances, *self.plain_runs}, reverse=True)

    @property
    def all_plain_runs(self) -> list[float]:
        return self.plain_runs if self.is_modelled else self.all_tolerances


def _relative_error(level: Level, column: int) -> float:
    """That of the level's cost, which goes with the variance of a column at each node."""
    moments = level.moments[:, column]
    steps = level.moments.mean[:, -1]
    cost = np.sum(moments.variance * steps)
    return float(np.linalg.norm(moments.variance_stderr * steps) / (cost + _NEVER_ZERO))


def _ratio_error(plain: Level, run: Level) -> float:
    """The relative error of PlainPDD's cost, as the samples of `plain` predict it, over the cost of `run`."""
    uncontrolled = 1 if plain.is_controlled else 0
    return float(np.hypot(_relative_error(plain, uncontrolled), _relative_error(run, 0)))


def _summary(p: Parameters, solver: Solver, levels: list[Level], plain_run: Level | None) -> dict[str, Any]:
    forecast, last, c = solver.forecast, levels[-1], solver.forecast.constants
    schedule = [level.tolerance for level in levels]
    plain = plain_run.steps if plain_run else last.model_steps(p.q, plain=True)
    cost = sum(level.cost(p.kappa) for level in levels)
    as_printed = replace(forecast, constants=replace(c, alpha=c.alpha * c.variance))  # (94) lacks the 1/V of (88)
    return {
        "tolerance": last.tolerance,
        "schedule": " > ".join(f"{a:.2g}" for a in schedule),
        "predicted_cost": forecast.total_cost(schedule),
        "cost": cost,
        "last_cost": last.cost(p.kappa),
        "plain_cost": plain,
        "plain_source": RUN if plain_run else MODELLED,
        "fit_cost": forecast.constants.work,
        "correlation": last.correlation.mean() if last.is_controlled else np.nan,
        "predicted_speedup": forecast.cost(last.tolerance) / forecast.total_cost(schedule),
        "predicted_speedup_as_printed": forecast.cost(last.tolerance) / as_printed.total_cost(schedule),
        "speedup": plain / cost,
        "stderr": plain / cost * _ratio_error(plain_run or last, last),
        "speedup_with_fit": plain / (cost + forecast.constants.work),
        "nodal_error": np.abs(p.nodal_errors(solver, last)).max(),
        "global_error": p.global_error(solver, last),
        **paper_columns(_PAPER_COLUMNS, _PAPER.get(last.tolerance, _NO_ROW)),
        "domain": "ours",
    }


def _level_rows(solver: Solver, levels: list[Level]) -> list[dict[str, Any]]:
    forecast, rows = solver.forecast, []
    for level, rough in zip(levels, [None, *(level.tolerance for level in levels)], strict=False):
        predicted = np.sqrt(1 - forecast.variance_left(level.tolerance, rough)).mean() if rough else np.nan
        rows.append(
            {
                "final_tolerance": levels[-1].tolerance,
                "tolerance": level.tolerance,
                "predicted_cost": forecast.cost(level.tolerance, rough),
                "cost": level.cost(forecast.kappa),
                "predicted_correlation": predicted,
                "correlation": level.correlation.mean() if rough else np.nan,
            }
        )
    return rows


def _cost_model_claim(p: Parameters, model: Level, run: Level) -> Claim:
    """Against a PlainPDD `run` that was really made."""
    a0, predicted = run.tolerance, model.model_steps(p.q, plain=True)
    ratio = Measured(1, _ratio_error(model, run), a0 <= _ASYMPTOTIC).scaled(predicted / run.steps)
    text = f"The cost model (31) gives the steps of a real PlainPDD run at a₀ = {a0:g}: their ratio is 1"
    return Statement(f"cost-model-{a0:g}", text, None, SETTING).within(ratio, 1, _MODEL_AGREEMENT)


def _speedup_claims(data: Table) -> list[Claim]:
    claims, basis = [], "by the cost model" if MODELLED in data["plain_source"] else "as run"
    for a0, speedup, stderr in zip(data["tolerance"], data["speedup"], data["stderr"], strict=True):
        if a0 in _PAPER:
            text = f"At a₀ = {a0:g} the speedup is at least half the paper's (our domain; PlainPDD {basis})"
            statement = Statement(f"speedup-{a0:g}", text, _PAPER[a0][-1], SETTING)
            claims.append(statement.at_least(Measured(speedup, stderr), _PAPER[a0][-1] / 2))
    order = fit_power(
        data["tolerance"], data["speedup"], data["stderr"], trusted=len(data["speedup"]) >= _FEWEST_FOR_ORDER
    )
    rests_on = (*SETTING, "tolerances")
    statement = Statement("speedup-order", "The speedup is of order -1 in a₀", -1, rests_on)
    claims.append(statement.within(order, -1, _ORDER_AGREEMENT))
    for column, what, power in (("plain_cost", f"PlainPDD's cost, {basis},", -3), ("cost", "IterPDD's cost", -2)):
        order = fit_power(data["tolerance"], data[column], trusted=len(data[column]) >= _FEWEST_FOR_ORDER)
        statement = Statement(f"{column.replace('_', '-')}-order", f"{what} is of order {power} in a₀", power, rests_on)
        claims.append(statement.within(order, power, _ORDER_AGREEMENT))
    return claims


def _measured_kappa(solver: Solver, level: Level) -> float:
    """The time of a step with the table, over that of one without."""
    seconds, sampler = [], Sampler(0, workers=1)  # of its own, so that no cluster or checkpoint is timed
    for control in (None, solver.control_from([level])):
        estimator = solver.walks(solver.forecast.constants.longest_step / _TIMED_STEPS, control)
        sampler.moments("warm-up", estimator, 2)
        started = time.perf_counter()
        sampler.moments("timing", estimator, _TIMED_WALKS)
        seconds.append(time.perf_counter() - started)
    return seconds[1] / seconds[0]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solver = p.solver(sampler, p.kappa)
    runs = {a0: solver.iterate(solver.forecast.schedule(a0)) for a0 in p.all_tolerances}
    plain = {a0: solver.level(a0) for a0 in p.all_plain_runs}
    data = stack([_summary(p, solver, levels, None if p.is_modelled else plain[a0]) for a0, levels in runs.items()])
    tables = {
        "speedups": data,
        "levels": stack([row for levels in runs.values() for row in _level_rows(solver, levels)]),
        "constants": constants_table(solver),
    }
    claims = [*_speedup_claims(data), p.nodal_error_claim(solver, [levels[-1] for levels in runs.values()])]
    claims += [_cost_model_claim(p, runs[a0][-1], plain[a0]) for a0 in p.plain_runs]
    claims.append(p.mean_claim(solver))
    return Outcome(tables, claims, {"measured_kappa": _measured_kappa(solver, runs[min(runs)][-1])})


def expected_seconds(p: Parameters, sampler: Sampler) -> float:
    """Without the cost model."""
    forecast, per_step = p.timed_forecast(sampler)
    steps = sum(forecast.cost(a0) + forecast.total_cost(forecast.schedule(a0)) for a0 in p.all_tolerances)
    return per_step * (forecast.constants.work + steps)


def exhibit(tables: Tables) -> Exhibit:
    data, columns = tables["speedups"], {"a₀": tables["speedups"]["tolerance"]}
    for heading, name in zip(("schedule", "last cost", "|ρ|", "speedup"), _PAPER_COLUMNS, strict=True):
        columns |= {heading: data[name], f"{heading}, paper": data[f"paper_{name}"]}
    caption = "Table 3: schedules and speedups. The paper's speedups are predicted, and ours are observed against"
    basis = "PlainPDD's cost by the model" if MODELLED in data["plain_source"] else "real runs of PlainPDD"
    return Exhibit(f"{caption} {basis}. {OUR_DOMAIN}", columns, {"|ρ|": 4, "speedup, paper": 5})


def plot(tables: Tables) -> Figure:
    data = tables["speedups"]
    figure, (speedup, cost, error) = style.panels(1, 3, size=(4.4, 4.0), subplot_kw={"xscale": "log", "yscale": "log"})
    a0 = data["tolerance"]
    style.with_errors(speedup, a0, data["speedup"], data["stderr"], fmt="o-", label="ours, counted as in the paper")
    speedup.plot(a0, data["paper_speedup"], "s", fillstyle="none", markersize=7, label="the paper")
    speedup.plot(a0, data["speedup_with_fit"], "^-", label="ours, with the fit's cost")
    speedup.plot(a0, data["predicted_speedup"], "--", color=style.GREY, label="predicted by (88)")
    speedup.plot(a0, data["predicted_speedup_as_printed"], ":", color=style.GREY, label="by (94) as printed")
    cost.plot(a0, data["cost"], "o-", label="IterPDD, run")
    cost.plot(a0, data["plain_cost"], "s:", fillstyle="none", label=f"PlainPDD, {data['plain_source'][0]}")
    cost.plot(a0, data["fit_cost"], "-", label="the fit, run once")
    error.plot(a0, data["nodal_error"], "o-", label="at the nodes")
    error.plot(a0, data["global_error"], "s-", label="anywhere, with interpolation")
    error.plot(a0, a0, "--", color=style.GREY, label="$a_0$")
    for axes, label in (
        (speedup, "speedup over PlainPDD"),
        (cost, r"steps, weighted by $\kappa$"),
        (error, "largest error"),
    ):
        axes.set(xlabel="nodal tolerance $a_0$", ylabel=label)
        axes.set_xticks(a0, [f"{a:g}" for a in a0])
        axes.set_xticks([], minor=True)
        axes.legend(fontsize=8)
    say_whose_domain(error)
    return figure

"""Table 2 gives what the control variate saves at a₀ = 0.01, against the accuracy a₁ of the solution that it comes
from. The speedup peaks at an inner a₁; our domain is not the paper's, so only sizes and trends compare.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import under
from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver
from rmcx.estimators.elliptic.decomposition.schedule import KAPPA
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.iterpdd.residual import variance_per_step
from rmcx.experiments.iterpdd.rough import MODELLED, RUN, Rough, rough_solution
from rmcx.experiments.iterpdd.setting import OUR_DOMAIN, SETTING, Compared, paper_columns, say_whose_domain
from rmcx.expressions.functions import Function
from rmcx.problems.kinds.elliptic.equation import function_list
from rmcx.problems.schema import Positive, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.tables import Table, Tables, stack
from rmcx.sampling.sampler import Sampler

_RESTS_ON = (*SETTING, "gradient", "tolerance", "rough")
_PAPER_COLUMNS = ("steps", "variance", "rough_steps", "correlation", "speedup")
_PAPER_TOLERANCE = 0.01
_PAPER_CORRELATION = 0.9859
_FIRST_ORDER = 0.1  # what the terms of higher order in the step may add to a variance
_LEAST_CORRELATION = 0.98  # the paper's, less a margin for our domain
_PAPER = {  # two of its speedups leave κ out, and are divided by it here
    "exact": (1.03e8, 0.16, 0, 0.9859, 128.16 / KAPPA),
    "lookup": (1.01e8, 0.16, 0, 0.9859, 72.61),
    "a1 = 0.02": (1.05e8, 0.16, 1.60e9, 0.9859, 7.37),
    "a1 = 0.1": (1.18e8, 0.17, 1.47e7, 0.9851, 58.14),
    "a1 = 0.26": (1.58e8, 0.19, 8.43e5, 0.9833, 46.39),
    "a1 = 0.62": (5.82e8, 0.47, 65989, 0.9595, 22.67 / KAPPA),
}


class Parameters(Compared):
    gradient: Any
    tolerance: Positive
    rough: Several[Positive]

    def exact_gradient(self) -> tuple[Function, ...]:
        with under("gradient"):
            return function_list(self.problem.scope(), "gradient", self.gradient, ("x", "y"))

    def check(self) -> None:
        super().check()
        self.exact_gradient()


def _column(
    p: Parameters, solver: Solver, plain_run: Level | None, name: str, fine: Level, rough: Rough | None = None
) -> dict[str, Any]:
    plain = plain_run.steps if plain_run else fine.model_steps(p.q, plain=True)
    rough_steps = rough.steps if rough else 0.0
    paper = _PAPER.get(name) if p.tolerance == _PAPER_TOLERANCE else None
    return {
        "column": name,
        "steps": fine.steps,
        "variance": fine.moments.variance[:, 0].mean(),
        "rough_steps": rough_steps,
        "rough_source": rough.source if rough else "",
        "rough_variance": rough.level.plain_variance.mean() if rough else np.nan,
        "rough_nodal_error": np.abs(p.nodal_errors(solver, rough.level)).mean() if rough else np.nan,
        "rough_global_error": p.global_error(solver, rough.level) if rough else np.nan,
        "correlation": fine.correlation.mean(),
        "plain_steps": plain,
        "plain_source": RUN if plain_run else MODELLED,
        "speedup": plain / (fine.cost(p.kappa) + rough_steps),
        "speedup_without_kappa": plain / (fine.steps + rough_steps),
        **paper_columns(_PAPER_COLUMNS, paper),
        "domain": "ours",
    }


def _correlation_claim(p: Parameters, exact: Level) -> Claim:
    score, rho = exact.moments[:, 0], exact.correlation
    # Fisher's error of a correlation, widened by the kurtosis of the residual.
    per_node = (1 - rho**2) * np.sqrt((score.kurtosis + 1) / score.count) / 2
    measured = Measured(rho.mean(), float(np.linalg.norm(per_node) / len(rho)), p.tolerance <= _PAPER_TOLERANCE)
    text = f"The exact control variate has |ρ| ≥ {_LEAST_CORRELATION} on our domain"
    return Statement("correlation", text, _PAPER_CORRELATION, _RESTS_ON).at_least(measured, _LEAST_CORRELATION)


def _peak_claim(p: Parameters, data: Table) -> Claim:
    speedups = data["speedup"][-len(p.rough) :]
    inner, ends = speedups[1:-1], speedups[[0, -1]]
    trusted = p.tolerance <= _PAPER_TOLERANCE and len(inner) > 0
    text = "The speedup peaks at an inner a₁: its ratio to the better end is above 1"
    peak = Measured(inner.max(initial=0) / ends.max(), trusted=trusted)
    return Statement("inner-peak", text, None, _RESTS_ON).at_least(peak, 1)


def _sensitivity_claim(p: Parameters, solver: Solver, exact: Level) -> Claim:
    score, data = exact.moments[:, 0], solver.walks.data
    predicted = np.sum(solver.forecast.variance_left(p.tolerance, 0.0) * solver.forecast.constants.variance)
    derived = exact.step @ variance_per_step(data, p.exact_gradient(), solver.walks.at) / predicted
    trusted = p.tolerance <= _PAPER_TOLERANCE and len(data.diffusion) == 1
    measured = Measured(score.variance.sum(), float(np.linalg.norm(score.variance_stderr)), trusted)
    text = "The variance that the exact control variate leaves, over that of the sensitivity formula (93)"
    statement = Statement("sensitivity", text, 1, _RESTS_ON)
    return statement.within(measured.scaled(1 / predicted), derived, _FIRST_ORDER * derived)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solver, gradient = p.solver(sampler, p.kappa), p.exact_gradient()
    lookup = GradientTable.of(lambda at: np.column_stack([g(*at.T) for g in gradient]), solver.walks.data.domain.bounds)
    exact = solver.level(p.tolerance, gradient)
    column = partial(_column, p, solver, None if p.is_modelled else solver.level(p.tolerance))
    rows = [column("exact", exact), column("lookup", solver.level(p.tolerance, lookup))]
    for a1 in sorted(p.rough):
        rough = rough_solution(solver, a1, may_model=p.is_modelled)
        fine = solver.level(p.tolerance, solver.control_from([rough.level]))
        rows.append(column(f"a1 = {a1:g}", fine, rough))
    data = stack(rows)
    claims = [_correlation_claim(p, exact), _peak_claim(p, data), _sensitivity_claim(p, solver, exact)]
    return Outcome({"columns": data}, [*claims, p.mean_claim(solver)])


def expected_seconds(p: Parameters, sampler: Sampler) -> float:
    """Without the cost model."""
    forecast, per_step = p.timed_forecast(sampler)
    plain = sum(forecast.cost(a) for a in (p.tolerance, *p.rough))
    controlled = sum(forecast.cost(p.tolerance, a1) for a1 in (0.0, 0.0, *p.rough))
    return per_step * (forecast.constants.work + plain + controlled)


def exhibit(tables: Tables) -> Exhibit:
    data, columns = tables["columns"], {"control variate": tables["columns"]["column"]}
    headings = ("steps", "variance", "rough steps", "|ρ|", "speedup")
    for heading, name in zip(headings, _PAPER_COLUMNS, strict=True):
        columns |= {heading: data[name], f"{heading}, paper": data[f"paper_{name}"]}
    modelled = data["column"][data["rough_source"] == MODELLED] if "rough_source" in data else []
    also = f", as are the rough steps at {' and '.join(modelled)}" if len(modelled) else ""
    costs = f"PlainPDD's cost is by the cost model{also}" if MODELLED in data["plain_source"] else "All were run"
    caption = f"Table 2: what a control variate saves. {costs}. {OUR_DOMAIN}"
    return Exhibit(caption, columns, dict.fromkeys(("|ρ|", "|ρ|, paper", "speedup, paper"), 4))


def plot(tables: Tables) -> Figure:
    data = tables["columns"]
    figure, (speedup, variance) = style.panels(1, 2, sharey=True)
    names = [name.replace("a1", "$a_1$") for name in data["column"]]
    style.beside_the_paper(speedup, names, data["speedup"], data["paper_speedup"])
    style.beside_the_paper(variance, names, data["variance"], data["paper_variance"])
    modelled = "\nPlainPDD at $a_0$ and at small $a_1$ by the cost model (31)" * (MODELLED in data["plain_source"])
    speedup.set(xlabel=f"speedup with $\\kappa${modelled}")
    variance.set(xlabel=r"$V[\phi + \xi]$, mean over the nodes")
    variance.legend(loc="upper right")
    say_whose_domain(variance)
    return figure

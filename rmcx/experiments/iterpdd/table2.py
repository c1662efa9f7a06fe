"""Table 2 gives what the control variate saves at a₀ = 0.01, against the accuracy a₁ of the solution that it comes
from. The speedup peaks at an inner a₁; our domain is not the paper's, so only sizes and trends compare.
"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import under
from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.iterpdd.setting import SETTING, Decomposed, say_whose_domain
from rmcx.expressions.functions import Function
from rmcx.problems.kinds.elliptic.equation import function_list
from rmcx.problems.schema import Positive, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, stack
from rmcx.sampling.sampler import Sampler

_PAPER_COLUMNS = ("steps", "variance", "rough_steps", "correlation", "speedup")
_PAPER = {  # at a₀ = 0.01. Its speedups 128.16 and 22.67 leave κ out, and are divided by 1.8 here.
    "exact": (1.03e8, 0.16, 0, 0.9859, 128.16 / 1.8),
    "lookup": (1.01e8, 0.16, 0, 0.9859, 72.61),
    "a1 = 0.02": (1.05e8, 0.16, 1.60e9, 0.9859, 7.37),
    "a1 = 0.1": (1.18e8, 0.17, 1.47e7, 0.9851, 58.14),
    "a1 = 0.26": (1.58e8, 0.19, 8.43e5, 0.9833, 46.39),
    "a1 = 0.62": (5.82e8, 0.47, 65989, 0.9595, 22.67 / 1.8),
}


class Parameters(Decomposed):
    gradient: Any
    kappa: Positive
    tolerance: Positive
    rough: Several[Positive]

    def exact_gradient(self) -> tuple[Function, ...]:
        with under("gradient"):
            return function_list(self.problem.scope(), "gradient", self.gradient, ("x", "y"))

    def check(self) -> None:
        super().check()
        self.exact_gradient()


def _column(p: Parameters, solver: Solver, name: str, fine: Level, rough: Level | None) -> dict[str, Any]:
    points, plain = p.grid(solver, 81), fine.model_steps(p.q, plain=True)
    rough_steps = rough.steps if rough else 0.0
    field_error = solver.assembly.values(rough.nodal, points) - p.solution()(*points.T) if rough else np.nan
    paper = _PAPER.get(name if p.tolerance == 0.01 else "", (np.nan,) * len(_PAPER_COLUMNS))
    return {
        "column": name,
        "steps": fine.steps,
        "variance": fine.moments.variance[:, 0].mean(),
        "rough_steps": rough_steps,
        "rough_variance": rough.moments.variance[:, 0].mean() if rough else np.nan,
        "rough_nodal_error": np.abs(p.nodal_errors(solver, rough)).mean() if rough else np.nan,
        "rough_global_error": np.abs(field_error).max(),
        "correlation": fine.correlation.mean(),
        "plain_steps": plain,
        "plain_source": "cost model (31)",
        "speedup": plain / (fine.cost(p.kappa) + rough_steps),
        "speedup_without_kappa": plain / (fine.steps + rough_steps),
        **{f"paper_{key}": value for key, value in zip(_PAPER_COLUMNS, paper, strict=True)},
        "domain": "ours",
    }


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solver, gradient = p.solver(sampler, p.kappa), p.exact_gradient()
    lookup = GradientTable.of(lambda at: np.column_stack([g(*at.T) for g in gradient]), solver.walks.data.domain.bounds)
    exact = solver.level(p.tolerance, gradient)
    rows = [
        _column(p, solver, "exact", exact, None),
        _column(p, solver, "lookup", solver.level(p.tolerance, lookup), None),
    ]
    for a1 in sorted(p.rough):
        rough, fine = solver.iterate([a1, p.tolerance])
        rows.append(_column(p, solver, f"a1 = {a1:g}", fine, rough))
    data, rests_on = stack(rows), (*SETTING, "gradient", "tolerance", "rough")

    # Fisher's error of a correlation, widened by the kurtosis of the residual.
    score, rho = exact.moments[:, 0], exact.correlation
    stderr = np.linalg.norm((1 - rho**2) * np.sqrt((score.kurtosis + 1) / score.count) / 2) / len(rho)
    correlation = Measured(rho.mean(), float(stderr), p.tolerance <= 0.01)
    speedups = data["speedup"][2:]
    peak = Measured(
        speedups[1:-1].max(initial=0) / speedups[[0, -1]].max(), trusted=p.tolerance <= 0.01 and len(speedups) > 2
    )
    claims = [
        Statement(
            "correlation", "The exact control variate has |ρ| ≥ 0.98 (paper: 0.9859; our domain)", None, rests_on
        ).at_least(correlation, 0.98),
        Statement(
            "inner-peak", "The speedup peaks at an inner a₁: its ratio to the better end is above 1", None, rests_on
        ).at_least(peak, 1),
    ]
    return Outcome({"columns": data}, claims)


def plot(tables: Tables) -> Figure:
    data = tables["columns"]
    figure, (speedup, variance) = style.panels(1, 2, sharey=True)
    names = [name.replace("a1", "$a_1$") for name in data["column"]]
    style.beside_the_paper(speedup, names, data["speedup"], data["paper_speedup"])
    style.beside_the_paper(variance, names, data["variance"], data["paper_variance"])
    speedup.set(xlabel=r"speedup with $\kappa$; PlainPDD($a_0$) by the cost model (31)")
    variance.set(xlabel=r"$V[\phi + \xi]$, mean over the nodes")
    variance.legend(loc="upper right")
    say_whose_domain(variance)
    return figure

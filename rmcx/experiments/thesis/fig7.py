"""Figure 7 shows the levels of one call of coupled splitting. They close in on the solution like a fixed-point
iteration, until the operator's own noise takes over.
"""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rmcx.errors import InputError, under
from rmcx.estimators.integral_equations import operators
from rmcx.estimators.integral_equations.coupled_splitting import coupled
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.experiments.common.convergence import fit_slope, rmse_over_repeats, sample_by_point
from rmcx.experiments.thesis import recursive_calls
from rmcx.problems.kinds.bvp.problem import BoundaryValueEquation
from rmcx.problems.schema import Count, Real, Repeats, Roulette, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, rename, stack, table
from rmcx.sampling.sampler import Sampler


class Parameters(Settings):
    problem: BoundaryValueEquation
    at: Real
    points: Count
    roulette: Roulette
    shown_levels: Count
    samples: Repeats
    floor_points: Several[Count]
    levels: Repeats
    repeats: Repeats

    def check(self) -> None:
        with under("problem"):
            equation = self.problem.build()
        recursive_calls.check_inside(equation, self.at)
        if len(self.floor_points) < 2:
            raise InputError("give at least two numbers of points to compare.", ("floor_points",))


def _contraction(errors: Table, expected: float) -> Claim:
    """Fitted from level 1, after the faster modes have died, until the error is within 20 times its floor."""
    keep = (errors["x"] > 0) & (errors["rmse"] > 20 * errors["rmse"][-1])
    rmse = errors["rmse"][keep]
    slope = fit_slope(errors["x"][keep], np.log(rmse), errors["stderr"][keep] / rmse)
    factor = Measured(np.exp(slope.value), np.exp(slope.value) * slope.stderr, slope.trusted)
    text = "Without roulette, each level shrinks the error by the operator's spectral radius"
    return Statement("contraction", text, rests_on=("problem", "floor_points")).within(factor, expected, 0.01)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    equation = p.problem.build()
    exact = references.equation_solution(equation, p.at)[0]
    traced = coupled(equation, p.at, p.points, p.roulette, trace=True)
    # The roulette ends half of all calls within four levels. Show the first call that has levels enough to see.
    rows = sampler.collect("calls", traced, 200)
    calls = np.split(rows, np.flatnonzero(rows[:, 0] == 0)[:-1] + 1)
    shown = next((call for call in calls if call[0, 0] >= p.shown_levels), max(calls, key=len))

    mean = Measured.mean(sampler.moments("mean", coupled(equation, p.at, p.points, p.roulette), p.samples)[0, 0])
    levels, curves = np.arange(p.levels + 1), {}
    for points in sorted(p.floor_points):
        samples = sample_by_point(sampler, "levels", coupled(equation, p.at, points, np.inf, levels), p.repeats)
        curves[points] = rmse_over_repeats(levels, samples[:, :, 0] - exact)
    coarse, *_, fine = curves.values()
    coarse_floor, fine_floor = (Measured(c["rmse"][-1], c["stderr"][-1], p.repeats >= 30) for c in (coarse, fine))

    claims = [
        Statement("mean", f"The mean of X({p.at:g}) is the solution there").equals(
            mean.trusted_if(operators.coupled_growth(equation, p.points, p.roulette) < 1), exact
        ),
        _contraction(fine, operators.neumann_growth(equation)),
        Statement(
            "noise-floor", "More points lower the floor (finest over coarsest)", rests_on=("problem", "levels")
        ).at_most(fine_floor.over(coarse_floor), 1),
    ]
    tables = {
        "calls": recursive_calls.calls_table(shown),
        "solution": recursive_calls.solution_table(equation),
        "levels": stack([table(points=points, **rename(curve, x="levels")) for points, curve in curves.items()]),
    }
    return Outcome(tables, claims)


def plot(tables: Tables) -> Figure:
    figure, (left, right) = style.panels(1, 2, size=(5.4, 4.2))
    calls, solution = tables["calls"], tables["solution"]
    dots = left.scatter(calls["t"], calls["value"], c=calls["depth"].max() - calls["depth"], s=20, cmap="viridis")
    left.plot(solution["t"], solution["solution"], color=style.VERMILION, linewidth=1.2, label="solution $y(t)$")
    figure.colorbar(dots, label="levels below the call", ticks=MaxNLocator(integer=True))
    left.set(xlabel="$t$", ylabel="$X(t)$", title="One call, with roulette")
    for points, curve in groups(tables["levels"], "points"):
        right.semilogy(curve["levels"], style.positive(curve["rmse"]), "o-", label=f"{points} points")
    right.set(xlabel="levels", ylabel="RMSE", title="Fixed depth, no roulette")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    left.legend(loc="upper left")
    right.legend()
    return figure

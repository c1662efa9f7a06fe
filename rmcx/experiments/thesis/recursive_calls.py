"""What Figures 4 to 7 share: the calls of a recursion on an integral equation, drawn beside its solution."""

import numpy as np
from matplotlib.axes import Axes

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.integral_equations import fredholm, operators
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.experiments.common import references
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table, table
from rmcx.sampling.sampler import Sampler


def check_inside(equation: IntegralEquation, at: float) -> None:
    a, b = equation.ends[:2]
    if not a <= at <= b:
        raise InputError(f"must lie in the interval [{a:g}, {b:g}], but is {at:g}.", ("at",))


def calls_table(rows: Array) -> Table:
    """From the rows of a traced estimator."""
    return table(depth=rows[:, 0].astype(int), t=rows[:, 1], value=rows[:, 2])


def traced_calls(sampler: Sampler, equation: IntegralEquation, at: float, roulette: float, calls: int) -> Table:
    return calls_table(sampler.collect("calls", fredholm.recursive(equation, at, roulette, trace=True), calls))


def solution_table(equation: IntegralEquation) -> Table:
    t = np.linspace(*equation.ends[:2], 81)
    return table(t=t, solution=references.equation_solution(equation, t), free_term=equation.free_term(t))


def mean_claim(sampler: Sampler, equation: IntegralEquation, at: float, roulette: float, samples: int) -> Claim:
    """Unbiasedness at `at`. Where the variance does not exist, no standard error can decide it."""
    mean = Measured.mean(sampler.moments("mean", fredholm.recursive(equation, at, roulette), samples)[0, 0])
    mean = mean.trusted_if(operators.recursive_growth(equation, roulette, 2) < 1)
    statement = Statement("mean", f"The mean of Y({at:g}) is the solution there")
    return statement.equals(mean, references.equation_solution(equation, at)[0])


def draw_calls(axes: Axes, calls: Table, solution: Table) -> None:
    style.cloud(axes, calls["t"], calls["value"], s=16, label="calls $(t, Y(t))$")
    axes.plot(solution["t"], solution["solution"], color=style.VERMILION, label="solution $y(t)$")
    axes.set(xlabel="$t$", ylabel="$Y(t)$")

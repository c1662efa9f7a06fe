"""Examples 2.5.1 and 2.5.2 estimate a square and an exponential. Products of independent samples keep both unbiased."""

import numpy as np
from matplotlib.figure import Figure

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.odes.products import exp_of_mean, riccati
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope
from rmcx.problems.equations import Equation
from rmcx.problems.schema import Formula, Real, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler


class Riccati(Equation):
    """y' = a(t) y² + b(t) y + c(t) with y(t0) = y0."""

    a: Formula
    b: Formula
    c: Formula
    t0: Real
    y0: Real

    def build(self) -> list[Function]:
        return [self.scope().function(key, getattr(self, key), "t") for key in "abc"]

    def solution(self, times: Array) -> Array:
        a, b, c = self.build()
        return references.integrate_ode(lambda t, y: (a(t) * y + b(t)) * y + c(t), self.t0, np.array([self.y0]), times)[
            :, 0
        ]


class Parameters(Settings):
    problem: Riccati
    t: Real
    times: Repeats
    x: Formula
    samples: Repeats

    def check(self) -> None:
        with under("problem"):
            self.problem.build()
        Scope().function("x", self.x, "u")
        if not 0 < self.t - self.problem.t0 <= 1:
            raise InputError("the example holds for t0 < t ≤ t0 + 1. Choose such a time.", ("t",))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    a, b, c = p.problem.build()
    times = np.linspace(p.problem.t0, p.t, p.times)
    exact = p.problem.solution(times)
    square = sampler.moments("square", riccati(a, b, c, p.problem.t0, p.problem.y0, times), p.samples)[:, 0]

    x = Scope().function("x", p.x, "u")
    target = float(np.exp(references.integral(x, 0, 1)))
    sizes = np.unique(np.geomspace(min(10, p.samples), p.samples, 11).round().astype(int))
    series = sampler.moments("exponential", exp_of_mean(x).select(np.zeros_like(sizes)), sizes)[:, 0]
    naive = references.integral(lambda u: np.exp(x(u)), 0, 1)

    claims = [
        Statement("square", f"(44) has the solution as its mean at t = {p.t:g}").equals(
            Measured.mean(square[-1]), exact[-1]
        ),
        Statement("exp-mean", "(48) has the mean e^E[X]").equals(Measured.mean(series[-1]), target),
    ]
    tables = {
        "square": table(t=times, estimate=square.mean, stderr=square.stderr, exact=exact),
        "exponential": table(samples=sizes, estimate=series.mean, stderr=series.stderr, exact=target, naive=naive),
    }
    return Outcome(tables, claims)


def plot(tables: Tables) -> Figure:
    figure, (left, right) = style.panels(1, 2)
    square, series = tables["square"], tables["exponential"]
    left.plot(square["t"], square["exact"], color=style.VERMILION, label="solution")
    style.with_errors(left, square["t"], square["estimate"], square["stderr"], color=style.BLUE, label="mean of (44)")
    left.set(xlabel="$t$", ylabel="$y(t)$", title="A quadratic ODE")
    right.axhline(series["exact"][0], color=style.VERMILION, label="$e^{E[X]}$")
    right.axhline(series["naive"][0], color=style.GREY, linestyle="--", label="$E[e^X]$, the naive limit")
    style.with_errors(right, series["samples"], series["estimate"], series["stderr"], label="mean of (48)")
    right.set(xscale="log", xlabel="samples", ylabel="estimate, ± 2 standard errors", title="The exponential of a mean")
    left.legend()
    right.legend()
    return figure

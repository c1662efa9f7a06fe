"""Figure 6 shows the error of the recursive estimator against the half-width k of the interval. Past k = 1.334 more
samples hardly help, for the variance is infinite.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

from rmcx.errors import InputError, under
from rmcx.estimators.integral_equations import fredholm, operators
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Outcome, Settings, Sweep
from rmcx.experiments.thesis.recursive_calls import check_inside
from rmcx.problems.kinds.bvp.problem import BoundaryValueEquation
from rmcx.problems.schema import Count, Positive, Real, Repeats, Roulette, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.sampling.sampler import Sampler


class Parameters(Settings):
    problem: BoundaryValueEquation
    k: Sweep
    nsim: Several[Count]
    at: Real
    roulette: Roulette
    claim_k: Positive
    samples: Repeats

    def check(self) -> None:
        with under("problem"):
            equations = [self.problem.build(k=k) for k in (self.k.low, self.k.high, self.claim_k)]
            if len({(equation.q, equation.r) for equation in equations}) > 1:
                raise InputError("k may appear in the interval and the boundary values, but not in q or f.")
        for equation in equations:
            check_inside(equation, self.at)


def _squared_green_radius() -> float:
    """The spectral radius of the kernel G² on [-1, 1], by shooting; it checks the matrix behind the measured value.

    G² = u(min) v(max) with u = (1 + x)²/2 and v = (1 - x)²/2. So ρ φ = v I + u J, where I' = u φ and J' = -v φ, with
    I(-1) = 0. The eigenfunction is even, which means I(0) = J(0).
    """

    def asymmetry(rho: float) -> float:
        def slope(x: float, state: np.ndarray) -> list[float]:
            u, v = (1 + x) ** 2 / 2, (1 - x) ** 2 / 2
            phi = (v * state[0] + u * state[1]) / rho
            return [u * phi, -v * phi]

        left, right = references.integrate_ode(slope, -1, np.array([0.0, 1.0]), 0.0)[0]
        return float(left - right)

    return float(brentq(asymmetry, 0.08, 0.25))


def _crossing(growth: Callable[[float], float], sweep: Sweep) -> float:
    """The k in the sweep at which `growth` reaches 1, or NaN."""
    if (growth(sweep.low) - 1) * (growth(sweep.high) - 1) > 0:
        return np.nan
    return float(brentq(lambda k: growth(k) - 1, sweep.low, sweep.high, xtol=1e-7))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    ks = np.round(p.k.linear(), 12)
    equations = [p.problem.build(k=k) for k in ks]
    exact = np.array([references.equation_solution(equation, p.at, cells=50)[0] for equation in equations])
    estimator = fredholm.recursive(equations[0], p.at, p.roulette, ends=[equation.ends for equation in equations])
    errors = []
    for nsim in p.nsim:
        estimates = sampler.moments("sweep", estimator, nsim).mean[:, 0]
        errors.append(table(nsim=nsim, k=ks, error=np.abs(estimates - exact) / np.where(exact, np.abs(exact), 1)))

    mean_limit, variance_limit = (
        _crossing(lambda k, n=power: operators.recursive_growth(p.problem.build(k=k), p.roulette, n), p.k)  # type: ignore[misc]
        for power in (1, 2)
    )
    threshold = (2 * p.roulette * _squared_green_radius()) ** -0.25  # the radius is 2 l k⁴ times that on [-1, 1]

    small = p.problem.build(k=p.claim_k)
    second_moment = Measured.second_moment(
        sampler.moments("second moment", fredholm.recursive(small, p.at, p.roulette), p.samples)[0, 0]
    ).trusted_if(operators.recursive_growth(small, p.roulette, 4) < 1)
    claims = [
        Statement("variance-threshold", "The variance exists up to this k", 1.5, ("problem", "roulette")).within(
            Measured(variance_limit), threshold, 0.001
        ),
        Statement("mean-threshold", "The mean exists up to k = π/2", None, ("problem",)).within(
            Measured(mean_limit), np.pi / 2, 0.001
        ),
        Statement("second-moment", f"At k = {p.claim_k:g}, E[Y²] solves the equation with kernel 2lkG²").equals(
            second_moment, references.equation_moments(small, p.at, p.roulette)[1, 0], bias=1e-6
        ),
    ]
    limits = table(moment=["variance", "mean"], k=[variance_limit, mean_limit])
    return Outcome({"errors": stack(errors), "limits": limits}, claims)


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels()
    for nsim, errors in groups(tables["errors"], "nsim"):
        axes.semilogy(errors["k"], style.positive(errors["error"]), linewidth=1, label=style.nsim_label(nsim))
    for moment, k, dashes in zip(tables["limits"]["moment"], tables["limits"]["k"], ("--", ":"), strict=True):
        if np.isfinite(k):
            axes.axvline(k, color=style.BLACK, linestyle=dashes, linewidth=1.2, label=f"no {moment} past $k = {k:.3f}$")
    axes.set(xlabel="half-width $k$ of the interval", ylabel="relative error")
    axes.legend(loc="upper left")
    return figure

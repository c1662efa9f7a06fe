"""Figure 1 sets the error of the trapezoidal rule beside that of its Monte Carlo correction. The correction gains half
an order, for one more call per hundred intervals.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.experiments.common import references
from rmcx.experiments.common.base import OnInterval, Outcome, Sweep
from rmcx.experiments.common.convergence import fit_order, fit_power, rmse_over_repeats, sample_by_point
from rmcx.problems.schema import Real, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, rename, select, table
from rmcx.sampling.sampler import Sampler

_DRAWS_PER_REPEAT = 4000  # for the mean of the correction, to about half a per cent
_ORDER_TOLERANCE = 0.03  # the fit's standard error is about 0.004


class Parameters(OnInterval):
    roulette: Annotated[Real, Field(ge=1)]
    intervals: Sweep
    rmse_points: Repeats
    repeats: Repeats


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    f, ((a, b),) = p.problem.build()
    exact = p.exact()
    floor = references.ACCURACY * (b - a) * np.abs(f(np.linspace(a, b, 100))).mean()

    single = monte_carlo_trapezoid(f, a, b, p.intervals.whole(), p.roulette)
    n, rule_error = single.at[:, 0], np.abs(single.at[:, 1] - exact)
    mc_error = np.abs(sampler.collect("single runs", single, 1)[:, 0] - exact)

    m = np.unique(p.intervals.whole(p.rmse_points))
    repeated = monte_carlo_trapezoid(f, a, b, m, p.roulette)
    samples = sample_by_point(sampler, "repeats", repeated, p.repeats)
    rmse = rmse_over_repeats(m, samples[:, :, 0] - exact)
    resolved = m * p.repeats / p.roulette >= 100  # with fewer corrections than this, an RMSE is mostly luck
    typical = np.argmin(np.abs(m - 10 * p.roulette))
    calls = sampler.moments("calls", repeated.select([typical]), 10 * p.repeats)[0, -1]
    per_interval = Measured.mean(calls).scaled(1 / m[typical])

    draws = max(_DRAWS_PER_REPEAT * p.repeats // m[0], 2)
    coarsest = Measured.mean(sampler.moments("mean", repeated.select([0]), draws)[0, 0])
    rule = repeated.at[0, 1]
    made_up = replace(coarsest, value=coarsest.value - rule).over(Measured(exact - rule))

    smooth = ("problem", "intervals")
    claims = [
        Statement("trapezoid-order", "The trapezoidal rule's error is of order -2 in n", -2, smooth).within(
            fit_power(n, rule_error, floor=floor), -2, 0.05
        ),
        Statement("mc-order", "The corrected rule's RMSE is of order -2.5 in n", -2.5, smooth).within(
            fit_order(select(rmse, resolved), floor), -2.5, _ORDER_TOLERANCE
        ),
        Statement("extra-calls", "The correction costs 1/l calls per interval", 1 / p.roulette).equals(
            per_interval, 1 / p.roulette
        ),
        Statement("mean", "On average the correction makes up for this share of the rule's error").equals(made_up, 1),
    ]
    errors = table(n=n.astype(int), trapezoid=rule_error, monte_carlo=mc_error)
    return Outcome({"errors": errors, "rmse": rename(rmse, x="n")}, claims)


def plot(tables: Tables) -> Figure:
    errors, rmse = tables["errors"], tables["rmse"]
    figure, (axes,) = style.panels()
    axes.loglog(errors["n"], style.positive(errors["trapezoid"]), label="trapezoidal rule")
    axes.loglog(errors["n"], style.positive(errors["monte_carlo"]), linewidth=0.8, label="MC trapezoidal rule, one run")
    axes.loglog(rmse["n"], style.positive(rmse["rmse"]), "o", color=style.BLACK, label="MC trapezoidal rule, RMSE")
    style.reference_slopes(axes, errors["n"], (errors["n"][0], 10 * errors["trapezoid"][0]), (-2, -2.5, -3), "n")
    axes.set(xlabel="intervals $n$", ylabel="absolute error")
    axes.legend(loc="upper right")
    return figure

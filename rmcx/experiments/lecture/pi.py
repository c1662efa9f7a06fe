"""The share of a square's points that fall in its circle estimates π/4. The error falls like 1/√N."""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.estimators.integrals import integration
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.experiments.common.base import Outcome, Settings, Sweep
from rmcx.experiments.common.convergence import fit_order, repeated_means, rmse_over_repeats
from rmcx.experiments.common.running_means import draw_running_mean, running_mean
from rmcx.problems.kinds.integral.problem import Integrand
from rmcx.problems.schema import Count, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, rename, table, where
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


class Parameters(Settings):
    samples: Annotated[Count, Field(ge=10)]
    shown: Count
    rmse_samples: Sweep
    repeats: Repeats


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    circle = BoxIntegral(*Integrand(f="x^2 + y^2 < 1", domain=[[-1, 1], [-1, 1]]).build())
    rows = sampler.collect("points", integration.marginals(circle), p.samples)
    values, (x, y), n = rows[:, 0], 2 * rows[: p.shown, 1:].T - 1, np.unique(p.rmse_samples.whole())
    means = repeated_means(sampler, "repeats", integration.plain(circle), n, p.repeats)
    rmse = rmse_over_repeats(n, means[:, :, 0] - np.pi)
    claims = [
        Statement("value", "The estimate is π").equals(Measured.mean(Moments.of(rows)[0, 0]), np.pi),
        Statement("order", "Its RMSE is of order -0.5 in N", -0.5).within(fit_order(rmse), -0.5, 0.05),
    ]
    tables = {
        "points": table(x=x, y=y, inside=values[: p.shown] > 0),
        "running": running_mean(values, np.pi, np.geomspace(10, p.samples, 600)),
        "rmse": rename(rmse, x="n"),
    }
    return Outcome(tables, claims)


def plot(tables: Tables) -> Figure:
    figure, (square, running, order) = style.panels(1, 3, size=(4.3, 3.9))
    for inside, colour in ((1, style.BLUE), (0, style.ORANGE)):
        points = where(tables["points"], inside=inside)
        style.cloud(square, points["x"], points["y"], color=colour, s=6, alpha=0.8)
    angle = np.linspace(0, 2 * np.pi, 200)
    square.plot(np.cos(angle), np.sin(angle), color=style.BLACK, linewidth=1)
    style.plane(square, f"The first {len(tables['points']['x']):,} points")
    draw_running_mean(running, tables["running"], r"$\pi$")
    running.set_title(f"$4Z/N = {tables['running']['mean'][-1]:.4f}$")
    style.convergence(order, tables["rmse"]["n"], tables["rmse"], -0.5, "N")
    order.set(xlabel="samples $N$", title="Error over repeats")
    return figure

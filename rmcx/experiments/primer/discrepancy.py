"""The Koksma-Hlawka inequality bounds the error by the integrand's variation times the points' star discrepancy. It
holds for every sample, and is far smaller for Sobol points.
"""

from functools import partial
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from pydantic import Field

from rmcx.arrays import Array, columns
from rmcx.estimators.integrals.integration import BoxIntegral, sobol_points
from rmcx.experiments.common.base import OnInterval, Outcome
from rmcx.experiments.common.convergence import fit_power, sample_by_point
from rmcx.experiments.common.distributions import star_discrepancy
from rmcx.problems.schema import Count, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_POINTS_FOR_MEANS, _DRAWS_PER_REPEAT = 256, 50


class Parameters(OnInterval):
    points: Several[Annotated[Count, Field(le=1e8)]]
    repeats: Repeats


def _draw(integral: BoxIntegral, sequence: str, rng: Generator, at: Array) -> Array:
    """Rows (estimate, discrepancy)."""
    rows = []
    for n in at[:, 0].astype(int).tolist():
        U = rng.random((n, 1)) if sequence == "random" else np.concatenate([*sobol_points(1, n, rng, integral.block)])
        rows.append((integral(U).mean(), star_discrepancy(U[:, 0])))
    return np.array(rows)


def _means(p: Parameters, sampler: Sampler) -> list[Claim]:
    """The discrepancy of random points is Kolmogorov's statistic, whose mean is known to order 1/n."""
    n = _POINTS_FOR_MEANS
    estimator = Estimator(partial(_draw, p.integral(), "random"), columns(n), 100 * n)
    moments = sampler.moments("means", estimator, _DRAWS_PER_REPEAT * p.repeats)[0]
    discrepancy = np.sqrt(np.pi / (2 * n)) * np.log(2) - 1 / (6 * n)
    return [
        Statement("mean", "The estimate's mean is the integral").equals(Measured.mean(moments[0]), p.exact()),
        Statement("mean-discrepancy", f"{n} random points have Kolmogorov's mean discrepancy").equals(
            Measured.mean(moments[1]), discrepancy, bias=n**-1.5
        ),
    ]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    integral, exact, n = p.integral(), p.exact(), np.array(p.points)
    variation = np.abs(np.diff(integral(np.linspace(0, 1, 100_001)[:, None]))).sum()
    parts, claims = [], []
    for sequence, order in (("random", -0.5), ("Sobol", -1)):
        estimator = Estimator(partial(_draw, integral, sequence), columns(n), 3e5 + 100 * n)
        estimate, D = sample_by_point(sampler, sequence, estimator, p.repeats).transpose(2, 0, 1)
        parts.append(
            table(sequence=sequence, n=n[:, None], error=np.abs(estimate - exact), discrepancy=D, bound=variation * D)
        )
        slope = fit_power(n, D.mean(axis=1), D.std(axis=1, ddof=1) / np.sqrt(p.repeats), trusted=p.repeats >= 30)
        text = f"The discrepancy of {sequence} points is of order {order}"
        claims.append(Statement(f"{sequence.lower()}-order", text, None, ("points",)).within(slope, order, 0.05))
    data = stack(parts)
    text = f"In every sample the error is at most V_f D*, with V_f = {variation:.6g}: the largest ratio of the two"
    worst = Measured(np.max(data["error"] / (data["bound"] + 1e-14 * abs(exact) + 1e-300)))
    return Outcome({"samples": data}, [Statement("bound", text, 1).at_most(worst, 1), *claims, *_means(p, sampler)])


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(1, 2, sharey=True, subplot_kw={"xscale": "log", "yscale": "log"})
    for panel, (sequence, rows) in zip(axes, groups(tables["samples"], "sequence"), strict=True):
        style.cloud(panel, rows["n"], rows["bound"], color=style.VERMILION, label="bound $V_f D^*$")
        style.cloud(panel, rows["n"], style.positive(rows["error"]), label="error")
        means = np.array([(n, own["discrepancy"].mean()) for n, own in groups(rows, "n")])
        panel.plot(*means.T, color=style.BLACK, linewidth=1, label="mean discrepancy $D^*$")
        panel.set(xlabel="points $N$", title=f"{sequence.capitalize()} points")
    axes[0].set(ylabel="absolute error")
    axes[0].legend(loc="lower left")
    return figure

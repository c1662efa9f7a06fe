"""Table 1 and Figure 1 estimate one integral from more and more points. The primer's Gauss-Legendre reference is itself
off by 1.2e-5, because of the square root.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field

from rmcx.estimators.integrals import integration
from rmcx.experiments.common.base import OnInterval, Outcome
from rmcx.experiments.common.convergence import repeated_means
from rmcx.experiments.common.running_means import draw_running_mean, running_mean
from rmcx.problems.schema import Count, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.tables import Tables, table
from rmcx.sampling.sampler import Sampler

_GAUSS = 1.070752088
_PAPER = {10: 0.676271, 100: 1.075085, 1e3: 1.091594, 1e4: 1.052200, 1e5: 1.073763, 1e6: 1.070650, 1e7: 1.070727}


class Parameters(OnInterval):
    points: Several[Repeats]
    running_points: Repeats
    gauss_nodes: Annotated[Count, Field(le=1000)]
    strata: Count


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    integral, exact, n = p.integral(), p.exact(), np.array(sorted(p.points))
    nodes, weights = np.polynomial.legendre.leggauss(p.gauss_nodes)
    gauss, plain = float(weights @ integral((nodes[:, None] + 1) / 2) / 2), integration.plain(integral)
    means = sampler.moments("table", plain.select(np.zeros(len(n), int)), n)[:, 0]
    stratified = repeated_means(sampler, "stratified", integration.stratified(integral, p.strata), 1, 32)[0, :, 0]
    rests_on = ("problem", "gauss_nodes")
    claims = [
        Statement("gauss-legendre", "The Gauss-Legendre rule gives the primer's value", _GAUSS, rests_on).within(
            Measured(gauss), _GAUSS, 1e-9
        ),
        Statement(
            "integral", "The integral, by stratified sampling; the square root spoils Gauss-Legendre", _GAUSS, rests_on
        ).equals(Measured.over_replicates(stratified).trusted_if(p.strata >= 1000), exact),
        Statement("monte-carlo", "The table's last estimate has that value").equals(Measured.mean(means[-1]), exact),
    ]
    estimates = table(n=n, estimate=means.mean, stderr=means.stderr, exact=exact, gauss_legendre=gauss)
    estimates |= table(
        relative_error=np.abs(means.mean - exact) / (abs(exact) or 1), paper=[_PAPER.get(k, np.nan) for k in n]
    )
    running = running_mean(
        sampler.collect("running", plain, p.running_points)[:, 0], exact, np.geomspace(1, p.running_points, 600)
    )
    return Outcome({"estimates": estimates, "running": running}, claims)


def exhibit(tables: Tables) -> Exhibit:
    data = tables["estimates"]
    columns = {"points": data["n"], "estimate": data["estimate"], "estimate, paper": data["paper"]}
    columns |= {"stderr": data["stderr"], "relative error": data["relative_error"]}
    caption = f"Table 1: plain Monte Carlo. The integral is {data['exact'][0]:.10g}."
    return Exhibit(caption, columns, {"estimate": 7, "estimate, paper": 7})


def plot(tables: Tables) -> Figure:
    figure, (running, errors) = style.panels(1, 2)
    draw_running_mean(running, tables["running"], "exact")
    data = tables["estimates"]
    n, exact = data["n"], data["exact"]
    errors.loglog(n, style.positive(np.abs(data["estimate"] - exact)), "o", label="ours")
    errors.loglog(n, style.positive(np.abs(data["paper"] - exact)), "s", fillstyle="none", label="the primer's")
    errors.loglog(n, style.positive(data["stderr"]), "--", color=style.GREY, label="standard error")
    errors.loglog(n, style.positive(np.abs(data["gauss_legendre"] - exact)), ":", color="k", label="Gauss-Legendre")
    errors.set(xlabel="samples $N$", ylabel="absolute error")
    errors.legend()
    return figure

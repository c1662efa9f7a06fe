"""Figure 2 follows the error along single paths of main Poisson, at a low and a high rate σ. The paths step at
uniformly spread times, and about σt of them.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.estimators.odes import poisson
from rmcx.experiments.common import references
from rmcx.experiments.common.base import OnSystem, Outcome
from rmcx.experiments.common.distributions import kolmogorov_smirnov
from rmcx.problems.schema import Count, Positive, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Tables, groups, table, where
from rmcx.sampling.sampler import Sampler


class Parameters(OnSystem):
    sigma: Several[Positive]
    paths: Count
    claim_events: Count


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    system, sigmas = p.problem.build(), np.array(p.sigma)
    span = p.t - system.t0
    traced = poisson.forward_paths(system, p.t, sigmas)
    rows = sampler.collect("paths", traced, p.paths)
    sigma, event, t = np.hsplit(rows[:, :3], 3)
    paths = table(
        sigma=sigma,
        path=((np.cumsum(event == 0) - 1) % p.paths)[:, None],
        event=event.astype(int),
        t=t,
        fraction=(t - system.t0) / span,
        component=np.arange(system.size),
        error=rows[:, 3:] - references.system_solution(system, t[:, 0]),
    )

    counts = np.ceil(p.claim_events / (1 + sigmas * span))
    rows = sampler.collect("times", traced, counts)
    fractions = (rows[rows[:, 1] > 0, 2] - system.t0) / span
    uniform = Statement("times-uniform", "The times of the steps are uniform (Kolmogorov-Smirnov p-value)")
    claims = [kolmogorov_smirnov(uniform, fractions, lambda u: u)]
    moments = sampler.moments("steps", poisson.forward(system, p.t, sigmas), 10 * counts)
    for i, rate in enumerate(p.sigma):
        statement = Statement(
            f"steps-{rate:g}" if i else "steps", f"A path takes σt steps at σ = {rate:g}", rate * span
        )
        claims.append(statement.equals(Measured.mean(moments[i, -1]), rate * span))
    unbiased = Statement("mean", "At each rate the paths end, on average, at the solution; the worst is shown")
    claims.append(unbiased.all_equal(moments[:, :-1], references.system_solution(system, p.t)))
    return Outcome({"paths": paths}, claims)


def plot(tables: Tables) -> Figure:
    by_sigma = list(groups(tables["paths"], "sigma"))
    components = int(tables["paths"]["component"].max()) + 1
    figure, axes = style.panels(len(by_sigma), components + 1)
    for (sigma, data), row in zip(by_sigma, axes.reshape(len(by_sigma), -1), strict=True):
        for component, errors in groups(data, "component"):
            panel = row[component]
            panel.axhline(0, color=style.GREY, linewidth=0.8)
            for _, path in groups(errors, "path"):
                panel.plot(path["t"], path["error"], "o-" if len(path["t"]) < 50 else "-", linewidth=0.8, markersize=3)
            if len(np.unique(errors["t"])) > 2:
                fit = np.polynomial.Polynomial.fit(errors["t"], errors["error"], 2)
                panel.plot(*fit.linspace(), color=style.BLACK, linewidth=2, label="quadratic fit")
                panel.legend(loc="upper left")
            label = f"error $Y_{{{component}}}(t) - y_{{{component}}}(t)$"
            panel.set(xlabel="time $t$", ylabel=label, title=rf"$\sigma = {sigma:g}$, component {component}")
        first = where(data, component=0)
        times = np.sort(first["fraction"][first["event"] > 0])
        row[-1].plot([0, 1], [0, 1], "--", color=style.GREY, linewidth=1, label="uniform", zorder=3)
        row[-1].plot((np.arange(len(times)) + 0.5) / max(len(times), 1), times, ".", label="step times")
        row[-1].set(xlabel="uniform quantile", ylabel="time, as a fraction", title=rf"$\sigma = {sigma:g}$, QQ plot")
        row[-1].legend(loc="upper left")
    return figure

"""For convection and diffusion, particles drift and take one normal step. That adds no numerical diffusion, and sets no
limit on the time step.
"""

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import InputError, under
from rmcx.estimators.transport.particles import random_walk
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.lecture.profiles import OnLine, draw_profile, erf_solution, moments_claim
from rmcx.problems.schema import Count, Positive, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Statement
from rmcx.reporting.tables import Tables, groups, table
from rmcx.sampling.sampler import Sampler


class Parameters(OnLine):
    earlier_times: Several[Positive]
    particles: Count
    repeats: Repeats

    def check(self) -> None:
        with under("problem"):
            (law := self.problem.build()).convection()
        if max(self.earlier_times) >= law.time:
            raise InputError(f"must come before the problem's time, {law.time:g}.", ("earlier_times",))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    law = p.problem.build()
    t, x = np.array([*sorted(p.earlier_times), law.time]), law.cells.centres
    estimator = random_walk(law.convection(), t, p.particles)
    exact = np.array([erf_solution(law, time, averages=True) for time in t])
    estimate, means = sampler.collect("profiles", estimator, 1)[:, :-1], sampler.moments("means", estimator, p.repeats)
    filled = np.nonzero(np.abs(exact) >= 0.01 * np.abs(exact).max())  # the mean of a nearly empty cell is not normal
    statement = Statement("erf-solution", "The cells' means are those of the erf solution; the worst is shown")
    profiles = table(t=t[:, None], x=x, initial=law.initial(x), estimate=estimate, exact=exact)
    last = sampler.collect("moments", estimator.select([-1]), p.repeats)[:, :-1]
    claims = [
        statement.all_equal(means[filled], exact[filled]),
        moments_claim("moments", "The last profile", x, last, exact[-1]),
    ]
    return Outcome({"profiles": profiles}, claims)


def plot(tables: Tables) -> Figure:
    by_time = list(groups(tables["profiles"], "t"))
    figure, axes = style.grid_of(len(by_time), sharey=True)
    for panel, (t, rows) in zip(axes, by_time, strict=True):
        draw_profile(panel, rows, f"$t = {t:g}$")
    axes[0].legend(loc="upper left")
    return figure

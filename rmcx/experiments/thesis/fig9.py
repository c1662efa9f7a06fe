"""Figure 9 shows presampled paths for the heat equation, on a coarse and a fine lattice. A path has about as many
source points on either.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field
from scipy import fft

from rmcx.arrays import columns
from rmcx.errors import InputError
from rmcx.estimators.heat.heat_paths import IS_EXIT, SITE, TIME, paths
from rmcx.estimators.heat.heat_walk import Clock, Lattice
from rmcx.experiments.common.base import Outcome, Settings
from rmcx.problems.kinds.heat.problem import HeatEquation
from rmcx.problems.schema import Count, Positive, Real, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Tables, groups, stack, table
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments


class Parameters(Settings):
    x: Annotated[Real, Field(gt=0, lt=1)]
    t: Positive
    dx: Several[Positive]
    a0: Annotated[Real, Field(ge=0)]
    am: Positive
    paths: Count
    samples: Repeats

    def lattices(self) -> list[Lattice]:
        return [HeatEquation(initial=0, dx=dx).build().lattice for dx in self.dx]

    def check(self) -> None:
        if len(self.lattices()) < 2:
            raise InputError("give at least two spacings to compare.", ("dx",))


def _source_count(p: Parameters, lattice: Lattice, count: Measured) -> Claim:
    """Their rate times the walk's mean lifetime, which is a sine series."""
    clock, sites = Clock.of(lattice, p.a0, p.am), np.arange(1, lattice.cells)
    decays = 2 * clock.move_rate * np.sin(np.pi * sites / (2 * lattice.cells)) ** 2
    lifetimes = fft.idst(fft.dst(np.ones(len(sites)), 1) * -np.expm1(-decays * p.t) / decays, 1)
    lifetime = np.interp(lattice.site(p.x), np.arange(lattice.cells + 1), np.pad(lifetimes, 1))
    text = f"At Δx = {lattice.dx:g} a path has as many source points as its mean lifetime gives"
    return Statement(f"source-count-{lattice.dx:g}", text).equals(count, clock.source_rate * lifetime)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    shown, counts = [], []
    for lattice in p.lattices():
        estimator = paths(lattice, Clock.of(lattice, p.a0, p.am), p.x, p.t)
        rows = sampler.collect("paths", estimator, p.paths)
        number = (np.cumsum(rows[:, IS_EXIT]) - rows[:, IS_EXIT]).astype(int)
        shown.append(table(dx=lattice.dx, path=np.arange(p.paths), point="start", t=p.t, x=p.x))
        kinds = np.where(rows[:, IS_EXIT], "exit", "source")
        shown.append(table(dx=lattice.dx, path=number, point=kinds, t=rows[:, TIME], x=lattice.position(rows[:, SITE])))
        exits = np.flatnonzero(sampler.collect("source points", estimator, p.samples)[:, IS_EXIT])
        counts.append(Measured.mean(Moments.of(columns(np.diff(exits, prepend=-1) - 1))[0, 0]))
    text = "The mean number of source points hardly depends on Δx (ratio of the last to the first)"
    claim = Statement("source-points", text, rests_on=("dx", "a0", "am", "x", "t")).within(
        counts[-1].over(counts[0]), 1, 0.1
    )
    claims = [claim, *(_source_count(p, *each) for each in zip(p.lattices(), counts, strict=True))]
    means = table(
        dx=[lattice.dx for lattice in p.lattices()], mean=[c.value for c in counts], stderr=[c.stderr for c in counts]
    )
    return Outcome({"paths": stack(shown), "source_points": means}, claims)


def plot(tables: Tables) -> Figure:
    by_dx = list(groups(tables["paths"], "dx"))
    figure, axes = style.grid_of(len(by_dx), sharey=True)
    for panel, (dx, data), mean in zip(axes, by_dx, tables["source_points"]["mean"], strict=True):
        for _, path in groups(data, "path"):
            panel.plot(path["t"], path["x"], "o-", linewidth=0.8, markersize=3.5, markevery=slice(1, -1))
        end, exits = data["t"].max(), data["point"] == "exit"
        panel.plot([end, 0, 0, end], [0, 0, 1, 1], color=style.BLACK, linewidth=1.2, label="boundary and $t = 0$")
        panel.plot([], [], "o", color=style.GREY, markersize=3.5, label="source point")
        panel.plot(data["t"][exits], data["x"][exits], "x", color=style.BLACK, markersize=6, label="exit")
        panel.set(xlabel="time $t$", title=rf"$\Delta x = {dx:g}$: {mean:.2f} source points on average")
    axes[0].set(ylabel="position $x$")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure

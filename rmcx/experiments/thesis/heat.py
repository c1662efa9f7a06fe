"""Section 4.1 has three estimators for the heat equation, which are checked here against the semi-discrete system.
Their cost grows like 1/Δx², and their exits follow the Green's function of Theorem 4.2.4.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Annotated

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from pydantic import Field
from scipy import linalg

from rmcx.arrays import Array, columns
from rmcx.errors import InputError, under
from rmcx.estimators.heat import heat_paths
from rmcx.estimators.heat.heat_walk import Clock, HeatData, Lattice
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Builds, Outcome, Settings
from rmcx.experiments.common.convergence import fit_power
from rmcx.experiments.common.distributions import chi_square
from rmcx.expressions.functions import Function
from rmcx.problems.kinds.heat.problem import HeatEquation
from rmcx.problems.schema import Count, Formula, Model, Positive, Real, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, stack, table, where
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Draw

_WALKS = {"steps": False, "blocks": True}
_TIME_BINS = 10
_REACTION = 0.25  # -a over a_m, for that term alone


class Variant(Model):
    a: Formula
    f: Formula
    boundary: Formula


class Parameters(Settings):
    problem: Annotated[HeatEquation, Builds]
    x: Real
    t: Positive
    a0: Annotated[Real, Field(ge=0)]
    am: Positive
    reuse: list[Variant]
    thinned_am: Positive
    samples: Repeats
    cost_cells: Several[Annotated[Count, Field(ge=2)]]
    cost_samples: Repeats

    def equations(self) -> list[HeatData]:
        equations = [self.problem.build()]
        for index, variant in enumerate(self.reuse):
            with under("reuse", index):
                equations.append(HeatEquation(**self.problem.settings() | variant.settings()).build())
        return equations

    def check(self) -> None:
        lattice = self.equations()[0].lattice
        if lattice.site(self.x) not in range(1, lattice.cells):
            raise InputError("must be an inner site of the lattice.", ("x",))
        if self.thinned_am > self.am:
            raise InputError(f"must be at most am = {self.am:g}.", ("thinned_am",))


def _reuse(paths: Draw, clock: Clock, equations: list[HeatData], share: float, rng: Generator, at: Array) -> Array:
    """Every equation on one set of paths, then the first on those paths thinned."""
    rows = paths(rng, at)
    thinned = heat_paths.evaluate(*heat_paths.thin(rng, rows, clock, share), equations[0])
    return columns(*(heat_paths.evaluate(rows, clock, data)[:, 0] for data in equations), *thinned.T)


def _means(p: Parameters, sampler: Sampler) -> tuple[Table, list[Claim]]:
    equations = p.equations()
    data, zero = equations[0], Function.of_constant(0, "x", "t")
    plain, clock = replace(data, a=zero, f=zero), Clock.of(data.lattice, p.a0, p.am)
    walks = {
        "point": (plain, heat_paths.walk(plain, Clock.of(data.lattice, 0, 0), p.x, p.t, blocks=False)),
        "source": (data, heat_paths.walk(data, clock, p.x, p.t, blocks=False)),
        "blocks": (data, heat_paths.walk(data, clock, p.x, p.t)),
    }
    found = {name: (eq, sampler.moments(name, estimator, p.samples)[0, 0]) for name, (eq, estimator) in walks.items()}
    stored = heat_paths.paths(data.lattice, clock, p.x, p.t)
    shared = replace(stored, draw=partial(_reuse, stored.draw, clock, equations, p.thinned_am / p.am))
    moments = sampler.moments("stored paths", shared, p.samples)[0]
    names = ["paths", *(f"reuse-{i + 1}" for i in range(len(p.reuse))), "thinned"]
    found |= {name: (eq, moments[i]) for i, (name, eq) in enumerate(zip(names, [*equations, data], strict=True))}
    rows, claims, solution_of = [], [], cache(partial(references.heat_solution, x=p.x, t=p.t))
    for name, (equation, m) in found.items():
        exact = solution_of(equation)
        statement = Statement(f"mean-{name}", f"The estimator '{name}' has the semi-discrete solution as its mean")
        claims.append(statement.equals(Measured.mean(m), exact, bias=1e-8))
        rows.append(table(estimator=name, estimate=m.mean, stderr=m.stderr, exact=exact))
    return stack(rows), claims


def _terms_alone(p: Parameters, sampler: Sampler) -> list[Claim]:
    """In the whole problem, the source and the reaction are small parts of u, and a fault in either would hide."""
    data, claims = p.problem.build(), []
    clock = Clock.of(data.lattice, p.a0, p.am)
    zero, one, decay = (Function.of_constant(value, "x", "t") for value in (0, 1, -_REACTION * p.am))
    alone = {
        "source": HeatData(data.lattice, Function.of_constant(0, "x"), zero, zero, one),
        "reaction": HeatData(data.lattice, Function.of_constant(1, "x"), one, decay, zero),
    }
    for term, equation in alone.items():
        exact = references.heat_solution(equation, p.x, p.t)
        for name, method in (("blocks", heat_paths.walk), ("paths", heat_paths.evaluated_paths)):
            moments = sampler.moments(f"{term} alone", method(equation, clock, p.x, p.t), max(p.samples // 4, 2))
            statement = Statement(f"{term}-{name}", f"With the {term} alone, '{name}' has the solution as its mean")
            claims.append(statement.equals(Measured.mean(moments[0, 0]), exact, bias=1e-8))
    return claims


def _exit_law(lattice: Lattice, site: int, t: float) -> Array:
    """The boundary Green's function, in cells: time bins on the left side, the inner sites at t = 0, the right side."""
    laplacian = references.lattice_laplacian(lattice)
    alive = np.array([linalg.expm(s * laplacian)[site - 1] for s in np.linspace(t, 0, _TIME_BINS + 1)])
    left, right = (-np.diff(linalg.solve(laplacian, alive.T).T, axis=0) / lattice.dx**2).T[[0, -1]]
    return np.concatenate([left[::-1], alive[0], right])


def _exits(p: Parameters, sampler: Sampler) -> tuple[Table, list[Claim]]:
    lattice = p.problem.build().lattice
    law, counts, claims = _exit_law(lattice, int(lattice.site(p.x)), p.t), {}, []
    for (name, blocks), claim in zip(_WALKS.items(), ("exit-density", "block-exit-density"), strict=True):
        # Source points change nothing of the exit, but cut the blocks short, which is the case to test.
        estimator = heat_paths.paths(lattice, Clock.of(lattice, p.am, p.am), p.x, p.t, blocks=blocks)
        rows = sampler.collect(f"exits by {name}", estimator, min(p.samples, 500_000))
        site, time = rows[rows[:, heat_paths.IS_EXIT] == 1, :2].T
        when = np.minimum(time / p.t * _TIME_BINS, _TIME_BINS - 1).astype(int)
        cell = _TIME_BINS - 1 + site.astype(int) + when * np.where(site == 0, -1, 1)
        counts[name] = np.bincount(cell, minlength=len(law))
        text = f"Exits by {name} follow the boundary Green's function (chi-square p-value)"
        claims.append(chi_square(Statement(claim, text), counts[name], law))
    parts = np.repeat(["left", "initial", "right"], [_TIME_BINS, lattice.cells - 1, _TIME_BINS])
    return table(cell=np.arange(len(law)), part=parts, green=law, **{k: c / c.sum() for k, c in counts.items()}), claims


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    (means, claims), (exits, exit_claims) = _means(p, sampler), _exits(p, sampler)
    data, rows = p.problem.build(), []
    for cells in p.cost_cells:
        lattice = replace(data.lattice, cells=cells)
        for name, blocks in _WALKS.items():
            estimator = heat_paths.walk(
                replace(data, lattice=lattice), Clock.of(lattice, p.am, p.am), p.x, p.t, blocks=blocks
            )
            work = sampler.moments("cost", estimator, p.cost_samples)[0, -1]
            rows.append(table(walk=name, dx=lattice.dx, work=work.mean, stderr=work.stderr))
    steps = where(stack(rows), walk="steps")
    order = fit_power(steps["dx"], steps["work"], steps["stderr"], trusted=p.cost_samples >= 30)
    statement = Statement("cost-order", "The step-by-step walk costs Δx⁻²", -2, ("cost_cells", "am", "t"))
    return Outcome(
        {"means": means, "exits": exits, "cost": stack(rows)},
        [*claims, statement.within(order, -2, 0.05), *exit_claims, *_terms_alone(p, sampler)],
    )


def plot(tables: Tables) -> Figure:
    figure, (left, middle, right) = style.panels(1, 3, size=(4.2, 3.9))
    means, exits = tables["means"], tables["exits"]
    left.axhline(0, color=style.GREY, linewidth=1)
    style.with_errors(left, np.arange(len(means["exact"])), means["estimate"] - means["exact"], means["stderr"])
    left.set_xticks(range(len(means["exact"])), means["estimator"], rotation=35, ha="right")
    left.set(ylabel="error, ± 2 standard errors", title="Against the semi-discrete solution")
    for (name, cost), marker, order, dashes in zip(
        groups(tables["cost"], "walk"), "os", (-2, -1), ("--", ":"), strict=True
    ):
        middle.loglog(cost["dx"], cost["work"], marker, label=f"by {name}")
        middle.loglog(
            cost["dx"],
            cost["work"][-1] * (cost["dx"] / cost["dx"][-1]) ** order,
            dashes,
            color=style.GREY,
            label=rf"$\propto \Delta x^{{{order}}}$",
        )
    middle.set(xlabel=r"$\Delta x$", ylabel="steps or blocks per sample", title="Cost")
    middle.legend()
    right.bar(exits["cell"], exits["green"], color=style.SKY, label="Green's function")
    right.plot(exits["cell"], exits["steps"], "o", color=style.VERMILION, markersize=3.5, label="by steps")
    right.plot(exits["cell"], exits["blocks"], "+", color=style.BLACK, label="by blocks")
    centres = [part["cell"].mean() for _, part in groups(exits, "part")]
    right.set_xticks(centres, ["left side,\nby time", "$t = 0$,\nby site", "right side,\nby time"])
    right.set(ylabel="probability", title="Where the walk ends")
    right.margins(y=0.35)
    right.legend()
    return figure

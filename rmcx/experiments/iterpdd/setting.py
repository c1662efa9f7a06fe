"""The problem, the partition and the fit that the paper's numerical experiments start from."""

import time
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from matplotlib.axes import Axes
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.decomposition.assembly import Assembly
from rmcx.estimators.elliptic.decomposition.constants import fit_constants
from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver
from rmcx.estimators.elliptic.decomposition.partition import Partition
from rmcx.estimators.elliptic.decomposition.schedule import Forecast, confidence_of
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.experiments.common.base import Settings, Sweep
from rmcx.expressions.functions import Function
from rmcx.problems import values
from rmcx.problems.kinds.elliptic.equation import EllipticEquation, check_coefficients
from rmcx.problems.schema import Count, Formula, Positive, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Statement
from rmcx.reporting.tables import Table, table
from rmcx.sampling.sampler import Sampler

OUR_DOMAIN = "The domain is ours, not the paper's: compare sizes and trends, not digits."
SETTING = ("problem", "exact", "subdomains", "nodes", "shape", "mesh_size", "q", "fit_steps", "fit_samples", "kappa")
_FIT_PER_CHECK = 50  # the fit's walks, over those that check the means
_TO_COMPILE = 20  # walks per node and step
_ERROR_GRID = 81  # points along each side: several between any two nodes


class Decomposed(Settings):
    problem: EllipticEquation
    exact: Formula
    subdomains: Annotated[Count, Field(ge=2, le=200)]
    nodes: Annotated[Count, Field(le=200)]
    shape: Positive
    mesh_size: Positive
    q: Annotated[Positive, Field(le=6)]
    fit_steps: Sweep
    fit_samples: Repeats

    def posed(self) -> tuple[Walks, Partition]:
        """Algorithm 1 from the nodes, with steps of one size; and the partition."""
        with under("problem"):
            data = self.problem.build()
            partition = Partition.of(data.domain, self.subdomains, self.nodes, self.shape)
            probes = data.domain.interior_points(partition.nodes)
            check_coefficients(data, probes[0])
        return Walks(data, Scales.of(data, *probes), partition.nodes, np.full(len(partition.nodes), np.inf)), partition

    def solution(self) -> Function:
        return self.problem.scope().function("exact", self.exact, "x", "y")

    def check(self) -> None:
        partition = self.posed()[1]
        if not 1e-3 <= self.mesh_size / partition.domain.size <= 0.5:
            raise InputError("must be from 0.001 to 0.5 times the domain's size.", ("mesh_size",))
        if (spacing := min(cut.y[1] - cut.y[0] for cut in partition.cuts)) * self.shape < 0.1:
            raise InputError(f"is too flat to interpolate so many nodes. Use {0.25 / spacing:.2g}.", ("shape",))
        self.solution()

    def _assembled(self, sampler: Sampler) -> tuple[Walks, Assembly]:
        walks, partition = self.posed()
        return walks.rounding_if_suitable(), Assembly.of(sampler, walks.data, partition, self.mesh_size)

    def solver(self, sampler: Sampler, kappa: float = 1.0) -> Solver:
        """Solves the subdomains, and runs Algorithm 2."""
        walks, assembly = self._assembled(sampler)
        constants = fit_constants(sampler, walks, self.fit_steps.linear(), self.fit_samples, assembly)
        return Solver(sampler, walks, assembly, Forecast(constants, self.q, kappa))

    def nodal_errors(self, solver: Solver, level: Level) -> Array:
        return level.nodal - self.solution()(*solver.walks.at.T)

    def global_error(self, solver: Solver, level: Level) -> float:
        """The largest error of the field, interpolation included."""
        points = self.grid(solver, _ERROR_GRID)
        return float(np.abs(solver.assembly.values(level.nodal, points) - self.solution()(*points.T)).max())

    def nodal_error_claim(self, solver: Solver, levels: list[Level]) -> Claim:
        share = confidence_of(self.q)
        errors = np.array([np.abs(self.nodal_errors(solver, level)) / level.tolerance for level in levels])
        text = f"{share:.1%} of the nodal errors are within their tolerance: that quantile of error/a is at most 1"
        return Statement("nodal-error", text, None, SETTING).mostly_at_most(errors, 1, share)

    def mean_claim(self, solver: Solver) -> Claim:
        """Costs and speedups would look the same if the walks had a wrong mean."""
        constants, h = solver.forecast.constants, self.fit_steps.low / 2
        walks = solver.walks(h, solver.assembly.gradient_table(constants.value))
        samples = max(self.fit_samples * self.fit_steps.count // _FIT_PER_CHECK, 2)
        scores, exact = solver.sampler.moments("means", walks, samples)[:, 0], self.solution()(*solver.walks.at.T)
        text = "At each node the walks' mean is the solution, up to the fitted bias; the worst is shown"
        return Statement("nodal-mean", text, None, SETTING).all_equal(
            scores, exact, bias=constants.beta_bound.max() * h
        )

    def grid(self, solver: Solver, side: int) -> Array:
        domain = solver.walks.data.domain
        points = values.points(self.problem.scope(), {"grid": side}, "xy", domain.bounds)
        return points[domain.locate(points, 0)[0] > 0]


class Compared(Decomposed):
    """An experiment that sets IterPDD against PlainPDD. With `cost_model: false`, every cost is that of a real run."""

    kappa: Positive
    cost_model: bool | None = None

    @property
    def is_modelled(self) -> bool:
        return self.cost_model is not False

    def timed_forecast(self, sampler: Sampler) -> tuple[Forecast, float]:
        """The fit's forecast, and the seconds that each of its steps took."""
        (walks, assembly), steps = self._assembled(sampler), self.fit_steps.linear()
        fit_constants(sampler, walks, steps[[0, -1]], _TO_COMPILE, assembly)
        started = time.perf_counter()
        constants = fit_constants(sampler, walks, steps, self.fit_samples, assembly)
        return Forecast(constants, self.q, self.kappa), (time.perf_counter() - started) / constants.work


def paper_columns(names: Sequence[str], row: Sequence[Any] | None) -> dict[str, Any]:
    """The paper's `row` beside ours, or empty cells where the paper has none."""
    row = row or [np.nan] * len(names)
    return {f"paper_{name}": value for name, value in zip(names, row, strict=True)}


def constants_table(solver: Solver) -> Table:
    c, (x, y) = solver.forecast.constants, solver.walks.at.T
    names = ("value", "beta", "beta_bound", "variance", "alpha", "exit_time", "sensitivity")
    return table(x=x, y=y, **{name: getattr(c, name) for name in names})


def say_whose_domain(axes: Axes) -> None:
    axes.figure.supxlabel(OUR_DOMAIN, fontsize=9, color=style.GREY)

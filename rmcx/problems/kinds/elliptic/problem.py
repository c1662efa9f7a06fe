"""`kind: elliptic`: diffusion · Δu + drift · ∇u + c u + f = 0, with values, fluxes or transfers on the boundary."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.elliptic.equations import EllipticData, as_screened_poisson
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.estimators.steps.pilot_states import pilot_states
from rmcx.estimators.steps.processes import Process
from rmcx.expressions.scopes import coordinates
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.kinds.elliptic.boundary import boundary_table
from rmcx.problems.kinds.elliptic.equation import (
    EllipticEquation,
    check_decay,
    check_far_field,
    check_level,
    check_shell,
)
from rmcx.problems.kinds.elliptic.points import Points, read_points
from rmcx.problems.kinds.elliptic.solver import Settings, Solver
from rmcx.problems.kinds.elliptic.ties import Ties, find_ties
from rmcx.problems.sampling_key import SamplingKey, check_sampling, with_sampling
from rmcx.problems.schema import Count, Positive, Real
from rmcx.problems.solutions import Solution, with_gradient
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import multilevel
from rmcx.statistics.estimates import NO_ESTIMATES, Found
from rmcx.statistics.tuning import announcement
from rmcx.warning_codes import CodedWarning


@dataclass(frozen=True)
class _Posed:
    data: EllipticData
    method: str
    points: Points
    exact: Array | None
    notes: list[str]
    warnings: list[CodedWarning]
    is_corrected: bool  # whether release 0.1.0 misread the problem, so that its checkpoints hold wrong samples
    walks: Walks | None  # if any point needs them


class EllipticProblem(Problem, EllipticEquation):
    """diffusion · Δu + drift · ∇u + c u + f = 0 in `domain`, at the points `at`.

    `boundary` is the value of u on its edge, or a list of conditions. `conductivity` k puts ∇·(k ∇u) in place of
    the first term. `gradient` asks for ∇u too, and `sampling` says whether walks are sorted.
    `shell` and `step` fix the walk's ε and the time step. `ratio` is the η of `mlwos`, and `counts` how it shares
    samples among levels. `pdd` and `iterpdd` cut the domain into `subdomains` strips, with `nodes` points on each cut.
    """

    at: Any
    method: Annotated[Literal["auto", "wos", "mlwos", "euler", "pdd", "iterpdd"], AnyCase] = "auto"
    shell: Positive | None = None
    step: Positive | None = None
    ratio: Annotated[Real, Field(ge=1.5)] = 16
    counts: Annotated[multilevel.Counts, AnyCase] = "measured"
    subdomains: Annotated[Count, Field(ge=2, le=200)] = 4
    nodes: Annotated[Count, Field(le=200)] = 8
    gradient: bool | None = None
    sampling: SamplingKey = None

    def _choose(self, data: EllipticData) -> str:
        fits, needs = (
            as_screened_poisson(data) is not None,
            "no drift, a constant c, and a constant diffusion that is not a matrix",
        )
        best = "wos" if fits else "euler"
        method = best if self.method == "auto" else self.method
        if data.domain.is_unbounded and not fits:
            raise InputError(f"is unbounded, and for that the equation needs {needs}. Bound it far out.", ("domain",))
        if "wos" in method and not fits:
            raise InputError(f"{method} needs {needs}. Use euler.", ("method",))
        if data.domain.is_unbounded and "wos" not in method:
            raise InputError(f"{method} needs a bounded domain. Use wos.", ("method",))
        if data.reflects and method not in ("wos", "euler"):
            raise InputError(
                f"{method} takes only values on the boundary. For a flux or a transfer, use {best}.", ("method",)
            )
        if "wos" in method and self.shell:
            check_shell(self.shell, data.domain)
        return method

    def _walks(self, data: EllipticData, method: str, points: Points) -> tuple[Walks, list[str], list[CodedWarning]]:
        """The walks, and notes and warnings about the coefficients."""
        inside, clearances = data.domain.interior_points(points.starts)
        notes, warnings = self._remarks(data, inside)
        check_decay(data, inside)
        check_level(data, inside)
        if data.domain.is_unbounded:
            check_far_field(data, inside)
        scales = Scales.of(data, inside, clearances)
        if "wos" not in method and self.step and self.step * data.c(*inside.T).min() < -1:
            raise InputError(f"is unstable for this c. Use {scales.longest_step:.2g} or less.", ("step",))
        return Walks(data, scales, points.starts, points.clearance), notes, warnings

    def _check(self) -> _Posed:
        check_sampling(self.sampling, self.method)
        data = self.build()
        method, points = self._choose(data), read_points(self.scope(), self.at, data, needs_room=bool(self.gradient))
        exact = self._exact_at(coordinates(data.domain.dimension), points.at)
        ties = Ties(False, []) if data.conditions else find_ties(data.boundary, data.domain)
        notes, warnings, walks = [*data.domain.notes, *points.notes], ties.warnings, None
        if points.walked.any():
            walks, more_notes, more_warnings = self._walks(data, method, points)
            notes, warnings = notes + more_notes, warnings + more_warnings
        return _Posed(data, method, points, exact, notes, warnings, ties.settled or bool(data.domain.notes), walks)

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        found, slopes, notes, points = Found(NO_ESTIMATES, ""), None, [*posed.notes], posed.points
        warnings, names = posed.warnings, coordinates(posed.data.domain.dimension)
        if posed.walks:
            settings = Settings(
                posed.method,
                self.shell,
                self.step,
                self.ratio,
                self.counts,
                self.subdomains,
                self.nodes,
                is_named=self.method != "auto",
            )
            sampler = sampler.as_variant("corrected") if posed.is_corrected else sampler
            is_bridged = posed.method == "euler" and (posed.data.reflects or self.conductivity is not None)
            pilot = pilot_states(Process(posed.data), posed.walks.at) if is_bridged else None
            target = with_sampling(self._target, self.sampling, self.method, len(names), sampler)
            solver = Solver(sampler, posed.walks, settings, target, pilot)
            found, slopes = solver.values(), solver.slopes() if self.gradient else None
            how = ", on stars," if posed.data.reflects and posed.method == "wos" else ""
            ran = announcement(self.method, posed.method, f"{how} with {found.setting}")
            notes += [f"{ran} The measured bias is in the interval.", *found.estimates.notes, *solver.tally.notes]
            warnings = warnings + solver.tally.warnings
        tables = found.tables | ({"boundary": boundary_table(posed.data.conditions)} if posed.data.conditions else {})
        estimates, at = found.estimates.among(points.walked, points.given), named(names, points.at)
        solution = self._solution(posed.method, estimates, at, posed.exact, notes, warnings, **tables)
        return with_gradient(solution, slopes.estimates, names) if slopes else solution

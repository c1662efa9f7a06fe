"""`kind: elliptic`: diffusion · Δu + drift · ∇u + c u + f = 0, with values, fluxes or transfers on the boundary."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.elliptic.equations import EllipticData, as_screened_poisson
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.expressions.scopes import coordinates
from rmcx.planning import multilevel
from rmcx.planning.method import Method
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.kinds.elliptic.boundary import boundary_table
from rmcx.problems.kinds.elliptic.equation import (
    EllipticEquation,
    check_far_field,
    check_growth,
    check_level,
    check_shell,
)
from rmcx.problems.kinds.elliptic.methods import METHODS, Setup, for_gradient, for_values
from rmcx.problems.kinds.elliptic.points import Points, read_points
from rmcx.problems.kinds.elliptic.ties import Ties, find_ties
from rmcx.problems.sampling_key import SamplingKey, check_sampling, with_sampling
from rmcx.problems.schema import Count, Positive, Real
from rmcx.problems.solutions import Solution, with_gradient
from rmcx.statistics.estimates import NO_ESTIMATES, Found
from rmcx.warning_codes import CodedWarning

_CONSTANT = "no drift, a constant c, and a constant diffusion that is not a matrix"
_REASONS = {
    "wos": "the coefficients are constant and there is no drift, so its steps are exact",
    "euler": "there is a drift, a matrix, or a c or a diffusion that varies",
}


@dataclass(frozen=True)
class _Posed:
    data: EllipticData
    method: str
    points: Points
    exact: Array | None
    notes: list[str]
    warnings: list[CodedWarning]
    walks: Walks | None  # if any point needs them


class EllipticProblem(Problem, EllipticEquation):
    """diffusion · Δu + drift · ∇u + c u + f = 0 in `domain`, at the points `at`.

    `boundary` is the value of u on its edge, or a list of conditions. `conductivity` k puts ∇·(k ∇u) in place of
    the first term. `gradient` asks for ∇u too, and `sampling` says whether walks are sorted.
    `shell` and `step` fix the walk's ε and the time step. `ratio` is the η of `mlwos`, and `counts` how it shares
    samples among levels. `pdd` and `iterpdd` cut the domain into `subdomains` strips, with `nodes` points on each cut.
    """

    at: Any
    method: Annotated[Literal["auto", *METHODS], AnyCase] = "auto"  # type: ignore[valid-type]
    shell: Positive | None = None
    step: Positive | None = None
    ratio: Annotated[Real, Field(ge=1.5)] = 16
    counts: Annotated[multilevel.Counts, AnyCase] = "measured"
    subdomains: Annotated[Count, Field(ge=2, le=200)] = 4
    nodes: Annotated[Count, Field(le=200)] = 8
    gradient: bool | None = None
    sampling: SamplingKey = None

    def _choose(self, data: EllipticData) -> str:
        is_constant = as_screened_poisson(data) is not None
        best = "wos" if is_constant else "euler"
        method = self.method if self._is_named else best
        entry = METHODS[method]
        if data.domain.is_unbounded and not is_constant:
            problem = f"is unbounded, and for that the equation needs {_CONSTANT}."
            raise InputError(f"{problem} Bound it far out.", ("domain",))
        if not (is_constant or entry.takes_any_coefficients):
            raise InputError(f"{method} needs {_CONSTANT}. Use euler.", ("method",))
        if data.domain.is_unbounded and not entry.takes_unbounded:
            raise InputError(f"{method} needs a bounded domain. Use wos.", ("method",))
        if data.reflects and not entry.takes_walls:
            problem = f"{method} takes only values on the boundary."
            raise InputError(f"{problem} For a flux or a transfer, use {best}.", ("method",))
        if "wos" in method and self.shell:
            check_shell(self.shell, data.domain)
        return method

    def _walks(self, data: EllipticData, method: str, points: Points) -> tuple[Walks, list[str], list[CodedWarning]]:
        """The walks, and notes and warnings about the coefficients."""
        inside, clearances = data.domain.interior_points(points.starts)
        notes, warnings = self._remarks(data, inside)
        check_level(data, inside)
        check_growth(data, inside)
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
        return _Posed(data, method, points, exact, notes, warnings, walks)

    def _methods(self, posed: _Posed) -> list[Method]:
        if not posed.walks:
            return []
        setup = Setup(
            posed.walks,
            posed.method,
            self._reason(_REASONS.get(posed.method, "")),
            with_sampling(self._target, self.sampling, self.method, posed.data.domain.dimension),
            is_named=self._is_named,
            is_bridged=self.conductivity is not None,
            **{key: getattr(self, key) for key in ("shell", "step", "ratio", "counts", "subdomains", "nodes")},
        )
        values = for_values(setup)
        return [values, for_gradient(setup, values)] if self.gradient else [values]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        points, names, conditions = posed.points, coordinates(posed.data.domain.dimension), posed.data.conditions
        values = found[0] if found else Found(posed.method, NO_ESTIMATES, "")
        notes = posed.notes + (self._notes_on(values) if found else [])
        tables = values.tables | ({"boundary": boundary_table(conditions)} if conditions else {})
        estimates, at = values.estimates.among(points.walked, points.given), named(names, points.at)
        solution = self._solution(posed.method, estimates, at, posed.exact, notes, posed.warnings, **tables)
        return with_gradient(solution, found[1].estimates, names) if len(found) > 1 else solution

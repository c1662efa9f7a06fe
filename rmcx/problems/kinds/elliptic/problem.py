"""`kind: elliptic`: diffusion · Δu + drift · ∇u + c u + f = 0, with values, fluxes or transfers on the boundary."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.equations import EllipticData, as_screened_poisson
from rmcx.estimators.elliptic.interfaces.layout import Layout
from rmcx.estimators.elliptic.interfaces.media import Media
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.planning import multilevel
from rmcx.planning.method import Method
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.kinds.elliptic import materials
from rmcx.problems.kinds.elliptic.boundary import boundary_table, read_conditions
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
from rmcx.problems.kinds.elliptic.total_methods import for_total, starts_of
from rmcx.problems.kinds.elliptic.totals import PosedTotal, Reader
from rmcx.problems.sampling_key import SamplingKey, check_sampling, with_sampling
from rmcx.problems.schema import Count, Positive, Real
from rmcx.problems.solutions import Solution, with_gradient, with_totals
from rmcx.statistics.estimates import NO_ESTIMATES, Found
from rmcx.warning_codes import CodedWarning

_CONSTANT = "no drift, a constant c, and a constant diffusion that is not a matrix"
_REASONS = {
    "wos": "the coefficients are constant and there is no drift, so its steps are exact",
    "euler": "there is a drift, a matrix, or a c or a diffusion that varies",
}
_IN_MATERIALS = "it is the only one for several materials"


@dataclass(frozen=True)
class _Posed:
    """With `media`, the coefficients of the `data` only stand in for theirs."""

    data: EllipticData
    media: Media | None
    method: str
    points: Points
    totals: list[PosedTotal]
    exact: Array | None
    notes: list[str]
    warnings: list[CodedWarning]
    walks: Walks | None  # from the points, if anything needs walks


class EllipticProblem(Problem, EllipticEquation):
    """diffusion · Δu + drift · ∇u + c u + f = 0 in `domain`, at the points `at`.

    `boundary` is the value of u on its edge, or a list of conditions. `conductivity` k puts ∇·(k ∇u) in place of
    the first term, and `materials` have their own k, f and c. `totals` are flows and means, with `at` or without.
    `gradient` asks for ∇u too, and `sampling` says whether walks are sorted.
    `shell` and `step` fix the walk's ε and the time step. `ratio` is the η of `mlwos`, and `counts` how it shares
    samples among levels. `pdd` and `iterpdd` cut the domain into `subdomains` strips, with `nodes` points on each cut.
    """

    at: Any = None
    materials: list[Any] | None = None
    totals: Any = None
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

    def _conditions(self, data: EllipticData) -> Conditions:
        with under("boundary"):
            return data.conditions or read_conditions(self.scope(), [{"value": self.boundary}], data.domain)

    def _own_drift(self, data: EllipticData) -> tuple[Function, ...] | None:
        """Beside a conductivity, without the slope of that."""
        return None if self.conductivity is None else self._drift(self.scope(), data.domain.dimension, data.f.variables)

    def _in_materials(self, data: EllipticData) -> tuple[EllipticData, Media]:
        if self.method not in ("auto", "wos"):
            raise InputError(f"{self.method} takes only one material. Use wos.", ("method",))
        if any(each.constant != 0 for each in self._own_drift(data) or data.drift):
            raise InputError("cannot be given with materials, which only conduct. Remove it.", ("drift",))
        if self.conductivity is None and data.diffusion[0].constant is None:
            raise InputError("means k Δu, and materials need ∇·(k ∇u). Call it conductivity.", ("diffusion",))
        data = replace(data, conditions=self._conditions(data))
        media = materials.read_materials(self.scope(), self.materials, data)
        return materials.at_worst(data, media), media

    def _points(self, data: EllipticData, media: Media | None) -> Points:
        if self.at is not None:
            to_interfaces = partial(materials.clearances, media) if media else None
            return read_points(self.scope(), self.at, data, needs_room=bool(self.gradient), to_interfaces=to_interfaces)
        if self.totals is None:
            raise InputError("is missing. Add it, or ask for totals.", ("at",))
        if self.gradient:
            raise InputError("is found at the points at, and there are none. Add some, or remove it.", ("gradient",))
        return Points.none(data.domain.dimension)

    def _totals(self, data: EllipticData, media: Media | None) -> list[PosedTotal]:
        if self.totals is None:
            return []
        conditions = cache(partial(self._conditions, data))
        with under("totals"):
            return Reader(self.scope(), data, conditions, media, self._own_drift(data)).read(self.totals)

    def _with_walks(self, posed: _Posed) -> _Posed:
        """With notes and warnings about the coefficients too."""
        data, points, media = posed.data, posed.points, posed.media
        seeds = np.concatenate([points.starts, *(starts_of(total, data.domain) for total in posed.totals)])
        inside, clearances = data.domain.interior_points(seeds)
        notes, warnings = self._remarks(data, inside)
        if not media or media.c.is_zero:
            check_level(data, inside)
        check_growth(data, inside)
        if data.domain.is_unbounded and not media:
            check_far_field(data, inside)
        scales = Scales.of(data, inside, clearances)
        if "wos" not in posed.method and self.step and self.step * data.c(*inside.T).min() < -1:
            raise InputError(f"is unstable for this c. Use {scales.longest_step:.2g} or less.", ("step",))
        walks = Walks(data, scales, points.starts, points.clearance)
        return replace(posed, walks=walks, notes=posed.notes + notes, warnings=posed.warnings + warnings)

    def _check(self) -> _Posed:
        check_sampling(self.sampling, self.method)
        data, media = self._in_materials(self.build()) if self.materials else (self.build(), None)
        method, points, totals = self._choose(data), self._points(data, media), self._totals(data, media)
        exact = self._exact_at(coordinates(data.domain.dimension), points.at)
        ties = Ties(False, []) if data.conditions else find_ties(data.boundary, data.domain)
        shapes = [data.domain, *(media.regions.bodies if media else ())]
        notes = [*dict.fromkeys(note for shape in shapes for note in shape.notes), *points.notes]
        posed = _Posed(data, media, method, points, totals, exact, notes, ties.warnings, None)
        return self._with_walks(posed) if points.walked.any() or totals else posed

    def _methods(self, posed: _Posed) -> list[Method]:
        if not posed.walks:
            return []
        data, media = posed.data, posed.media
        setup = Setup(
            posed.walks,
            posed.method,
            self._reason(_IN_MATERIALS if media else _REASONS.get(posed.method, "")),
            with_sampling(self._target, self.sampling, self.method, data.domain.dimension),
            is_named=self._is_named,
            is_bridged=self.conductivity is not None,
            layout=Layout(media, data.conditions) if media and data.conditions else None,
            **{key: getattr(self, key) for key in ("shell", "step", "ratio", "counts", "subdomains", "nodes")},
        )
        at_points = [for_values(setup)] if posed.points.walked.any() else []
        at_points += [for_gradient(setup, values) for values in at_points if self.gradient]
        return at_points + [for_total(setup, total) for total in posed.totals]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        points, names, conditions = posed.points, coordinates(posed.data.domain.dimension), posed.data.conditions
        at_points, of_totals = found[: len(found) - len(posed.totals)], found[len(found) - len(posed.totals) :]
        values = at_points[0] if at_points else Found(posed.method, NO_ESTIMATES, "")
        notes = posed.notes + (self._notes_on(values) if at_points else [])
        for total, own in zip(posed.totals, of_totals, strict=True):
            notes += [f"For {total.name}: {note[0].lower()}{note[1:]}" for note in self._notes_on(own)]
        tables = values.tables | ({"boundary": boundary_table(conditions)} if conditions else {})
        tables |= {"materials": materials.outline_table(posed.media)} if posed.media else {}
        estimates, at = values.estimates.among(points.walked, points.given), named(names, points.at)
        solution = self._solution(posed.method, estimates, at, posed.exact, notes, posed.warnings, **tables)
        solution = with_gradient(solution, at_points[1].estimates, names) if len(at_points) > 1 else solution
        listed = zip(posed.totals, of_totals, strict=True)
        return with_totals(solution, {total.name: (own.estimates, total.exact) for total, own in listed})

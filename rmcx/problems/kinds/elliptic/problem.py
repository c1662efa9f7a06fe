"""`kind: elliptic`: diffusion · Δu + drift · ∇u + c u + f = 0, with u given on the boundary."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData, ScreenedPoisson, as_screened_poisson
from rmcx.estimators.elliptic.reach import Reach
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.estimators.elliptic.walk_on_spheres import SHELL, walk_on_spheres, with_shell
from rmcx.estimators.features.regions import Edge
from rmcx.estimators.features.surveys import survey
from rmcx.expressions.rounding import has_jumps
from rmcx.expressions.scopes import coordinates
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.kinds.elliptic import materials
from rmcx.problems.kinds.elliptic.equation import EllipticEquation, check_coefficients
from rmcx.problems.kinds.elliptic.ties import find_ties
from rmcx.problems.schema import Count, Positive, Real
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import bias, multilevel, unseen
from rmcx.statistics.estimates import NO_ESTIMATES, Found, Target
from rmcx.statistics.tuning import announcement

_ON_BOUNDARY = 1e-7  # how far outside a point may be, relative to the domain; mesh files keep about 7 digits
# The shells of `mlwos`, relative to the problem's length. A walk to a coarser one would hardly start.
_COARSEST_SHELL, _SECOND_SHELL = 0.05, 0.02
_WARM_UP = 1000  # walks per level


@dataclass(frozen=True)
class _Posed:
    data: EllipticData
    method: str
    at: Array
    inner: Array  # which points are not on the boundary
    given: Array  # u at the others
    exact: Array | None
    notes: list[str]
    warnings: list[str]
    is_corrected: bool  # whether release 0.1.0 misread the problem, so that its checkpoints hold wrong samples
    walks: Walks | None  # from the inner points, if there are any


def _is_constant(data: EllipticData) -> bool:
    """Whether u is. A formula may be constant on the boundary alone, as x^2 + y^2 >= 1 is on the unit circle."""
    if data.f.constant != 0:
        return False
    value = data.boundary.constant
    if value is None and has_jumps(data.boundary):
        found = survey(data.boundary, Edge(data.domain.bounds, data.domain), least_spread=np.inf)
        if found and not np.ptp(found.values):
            found = survey(data.boundary, Edge(data.domain.bounds, data.domain))
        if found and not np.ptp(found.values) and found.values[0]:  # 0 may be a condition that was meant to hold
            value = float(found.values[0])
    return value is not None and 0 in (data.c.constant, value)


class EllipticProblem(Problem, EllipticEquation):
    """diffusion · Δu + drift · ∇u + c u + f = 0 in `domain`, with u = `boundary` on its edge, at the points `at`.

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

    def _points(self, domain: Domain) -> tuple[Array, Array, Array, list[str]]:
        """The points, their clearances, the closest boundary points of those that have none, and notes."""
        at, notes = values.points(self.scope(), self.at, coordinates(domain.dimension), domain.bounds), []
        reach = _ON_BOUNDARY * domain.size + domain.resolution
        clearance, closest = domain.locate(at, reach)
        inside = clearance >= -reach
        if values.grid_size(self.at) is None:
            values.refuse_outside(at, inside, "the domain")
        elif not inside.any():
            raise InputError("no point of this grid lies in the domain. Make it finer.", ("at",))
        elif not inside.all():
            notes.append(f"{np.sum(~inside):,} points of the grid lie outside the domain, and are left out.")
        clearance = np.where(clearance > domain.resolution, clearance, 0)
        return at[inside], clearance[inside], closest[inside & (clearance == 0)], notes

    def _choose(self, data: EllipticData) -> str:
        fits = as_screened_poisson(data) is not None
        if self.method in ("wos", "mlwos") and not fits:
            problem = f"{self.method} needs no drift, a constant c, and a constant diffusion that is not a matrix."
            raise InputError(f"{problem} Use euler.", ("method",))
        method = self.method if self.method != "auto" else "wos" if fits else "euler"
        if "wos" in method and self.shell and not data.domain.resolution <= self.shell < data.domain.size / 2:
            limits = f"between {data.domain.resolution:.2g}, where rounding begins, and half of the domain's size"
            raise InputError(f"must lie {limits}. Leave it out, to have it chosen.", ("shell",))
        return method

    def _walks(self, data: EllipticData, method: str, at: Array, clearance: Array) -> tuple[Walks, Array]:
        """The walks, and the points inside on which the coefficients have been checked."""
        points, clearances = data.domain.interior_points(at)
        check_coefficients(data, points)
        scales = Scales.of(data, points, clearances)
        if "wos" not in method and self.step and self.step * data.c(*points.T).min() < -1:
            raise InputError(f"is unstable for this c. Use {scales.longest_step:.2g} or less.", ("step",))
        return Walks(data, scales, at, clearance), points

    def _check(self) -> _Posed:
        data = self.build()
        method = self._choose(data)
        at, clearance, on_boundary, notes = self._points(data.domain)
        exact = self._exact_at(coordinates(data.domain.dimension), at)
        given, inner = data.boundary(*on_boundary.T), clearance > 0
        notes = [*data.domain.notes, *notes]
        ties, walks = find_ties(data.boundary, data.domain), None
        warnings = ties.warnings
        if inner.any():
            walks, points = self._walks(data, method, at[inner], clearance[inner])
            more_notes, more_warnings = materials.remarks(data, points)
            notes, warnings = notes + more_notes, warnings + more_warnings
        return _Posed(
            data, method, at, inner, given, exact, notes, warnings, ties.settled or bool(data.domain.notes), walks
        )

    def _mlwos(self, sampler: Sampler, problem: ScreenedPoisson, at: Array, target: Target, known: bool) -> Found:
        resolution = problem.domain.resolution
        finest = self.shell or max(_SECOND_SHELL * problem.length / self.ratio, resolution)
        coarsest = max(_COARSEST_SHELL * problem.length, finest * self.ratio)
        shells = multilevel.shells_down_to(finest, coarsest, self.ratio)
        warm_up = min(_WARM_UP, target.samples or target.max_samples or _WARM_UP)
        levels = multilevel.Levels(sampler, partial(walk_on_spheres, problem, at), shells, warm_up)
        estimates = multilevel.estimate(levels, target, self.counts, SHELL, self.shell or resolution, known)
        setting = f"{len(levels.shells)} levels, down to the shell {levels.shells[-1]:.2g}"
        return Found(estimates, setting, {"levels": levels.table()})

    def _pdd(self, sampler: Sampler, walks: Walks, target: Target, known: bool) -> Found:
        from rmcx.estimators.elliptic.decomposition import field, partition  # the finite elements are slow to import

        with under("method"):
            cuts = partition.Partition.of(walks.data.domain, self.subdomains, self.nodes)
        return field.solve(sampler, walks, cuts, target, self.step, self.method == "iterpdd", known)

    def _run(self, method: str, walks: Walks, sampler: Sampler, target: Target) -> Found:
        known, problem = _is_constant(walks.data), as_screened_poisson(walks.data)
        if method == "wos" and problem:
            return bias.estimate(sampler, with_shell(problem, walks.at), target, self.shell, known=known)
        if method == "mlwos" and problem:
            return self._mlwos(sampler, problem, walks.at, target, known)
        if method == "euler":
            return bias.estimate(sampler, walks.with_step(), target, self.step, known=known)
        return self._pdd(sampler, walks, target, known)

    def _sample(self, method: str, walks: Walks, sampler: Sampler) -> Found:
        reach = Reach(walks)
        look = reach.mesh_doubts if "pdd" in method else partial(reach.doubts, in_steps=method == "euler")
        run = partial(self._run, method, walks, sampler)
        return unseen.estimate(run, self._target, look, is_bounded=reach.is_bounded)

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        found, notes = Found(NO_ESTIMATES, ""), [*posed.notes]
        if posed.walks:
            sampler = sampler.as_variant("corrected") if posed.is_corrected else sampler
            found = self._sample(posed.method, posed.walks, sampler)
            ran = announcement(self.method, posed.method, f" with {found.setting}")
            notes.append(f"{ran} The measured bias is in the interval.")
        estimates = found.estimates.among(posed.inner, posed.given)
        at = named(coordinates(posed.data.domain.dimension), posed.at)
        return self._solution(posed.method, estimates, at, posed.exact, notes, posed.warnings, **found.tables)

"""`kind: elliptic`: diffusion · Δu + drift · ∇u + c u + f = 0, with u given on the boundary."""

from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.gobet_menozzi import EllipticData
from rmcx.estimators.elliptic.time_steps import Scales, Walks, settle_step
from rmcx.estimators.elliptic.walk_on_spheres import ScreenedPoisson, walk_on_spheres
from rmcx.expressions.scopes import coordinates
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import EllipticEquation
from rmcx.problems.kinds.elliptic.equation import as_screened_poisson, check_coefficients
from rmcx.problems.schema import Count, Positive, Real
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import multilevel, stopping
from rmcx.statistics.bias import settle_shell

_ON_BOUNDARY = 1e-7  # how far outside a point may be, relative to the domain; mesh files keep about 7 digits


@dataclass(frozen=True)
class _Found:
    estimates: stopping.Estimates
    setting: str
    tables: dict[str, dict[str, Array]] = field(default_factory=dict)


def _is_constant(data: EllipticData) -> bool:
    return (
        data.boundary.constant is not None and data.f.constant == 0 and 0 in (data.c.constant, data.boundary.constant)
    )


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

    def _wos(self, sampler: Sampler, problem: ScreenedPoisson, at: Array, known: bool) -> _Found:
        def two_stops(coarse: float, fine: float) -> Any:
            return walk_on_spheres(problem, at, fine, coarse)

        thinnest = 4 * problem.domain.resolution
        shell, bias = settle_shell(sampler, two_stops, self._target, problem.length, thinnest, self.shell)
        estimates = stopping.estimate(
            sampler, walk_on_spheres(problem, at, shell), self._target, bias=bias, known=known
        )
        return _Found(estimates, f"the shell {shell:.2g}")

    def _mlwos(self, sampler: Sampler, problem: ScreenedPoisson, at: Array, known: bool) -> _Found:
        finest = self.shell or max(0.02 * problem.length / self.ratio, problem.domain.resolution)
        shells = multilevel.shells_down_to(finest, max(0.05 * problem.length, finest * self.ratio), self.ratio)
        warm_up = min(1000, self._target.samples or self.max_samples or 1000)
        levels = multilevel.Levels(sampler, partial(walk_on_spheres, problem, at), shells, warm_up)
        estimates = multilevel.estimate(
            levels, self._target, self.counts, self.shell or problem.domain.resolution, known
        )
        return _Found(
            estimates,
            f"{len(levels.shells)} levels, down to the shell {levels.shells[-1]:.2g}",
            {"levels": levels.table()},
        )

    def _euler(self, sampler: Sampler, walks: Walks, known: bool) -> _Found:
        h, bias = settle_step(sampler, walks, self._target, self.step)
        estimates = stopping.estimate(sampler, walks(h), self._target, bias=bias[:, None], known=known)
        return _Found(estimates, f"the step {h.min():.2g}" + f" to {h.max():.2g}" * bool(np.ptp(h)))

    def _pdd(self, sampler: Sampler, walks: Walks, known: bool) -> _Found:
        from rmcx.estimators.elliptic.decomposition import field, partition  # the finite elements are slow to import

        with under("method"):
            cuts = partition.Partition.of(walks.data.domain, self.subdomains, self.nodes)
        found = field.solve(sampler, walks, cuts, self._target, self.step, self.method == "iterpdd", known)
        return _Found(found.estimates, found.setting, {"nodes": found.nodes})

    def _solve(self, sampler: Sampler) -> Solution:
        data = self.build()
        names, method, known = coordinates(data.domain.dimension), self._choose(data), _is_constant(data)
        at, clearance, on_boundary, notes = self._points(data.domain)
        exact, given, inner = self._exact_at(names, at), data.boundary(*on_boundary.T), clearance > 0
        if not inner.any():
            return self._solution(method, stopping.NO_ESTIMATES.among(inner, given), named(names, at), exact, notes)
        probes = data.domain.interior_points(at[inner])
        check_coefficients(data, probes[0])
        if "wos" in method and (problem := as_screened_poisson(data)):
            found = (self._wos if method == "wos" else self._mlwos)(sampler, problem, at[inner], known)
        else:
            walks = Walks(data, Scales.of(data, *probes), at[inner], clearance[inner])
            if self.step and self.step * data.c(*probes[0].T).min() < -1:
                raise InputError(f"is unstable for this c. Use {walks.scales.longest_step:.2g} or less.", ("step",))
            found = (self._euler if method == "euler" else self._pdd)(sampler, walks, known)
        verb = "auto picked" if self.method == "auto" else "Ran"
        notes.append(f"{verb} {method} with {found.setting}. The measured bias is in the interval.")
        return self._solution(
            method, found.estimates.among(inner, given), named(names, at), exact, notes, (), **found.tables
        )

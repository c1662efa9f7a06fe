"""Samples a checked elliptic problem by the method that was chosen for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import under
from rmcx.estimators.elliptic import methods
from rmcx.estimators.elliptic.equations import EllipticData, as_screened_poisson
from rmcx.estimators.elliptic.fields.sharing import Field
from rmcx.estimators.elliptic.hitting_model import HittingModel
from rmcx.estimators.elliptic.methods import Request
from rmcx.estimators.elliptic.reflecting import pilot_runs
from rmcx.estimators.elliptic.reflecting.endings import Tally
from rmcx.estimators.elliptic.reflecting.stars import Stars, largest_radius
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.features.pilot_samples import pilot_sample
from rmcx.estimators.features.regions import Edge
from rmcx.estimators.steps.pilot_states import PilotStates
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import step_sizes_for
from rmcx.expressions.rounding import has_jumps
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import multilevel, unseen
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.sources import SORTING_EDITION

_TRIAL_SHELL = 1e-4  # of the domain's size
_ABSORB_MORE = (
    "Give more of the boundary a value or a larger transfer, see that every separate piece of the domain has some, or "
    "use a classical solver."
)


@dataclass(frozen=True)
class Settings:
    method: str
    shell: float | None = None
    step: float | None = None
    ratio: float = 16
    counts: multilevel.Counts = "measured"
    subdomains: int = 4
    nodes: int = 8
    is_named: bool = True  # whether the user chose the method


def _constant_value(data: EllipticData) -> float | None:
    """That of the boundary's data, if it is constant there, as x^2 + y^2 >= 1 is on the unit circle."""
    if data.conditions:
        entries = data.conditions.entries
        levels = {(entry.value or entry.ambient).constant for entry in entries if entry.condition != "flux"} or {0.0}
        return levels.pop() if len(levels) == 1 and all(entry.flux.constant == 0 for entry in entries) else None
    if not has_jumps(data.boundary):
        return data.boundary.constant
    for least_spread in (np.inf, 0.0):  # a quick look, and then a search
        found = pilot_sample(data.boundary, Edge(data.domain.bounds, data.domain), least_spread=least_spread)
        if not found or np.ptp(found.values):
            return None
    assert found
    return float(found.values[0]) or None  # 0 may be a condition that was meant to hold


def _is_constant(data: EllipticData) -> bool:
    """Whether u is."""
    if data.f.constant != 0 or (value := _constant_value(data)) is None:
        return False
    escapes = data.domain.is_unbounded and data.domain.dimension > 2
    return 0 in (data.c.constant, value) and not (escapes and value != data.far)


class Solver:
    """With a `pilot`, `euler` takes bridged steps in place of Gobet and Menozzi's."""

    def __init__(
        self, sampler: Sampler, walks: Walks, settings: Settings, target: Target, pilot: PilotStates | None = None
    ) -> None:
        self._is_current = sampler.edition >= SORTING_EDITION
        if self._is_current and "pdd" not in settings.method:
            walks = replace(walks, data=walks.data.quickened())
        self._sampler, self._walks, self._settings, self._target = sampler, walks, settings, target
        self._problem, self.tally = as_screened_poisson(walks.data), Tally(sampler)
        self._trial_shell = settings.shell or _TRIAL_SHELL * walks.data.domain.size
        with pilot_runs.explained("almost nothing absorbs", _ABSORB_MORE, "boundary"):
            self._stars = self._stars_after_pilot()
            self._steps = self._steps_after_pilot(pilot) if pilot and settings.method == "euler" else None
        source = self.tally if self._stars or self._steps else sampler
        on_spheres = self._problem if settings.method == "wos" else None
        field = Field.of(on_spheres, walks.at, walks.clearance, target) if on_spheres else None
        self._request = Request(source, walks.at, walks.clearance, _is_constant(walks.data), field=field)
        if settings.method == "euler" and not self._steps and not self._request.known:
            self._walks = self._guided(walks)

    def _guided(self, walks: Walks) -> Walks:
        """A user who names the method and fixes its step or its samples asks for the paper's scores."""
        if not self._is_current or (self._settings.is_named and (self._settings.step or self._target.samples)):
            return walks
        from rmcx.estimators.elliptic.coarse_solutions import coarse_gradient  # the sparse solver is slow to import

        table = coarse_gradient(walks.data)
        return walks.guided(self._sampler.collect, table) if table else walks

    def _stars_after_pilot(self) -> Stars | None:
        """Finds how long the walks are, for the cost model, and refuses a run of hours."""
        walks, conditions = self._walks, self._walks.data.conditions
        if not (conditions and conditions.reflects and self._problem and self._settings.method == "wos"):
            return None
        largest = largest_radius(self._problem, conditions, min(walks.scales.radius, walks.data.domain.size))
        stars, shell = Stars(self._problem, conditions, largest), self._trial_shell
        lengths = pilot_runs.walk_lengths(
            self._sampler, lambda limits: replace(stars, limits=limits)(walks.at, largest, shell), self._target
        )
        stars = replace(stars, steps=lengths.steps, limits=lengths.limits)
        pilot_runs.refuse_hours(stars(walks.at, largest, shell), lengths.steps, self._target)
        return stars

    def _steps_after_pilot(self, pilot: PilotStates) -> Steps:
        process = Process(self._walks.data)
        steps = Steps(process, step_sizes_for(process, pilot), self._walks.at)
        return steps.after_pilot_run(self._sampler, self._sampler.collect, self._target)

    def _by_subdomains(self, target: Target) -> Found:
        from rmcx.estimators.elliptic.decomposition import field, partition  # the finite elements are slow to import

        settings = self._settings
        with under("method"):
            cuts = partition.Partition.of(self._walks.data.domain, settings.subdomains, settings.nodes)
        iterate = settings.method == "iterpdd"
        return field.solve(self._sampler, self._walks, cuts, target, settings.step, iterate, self._request.known)

    def _by_walks(self, request: Request, points: Array | None = None) -> Callable[[Target], Found]:
        settings, problem = self._settings, self._problem
        if self._stars:
            samples = (self._target.samples or np.inf) if request.axes is None else 0  # a derivative needs other ones
            fits = self._stars.fits(
                self._sampler.collect, request.at, self._trial_shell, samples, may_pool=self._is_current
            )
            return partial(methods.by_stars, request, self._stars, fits, settings.shell)
        if settings.method == "mlwos" and problem:
            return partial(methods.by_levels, request, problem, settings.shell, settings.ratio, settings.counts)
        if settings.method != "euler" and problem:
            return partial(methods.by_spheres, request, problem, settings.shell)
        scheme = self._steps or self._walks
        if points is not None:
            scheme = self._steps.for_slopes(points) if self._steps else self._walks.at_only(points)
        return partial(methods.by_steps, request, scheme.with_step(), settings.step)

    def values(self) -> Found:
        method = self._settings.method
        hitting = HittingModel(self._walks)
        if "pdd" in method:
            return unseen.estimate(
                self._by_subdomains, self._target, hitting.mesh_feature_bounds, is_bounded=hitting.is_bounded
            )
        is_quiet = bool(self._stars or self._steps or self._walks.guide) or self._target.sampling != "independent"
        look = partial(hitting.feature_bounds, in_steps=method == "euler", is_controlled=is_quiet)
        return unseen.estimate(self._by_walks(self._request), self._target, look, is_bounded=hitting.is_bounded)

    def slopes(self) -> Found:
        """A result per point and axis, by point first. Domain decomposition leaves these to plain walks."""
        return self._by_walks(*self._request.for_slopes())(self._target)

"""Samples a checked elliptic problem by the method that was chosen for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmcx.errors import under
from rmcx.estimators.elliptic import methods
from rmcx.estimators.elliptic.equations import EllipticData, as_screened_poisson
from rmcx.estimators.elliptic.methods import Request
from rmcx.estimators.elliptic.reach import Reach
from rmcx.estimators.elliptic.reflecting import trials
from rmcx.estimators.elliptic.reflecting.endings import Tally
from rmcx.estimators.elliptic.reflecting.stars import Stars, largest_radius
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.features.regions import Edge
from rmcx.estimators.features.surveys import survey
from rmcx.expressions.rounding import has_jumps
from rmcx.problems.kinds.elliptic.points import room_before_absorbing
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import multilevel, stopping, unseen
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.sources import Estimator

_TRIAL_SHELL = 1e-4  # of the domain's size
_LONG_WALK = 2e4  # steps, from which on it is the boundary's fault if a run takes hours
_FOR_PILOTS = 20_000  # walks, that settling the biases takes whatever the goal
_TOO_MANY_SLIPS = 1e-4  # per walk: a slip moves a walker by a step at most, so fewer cannot matter


@dataclass(frozen=True)
class Settings:
    method: str
    shell: float | None
    step: float | None
    ratio: float
    counts: multilevel.Counts
    subdomains: int
    nodes: int


def _constant_value(data: EllipticData) -> float | None:
    """That of the boundary's data, if it is constant there, as x^2 + y^2 >= 1 is on the unit circle."""
    if data.conditions:
        entries = data.conditions.entries
        levels = {(entry.value or entry.ambient).constant for entry in entries if entry.condition != "flux"} or {0.0}
        return levels.pop() if len(levels) == 1 and all(entry.flux.constant == 0 for entry in entries) else None
    if not has_jumps(data.boundary):
        return data.boundary.constant
    for least_spread in (np.inf, 0.0):  # a quick look, and then a search
        found = survey(data.boundary, Edge(data.domain.bounds, data.domain), least_spread=least_spread)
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
    def __init__(self, sampler: Sampler, walks: Walks, settings: Settings, target: Target) -> None:
        self._sampler, self._walks, self._settings, self._target = sampler, walks, settings, target
        self._problem, self._tally = as_screened_poisson(walks.data), Tally(sampler)
        source = self._tally if walks.data.reflects else sampler
        self._request = Request(source, walks.at, walks.clearance, _is_constant(walks.data))
        self._stars: Stars | None = None
        if walks.data.reflects:
            self._try_reflecting()

    def _try_reflecting(self) -> None:
        """Finds how long the walks are, for the cost model, and refuses a run of hours."""
        walks, conditions = self._walks, self._walks.data.conditions
        assert conditions
        if self._settings.method == "wos" and self._problem:
            stars = Stars(
                self._problem,
                conditions,
                largest_radius(self._problem, conditions, min(walks.scales.radius, walks.data.domain.size)),
            )
            shell = self._settings.shell or _TRIAL_SHELL * walks.data.domain.size
            trial = trials.try_out(
                self._sampler, lambda limits: replace(stars, limits=limits)(walks.at, stars.largest, shell)
            )
            self._stars = replace(stars, steps=trial.steps, limits=trial.limits)
            self._refuse_hours(self._stars(walks.at, stars.largest, shell), trial.steps)
            return
        walks = replace(walks, clearance=room_before_absorbing(conditions, walks.at, walks.clearance))
        h = walks.scales.longest_step
        trial = trials.try_out(self._sampler, lambda limits: replace(walks, limits=limits)(h))
        self._walks = replace(walks, limits=trial.limits, scales=replace(walks.scales, exit_time=trial.steps * h))
        self._refuse_hours(self._walks(h), trial.steps)

    def _refuse_hours(self, estimator: Estimator, steps: float) -> None:
        """A tolerance that is out of reach gets a rough answer by itself, and max_samples allows a long run."""
        samples = max(self._target.samples or 0, _FOR_PILOTS / len(estimator.at))
        if steps > _LONG_WALK and not self._target.max_samples and samples * estimator.cost.sum() > stopping.LONGEST:
            raise trials.too_long(f"each takes about {steps:.1g} steps, and max_samples is not set to allow that")

    def _by_subdomains(self, target: Target) -> Found:
        from rmcx.estimators.elliptic.decomposition import field, partition  # the finite elements are slow to import

        settings = self._settings
        with under("method"):
            cuts = partition.Partition.of(self._walks.data.domain, settings.subdomains, settings.nodes)
        iterate = settings.method == "iterpdd"
        return field.solve(self._sampler, self._walks, cuts, target, settings.step, iterate, self._request.known)

    def _by_walks(self, request: Request, walks: Walks) -> Callable[[Target], Found]:
        settings, problem = self._settings, self._problem
        if self._stars:
            return partial(methods.by_stars, request, self._stars, settings.shell)
        if settings.method == "mlwos" and problem:
            return partial(methods.by_levels, request, problem, settings.shell, settings.ratio, settings.counts)
        if settings.method != "euler" and problem:
            return partial(methods.by_spheres, request, problem, settings.shell)
        return partial(methods.by_steps, request, walks, settings.step)

    def values(self) -> Found:
        method = self._settings.method
        reach = Reach(replace(self._walks, clearance=self._request.clearance))
        if "pdd" in method:
            return unseen.estimate(self._by_subdomains, self._target, reach.mesh_doubts, is_bounded=reach.is_bounded)
        look = partial(reach.doubts, in_steps=method == "euler")
        return unseen.estimate(
            self._by_walks(self._request, self._walks), self._target, look, is_bounded=reach.is_bounded
        )

    def slopes(self) -> Found:
        """A result per point and axis, by point first. Domain decomposition leaves these to plain walks."""
        count, d = self._walks.at.shape
        points = np.repeat(np.arange(count), d)
        request = replace(self._request, at=self._request.at[points], clearance=self._request.clearance[points])
        request = replace(request, axes=np.tile(np.arange(d), count))
        return self._by_walks(request, self._walks.at_only(points))(self._target)

    def _slips(self) -> list[str]:
        if not self._tally.slips:
            return []
        return [
            f"{round(self._tally.slips):,} times in {round(self._tally.walks):,} walks, a walker slipped out of the "
            "domain, and was put back at the closest point of the boundary."
        ]

    @property
    def notes(self) -> list[str]:
        return self._slips() if self._tally.slips <= _TOO_MANY_SLIPS * self._tally.walks else []

    @property
    def warnings(self) -> list[str]:
        hint = " That is often enough to bias the result. Look for a surface that crosses itself."
        return [] if self.notes else [text + hint for text in self._slips()]

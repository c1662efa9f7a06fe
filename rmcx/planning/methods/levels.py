"""Multilevel walk on spheres (Pauli, Gantner, Arbenz and Adelmann). The paper's algorithm sizes the run as it goes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rmcx.estimators.elliptic.walk_on_spheres import SHELL
from rmcx.planning import multilevel
from rmcx.planning.families import Family
from rmcx.planning.method import Request, Sorts
from rmcx.planning.methods.spheres import OnSpheres
from rmcx.planning.multilevel import Levels
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Found

# The first shells, relative to the problem's length. A walk to a coarser one would hardly start.
_COARSEST_SHELL, _SECOND_SHELL = 0.05, 0.02
_WARM_UP = 1000  # walks per level


def _in_words(shells: Sequence[float]) -> str:
    return f" with {len(shells)} levels, down to the shell {shells[-1]:.2g}"


@dataclass(frozen=True, kw_only=True)
class Multilevel(OnSpheres):
    """`ratio` is that between the shells, and `counts` says how the samples are shared among the levels."""

    ratio: float
    counts: multilevel.Counts

    @property
    def parameters(self) -> Sequence[str]:
        return ()

    def _warmed_up(self, sampler: Sampler, shells: Sequence[float], task: str) -> Levels:
        walks = min(_WARM_UP, self.target.samples or self.target.max_samples or _WARM_UP)
        return Levels.warmed_up(sampler, self._two_stops, shells, walks, task)

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        """The first shells, and a forecast of their counts."""
        finest = self.shell or max(_SECOND_SHELL * self._length / self.ratio, self.problem.domain.resolution)
        shells = multilevel.shells_down_to(finest, max(_COARSEST_SHELL * self._length, finest * self.ratio), self.ratio)
        levels = self._warmed_up(sampler, shells, "pilot level")
        counts, is_limited = multilevel.forecast(levels, plan.target, self.counts, SHELL)
        return replace(plan, settings={"shells": shells, "counts": counts, "is limited": is_limited})

    def families(self, sampler: Sampler, plan: Plan, sorts: Sorts) -> Iterable[list[Family]]:
        return []

    def setting(self, plan: Plan) -> str:
        return _in_words(plan.settings["shells"]) + " at first"

    def requests(self, plan: Plan) -> list[Request]:
        shells = plan.settings["shells"]
        estimators = map(self._two_stops, shells, [0.0, *shells])
        return list(map(Request, estimators, plan.settings["counts"]))

    def falls_short(self, plan: Plan) -> bool:
        return plan.settings["is limited"]

    def nanoseconds_per_sample(self, plan: Plan) -> float:
        return float(np.sum(self.requests(plan)[0].estimator.cost))

    def sample(self, sampler: Sampler, plan: Plan, earlier: object) -> Levels:
        levels = self._warmed_up(sampler, plan.settings["shells"], "level")
        multilevel.sample(levels, plan.target, self.counts, SHELL, self.shell or self.problem.domain.resolution)
        return levels

    def conclude(self, plan: Plan, tally: Levels) -> Found | Plan:
        estimates = multilevel.estimates(tally, plan.target, self.counts, SHELL, self.known)
        found = Found(plan.method, estimates, _in_words(tally.shells), {"levels": tally.table()})
        return self.with_features(plan, found, self.features)

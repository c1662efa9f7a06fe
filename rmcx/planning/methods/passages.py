"""First passage: exits by triangles or between chords for a Brownian motion, and bridged steps for any diffusion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Discretisation, Uncoupled
from rmcx.estimators.passage import payoffs
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.planning.method import Method
from rmcx.planning.methods.steps import Bridged
from rmcx.planning.plans import Plan
from rmcx.planning.walk_lengths import TooLong
from rmcx.statistics.sources import Estimator, Wrapper

# Without a horizon, a walk of so many times the mean length may never end, and stops the run. If the length has a
# variance, the chance of such a walk is about 1e-8 or less.
MOST_TIMES_MEAN = 1e4


@dataclass(frozen=True, kw_only=True)
class BrownianExits(Method):
    """From the starts `x`, by `recursive` or by `euler`. The user may fix the `shell`, or the latter's `step`."""

    region: Region
    payoff: Function
    x: Array
    shell: float | None
    step: float | None

    is_walk: ClassVar[bool] = True

    @property
    def parameters(self) -> Sequence[str]:
        return ((payoffs.SHELL if self.name == "recursive" else payoffs.CHORDS).parameter,)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        region, payoff, x = self.region, self.payoff, self.x
        if self.name == "recursive":
            return replace(payoffs.by_triangles(region, payoff, x), given=self.shell)
        if not self.step:
            return replace(payoffs.by_bridges(region, payoff, x), given=self.shell)
        knots = np.linspace(0, region.horizon, int(np.ceil(region.horizon / self.step)) + 1)
        scheme = payoffs.by_bridges(region, payoff, x, knots)
        return replace(scheme, given=max(float(region.deviations(knots).max()), scheme.smallest))

    def setting(self, plan: Plan) -> str:
        how = "exact triangle exits" if self.name == "recursive" else "Brownian bridges"
        return f" with {how} and {plan.resolutions[0]}"


@dataclass(frozen=True)
class _AllEnded(Wrapper):
    """Between barriers nothing slips, and that column marks the walks that reach the limit on their steps."""

    def __call__(self, rng: Generator, at: Array) -> Array:
        samples = self.walks(rng, at)
        if samples[:, -2].any():
            raise TooLong(f"some have not ended after {MOST_TIMES_MEAN:,.0f} times the mean time, and may never")
        return samples


@dataclass(frozen=True, kw_only=True)
class DiffusionExits(Bridged):
    def scheme(self, plan: Plan) -> Uncoupled:
        scheme = super().scheme(plan)

        def run(h: Array, points: Array) -> Estimator:
            walks = scheme.run(h, points)
            return replace(walks, draw=_AllEnded(walks.draw))

        return replace(scheme, run=run)

    def setting(self, plan: Plan) -> str:
        return f" with Brownian bridges and {plan.resolutions[0]}"

"""First passage: exits by triangles or between chords for a Brownian motion, bridged steps or a chain for any other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import TooLong
from rmcx.estimators.discretisations import Discretisation, Uncoupled
from rmcx.estimators.passage import payoffs
from rmcx.estimators.passage.chains import Chain
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.planning.controls import ControlVariates
from rmcx.planning.method import Method
from rmcx.planning.methods.steps import Bridged
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler

_MANY_STEPS = 2000  # in a walk at the longest step: with fewer, the control variates of Euler steps repay them
_MOST_JUMPS = 1e7  # the same of a chain, whose single walk could not be interrupted if it took many more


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
        knots = np.union1d(knots, region.events.knots[region.events.knots < region.horizon])
        scheme = payoffs.by_bridges(region, payoff, x, knots)
        return replace(scheme, given=max(float(region.deviations(knots).max()), scheme.smallest))

    def setting(self, plan: Plan) -> str:
        how = "exact triangle exits" if self.name == "recursive" else "Brownian bridges"
        return f" with {how} and {plan.resolutions[0]}"


@dataclass(frozen=True, kw_only=True)
class DiffusionExits(Bridged):
    """It takes the `chain`, if there is one, where Euler steps would be too many or could stray far on an open side."""

    chain: Chain | None = None

    def _suits_chain(self, chain: Chain) -> bool:
        own = chain.occupation
        is_open = not all(own.absorbs) and (own.has_edge or np.ptp(own.diffusion) > 0)
        is_long = own.mean_time * self.steps.step_sizes.rate > _MANY_STEPS
        return self.name == "chain" or is_long or is_open

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        if not (self.chain and self._suits_chain(self.chain)):
            return super().calibrated(sampler, plan)
        if self.chain.jumps > _MOST_JUMPS:
            raise TooLong(f"each takes about {self.chain.jumps:.1g} steps, and the limit is {_MOST_JUMPS:.0g}")
        reason = "nothing depends on time, and Euler steps would be many or could stray far on the open side"
        return replace(plan, method="chain", reason=plan.reason if self.name == "chain" else reason)

    def _chain(self, plan: Plan) -> Chain | None:
        return self.chain if plan.method == "chain" else None

    def control_variates(self, plan: Plan) -> ControlVariates | None:  # type: ignore[override]
        return None if self._chain(plan) else super().control_variates(plan)

    def scheme(self, plan: Plan) -> Uncoupled:
        return chain.with_step(self.starts.at[:, 0]) if (chain := self._chain(plan)) else super().scheme(plan)

    def setting(self, plan: Plan) -> str:
        return f" with {'exponential waits' if self._chain(plan) else 'Brownian bridges'} and {plan.resolutions[0]}"

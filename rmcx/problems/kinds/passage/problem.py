"""`kind: passage`: E[payoff(τ, X_τ)] for a diffusion that leaves a region."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import InputError, under
from rmcx.estimators.passage import payoffs
from rmcx.estimators.passage.hitting_model import HittingModel
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_sizes import NO_BARRIER
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import has_jumps, up_to_rounding
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import Equation
from rmcx.problems.kinds.passage import drifting
from rmcx.problems.schema import Constant, Formula, Positive
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import bias, unseen
from rmcx.statistics.estimates import NO_ESTIMATES, Found, Target
from rmcx.statistics.tuning import announcement

_MOST_STEPS = 1e7  # more would not fit the memory
_OUT_OF_REACH = 40  # standard deviations


class PassageRegion(Equation):
    """Where a Brownian motion may go: between lower(t) and upper(t), from t = 0 to `horizon`."""

    kind: Literal["passage"] = "passage"
    lower: Formula | None = None
    upper: Formula | None = None
    horizon: Constant

    def build(self, starts: Values = 0.0) -> Region:
        """A barrier that is left out lies out of reach of the `starts`."""
        scope = self.scope()
        with under("horizon"):
            horizon = scope.positive(self.horizon)
        far = _OUT_OF_REACH * math.sqrt(horizon)
        lower = scope.function("lower", np.min(starts) - far if self.lower is None else self.lower, "t")
        upper = scope.function("upper", np.max(starts) + far if self.upper is None else self.upper, "t")
        return Region.between(lower, upper, horizon)


@dataclass(frozen=True)
class _Posed:
    motion: Region | Process  # a plain Brownian motion with a horizon has methods of its own
    method: str
    payoff: Function
    at: Array
    moves: Array  # which starts are not on a barrier
    given: Array  # the payoff at the others
    exact: Array | None


class PassageProblem(Problem, PassageRegion):
    """E[payoff(τ, X_τ)] for dX = drift dt + volatility dW from each x of `at` at t = 0.

    τ is the exit time or `horizon`. `shell` fixes the accuracy of `recursive`, and `step` the longest step of `euler`.
    """

    horizon: Constant | None = None  # type: ignore[assignment]
    payoff: Formula
    at: Any
    drift: Formula | None = None
    volatility: Formula | None = None
    method: Annotated[Literal["auto", "recursive", "euler"], AnyCase] = "auto"
    shell: Positive | None = None
    step: Positive | None = None
    _auto_was: ClassVar[str] = "recursive"

    def _run(self, sampler: Sampler, method: str, region: Region, payoff: Function, x: Array, target: Target) -> Found:
        given = self.shell
        if method == "recursive":
            biased = payoffs.by_triangles(region, payoff, x)
        elif self.step:
            knots = np.linspace(0, region.horizon, int(np.ceil(region.horizon / self.step)) + 1)
            biased = payoffs.by_bridges(region, payoff, x, knots)
            given = max(float(region.deviations(knots).max()), biased.smallest)
        else:
            biased = payoffs.by_bridges(region, payoff, x)
        return bias.estimate(sampler, biased, target, given, known=payoff.constant is not None)

    def _choose(self, region: Region, is_brownian: bool) -> str:
        dent = region.dent() if is_brownian else None
        if self.method == "recursive" and not is_brownian:
            problem = "recursive is for a plain Brownian motion with a horizon."
            raise InputError(f"{problem} Use the method euler.", ("method",))
        if self.method == "recursive" and dent:
            problem = f"the region is not convex near t = {dent[1]:.4g}, which the method recursive needs."
            raise InputError(f"{problem} Use the method euler.", (dent[0],))
        method = self.method if self.method != "auto" else "recursive" if is_brownian and not dent else "euler"
        if method == "euler" and self.step and _MOST_STEPS < region.horizon / self.step < np.inf:
            raise InputError("gives more than 1e7 steps. Lengthen it, or leave it out.", ("step",))
        return method

    def _check(self) -> _Posed:
        scope = self.scope()
        drift = scope.function("drift", self.drift if self.drift is not None else 0, "t", "x")
        volatility = scope.function("volatility", self.volatility if self.volatility is not None else 1, "t", "x")
        is_brownian = drift.constant == 0 and volatility.constant == 1 and self.horizon is not None
        region = drifting.region_of(scope, self.lower, self.upper, self.horizon)
        box = [region.barriers(0.0)] if self.lower is not None and self.upper is not None else None
        at = values.points(scope, self.at, ["x"], box)
        x, region = at[:, 0], self.build(at) if is_brownian else region
        payoff, exact = scope.function("payoff", self.payoff, "t", "x"), self._exact_at(["x"], at)
        low, high = region.barriers(0.0)
        ends = [f"{end:g}" if abs(end) < NO_BARRIER else f"{end * np.inf:g}" for end in (low, high)]
        values.refuse_outside(at, (low <= x) & (x <= high), f"the region, which starts as [{', '.join(ends)}]")
        method, moves = self._choose(region, is_brownian), (low < x) & (x < high)
        motion = region if is_brownian else drifting.process_of(region, drift, volatility, payoff, x)
        payoff = up_to_rounding(payoff, [0.0, 0.0])
        return _Posed(motion, method, payoff, at, moves, payoff(0.0, x[~moves]), exact)

    def _of_brownian_motion(self, posed: _Posed, region: Region, x: Array, sampler: Sampler) -> Found:
        if posed.method == "euler" and has_jumps(posed.payoff):
            sampler = sampler.as_variant("ties")  # release 0.1.0 left them to chance
        run = partial(self._run, sampler, posed.method, region, posed.payoff, x)
        hitting = HittingModel(region, posed.payoff, x)
        return unseen.estimate(run, self._target, hitting.feature_bounds, is_bounded=hitting.is_bounded)

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        estimates, notes, x = NO_ESTIMATES, [], posed.at[posed.moves, 0]
        if len(x):
            if isinstance(posed.motion, Region):
                found = self._of_brownian_motion(posed, posed.motion, x, sampler)
            else:
                found = drifting.solve(posed.motion, x, self.step, self._target, sampler)
            how = "exact triangle exits" if posed.method == "recursive" else "Brownian bridges"
            ran = announcement(self.method, posed.method, f" with {how} and {found.setting}")
            estimates, notes = found.estimates, [f"{ran} The measured bias is in the interval.", *found.estimates.notes]
        estimates = estimates.among(posed.moves, posed.given)
        return self._solution(posed.method, estimates, named(["x"], posed.at), posed.exact, notes)

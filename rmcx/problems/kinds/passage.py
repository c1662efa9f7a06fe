"""`kind: passage`: E[payoff(τ, W_τ)] for a Brownian motion that leaves a region."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import InputError, under
from rmcx.estimators.passage import payoffs
from rmcx.estimators.passage.reach import Reach
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import has_jumps, up_to_rounding
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import Equation
from rmcx.problems.schema import Constant, Formula, Positive
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import bias, unseen
from rmcx.statistics.estimates import NO_ESTIMATES, Found, Target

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
        reach = _OUT_OF_REACH * math.sqrt(horizon)
        lower = scope.function("lower", np.min(starts) - reach if self.lower is None else self.lower, "t")
        upper = scope.function("upper", np.max(starts) + reach if self.upper is None else self.upper, "t")
        return Region.between(lower, upper, horizon)


@dataclass(frozen=True)
class _Posed:
    region: Region
    payoff: Function
    at: Array
    moves: Array  # which starts are not on a barrier
    given: Array  # the payoff at the others
    exact: Array | None


class PassageProblem(Problem, PassageRegion):
    """E[payoff(τ, W_τ)] for W started at each x of `at` at t = 0, where τ is the exit time or `horizon`.

    `shell` fixes the accuracy of `recursive`, and `step` the longest step of `euler`.
    """

    payoff: Formula
    at: Any
    method: Annotated[Literal["recursive", "euler"], AnyCase] = "recursive"
    shell: Positive | None = None
    step: Positive | None = None

    def _run(self, sampler: Sampler, region: Region, payoff: Function, x: Array, target: Target) -> Found:
        given = self.shell
        if self.method == "recursive":
            biased = payoffs.by_triangles(region, payoff, x)
        elif self.step:
            knots = np.linspace(0, region.horizon, int(np.ceil(region.horizon / self.step)) + 1)
            biased = payoffs.by_bridges(region, payoff, x, knots)
            given = max(float(region.deviations(knots).max()), biased.smallest)
        else:
            biased = payoffs.by_bridges(region, payoff, x)
        return bias.estimate(sampler, biased, target, given, known=payoff.constant is not None)

    def _check(self) -> _Posed:
        scope = self.scope()
        box = self.build().barriers(0.0) if self.lower is not None and self.upper is not None else None
        at = values.points(scope, self.at, ["x"], None if box is None else [box])
        x, region = at[:, 0], self.build(at)
        payoff = up_to_rounding(scope.function("payoff", self.payoff, "t", "x"), [0.0, 0.0])
        exact = self._exact_at(["x"], at)
        low, high = region.barriers(0.0)
        values.refuse_outside(at, (low <= x) & (x <= high), f"the region, which starts as [{low:g}, {high:g}]")
        if self.method == "recursive" and (dent := region.dent()):
            problem = f"the region is not convex near t = {dent[1]:.4g}, which the method recursive needs."
            raise InputError(f"{problem} Use the method euler.", (dent[0],))
        if self.method == "euler" and self.step and region.horizon / self.step > _MOST_STEPS:
            raise InputError("gives more than 1e7 steps. Lengthen it, or leave it out.", ("step",))
        moves = (low < x) & (x < high)
        return _Posed(region, payoff, at, moves, payoff(0.0, x[~moves]), exact)

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        estimates, notes, x = NO_ESTIMATES, [], posed.at[posed.moves, 0]
        if len(x):
            if self.method == "euler" and has_jumps(posed.payoff):
                sampler = sampler.as_variant("ties")  # release 0.1.0 left them to chance
            run = partial(self._run, sampler, posed.region, posed.payoff, x)
            reach = Reach(posed.region, posed.payoff, x)
            found = unseen.estimate(run, self._target, reach.doubts, is_bounded=reach.is_bounded)
            how = "exact triangle exits" if self.method == "recursive" else "Brownian bridges"
            estimates = found.estimates
            notes = [f"Ran {self.method} with {how} and {found.setting}. The measured bias is in the interval."]
        estimates = estimates.among(posed.moves, posed.given)
        return self._solution(self.method, estimates, named(["x"], posed.at), posed.exact, notes)

"""`kind: passage`: E[payoff(τ, X_τ)] for a diffusion that leaves a region."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import InputError, under
from rmcx.estimators.passage.hitting_model import HittingModel
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.steps.processes import Process
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import up_to_rounding
from rmcx.planning.method import Method
from rmcx.planning.methods.passages import BrownianExits
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import Equation
from rmcx.problems.kinds.passage import drifting
from rmcx.problems.schema import Constant, Formula, Positive
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import NO_ESTIMATES, Found
from rmcx.statistics.unseen import Features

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
    volatility: Function
    method: str
    payoff: Function
    at: Array
    moves: Array  # which starts are between the barriers
    given: Array  # the payoff at the others
    exact: Array | None
    notes: list[str]


class PassageProblem(Problem, PassageRegion):
    """E[payoff(τ, X_τ)] for dX = drift dt + volatility dW from each x of `at` at t = 0.

    τ is the exit time or `horizon`. `shell` fixes the accuracy of `recursive`, and `step` the longest step of `euler`.
    """

    horizon: Constant | None = None  # type: ignore[assignment]
    payoff: Formula
    at: Any
    drift: Formula | None = None
    volatility: Formula | None = None
    method: Annotated[Literal["auto", "recursive", "euler", "chain"], AnyCase] = "auto"
    shell: Positive | None = None
    step: Positive | None = None

    def _choose(self, region: Region, is_brownian: bool) -> str:
        dent = region.dent() if is_brownian else None
        if self.method == "recursive" and not is_brownian:
            problem = "recursive is for a plain Brownian motion with a horizon."
            raise InputError(f"{problem} Use the method euler.", ("method",))
        if self.method == "chain" and self.horizon is not None:
            raise InputError("chain takes no horizon. Use the method auto.", ("method",))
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
        x = at[:, 0]
        region = self.build(np.clip(x, *region.barriers(0.0))) if is_brownian else region
        payoff, exact = scope.function("payoff", self.payoff, "t", "x"), self._exact_at(["x"], at)
        low, high = region.barriers(0.0)
        method, moves = self._choose(region, is_brownian), (low < x) & (x < high)
        motion = region if is_brownian else drifting.process_of(region, drift, volatility, payoff, x[moves])
        payoff = up_to_rounding(payoff, [0.0, 0.0])
        beyond = np.sum((x < low) | (x > high))
        note = f"Starts beyond a barrier have left at t = 0, and get the payoff there: {beyond:,} of {len(x):,}."
        return _Posed(
            motion, volatility, method, payoff, at, moves, payoff(0.0, x[~moves]), exact, [note] if beyond else []
        )

    def _methods(self, posed: _Posed) -> list[Method]:
        motion, payoff, x = posed.motion, posed.payoff, posed.at[posed.moves, 0]
        if not len(x):
            return []
        if isinstance(motion, Process):
            reason = self._reason("the motion has a drift or a volatility, or no horizon")
            settings = {"step": self.step, "reason": reason, "target": self._target}
            return [drifting.method_for(motion, posed.volatility, x, self.method, **settings)]
        hitting = HittingModel(motion, payoff, x)
        method = BrownianExits(
            name=posed.method,
            reason=self._reason(f"the region is {'convex' if posed.method == 'recursive' else 'not convex'}"),
            target=self._target,
            known=payoff.constant is not None,
            features=Features(hitting.feature_bounds, hitting.is_bounded),
            region=motion,
            payoff=payoff,
            x=x,
            shell=self.shell,
            step=self.step,
        )
        return [method]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        estimates = (found[0].estimates if found else NO_ESTIMATES).among(posed.moves, posed.given)
        notes = posed.notes + [note for each in found for note in self._notes_on(each)]
        return self._solution(
            found[0].method if found else posed.method, estimates, named(["x"], posed.at), posed.exact, notes
        )

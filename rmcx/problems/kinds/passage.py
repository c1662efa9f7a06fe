"""`kind: passage`: E[payoff(τ, W_τ)] for a Brownian motion that leaves a region."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.errors import InputError
from rmcx.estimators.passage import euler_passage, recursive_passage
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import PassageRegion
from rmcx.problems.schema import Formula, Positive
from rmcx.problems.solutions import Solution
from rmcx.sampling.chunks import Draw, Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import stopping
from rmcx.statistics.bias import settle_shell


def _pay(exits: Draw, payoff: Function, both_stops: bool, rng: Generator, at: Array) -> Array:
    t, x, coarse_t, coarse_x, work = exits(rng, at).T
    paid = payoff(t, x)
    return columns(paid - payoff(coarse_t, coarse_x), paid, work) if both_stops else columns(paid, work)


def _paying(exits: Estimator, payoff: Function, *, both_stops: bool = False) -> Estimator:
    return replace(
        exits, draw=partial(_pay, exits.draw, payoff, both_stops), nanoseconds=exits.cost + payoff.nanoseconds
    )


class PassageProblem(Problem, PassageRegion):
    """E[payoff(τ, W_τ)] for W started at each x of `at` at t = 0, where τ is the exit time or `horizon`.

    `shell` fixes the accuracy of `recursive`, and `step` the longest step of `euler`.
    """

    payoff: Formula
    at: Any
    method: Annotated[Literal["recursive", "euler"], AnyCase] = "recursive"
    shell: Positive | None = None
    step: Positive | None = None

    def _estimate(self, sampler: Sampler, region: Region, payoff: Function, x: Array) -> tuple[stopping.Estimates, str]:
        thinnest = 1e-9 * region.size + 1e-13 * float(np.abs(x).max())
        given = self.shell
        if self.method == "euler" and self.step:
            if region.horizon / self.step > 1e7:
                raise InputError("gives more than 1e7 steps. Lengthen it, or leave it out.", ("step",))
            fixed = np.linspace(0, region.horizon, int(np.ceil(region.horizon / self.step)) + 1)
            given = max(float(region.deviations(fixed).max()), thinnest)

        def exits(coarse: float, fine: float) -> Estimator:
            """Chords that stray by ε are taken to bias the result as much as barriers moved in by ε."""
            if self.method == "recursive":
                return recursive_passage.exact(region, x, fine, coarse)
            return euler_passage.bridged(region, x, fixed if self.step else region.knots(coarse or fine), coarse)

        def two_stops(coarse: float, fine: float) -> Estimator:
            return _paying(exits(coarse, fine), payoff, both_stops=True)

        shell, bias = settle_shell(sampler, two_stops, self._target, region.size, thinnest, given)
        estimator = _paying(exits(0.0, shell), payoff)
        estimates = stopping.estimate(sampler, estimator, self._target, bias=bias, known=payoff.constant is not None)
        how = (
            "exact triangle exits, stopping"
            if self.method == "recursive"
            else "Brownian bridges, following the barriers"
        )
        return estimates, f"Ran {self.method} with {how} within {shell:.2g}. The measured bias is in the interval."

    def _solve(self, sampler: Sampler) -> Solution:
        scope = self.scope()
        box = self.build().barriers(0.0) if self.lower is not None and self.upper is not None else None
        at = values.points(scope, self.at, ["x"], None if box is None else [box])
        x, region = at[:, 0], self.build(at)
        payoff, exact = scope.function("payoff", self.payoff, "t", "x"), self._exact_at(["x"], at)
        low, high = region.barriers(0.0)
        values.refuse_outside(at, (low <= x) & (x <= high), f"the region, which starts as [{low:g}, {high:g}]")
        if self.method == "recursive" and (dent := region.dent()):
            problem = f"the region is not convex near t = {dent[1]:.4g}, which the method recursive needs."
            raise InputError(f"{problem} Use the method euler.", (dent[0],))
        moves = (low < x) & (x < high)
        given = payoff(0.0, x[~moves])
        estimates, note = (
            self._estimate(sampler, region, payoff, x[moves]) if moves.any() else (stopping.NO_ESTIMATES, "")
        )
        return self._solution(self.method, estimates.among(moves, given), named(["x"], at), exact, [note] * bool(note))

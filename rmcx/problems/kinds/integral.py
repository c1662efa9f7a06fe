"""`kind: integral`: ∫ f over a box."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.integrals import integration
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.equations import Equation
from rmcx.problems.schema import Formula
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals, stopping
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tuning import Candidate, choose

_LARGEST_REPLICATE = 1 << 22
_PILOT = 1 << 15
_TRIAL_REPLICATE = 1024  # with `samples` given, methods are compared on replicates so small that the pilots stay cheap


def _trapezoid(integral: BoxIntegral, size: int) -> Estimator:
    return replace(monte_carlo_trapezoid(integral.f, *integral.box[0], size, 1), batch=size)  # type: ignore[call-arg]


_SINGLE = {"plain": integration.plain, "antithetic": integration.antithetic}
_REPLICATED = {"sobol": integration.sobol, "stratified": integration.stratified, "trapezoid": _trapezoid}


class Integrand(Equation):
    """∫ f over a box."""

    kind: Literal["integral"] = "integral"
    f: Formula
    domain: Any

    def build(self) -> tuple[Function, Array]:
        """The integrand, and the box as rows (low, high)."""
        scope, sides = self.scope(), self.domain
        with under("domain"):
            if isinstance(sides, dict):
                if [str(key).casefold() for key in sides] != ["box"]:
                    raise InputError("an integral's domain is a box: {box: [[low, high], ...]}.")
                (sides,) = sides.values()
            box = values.box(scope, sides)
        return scope.function("f", self.f, *coordinates(len(box))), box


@dataclass(frozen=True)
class _Posed:
    integral: BoxIntegral
    exact: Array | None
    methods: list[str]


class IntegralProblem(Problem, Integrand):
    """∫ f over a box. `density`, if given, is the shape that importance sampling follows in place of |f|."""

    method: Annotated[
        Literal["auto", "plain", "stratified", "antithetic", "sobol", "importance", "trapezoid"], AnyCase
    ] = "auto"
    density: Formula | None = None

    def _sizes(self) -> list[int]:
        """The replicate sizes to try. For a given `samples`, one that divides it into about 32 or more."""
        if samples := self._target.samples:
            return [stopping.replicate_size(samples, _LARGEST_REPLICATE)]
        largest = min(_LARGEST_REPLICATE, max(1, (self.max_samples or 1 << 40) // 32))
        return [size for size in (1 << k for k in range(8, 23, 2)) if size <= largest] or [largest]

    def _ladder(self, method: str, integral: BoxIntegral, sampler: Sampler, sizes: list[int]) -> Iterator[Candidate]:
        if method in _SINGLE:
            yield Candidate(method, "", _SINGLE[method](integral))
        elif method == "importance":
            shape = integral
            if self.density is not None:
                shape = replace(integral, f=self.scope().function("density", self.density, *integral.f.variables))
            pilot = sampler.collect("density", integration.marginals(shape), min(_PILOT, 4_000_000 // len(shape.box)))
            yield Candidate(method, " from a tabulated density", integration.importance(integral, pilot))
        else:
            for size in sizes:
                yield Candidate(method, f" in replicates of {size} points", _REPLICATED[method](integral, size))

    def _methods(self, integral: BoxIntegral) -> list[str]:
        if self.method == "trapezoid" and integral.dimension > 1:
            raise InputError("trapezoid is for one variable. Use sobol or stratified.", ("method",))
        if self.method != "auto":
            return [self.method]
        nodes = np.linspace(integral.box[0, 0], integral.box[0, 1], 1025)
        methods = ["plain", "antithetic", "importance", "stratified", "sobol"]
        if integral.dimension == 1 and np.isfinite(integral.f.unchecked(nodes)).all():
            methods.append("trapezoid")
        return methods

    def _check(self) -> _Posed:
        integral = BoxIntegral(*self.build())
        return _Posed(integral, self._exact_at((), np.empty((1, 0))), self._methods(integral))

    def _choose(self, posed: _Posed, sampler: Sampler) -> Candidate:
        target, sizes = self._target, self._sizes()
        if not target.samples:
            return choose(sampler, [self._ladder(m, posed.integral, sampler, sizes) for m in posed.methods], target)
        small = [min(sizes[0], _TRIAL_REPLICATE)]
        ladders = [self._ladder(method, posed.integral, sampler, small) for method in posed.methods]
        best = choose(sampler, ladders, replace(target, samples=2))
        return next(self._ladder(best.method, posed.integral, sampler, sizes)) if best.method in _REPLICATED else best

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        integral, best = posed.integral, self._choose(posed, sampler)
        estimates = stopping.estimate(sampler, best.estimator, self._target, known=integral.f.constant is not None)
        warnings = []
        if best.method in _REPLICATED and not estimates.heavy_tailed:  # a few replicates cannot show a heavy tail
            warnings = intervals.tail_warnings(sampler.moments("tails", integration.plain(integral), _PILOT)[:, :-1])
        return self._solution(best.method, estimates, {}, posed.exact, [best.announcement(self.method)], warnings)

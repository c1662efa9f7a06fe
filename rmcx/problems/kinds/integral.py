"""`kind: integral`: ∫ f over a box."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from rmcx.errors import InputError
from rmcx.estimators.integrals import integration
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.equations import Integrand
from rmcx.problems.schema import Formula
from rmcx.problems.solutions import Solution
from rmcx.sampling.chunks import Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import stopping
from rmcx.statistics.tuning import Candidate, choose

_LARGEST_REPLICATE = 1 << 22
_PILOT = 1 << 15


def _trapezoid(integral: BoxIntegral, size: int) -> Estimator:
    return replace(monte_carlo_trapezoid(integral.f, *integral.box[0], size, 1), batch=size)  # type: ignore[call-arg]


_SINGLE = {"plain": integration.plain, "antithetic": integration.antithetic}
_REPLICATED = {"sobol": integration.sobol, "stratified": integration.stratified, "trapezoid": _trapezoid}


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
        has_ends = integral.dimension == 1 and np.isfinite(integral.f.unchecked(nodes)).all()
        return ["plain", "antithetic", "importance", "stratified", "sobol", *["trapezoid"] * bool(has_ends)]

    def _solve(self, sampler: Sampler) -> Solution:
        integral, target, sizes = BoxIntegral(*self.build()), self._target, self._sizes()
        exact = self._exact_at((), np.empty((1, 0)))
        methods = self._methods(integral)
        # With `samples` given, the methods are compared on small replicates, so that the pilots stay cheap.
        trial_sizes = [min(sizes[0], 1024)] if target.samples else sizes
        ladders = [self._ladder(method, integral, sampler, trial_sizes) for method in methods]
        best = choose(sampler, ladders, replace(target, samples=2) if target.samples else target)
        if target.samples and best.method in _REPLICATED:
            best = next(self._ladder(best.method, integral, sampler, sizes))
        estimates = stopping.estimate(sampler, best.estimator, target, known=integral.f.constant is not None)
        warnings = []
        if best.method in _REPLICATED and "kurtosis" not in str(
            estimates.warnings
        ):  # a few replicates cannot show a heavy tail
            warnings = stopping.diagnose(sampler.moments("tails", integration.plain(integral), _PILOT)[:, :-1], True)
        return self._solution(best.method, estimates, {}, exact, [best.announcement(self.method)], warnings)

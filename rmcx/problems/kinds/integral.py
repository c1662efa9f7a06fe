"""`kind: integral`: ∫ f over a box."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.integrals import integration
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.estimators.integrals.peaks import Peaks
from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.equations import Equation
from rmcx.problems.schema import Formula
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals, stopping, unseen
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tuning import Candidate, announcement, choose

_LARGEST_REPLICATE = 1 << 22
_PILOT = 1 << 15
_PILOT_LOOKS = 1000  # points, in the smallest of the pilots that methods are compared by
_LOOK_AGAIN = 0.05  # of the tolerance: an interval that came out narrower needs a finer search
_WELL_FITTED = 0.01  # of the peaks' mass, that their models may leave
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
        has_sobol = integral.dimension <= integration.SOBOL_DIMENSIONS
        if self.method == "sobol" and not has_sobol:
            problem = f"sobol has points for up to {integration.SOBOL_DIMENSIONS:,} variables."
            raise InputError(f"{problem} Use auto, plain or antithetic.", ("method",))
        if self.method != "auto":
            return [self.method]
        nodes = np.linspace(integral.box[0, 0], integral.box[0, 1], 1025)
        methods = ["plain", "antithetic", "importance", "stratified"]
        if has_sobol:
            methods.append("sobol")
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

    def _estimate(self, posed: _Posed, sampler: Sampler, best: Candidate, target: Target) -> Found:
        estimates = stopping.estimate(sampler, best.estimator, target, known=posed.integral.f.constant is not None)
        if best.method in _REPLICATED and not estimates.kurtosis:  # a few replicates cannot show a heavy tail
            single = sampler.moments("tails", integration.plain(posed.integral), _PILOT)[:, :-1]
            if warnings := intervals.tail_warnings(single):
                estimates = replace(estimates, warnings=warnings + estimates.warnings, kurtosis=single.kurtosis.item())
        return Found(estimates, best.setting)

    def _around_peaks(self, sampler: Sampler, peaks: Peaks) -> Found:
        count = len(peaks.split.peaks)
        setting = f" around {count} model{'s' * (count > 1)} of narrow peaks, in replicates of {{}} points"
        ladder = (Candidate("importance", setting.format(n), peaks.split.replicates(n)) for n in self._sizes())
        best = choose(sampler, [ladder], self._target)
        estimates = intervals.if_bounded(stopping.estimate(sampler, best.estimator, self._target), True)
        return Found(unseen.widened(estimates, self._target, [peaks.doubt(after_split=True)]), best.setting)

    def _may_split(self, peaks: Peaks) -> bool:
        """Whether there are peaks, and the choice of method is ours. A singularity has no model."""
        is_free = self.method == "auto" or (self.method == "importance" and self.density is None)
        return is_free and peaks.is_bounded and bool(peaks.split.peaks)

    def _blind_pilots(self, peaks: Peaks) -> bool:
        """Whether peaks matter to the tolerance and would mislead the choice of a method, and their models fit well."""
        missed = peaks.unresolved(_PILOT_LOOKS)
        fit_well = peaks.unresolved(_PILOT_LOOKS, after_split=True) < _WELL_FITTED * missed
        return bool(self._may_split(peaks) and fit_well and missed > self._target.allowed(peaks.mean))

    def _sample(self, posed: _Posed, sampler: Sampler) -> tuple[str, Found]:
        """The method and its result, after a look at the formula for what the samples may miss."""
        integral, target = posed.integral, self._target
        peaks = None if target.samples else Peaks.of(integral, target.allowed)
        if peaks and self._blind_pilots(peaks):
            return "importance", self._around_peaks(sampler, peaks)
        best = self._choose(posed, sampler)
        found = self._estimate(posed, sampler, best, target)
        harmless = unseen.harmless(found.estimates, target).item()
        if not peaks or harmless < _LOOK_AGAIN * target.allowed(peaks.mean):
            peaks = Peaks.of(integral, lambda mean: harmless)
        if not peaks:
            return best.method, found
        if self._may_split(peaks) and peaks.unresolved(found.estimates.samples).item() > harmless:
            return "importance", self._around_peaks(sampler, peaks)
        doubt = peaks.doubt(after_split=False)
        if self.method != "auto" and peaks.is_bounded:
            doubt = replace(doubt, remedy="Use the method auto, or raise samples or max_samples.")
        found = unseen.repeated(found, partial(self._estimate, posed, sampler, best), target, [doubt])
        estimates = unseen.widened(found.estimates, target, [doubt])
        return best.method, replace(found, estimates=intervals.if_bounded(estimates, peaks.is_bounded))

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        method, found = self._sample(posed, sampler)
        note = announcement(self.method, method, found.setting)
        return self._solution(method, found.estimates, {}, posed.exact, [note])

"""Chooses an integral's method by pilots, and looks at the formula for what the samples may miss."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rmcx.errors import EstimateOverflowError, NotFiniteError
from rmcx.estimators.features.pilot_samples import whole_range
from rmcx.estimators.features.regions import Box
from rmcx.estimators.integrals import integration, vegas
from rmcx.estimators.integrals.divergence import Tail, tail_of
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.estimators.integrals.peaks import Peaks
from rmcx.estimators.integrals.substitutions import Substituted
from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals, replicates, stopping, unseen
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.sources import FIRST_EDITION, Estimator
from rmcx.statistics.tuning import Candidate, cheapest, choose
from rmcx.warning_codes import Code, CodedWarning

_LARGEST_REPLICATE = 1 << 22
_PILOT = 1 << 15
_PILOT_LOOKS = 1000  # points, in the smallest of the pilots that methods are compared by
_LOOK_AGAIN = 0.05  # of the tolerance: an interval that came out narrower needs a finer search
_WELL_FITTED = 0.01  # of the peaks' mass, that their models may leave
_PILOT_REPLICATE = 1024  # methods are first compared on replicates so small that the pilots stay cheap
_QUICK = 1e8  # nanoseconds of the cost model: a run that is shorter would not repay the learning of a map
_AFFORDABLE = 1 << 22  # points under a map: what so many resolve needs no model
_ROUGH = 1 << 20  # samples, for an integral that seems to diverge


def _trapezoid(integral: BoxIntegral, size: int) -> Estimator:
    return replace(monte_carlo_trapezoid(integral.f, *integral.box[0], size, 1), batch=size)  # type: ignore[call-arg]


_SINGLE = {"plain": integration.plain, "antithetic": integration.antithetic}
_ON_NETS = ("vegas", "lattice")
_REPLICATED = {"sobol": integration.sobol, "stratified": integration.stratified, "trapezoid": _trapezoid}


@dataclass(frozen=True)
class Request:
    """`shape` is the user's density, `asked` the user's method, and `methods` those that may be tried."""

    integral: BoxIntegral
    shape: BoxIntegral | None
    asked: str
    methods: list[str]
    is_infinite: bool


class Solver:
    def __init__(self, request: Request, sampler: Sampler, target: Target) -> None:
        self._request, self._integral, self._sampler, self._target = request, request.integral, sampler, target

    @cached_property
    def _bend(self) -> vegas.Bend:
        return vegas.learn(self._integral)

    @cached_property
    def _tail(self) -> Tail | None:
        """None if the formula's bounds are finite, or if it has too many variables to be climbed."""
        integral = self._integral
        if integral.f.constant is not None or integral.dimension > vegas.MOST_DIMENSIONS:
            return None
        low, high = whole_range(integral.f, Box(integral.box))
        return None if high - low < np.inf else tail_of(integral)

    def _is_bounded(self, peaks: Peaks | None) -> bool:
        """The bounds of a formula are never finite on an infinite range, so there the climb must tell."""
        if self._request.is_infinite and self._tail:
            return self._tail.is_bounded
        return bool(peaks and peaks.is_bounded)

    def _sizes(self) -> list[int]:
        """The replicate sizes to try. For a given `samples`, one that divides it into about 32 or more."""
        if samples := self._target.samples:
            return [stopping.replicate_size(samples, _LARGEST_REPLICATE)]
        largest = min(_LARGEST_REPLICATE, max(1, (self._target.max_samples or 1 << 40) // stopping.REPLICATES))
        return [size for size in (1 << k for k in range(8, 23, 2)) if size <= largest] or [largest]

    def _replicated(self, method: str, size: int) -> Candidate:
        return Candidate(method, f" in replicates of {size} points", _REPLICATED[method](self._integral, size))

    def _on_net(self, method: str, size: int) -> Candidate:
        if method == "lattice":
            estimator = vegas.on_lattices(self._integral, size)
        else:
            estimator = vegas.replicates(self._integral, self._bend if method == "vegas" else None, size)
        return Candidate(method, f" in replicates of {estimator.batch} points", estimator)

    def _ladder(self, method: str, sizes: list[int]) -> Iterator[Candidate]:
        if method in _SINGLE:
            yield Candidate(method, "", _SINGLE[method](self._integral))
        elif method == "importance":
            shape = self._request.shape or self._integral
            draws = min(_PILOT, 4_000_000 // shape.dimension)
            pilot = self._sampler.collect("density", integration.marginals(shape), draws)
            yield Candidate(method, " from a tabulated density", integration.importance(self._integral, pilot))
        else:
            yield from (self._replicated(method, size) for size in sizes)

    def _without_a_map(self, sizes: list[int]) -> tuple[Candidate, float]:
        """The best of the other methods, and the cost of its run."""
        target, methods = self._target, [method for method in self._request.methods if method not in _ON_NETS]
        if not target.samples:
            return cheapest(self._sampler, [self._ladder(method, sizes) for method in methods], target)
        small = [min(sizes[0], _PILOT_REPLICATE)]
        best = choose(self._sampler, [self._ladder(method, small) for method in methods], replace(target, samples=2))
        best = self._replicated(best.method, sizes[0]) if best.method in _REPLICATED else best
        return best, best.estimator.cost[0] / best.estimator.batch * target.samples

    def _choose(self) -> Candidate:
        request, sizes = self._request, self._sizes()
        families = [partial(self._on_net, method) for method in _ON_NETS if method in request.methods]
        if not families or (self._sampler.edition == FIRST_EDITION and request.asked == "auto"):
            return self._without_a_map(sizes)[0]
        if request.asked == "auto":
            families.append(partial(self._on_net, "sobol"))
        if request.asked == "auto" and (request.shape or not isinstance(self._integral.f, Substituted)):
            best, price = self._without_a_map([size for size in sizes if size <= _PILOT_REPLICATE] or sizes)
            if price < _QUICK or self._integral.f.constant is not None:
                return best
            if best.method == "trapezoid":
                families.append(partial(self._replicated, "trapezoid"))
            if request.shape and best.method == "importance":
                return best
        return replicates.sized(self._sampler, families, self._target)

    def _estimate(self, best: Candidate, target: Target) -> Found:
        integral = self._integral
        is_known = integral.f.constant is not None
        estimates = stopping.estimate(self._sampler, best.estimator, target, known=is_known, planned=best.planned)
        if best.method in (*_REPLICATED, *_ON_NETS) and not estimates.kurtosis:  # a few replicates cannot show a tail
            singles = vegas.singles(integral, self._bend) if best.method == "vegas" else integration.plain(integral)
            single = self._sampler.moments("tails", singles, _PILOT)[:, :-1]
            if warnings := intervals.tail_warnings(single):
                estimates = replace(estimates, warnings=warnings + estimates.warnings, kurtosis=single.kurtosis.item())
        return Found(estimates, best.setting)

    def _around_peaks(self, peaks: Peaks) -> Found:
        count = len(peaks.split.peaks)
        setting = f" around {count} model{'s' * (count > 1)} of narrow peaks, in replicates of {{}} points"
        ladder = (Candidate("importance", setting.format(n), peaks.split.replicates(n)) for n in self._sizes())
        best = choose(self._sampler, [ladder], self._target)
        estimates = intervals.if_bounded(stopping.estimate(self._sampler, best.estimator, self._target), True)
        return Found(unseen.widened(estimates, self._target, [peaks.feature_bound(after_split=True)]), best.setting)

    def _may_split(self, peaks: Peaks) -> bool:
        """Whether there are peaks, and the choice of method is ours. A singularity has no model."""
        request = self._request
        is_free = request.asked == "auto" or (request.asked == "importance" and request.shape is None)
        return is_free and self._is_bounded(peaks) and bool(peaks.split.peaks)

    def _blind_pilots(self, peaks: Peaks) -> bool:
        """Whether peaks matter to the tolerance and would mislead the choice of a method, and their models fit well."""
        missed = peaks.unresolved(_PILOT_LOOKS)
        fit_well = peaks.unresolved(_PILOT_LOOKS, after_split=True) < _WELL_FITTED * missed
        if not (self._may_split(peaks) and fit_well and missed > self._target.allowed(peaks.mean)):
            return False
        if isinstance(self._integral.f, Substituted):  # nearly any f is a peak on an infinite range
            missed = peaks.unresolved(_AFFORDABLE, density=self._bend.density)
        return bool(missed > self._target.allowed(peaks.mean))

    def _divergent(self, tail: Tail) -> tuple[str, Found]:
        """A rough answer at once, since no number of samples would do."""
        target, box = self._target, self._integral.box
        self._target = replace(target, samples=target.samples or min(_ROUGH, target.max_samples or _ROUGH))
        try:
            best = self._choose()
            found, top = self._estimate(best, self._target), box[:, 0] + tail.top * (box[:, 1] - box[:, 0])
        except (NotFiniteError, EstimateOverflowError) as error:
            raise type(error)(f"the integral seems to diverge: {error.problem}") from None
        warning = CodedWarning(
            Code.DIVERGENCE,
            f"the integral seems to diverge: {self._integral.f.remark(top)}, and the integral of its size keeps "
            "growing towards there. The estimate and its interval may mean nothing. If the integral is finite, remove "
            "the singularity or the slow tail by a substitution.",
        )
        missed = CodedWarning(Code.DIVERGENCE, "the tolerance was not reached, for that reason.")
        shortfall = None if target.samples else missed
        estimates = replace(found.estimates, warnings=[warning, *found.estimates.warnings], shortfall=shortfall)
        return best.method, replace(found, estimates=estimates)

    def run(self) -> tuple[str, Found]:
        """The method and its result."""
        integral, target = self._integral, self._target
        if self._tail and self._tail.diverges:
            return self._divergent(self._tail)
        peaks = None if target.samples else Peaks.of(integral, target.allowed)
        if peaks and self._blind_pilots(peaks):
            return "importance", self._around_peaks(peaks)
        best = self._choose()
        found, density = self._estimate(best, target), self._bend.density if best.method == "vegas" else None
        harmless = unseen.harmless(found.estimates, target).item()
        if not peaks or harmless < _LOOK_AGAIN * target.allowed(peaks.mean):
            peaks = Peaks.of(integral, lambda mean: harmless)
        if peaks:
            feature_bound = peaks.feature_bound(after_split=False, density=density)
            is_cheap = best.method in _ON_NETS or isinstance(integral.f, Substituted)  # beside a run around peaks
            looks = np.maximum(found.estimates.samples, _AFFORDABLE if is_cheap else 0)
            room = max(harmless, target.allowed(found.estimates.value).item()) if is_cheap else harmless
            if self._may_split(peaks) and feature_bound.effect(looks).item() > room:
                return "importance", self._around_peaks(peaks)
            if self._request.asked != "auto" and self._is_bounded(peaks):
                feature_bound = replace(feature_bound, remedy="Use the method auto, or raise samples or max_samples.")
            found = unseen.repeated(found, partial(self._estimate, best), target, [feature_bound])
            found = replace(found, estimates=unseen.widened(found.estimates, target, [feature_bound]))
        return best.method, replace(found, estimates=intervals.if_bounded(found.estimates, self._is_bounded(peaks)))

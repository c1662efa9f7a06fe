"""Bias bounds for rare events that the samples have not met, by the rule of three.

A `FeatureBound` says by how much a narrow feature of a formula could move each result, given how many samples there
were. If that is more than the interval allows, the run is repeated with enough samples to meet the feature. Failing
that, the interval is widened, and there is a warning.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics.estimates import Estimates, Target
from rmcx.statistics.intervals import describe_shortfall, if_bounded, without_rarity
from rmcx.warning_codes import Code, CodedWarning

MISSED = 3  # what happens less than so often in all the draws is missed in more than one run out of 20
_FEWEST = 100  # samples, for that rule
_SHARE = 0.5  # of the tolerance, that more samples should bring a bound down to
_GROWTHS = 2.0 ** np.arange(1, 40)
_CLEARLY = 2  # half-widths: the bounds are rough, so a smaller one widens the interval without a warning
_OF_TOLERANCE, _OF_VALUE = 1e-3, 1e-10  # bounds below these are negligible, however narrow the interval


@dataclass(frozen=True)
class FeatureBound:
    """`effect(samples)` has an entry per result. `feature` names the formula and the place, for the user."""

    feature: str
    effect: Callable[[Array], Array]
    remedy: str = "Raise samples or max_samples, or widen the feature."


# It gets, per result, the size of an effect that is harmless.
Search = Callable[[Estimates, Array], Iterable[FeatureBound | None]]


def harmless(estimates: Estimates, target: Target) -> Array:
    negligible = _OF_TOLERANCE * target.allowed(estimates.value) + _OF_VALUE * np.abs(estimates.value)
    return np.maximum(estimates.half_width, negligible)


def _samples_needed(feature_bound: FeatureBound, estimates: Estimates, target: Target) -> float:
    """0 if the tolerance has room for the bound, or if no number of samples would make room."""
    allowed = target.allowed(estimates.value)
    if target.samples or (feature_bound.effect(estimates.samples) <= np.maximum(allowed, estimates.half_width)).all():
        return 0.0
    for samples in estimates.samples.min() * _GROWTHS:
        if (feature_bound.effect(np.maximum(estimates.samples, samples)) <= _SHARE * allowed).all():
            return float(samples)
    return 0.0


def widened(estimates: Estimates, target: Target, feature_bounds: Iterable[FeatureBound]) -> Estimates:
    """With each bound inside the interval, and a warning if the target has no room for it."""
    allowed, before = target.allowed(estimates.value), harmless(estimates, target)
    for feature_bound in feature_bounds:
        effect = feature_bound.effect(estimates.samples)
        half_width = np.where(effect > before, np.maximum(effect, estimates.half_width), estimates.half_width)
        estimates = replace(estimates, half_width=half_width)
        too_large = effect > (_CLEARLY * before if target.samples else np.maximum(allowed, before))
        if not too_large.any():
            continue
        warning = CodedWarning(
            Code.UNSEEN_FEATURE,
            f"{feature_bound.feature}, which the samples have seldom or never met. It could move the result by about "
            f"{effect[too_large].max():.2g}, and the interval is widened to that. {feature_bound.remedy}",
        )
        estimates = replace(estimates, warnings=[*estimates.warnings, warning])
        if not (target.samples or estimates.shortfall):
            shortfall = CodedWarning(Code.INTERVAL_WIDENED, "the tolerance was not reached, because of that feature.")
            estimates = replace(estimates, shortfall=shortfall)
    return estimates


def _with_span(estimates: Estimates, target: Target, span: Values) -> Estimates:
    """Far from where anything has happened yet, nearly all samples are equal. What they may have missed has a chance of
    3/samples at most, so the interval can hold it, and needs no warning.
    """
    if estimates.samples.min() < _FEWEST:
        return estimates
    half_width = np.maximum(estimates.half_width, estimates.rare * MISSED * span / estimates.samples)
    needed = MISSED * np.max(span) / target.tol if target.tol else np.inf
    shortfall = estimates.shortfall or describe_shortfall(target, half_width, estimates.value, needed)
    return replace(without_rarity(estimates), half_width=half_width, shortfall=shortfall)


@dataclass(frozen=True)
class Features:
    """What a problem's formulas say of its samples. `search` gives the bounds on their narrow features.

    If the samples are bounded, those cover what a high kurtosis would warn of. Each result's samples may be known to
    differ by `span` at most.
    """

    search: Search = lambda estimates, harmless: ()
    is_bounded: bool = False
    span: Values = np.inf

    def allowed_for(self, estimates: Estimates, target: Target) -> tuple[Estimates, list[float]]:
        """With the bounds inside the intervals. Also, for a tolerance, the samples that would make each one small."""
        wanted = []
        if np.isfinite(self.span).all():
            rare = FeatureBound("", partial(np.divide, estimates.rare * MISSED * self.span))
            wanted.append(_samples_needed(rare, estimates, target))
            estimates = _with_span(estimates, target, self.span)
        bounds = list(filter(None, self.search(estimates, harmless(estimates, target))))
        wanted += [_samples_needed(bound, estimates, target) for bound in bounds]
        return if_bounded(widened(estimates, target, bounds), self.is_bounded), wanted


NO_FEATURES = Features()

"""Bias bounds for rare events that the samples have not met, by the rule of three.

A `FeatureBound` says by how much a narrow feature of a formula could move each result, given how many samples there
were. If that is more than the interval allows, the run is repeated with enough samples to meet the feature. Failing
that, the interval is widened, and there is a warning.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array
from rmcx.statistics.estimates import Estimates, Found, Target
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


Look = Callable[
    [Estimates, Array], Iterable[FeatureBound | None]
]  # gets, per result, the size of an effect that is harmless


def harmless(estimates: Estimates, target: Target) -> Array:
    negligible = _OF_TOLERANCE * target.allowed(estimates.value) + _OF_VALUE * np.abs(estimates.value)
    return np.maximum(estimates.half_width, negligible)


def _samples_needed(feature_bound: FeatureBound, estimates: Estimates, target: Target) -> float:
    """0 if the tolerance has room for the bound, or if no number of samples would make room."""
    allowed = target.allowed(estimates.value)
    if (feature_bound.effect(estimates.samples) <= np.maximum(allowed, estimates.half_width)).all():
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


def repeated(
    found: Found, run: Callable[[Target], Found], target: Target, feature_bounds: Iterable[FeatureBound]
) -> Found:
    """A new `run` with enough samples to make the bounds small, if a tolerance asks for that; or else `found`."""
    needed = (
        []
        if target.samples
        else [_samples_needed(feature_bound, found.estimates, target) for feature_bound in feature_bounds]
    )
    return run(replace(target, fewest=max(needed))) if any(needed) else found


def estimate(run: Callable[[Target], Found], target: Target, look: Look, *, is_bounded: bool = False) -> Found:
    """What `run` finds for the `target`, with the bounds that `look` gives for it.

    With bounded samples, the bounds cover what a high kurtosis would warn of.
    """
    found = run(target)
    feature_bounds = [
        feature_bound for feature_bound in look(found.estimates, harmless(found.estimates, target)) if feature_bound
    ]
    found = repeated(found, run, target, feature_bounds)
    return replace(found, estimates=if_bounded(widened(found.estimates, target, feature_bounds), is_bounded))


def within_span(run: Callable[[Target], Found], target: Target, look: Look, span: Array) -> Found:
    """As `estimate`, where each result's samples differ by `span` at most.

    Far from where anything has happened yet, nearly all samples are equal. What they may have missed has a chance of
    3/samples at most, so the interval can hold it, and needs no warning.
    """
    if not np.isfinite(span).all():
        return estimate(run, target, look)

    def allowing_for_rare(target: Target) -> Found:
        found = run(target)
        rare = found.estimates.rare
        feature_bound = FeatureBound("", lambda samples: rare * MISSED * span / samples)
        found = repeated(found, run, target, [feature_bound])
        estimates, least = found.estimates, found.estimates.rare * MISSED * span / found.estimates.samples
        if estimates.samples.min() < _FEWEST:
            return found
        estimates = replace(without_rarity(estimates), half_width=np.maximum(estimates.half_width, least))
        shortfall = estimates.shortfall or describe_shortfall(
            target, estimates.half_width, estimates.value, MISSED * span.max() / target.tol if target.tol else np.inf
        )
        return replace(found, estimates=replace(estimates, shortfall=shortfall))

    return estimate(allowing_for_rare, target, look)

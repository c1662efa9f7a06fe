"""Keeps an interval honest about what its samples have not met.

A `Doubt` says by how much a feature of a formula could move each result, given how many samples there were. If that is
more than the interval allows, the run is repeated with enough samples to meet the feature. Failing that, the interval
is widened, and there is a warning.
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
_SHARE = 0.5  # of the tolerance, that more samples should bring a doubt down to
_GROWTHS = 2.0 ** np.arange(1, 40)
_CLEARLY = 2  # half-widths: a doubt is a rough bound, so a smaller one widens the interval without a warning
_OF_TOLERANCE, _OF_VALUE = 1e-3, 1e-10  # doubts below these are beneath notice, however narrow the interval


@dataclass(frozen=True)
class Doubt:
    """`effect(samples)` has an entry per result. `feature` names the formula and the place, for the user."""

    feature: str
    effect: Callable[[Array], Array]
    remedy: str = "Raise samples or max_samples, or widen the feature."


Look = Callable[[Estimates, Array], Iterable[Doubt | None]]  # gets, per result, the size of an effect that is harmless


def harmless(estimates: Estimates, target: Target) -> Array:
    beneath_notice = _OF_TOLERANCE * target.allowed(estimates.value) + _OF_VALUE * np.abs(estimates.value)
    return np.maximum(estimates.half_width, beneath_notice)


def _samples_needed(doubt: Doubt, estimates: Estimates, target: Target) -> float:
    """0 if the tolerance has room for the doubt, or if no number of samples would make room."""
    allowed = target.allowed(estimates.value)
    if (doubt.effect(estimates.samples) <= np.maximum(allowed, estimates.half_width)).all():
        return 0.0
    for samples in estimates.samples.min() * _GROWTHS:
        if (doubt.effect(np.maximum(estimates.samples, samples)) <= _SHARE * allowed).all():
            return float(samples)
    return 0.0


def widened(estimates: Estimates, target: Target, doubts: Iterable[Doubt]) -> Estimates:
    """With each doubt inside the interval, and a warning if the target has no room for it."""
    allowed, before = target.allowed(estimates.value), harmless(estimates, target)
    for doubt in doubts:
        effect = doubt.effect(estimates.samples)
        half_width = np.where(effect > before, np.maximum(effect, estimates.half_width), estimates.half_width)
        estimates = replace(estimates, half_width=half_width)
        too_large = effect > (_CLEARLY * before if target.samples else np.maximum(allowed, before))
        if not too_large.any():
            continue
        warning = CodedWarning(
            Code.UNSEEN_FEATURE,
            f"{doubt.feature}, which the samples have seldom or never met. It could move the result by about "
            f"{effect[too_large].max():.2g}, and the interval is widened to that. {doubt.remedy}",
        )
        estimates = replace(estimates, warnings=[*estimates.warnings, warning])
        if not (target.samples or estimates.shortfall):
            shortfall = CodedWarning(Code.INTERVAL_WIDENED, "the tolerance was not reached, because of that feature.")
            estimates = replace(estimates, shortfall=shortfall)
    return estimates


def repeated(found: Found, run: Callable[[Target], Found], target: Target, doubts: Iterable[Doubt]) -> Found:
    """A new `run` with enough samples to settle the doubts, if a tolerance asks for that; or else `found`."""
    needed = [] if target.samples else [_samples_needed(doubt, found.estimates, target) for doubt in doubts]
    return run(replace(target, fewest=max(needed))) if any(needed) else found


def estimate(run: Callable[[Target], Found], target: Target, look: Look, *, is_bounded: bool = False) -> Found:
    """What `run` finds for the `target`, in the light of the doubts that `look` raises about it.

    With bounded samples, the doubts cover what a high kurtosis would warn of.
    """
    found = run(target)
    doubts = [doubt for doubt in look(found.estimates, harmless(found.estimates, target)) if doubt]
    found = repeated(found, run, target, doubts)
    return replace(found, estimates=if_bounded(widened(found.estimates, target, doubts), is_bounded))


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
        doubt = Doubt("", lambda samples: rare * MISSED * span / samples)
        found = repeated(found, run, target, [doubt])
        estimates, least = found.estimates, found.estimates.rare * MISSED * span / found.estimates.samples
        if estimates.samples.min() < _FEWEST:
            return found
        estimates = replace(without_rarity(estimates), half_width=np.maximum(estimates.half_width, least))
        shortfall = estimates.shortfall or describe_shortfall(
            target, estimates.half_width, estimates.value, MISSED * span.max() / target.tol if target.tol else np.inf
        )
        return replace(found, estimates=replace(estimates, shortfall=shortfall))

    return estimate(allowing_for_rare, target, look)

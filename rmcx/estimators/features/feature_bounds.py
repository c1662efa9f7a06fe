"""Bounds on the bias from a formula's narrow features, from a pilot sample of it and a model of the hitting chances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.features.pilot_samples import (
    FINEST_MASS,
    PilotSample,
    pilot_sample,
    rare_part,
    unresolved_part,
    whole_range,
)
from rmcx.estimators.features.regions import Box
from rmcx.expressions.functions import Function
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import MISSED, FeatureBound

_SAFETY = 3  # a model of where walks go is good to about this factor
_SURELY_MET = 300  # times, by that model: it would have to be a hundred times too hopeful
_ENTRIES = 1 << 20  # of the table of chances, at a time
_MOST_MODELLED = 1 << 14  # results: the table of chances has some thousands of entries for each

# From some results' indices and a pilot sample: a row per result of the chances that a walk reads at each point.
Chances = Callable[[Array, PilotSample], Array]


@dataclass(frozen=True)
class ScoredFormula:
    """A formula, where samples read it, and a model of how often.

    `own_pilot_sample(least_spread)` replaces the usual pilot sample.
    """

    function: Function
    region: Box
    chances: Chances
    own_pilot_sample: Callable[[float], PilotSample | None] | None = None

    def sampled(self, least_spread: float) -> PilotSample | None:
        if self.own_pilot_sample:
            return self.own_pilot_sample(least_spread)
        return pilot_sample(self.function, self.region, least_spread=least_spread)


def _modelled(results: Array, starts: Array) -> tuple[Array, Array]:
    """Those results that get chances of their own, and for each result the place of the nearest among them."""
    if len(results) <= _MOST_MODELLED:
        return results, np.arange(len(results))
    from scipy.spatial import KDTree  # slow to import

    extents = np.ptp(starts, axis=0)
    points = starts[results] / np.where(extents, extents, 1)
    chosen = np.random.default_rng(0).choice(len(results), _MOST_MODELLED, replace=False)
    used, nearest = np.unique(KDTree(points[chosen]).query(points, eps=1)[1], return_inverse=True)
    return results[chosen[used]], nearest


def rare_values(
    formulas: Sequence[ScoredFormula],
    estimates: Estimates,
    harmless: Array,
    gain: Values = 1.0,
    looks: Values = 1.0,
    *,
    starts: Array,
    is_controlled: bool = False,
) -> FeatureBound | None:
    """For independent walks, each of which scores `gain` times the mean of `looks` values from among the `formulas`.

    A control variate can make the interval narrower than the data's range over the samples. Then only rare values
    count. `starts` has a row per result.
    """
    gain, looks = np.broadcast_arrays(gain, looks, harmless)[:2]
    with np.errstate(divide="ignore", invalid="ignore"):
        heights = np.nan_to_num(harmless * estimates.samples * looks / (MISSED * gain), nan=np.inf, posinf=np.inf)
    lows, highs = zip(*(whole_range(formula.function, formula.region) for formula in formulas), strict=True)
    if max(highs) - min(lows) <= heights.min():
        return None
    pairs = [(each, each.sampled(heights.min() / 2)) for each in formulas]
    sampled = [(formula, found) for formula, found in pairs if found]
    if not sampled:
        return None
    values = np.concatenate([found.values for _, found in sampled])
    order, at_risk = np.argsort(values), np.flatnonzero(np.ptp(values) > heights)
    modelled, nearest = _modelled(at_risk, starts)
    surely = _SURELY_MET if is_controlled else np.inf

    def chances(results: Array) -> Array:
        with np.errstate(all="ignore"):
            return _SAFETY * np.nan_to_num(np.hstack([each.chances(results, found) for each, found in sampled]))

    def effect(samples: Array) -> Array:
        draws, parts, effects = np.full(len(modelled), np.inf), np.empty(len(modelled)), np.zeros(len(samples))
        np.minimum.at(draws, nearest, (samples * looks)[at_risk])
        for block in np.array_split(np.arange(len(modelled)), 1 + len(modelled) * len(values) // _ENTRIES):
            parts[block] = rare_part(values[order], chances(modelled[block])[:, order], draws[block], surely)
        effects[at_risk] = gain[at_risk] * parts[nearest]
        return effects

    if not len(at_risk) or not (ratio := effect(estimates.samples) - harmless).max() > 0:
        return None
    weights = chances(np.array([np.argmax(ratio)]))[0]
    usual = values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
    places = [(formula.function, point) for formula, found in sampled for point in found.points]
    function, point = places[np.argmax(weights * np.abs(values - usual))]
    return FeatureBound(function.remark(point), effect)


def narrow_features(
    function: Function, region: Box, harmless: Array, gain: Values, looks: Callable[[Array], Values]
) -> FeatureBound | None:
    """For a method that reads the formula at `looks(samples)` points, spread evenly over the region, and whose result
    moves by `gain` times any change of the formula's mean.
    """
    gain = np.broadcast_to(gain, len(harmless))
    if function.constant is not None or not function.program or not gain.any():
        return None
    found = pilot_sample(function, region, least_mass=FINEST_MASS * float(np.min(harmless[gain > 0] / gain[gain > 0])))
    if not found or not (excess := found.excess).any():
        return None
    place = found.points[np.argmax(np.abs(excess))]
    return FeatureBound(
        function.remark(place), lambda samples: gain * unresolved_part(excess, found.shares, looks(samples))
    )


def are_bounded(formulas: Sequence[ScoredFormula]) -> bool:
    return bool(np.isfinite([whole_range(formula.function, formula.region) for formula in formulas]).all())

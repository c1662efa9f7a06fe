"""A stratified pilot sample of a formula over a region, whose strata take in its narrow features.

Only values at real points are kept, so bounds that are too wide cost time but raise no false alarm. The points are the
same in every run.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.estimators.features.regions import Box
from rmcx.estimators.features.search import Boxes, Search
from rmcx.estimators.features.usual import Usual
from rmcx.expressions.bounds import Interval, enclose
from rmcx.expressions.functions import Function
from rmcx.statistics.unseen import MISSED

_ORDINARY = 2048  # points
_FEWEST_ORDINARY = 30  # a ball of many dimensions fills too little of its bounds to be sampled
_PER_BOX = 3
_MOST_VARIABLES = 200  # beyond that, the search cannot halve each axis even once
FINEST_MASS = 1e-4  # of a harmless effect, for `least_mass`: a ridge is made of many boxes, each with little mass
_WELL_ABOVE = 2
_UNSEEN = 10  # bounds that are so many times wider than all values found may hide a ridge
_RESOLVED = 6  # what happens more often than this shows in the samples' variance


@dataclass(frozen=True)
class PilotSample:
    """The `shares` add up to 1. `is_bounded` says that the bounds are finite everywhere.

    If there was nothing to search for, or no formula to search, it has only ordinary points and no `usual`.
    """

    points: Array
    shares: Array
    values: Array
    usual: Usual | None
    is_bounded: bool

    @property
    def excess(self) -> Array:
        return self.usual.excess(self.points) if self.usual else np.zeros(len(self.points))


def whole_range(function: Function, region: Box) -> Interval:
    """Bounds over all of the region, from a single evaluation."""
    if not function.program:
        return Interval(-np.inf, np.inf)
    low, high = enclose(function, *region.ranges(*region.bounds.T[:, None]))
    return Interval(float(low[0]), float(high[0]))


def _drawn(function: Function, region: Box, rng: Generator, boxes: Boxes) -> tuple[Array, Array, Array]:
    """Points, shares and values. A box gets points for its size, and a few in any case."""
    counts = _PER_BOX + (_ORDINARY * boxes.measure / boxes.measure.sum()).astype(np.int64)
    points, shares = region.draw(rng, np.repeat(boxes.low, counts, axis=0), np.repeat(boxes.high, counts, axis=0))
    shares = shares / np.repeat(counts, counts)
    points, shares = points[shares > 0], shares[shares > 0]
    values = function.unchecked(*points.T) if len(points) else np.empty(0)
    finite = np.isfinite(values)
    return points[finite], shares[finite] / shares[finite].sum(), values[finite]


def pilot_sample(
    function: Function, region: Box, *, least_spread: float = 0.0, least_mass: float = 0.0
) -> PilotSample | None:
    """Features that are lower than `least_spread`, or add less than `least_mass` to the mean, are not looked for."""
    if len(region.bounds) > _MOST_VARIABLES:
        return None
    rng, (low, high) = np.random.default_rng(0), region.bounds.T[:, None]
    points, shares, values = _drawn(
        function, region, rng, Boxes(low, high, region.measure(low, high), np.empty(1), np.empty(1))
    )
    if len(points) < _FEWEST_ORDINARY:
        return None
    if not function.program:
        return PilotSample(points, shares, values, None, False)
    usual = Usual.at(function, points)
    leaves = (search := Search(usual, region, rng, least_spread, least_mass)).leaves()
    is_bounded = bool(np.isfinite(leaves.spread).all())
    if len(leaves.low) == 1:
        return PilotSample(points, shares, values, None, is_bounded)
    points, shares, values = _drawn(function, region, rng, leaves)
    height = leaves.spread[leaves.open].max(initial=0)
    if _UNSEEN * np.ptp(values) < height < np.inf and (ridge := search.along_ridge(leaves, height)):
        boxes, weight = ridge
        share = weight * boxes.measure.sum() / leaves.measure.sum()
        own_points, own_shares, own_values = _drawn(function, region, rng, boxes)
        points, values = np.concatenate([points, own_points]), np.append(values, own_values)
        shares = np.append(shares, share * own_shares) / (1 + share)
    return PilotSample(points, shares, values, usual, is_bounded)


def rare_part(ordered: Array, chances: Array, draws: Array, surely: float = np.inf) -> Array:
    """By how much values that independent draws have seldom or never met could move their mean.

    The `ordered` values have a row of `chances` per entry of `draws`, which may be too high. Each layer between two
    values counts with the chance of getting beyond it, but with no more than a chance that the draws could have missed.
    A layer that should have been met more than `surely` times does not count.
    """
    below = np.cumsum(chances, axis=1)[:, :-1]
    above = np.cumsum(chances[:, ::-1], axis=1)[:, -2::-1]
    beyond = np.minimum(below, above)
    return np.where(beyond * draws[:, None] > surely, 0, np.minimum(beyond, MISSED / draws[:, None])) @ np.diff(ordered)


def unresolved_part(excess: Array, shares: Array, looks: Values) -> Array:
    """The part of the mean of |excess| in layers so narrow that `looks` evenly spread points may not show them.

    The top of a smooth hill is narrow too, but hardly higher than the layers that they do show. So only what is well
    above those counts.
    """
    order = np.argsort(-np.abs(excess))
    heights, widths = np.append(np.abs(excess[order]), 0), np.cumsum(shares[order])
    masses = np.concatenate([[0], np.cumsum(-np.diff(heights) * widths)])
    shown = heights[np.searchsorted(widths, _RESOLVED / np.asarray(looks, float))]
    return np.interp(_WELL_ABOVE * shown, heights[::-1], masses[::-1])

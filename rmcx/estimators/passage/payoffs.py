"""E[payoff(τ, W_τ)] from either kind of exit, for the bias controller."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.estimators.discretisations import Bias, Coupled
from rmcx.estimators.passage import euler_passage, recursive_passage
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import has_jumps
from rmcx.statistics.sources import Draw, Estimator, Wrapper

SHELL = Bias("shell", order=1)
CHORDS = Bias("chords' error", order=1)
# The thinnest shell, relative to the region and to the starts: below it, times and positions are rounding.
_OF_REGION, _OF_START = 1e-9, 1e-13
_CHORD_MARGIN = 2  # the chords' error is measured at a few times only


def _thinnest(region: Region, x: Array) -> float:
    return _OF_REGION * region.size + _OF_START * float(np.abs(x).max())


@dataclass(frozen=True)
class _Paid(Wrapper):
    payoff: Function
    both_stops: bool

    def __call__(self, rng: Generator, at: Array) -> Array:
        t, x, coarse_t, coarse_x, work = self.walks(rng, at).T
        paid = self.payoff(t, x)
        return columns(paid - self.payoff(coarse_t, coarse_x), paid, work) if self.both_stops else columns(paid, work)


def _paying(
    bias: Bias, exits: Callable[[float, float], Estimator], region: Region, payoff: Function, x: Array
) -> Coupled:
    def two_stops(fine: float, coarse: float) -> Estimator:
        stops = exits(fine, coarse)
        draw = _Paid(stops.draw, payoff, coarse > 0)
        return replace(stops, draw=draw, nanoseconds=stops.cost + payoff.nanoseconds)

    return Coupled(bias, two_stops, region.size, _thinnest(region, x))


def by_triangles(region: Region, payoff: Function, x: Array) -> Coupled:
    return _paying(SHELL, partial(recursive_passage.exact, region, x), region, payoff, x)


def _onto_barriers(exits: Draw, region: Region, gap: float, rng: Generator, at: Array) -> Array:
    """Moves exits from the chords to the barriers, where a payoff such as x >= upper(t) expects them.

    An exit that is farther than `gap` has met a jump of a barrier, and stays where it is.
    """
    rows = exits(rng, at)
    for t, x in (rows[:, 0:2].T, rows[:, 2:4].T):
        lower, upper = region.barriers(np.minimum(t, region.horizon))
        nearest = np.where(x - lower < upper - x, lower, upper)
        x[:] = np.where((t < region.horizon) & (np.abs(x - nearest) <= gap), nearest, x)
    return rows


def by_bridges(region: Region, payoff: Function, x: Array, knots: Array | None = None) -> Coupled:
    """Chords that stray by ε are taken to bias the result as much as barriers moved in by ε. `knots` fixes them."""

    def exits(fine: float, coarse: float) -> Estimator:
        times = region.knots(coarse or fine) if knots is None else knots
        stops = euler_passage.bridged(region, x, times, coarse)
        if not (payoff.callback or has_jumps(payoff)):
            return stops
        gap = _CHORD_MARGIN * region.deviations(times).max() + _thinnest(region, x)
        return replace(stops, draw=partial(_onto_barriers, stops.draw, region, gap))

    return _paying(CHORDS, exits, region, payoff, x)

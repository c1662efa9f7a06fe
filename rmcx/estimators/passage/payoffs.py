"""E[payoff(τ, W_τ)] from either kind of exit, for the bias controller."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.estimators.passage import euler_passage, recursive_passage
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.statistics.bias import Bias
from rmcx.statistics.paired_bias import Paired
from rmcx.statistics.sources import Draw, Estimator

SHELL = Bias("shell", order=1)
CHORDS = Bias("chords' error", order=1)
# The thinnest shell, relative to the region and to the starts: below it, times and positions are rounding.
_OF_REGION, _OF_START = 1e-9, 1e-13


def _pay(exits: Draw, payoff: Function, both_stops: bool, rng: Generator, at: Array) -> Array:
    t, x, coarse_t, coarse_x, work = exits(rng, at).T
    paid = payoff(t, x)
    return columns(paid - payoff(coarse_t, coarse_x), paid, work) if both_stops else columns(paid, work)


def _paying(
    bias: Bias, exits: Callable[[float, float], Estimator], region: Region, payoff: Function, x: Array
) -> Paired:
    def two_stops(fine: float, coarse: float) -> Estimator:
        stops = exits(fine, coarse)
        draw = partial(_pay, stops.draw, payoff, coarse > 0)
        return replace(stops, draw=draw, nanoseconds=stops.cost + payoff.nanoseconds)

    return Paired(bias, two_stops, region.size, _OF_REGION * region.size + _OF_START * float(np.abs(x).max()))


def by_triangles(region: Region, payoff: Function, x: Array) -> Paired:
    return _paying(SHELL, partial(recursive_passage.exact, region, x), region, payoff, x)


def by_bridges(region: Region, payoff: Function, x: Array, knots: Array | None = None) -> Paired:
    """Chords that stray by ε are taken to bias the result as much as barriers moved in by ε. `knots` fixes them."""

    def exits(fine: float, coarse: float) -> Estimator:
        return euler_passage.bridged(region, x, region.knots(coarse or fine) if knots is None else knots, coarse)

    return _paying(CHORDS, exits, region, payoff, x)

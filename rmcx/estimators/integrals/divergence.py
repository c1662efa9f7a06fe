"""A test of whether ∫ |f| is infinite, by subset simulation.

Particles climb the level sets of |f|: the highest quarter is kept and spread out again above its
lowest value. That gives the volume P above each level L, far beyond what sampling can see. If L grows like P^-α, the
integral is finite for α < 1, and the variance for α < 1/2. The climb stops where rounding begins to make the values.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.estimators.integrals.integration import BoxIntegral

_PARTICLES, _KEPT, _MOVES = 512, 128, 8
_WINDOW = 12  # levels, over which α is measured, to about 0.04
_LAST = 3  # levels, that show whether it has stopped growing
_SPOILT = 0.2  # of a value: with more rounding, the levels from there on say nothing
_DIVERGENT, _LEVEL = 0.88, 0.05  # values of α
_MOST_LEVELS, _PER_AXIS = 30, 8
_FINEST = 1e-13  # of the unit cube: the particles' steps are then close to rounding
_OVERFLOW = float(np.finfo(float).max)
_ACCEPTED = 0.3  # the share of the steps that their length is tuned to


class Tail(NamedTuple):
    """`top` is the point of the unit cube with the highest value that was found."""

    diverges: bool
    is_bounded: bool
    top: Array


def _sizes(integral: BoxIntegral, unit: Array) -> Array:
    low, width = integral.box[:, 0], np.ptp(integral.box, axis=1)
    sizes, inside = np.zeros(len(unit)), ((unit > 0) & (unit < 1)).all(axis=1)
    sizes[inside] = np.abs(integral.f.unchecked(*(low + width * unit[inside]).T))
    return np.nan_to_num(sizes, nan=0.0, posinf=_OVERFLOW)


def _spread_out(integral: BoxIntegral, points: Array, sizes: Array, step: float, rng: Generator) -> float:
    """By Metropolis moves, half of them along the difference of two particles. Returns the next step's length."""
    level, half = sizes.min(), _PARTICLES // 2
    for _ in range(_MOVES):
        is_small = rng.permutation(_PARTICLES) < half
        between = (rng.permutation(points) - rng.permutation(points)) / np.sqrt(integral.dimension)
        moved = points + np.where(is_small[:, None], step * rng.standard_normal(points.shape), between)
        found = _sizes(integral, moved)
        stays_above = found >= level
        points[stays_above], sizes[stays_above] = moved[stays_above], found[stays_above]
        step *= np.exp(2 * (stays_above[is_small].mean() - _ACCEPTED))
    return min(step, 1.0)


def _is_rounding(integral: BoxIntegral, unit: Array, size: float) -> bool:
    """Whether that value is mostly made by rounding, as 1/(1 - cos(x)) is close to 0."""
    precise = abs(integral.f.precisely(integral.box[:, 0] + np.ptp(integral.box, axis=1) * unit))
    return bool(precise < (1 - _SPOILT) * size)


def _exponent(logarithms: list[float], levels: int) -> float:
    """α, over the last so many levels."""
    span = min(len(logarithms) - 1, levels)
    return (logarithms[-1] - logarithms[-1 - span]) / (span * np.log(_PARTICLES / _KEPT)) if span > 0 else 0.0


def tail_of(integral: BoxIntegral) -> Tail:
    rng, step = np.random.default_rng(0), 0.1
    logarithms: list[float] = []
    points = rng.random((_PARTICLES, integral.dimension))
    sizes = _sizes(integral, points)
    for _ in range(_MOST_LEVELS + _PER_AXIS * integral.dimension):
        highest = np.resize(np.argsort(-sizes)[:_KEPT], _PARTICLES)
        points, sizes = points[highest], sizes[highest]
        if _is_rounding(integral, points[_KEPT - 1], sizes[_KEPT - 1]):
            break
        if sizes.min() == _OVERFLOW:
            return Tail(True, False, points[0])
        logarithms.append(np.log(max(sizes.min(), np.finfo(float).tiny)))
        if step < _FINEST or (len(logarithms) > _WINDOW and _exponent(logarithms, _WINDOW) < _LEVEL):
            break
        step = _spread_out(integral, points, sizes, step, rng)
    alpha = _exponent(logarithms, _WINDOW)
    has_a_top = _exponent(logarithms, _LAST) < _LEVEL  # the flank of a narrow peak is steep too
    return Tail(alpha > _DIVERGENT and not has_a_top, alpha < _LEVEL or has_a_top, points[0])

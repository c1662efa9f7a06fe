"""A test of whether ∫ |f| is infinite, by subset simulation.

Particles climb the level sets of |f|: the highest quarter is kept and spread out again above its
lowest value. That gives the volume P above each level L, far beyond what sampling can see. If L grows like P^-α, the
integral is finite for α < 1, and the variance for α < 1/2.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.estimators.integrals.integration import BoxIntegral

_PARTICLES, _KEPT, _MOVES = 512, 128, 8
_WINDOW = 12  # levels, over which α is measured, to about 0.04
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


def tail_of(integral: BoxIntegral) -> Tail:
    rng, step, logarithms = np.random.default_rng(0), 0.1, []
    points = rng.random((_PARTICLES, integral.dimension))
    sizes, alpha = _sizes(integral, points), 0.0
    for _ in range(_MOST_LEVELS + _PER_AXIS * integral.dimension):
        highest = np.resize(np.argsort(-sizes)[:_KEPT], _PARTICLES)
        points, sizes = points[highest], sizes[highest]
        if sizes.min() == _OVERFLOW:
            return Tail(True, False, points[0])
        logarithms.append(np.log(max(sizes.min(), np.finfo(float).tiny)))
        span = min(len(logarithms) - 1, _WINDOW)
        alpha = (logarithms[-1] - logarithms[-1 - span]) / (max(span, 1) * np.log(_PARTICLES / _KEPT))
        if step < _FINEST or (span == _WINDOW and alpha < _LEVEL):
            break
        step = _spread_out(integral, points, sizes, step, rng)
    return Tail(alpha > _DIVERGENT, alpha < _LEVEL, points[0])

"""Scrambled Sobol points under a map that was learnt beforehand, after Lepage's VEGAS.

The map bends each axis of the unit cube, so that the points' density follows the marginal of |f|. It is a monotone
cubic spline, so the weights are continuous, which Sobol points need for their order. It is frozen before any sample
counts, so the estimate is unbiased and its replicates are independent.

Each round of learning multiplies the density by the marginal of the weights. While a few weights dominate, as they do
at first in many dimensions, a root of them is used. A share of the density stays uniform, whatever was missed.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.estimators.integrals.integration import UNIFORM_SHARE, BoxIntegral
from rmcx.estimators.integrals.lattices import Lattice, prime_below
from rmcx.estimators.integrals.nets import BINS, Net
from rmcx.statistics.sources import Estimator

MOST_DIMENSIONS = 200
_KNOTS = np.linspace(0, 1, BINS + 1)
_FIRST_LEVELS, _LAST_LEVELS, _MOST_ROUNDS = (
    13,
    16,
    40,
)  # a round has 2^levels points, and more once the weights are even
_EVEN = 0.1  # the least share of the points that the weights must be worth
_PER_HAT, _FEWEST_HATS, _MOST_HATS = 8, 4, 32  # effective points per piece of a marginal, over all axes; and pieces
_PRIOR = 3  # effective points, that hold each piece at its old density
_NARROWEST = 1e-6  # of a uniform bin: beside a singularity, narrower ones would put points on it by rounding


@dataclass(frozen=True)
class Bend:
    """`images` has a row per axis, of where the evenly spaced knots go."""

    images: Array

    @cached_property
    def cubics(self) -> Array:
        """The slope at a knot is the harmonic mean of the two chords', which keeps each piece monotone."""
        chords = np.diff(self.images)
        slopes = np.hstack([chords[:, :1], 2 / (1 / chords[:, :-1] + 1 / chords[:, 1:]), chords[:, -1:]])
        left, right = slopes[:, :-1], slopes[:, 1:]
        return np.stack([left + right - 2 * chords, 3 * chords - 2 * left - right, left, self.images[:, :-1]], axis=2)

    def density(self, unit: Array) -> Array:
        """Roughly, at rows of points."""
        density = np.ones(len(unit))
        for images, x in zip(self.images, unit.T, strict=True):
            density /= BINS * np.diff(images)[np.clip(np.searchsorted(images, x) - 1, 0, BINS - 1)]
        return density


def _weighted(integral: BoxIntegral, block: Array) -> Array:
    """The block is changed to the integral's own box."""
    low, width = integral.box[:, :1], np.diff(integral.box)
    if low.any() or (width != 1).any():
        block[:-1] *= width
        block[:-1] += low
    return integral.f(*block[:-1]) * block[-1] * np.prod(width)


def _worth(weights: Array) -> float:
    """In equal weights."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _tempered(weights: Array) -> tuple[Array, bool]:
    """A root of them that is even enough, and whether they were so already."""
    weights, wanted = weights / weights.max(), _EVEN * np.count_nonzero(weights)
    power = 1.0
    while _worth(root := weights**power) < wanted:
        power *= 0.8
    return root, power == 1


def _marginal(u: Array, weights: Array, worth: float, hats: int) -> Array:
    """The distribution function at the knots, from the weights' means under hat functions that crowd at the ends."""
    nodes = np.sin(np.linspace(0, np.pi / 2, hats + 1)) ** 2
    place = np.interp(u, nodes, np.arange(hats + 1.0))
    cell = np.minimum(place.astype(int), hats - 1)

    def under_hats(values: Values) -> Array:
        return np.bincount(cell, values * (1 + cell - place), hats + 1) + np.bincount(
            cell + 1, values * (place - cell), hats + 1
        )

    ratio = (under_hats(weights) * worth / weights.sum() + _PRIOR) / (under_hats(1.0) * worth / len(u) + _PRIOR)
    mass = np.cumsum(np.interp((_KNOTS[:-1] + _KNOTS[1:]) / 2, nodes, ratio))
    return np.append(0, mass / mass[-1])


def _improved(bend: Bend, points: Array, weights: Array) -> Bend:
    from scipy.interpolate import pchip_interpolate  # slow to import

    d, worth, rows = len(points), _worth(weights), []
    hats, uniform = int(np.clip(worth / (_PER_HAT * d), _FEWEST_HATS, _MOST_HATS)), UNIFORM_SHARE / max(d, 2)
    for images, x in zip(bend.images, points, strict=True):
        mass = (1 - uniform) * _marginal(np.interp(x, images, _KNOTS), weights, worth, hats) + uniform * images
        rows.append((1 - _NARROWEST) * pchip_interpolate(mass, images, _KNOTS) + _NARROWEST * _KNOTS)
        rows[-1][[0, -1]] = 0, 1
    return Bend(np.array(rows))


def learn(integral: BoxIntegral) -> Bend:
    """From points that are the same in every run."""
    d, rng, levels = integral.dimension, np.random.default_rng(0), _FIRST_LEVELS
    bend = Bend(np.tile(_KNOTS, (d, 1)))
    for _ in range(_MOST_ROUNDS):
        points = np.hstack(list(Net(d, levels, bend.cubics).blocks(rng)))
        weights, is_even = np.abs(_weighted(integral, points.copy())), True
        if weights.any():
            weights, is_even = _tempered(weights)
            bend = _improved(bend, points[:-1], weights)
        if (levels := levels + is_even) > _LAST_LEVELS:
            break
    return bend


def _replicates(integral: BoxIntegral, net: Net | Lattice, size: int, rng: Generator, at: Array) -> Array:
    return columns([sum(_weighted(integral, block).sum() for block in net.blocks(rng)) / size for _ in at], size)


def replicates(integral: BoxIntegral, bend: Bend | None, size: int) -> Estimator:
    """One draw has `size` points, a power of 2. Without a `bend` they are plain scrambled Sobol points."""
    d = integral.dimension
    net = Net(d, size.bit_length() - 1, bend.cubics if bend else np.empty((d, 0, 4)))
    nanoseconds = 2e5 + size * (5 + (6 if bend else 3) * d + integral.f.nanoseconds)
    return Estimator(partial(_replicates, integral, net, size), columns(0), nanoseconds, batch=size)


def on_lattices(integral: BoxIntegral, size: int) -> Estimator:
    """The same without a map, on lattices of up to `size` points."""
    d, size = integral.dimension, prime_below(max(size, 2))
    nanoseconds = 2e5 + size * (5 + 3 * d + integral.f.nanoseconds)
    return Estimator(partial(_replicates, integral, Lattice(d, size), size), columns(0), nanoseconds, batch=size)


def _singles(integral: BoxIntegral, bend: Bend, rng: Generator, at: Array) -> Array:
    net = Net(integral.dimension, (len(at) - 1).bit_length(), bend.cubics)
    return columns(np.concatenate([_weighted(integral, block) for block in net.blocks(rng)])[: len(at)], 1)


def singles(integral: BoxIntegral, bend: Bend) -> Estimator:
    """Single weights, to look at their tail. They are not independent."""
    return integral.estimator(_singles, bend)

"""The exact time at which a Brownian motion from 0 leaves the triangle |x| < 1 - t.

With u = t/(1 - t), a Brownian bridge to (1, 0) leaves the triangle when a Brownian motion B(u) leaves the strip
|x| < 1. On the triangle's sides, free motion has the density √(1 - t) exp((1 - t)/2) with respect to that bridge. So
the strip's exit time, accepted in proportion to this density, is the triangle's.
"""

import math

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Rows
from rmcx.compiling.decorators import allocating_kernel, inline

_SPLIT = 2 / np.pi  # where the first terms of the density's two series are equal
_SHORT_MASS = 2 * math.erfc(1 / math.sqrt(2 * _SPLIT))  # the integrals of those terms, on their sides of the split
_LONG_MASS = 4 / np.pi * np.exp(-np.pi / 4)


@inline
def strip_exit_time(rng: Generator) -> float:
    """The exit time from |x| < 1, by rejection against its density's alternating series (Devroye's method).

    On either side of the split, the density is its first term times Σ (-1)ⁿ (2n + 1) exp(-n (n + 1) c).
    """
    while True:
        if rng.random() * (_SHORT_MASS + _LONG_MASS) < _LONG_MASS:
            u = _SPLIT + 8 / np.pi**2 * rng.standard_exponential()
            c = np.pi**2 * u / 2
        else:  # u = 1/Z² for a normal Z beyond 1/√split, drawn by rejection from an exponential tail
            excess = rng.standard_exponential() * _SPLIT
            while excess * excess > 2 * _SPLIT * rng.standard_exponential():
                excess = rng.standard_exponential() * _SPLIT
            u = _SPLIT / (1 + excess) ** 2
            c = 2 / u
        U = rng.random()
        if U < 0.99:  # c ≥ π, so the sum is above 0.994
            return u
        q = np.exp(-2 * c)
        if 1 - 3 * q + 5 * q**3 - 7 * q**6 > U:  # the next term is below 1e-26
            return u


@inline
def triangle_exit_time(rng: Generator) -> float:
    while True:
        left = 1 / (1 + strip_exit_time(rng))
        if rng.random() ** 2 < left * np.exp(left - 1):
            return 1 - left


@allocating_kernel
def triangle_exits(rng: Generator, count: int) -> Rows:
    """A row of times, and a row of positions."""
    exits = np.empty((2, count))
    for i in range(count):
        t = triangle_exit_time(rng)
        exits[0, i], exits[1, i] = t, 1 - t if rng.random() < 0.5 else t - 1
    return exits

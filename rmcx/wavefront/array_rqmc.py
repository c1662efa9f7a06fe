"""Array-RQMC, or sorted walks (Ho and Owen, Walk on spheres and Array-RQMC).

An ensemble of walkers steps together. Before each step, those that are left are ranked along a Hilbert curve, and the
walker of rank i gets the uniforms frac(U + i a), with a fresh U for each. So every walker alone makes an exact walk,
and the ensemble's mean is unbiased. But neighbours go opposite ways, so their errors cancel: in the plane, the variance
of the mean falls almost like 1/n². The walkers depend on each other, and only independent ensembles give an error bar.
"""

from functools import cache

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Words
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import log, on_circle
from rmcx.wavefront import hilbert
from rmcx.wavefront.memory import aligned_rows
from rmcx.wavefront.noise import Noise, Transform, Variates
from rmcx.wavefront.streams import Streams
from rmcx.wavefront.walkers import Wavefront

# The first entries of a. Each is far from any simple fraction, and so are their small sums and differences.
_STRIDES = ((5**0.5 - 1) / 2, 2**0.5 - 1, (13**0.5 - 3) / 2, 3**0.5 - 1, 7**0.5 - 2, 6**0.5 - 2)
_FIRST_PRIME = 17  # the later entries are the roots of primes from here on
_BELOW_ONE = 1 - 2.0**-53


@cache
def strides(count: int) -> Array:
    primes: list[int] = []
    candidate = _FIRST_PRIME
    while len(_STRIDES) + len(primes) < count:
        if all(candidate % factor for factor in range(2, int(candidate**0.5) + 1)):
            primes.append(candidate)
        candidate += 1
    return np.array([*_STRIDES, *np.sqrt(primes) % 1])[:count]


@kernel
def _deal(ranks: Words, ensembles: Indices, shifts: Rows, a: Row, angles: int, out: Rows) -> None:
    """A uniform that is no angle is folded, which keeps it uniform, and takes the jump out of what depends on it."""
    for k in range(len(a)):
        for w in range(len(ranks)):
            u = shifts[k, np.uint64(ensembles[w])] + ranks[w] * a[k]
            u -= np.floor(u)
            out[k, w] = u if k < angles else min(abs(2 * u - 1), _BELOW_ONE)


@kernel
def _to_normals(rows: Rows, n: int, streams: Streams, draws: bool) -> None:
    """Box and Muller's method. The first half of the rows gives the angles, and the second half the radii."""
    pairs = len(rows) // 2
    for pair in range(pairs):
        angle, radius = rows[pair], rows[pairs + pair]
        for w in range(widely(n)):
            sine, cosine = on_circle(angle[w])
            length = np.sqrt(-2 * log(1 - radius[w]))
            angle[w], radius[w] = length * sine, length * cosine


class SortedNoise(Noise):
    """For walkers that all start at once, in ensembles of these `sizes`. They are ranked by their first `axes` rows.

    The variates that are drawn first get the best entries of a.
    """

    def __init__(self, rng: Generator, walkers: Wavefront, sizes: Array, axes: int) -> None:
        super().__init__(rng, walkers)
        self._points = walkers.position[: min(axes, hilbert.MOST_AXES)]
        self._count, self._ensemble_of_walk = len(sizes), np.repeat(np.arange(len(sizes)), sizes)
        self._rows_dealt, self._ranked_at = 0, (0, 0)

    def _rank(self, n: int) -> None:
        """Once for all variates of a step."""
        if self._ranked_at != (self._walkers.round, n):
            self._ranked_at = self._walkers.round, n
            walks = self._walkers.walk[:n].astype(np.int64) if self._count > 1 else slice(n)
            self._ensembles = self._ensemble_of_walk[walks]
            self._ranks = hilbert.ranks(self._points, self._ensembles, self._count)

    def _variates(self, uniforms: int, angles: int, transform: Transform, count: int) -> Variates:
        rows, a = aligned_rows(max(uniforms, count), self._walkers.lanes, np.empty), np.empty(0)

        def variates(n: int) -> Rows:
            nonlocal a
            if not len(a):
                self._rows_dealt += uniforms
                a = strides(self._rows_dealt)[-uniforms:]
            self._rank(n)
            _deal(self._ranks, self._ensembles, self.rng.random((uniforms, self._count)), a, angles, rows)
            transform(rows, n, self.streams, False)
            return rows[:count]

        return variates

    def normals(self, count: int) -> Variates:
        pairs = (count + 1) // 2
        return self._variates(2 * pairs, pairs, _to_normals, count)

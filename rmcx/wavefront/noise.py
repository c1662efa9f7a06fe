"""The random part of a step: uniforms, and the directions and normals that are made of them.

A walk never draws these itself. So Array-RQMC can hand out other uniforms than independent ones, with no change to it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.vector_math import log, on_circle, widely
from rmcx.wavefront.streams import fill, new_streams
from rmcx.wavefront.vectors import normalise
from rmcx.wavefront.walkers import Wavefront

Variates = Callable[[int], Rows]  # new ones for the first n lanes. They hold until its next call


@kernel
def _to_circle(rows: Rows, n: int) -> None:
    x, y = rows[0], rows[1]
    for w in range(widely(n)):
        x[w], y[w] = on_circle(x[w])


@kernel
def _to_sphere(rows: Rows, n: int) -> None:
    """The height is uniform, by Archimedes' theorem."""
    x, y, z = rows[0], rows[1], rows[2]
    for w in range(widely(n)):
        sine, cosine = on_circle(x[w])
        height = 2 * y[w] - 1
        ring = np.sqrt(1 - height * height)
        x[w], y[w], z[w] = sine * ring, cosine * ring, height


@kernel
def _to_normals(rows: Rows, n: int) -> None:
    """Box and Muller's method. The first half of the rows gives the angles, and the second half the radii."""
    pairs = len(rows) // 2
    for pair in range(pairs):
        angle, radius = rows[pair], rows[pairs + pair]
        for w in range(widely(n)):
            radius[w] = -2 * log(1 - radius[w])
        for w in range(widely(n)):  # apart, since short iterations overlap in the processor
            sine, cosine = on_circle(angle[w])
            length = np.sqrt(radius[w])
            angle[w], radius[w] = length * sine, length * cosine


@kernel
def _to_exponentials(rows: Rows, n: int) -> None:
    for w in range(widely(n)):
        rows[0, w] = -log(1 - rows[0, w])


class Noise:
    """Independent noise for the `walkers`. `rng` and `streams` serve the rare choices that only some lanes make."""

    def __init__(self, rng: Generator, walkers: Wavefront) -> None:
        self.rng, self.streams, self._walkers = rng, new_streams(rng), walkers

    def _filling(self, rows: Rows, angles: int) -> Callable[[int], None]:
        """What puts uniforms into those rows. The first few are `angles`: shares of a turn, for which 0 is 1."""
        return lambda n: fill(self.streams, rows, n)

    def _variates(self, uniforms: int, angles: int, transform: Callable[[Rows, int], None], count: int) -> Variates:
        """The `transform` turns so many rows of `uniforms` into `count` rows, in place. Nothing is set up before the
        first call, so variates that a walk does not need cost nothing.
        """
        made: list[Any] = []

        def variates(n: int) -> Rows:
            if not made:
                rows = self._walkers.spare(max(uniforms, count))
                made.extend([rows, self._filling(rows[:uniforms], angles), rows[:count]])
            rows, refill, result = made
            refill(n)
            transform(rows, n)
            return result

        return variates

    def uniforms(self, count: int) -> Variates:
        """In [0, 1)."""
        return self._variates(count, 0, lambda rows, n: None, count)

    def exponentials(self) -> Variates:
        """One row, with the mean 1."""
        return self._variates(1, 0, _to_exponentials, 1)

    def normals(self, count: int) -> Variates:
        pairs = (count + 1) // 2
        return self._variates(2 * pairs, pairs, _to_normals, count)

    def directions(self, d: int) -> Variates:
        """Uniform unit vectors."""
        if d in (2, 3):
            return self._variates(d - 1, 1, _to_circle if d == 2 else _to_sphere, d)
        normals = self.normals(d)

        def variates(n: int) -> Rows:
            vectors = normals(n)
            normalise(vectors[:, :n])
            return vectors

        return variates

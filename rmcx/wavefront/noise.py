"""The random part of a step: uniforms, and the directions and normals that are made of them.

A walk never draws these itself. So Array-RQMC can hand out other uniforms than independent ones, with no change to it.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from rmcx.arrays import FloatRows, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import log, on_circle
from rmcx.wavefront.memory import aligned_rows
from rmcx.wavefront.normals import draw_directions, draw_normals
from rmcx.wavefront.streams import STREAMS, Streams, fill, new_streams
from rmcx.wavefront.vectors import normalise
from rmcx.wavefront.walkers import Wavefront

Variates = Callable[[int], Rows]  # new ones for the first n lanes. They hold until its next call

# A transform turns rows of uniforms into variates, in place. If it `draws` those itself, it does so a block at a time,
# while they are in the first-level cache.
Transform = Callable[[Rows, int, Streams, bool], None]


@kernel
def _uniforms(rows: Rows, n: int, streams: Streams, draws: bool) -> None:
    for row in range(len(rows) if draws else 0):
        for first in range(0, n, STREAMS):
            fill(streams, rows[row, first:], min(STREAMS, n - first))


@kernel
def _on_circle(rows: Rows, n: int, streams: Streams, draws: bool) -> None:
    for first in range(0, n, STREAMS):
        x, y, count = rows[0, first:], rows[1, first:], min(STREAMS, n - first)
        fill(streams, x, count * draws)
        for w in range(widely(count)):
            x[w], y[w] = on_circle(x[w])


@kernel
def _on_sphere(rows: Rows, n: int, streams: Streams, draws: bool) -> None:
    """The height is uniform, by Archimedes' theorem."""
    for first in range(0, n, STREAMS):
        x, y, z, count = rows[0, first:], rows[1, first:], rows[2, first:], min(STREAMS, n - first)
        for row in range(2 * draws):
            fill(streams, rows[row, first:], count)
        for w in range(widely(count)):
            sine, cosine = on_circle(x[w])
            height = 2 * y[w] - 1
            ring = np.sqrt(1 - height * height)
            x[w], y[w], z[w] = sine * ring, cosine * ring, height


@kernel
def _exponentials(rows: Rows, n: int, streams: Streams, draws: bool) -> None:
    for first in range(0, n, STREAMS):
        block, count = rows[0, first:], min(STREAMS, n - first)
        fill(streams, block, count * draws)
        for w in range(widely(count)):
            block[w] = -log(1 - block[w])


class Noise:
    """Independent noise for the `walkers`. `rng` and `streams` serve the rare choices that only some lanes make."""

    def __init__(self, rng: Generator, walkers: Wavefront) -> None:
        self.rng, self.streams, self._walkers = rng, new_streams(rng), walkers

    def _variates(self, uniforms: int, angles: int, transform: Transform, count: int) -> Variates:
        """So many rows, from so many `uniforms`. The first are `angles`: shares of a turn, for which 0 is 1."""
        rows = aligned_rows(max(uniforms, count), self._walkers.lanes, np.empty)
        result, streams = rows[:count], self.streams

        def variates(n: int) -> Rows:
            transform(rows, n, streams, True)
            return result

        return variates

    def uniforms(self, count: int) -> Variates:
        """In [0, 1)."""
        return self._variates(count, 0, _uniforms, count)

    def exponentials(self) -> Variates:
        """One row, with the mean 1."""
        return self._variates(1, 0, _exponentials, 1)

    def _drawn_by(self, draw: Callable[[FloatRows, int, Streams], None], count: int) -> Variates:
        rows, streams = self._walkers.spare(count, np.empty), self.streams

        def variates(n: int) -> FloatRows:
            draw(rows, n, streams)
            return rows

        return variates

    def normals(self, count: int) -> Variates:
        return self._drawn_by(draw_normals, count)

    def directions(self, d: int) -> Variates:
        """Uniform unit vectors."""
        if d in (2, 3) and self._walkers.precision is np.float32:
            return self._drawn_by(draw_directions, d)
        if d in (2, 3):
            return self._variates(d - 1, 1, _on_circle if d == 2 else _on_sphere, d)
        normals = self.normals(d)

        def variates(n: int) -> Rows:
            vectors = normals(n)
            normalise(vectors[:, :n])
            return vectors

        return variates

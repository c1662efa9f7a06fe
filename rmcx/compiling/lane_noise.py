"""The random part of a step: uniforms that the driver supplies, and how they become directions or normals.

A walk never draws these itself. So a driver can hand out other uniforms than independent ones, with no change to it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.vector_math import in_whole_vectors, log, on_circle

_NEVER_ZERO = 1e-300  # keeps a length that is 0 by chance from being divided by


class Noise(NamedTuple):
    """The driver puts `uniforms` numbers from `row` on in each lane, and `transform(table, lanes)` works in place.

    Those in the rows `angles` are shares of a turn, so that 0 and 1 mean the same.
    """

    row: int
    uniforms: int
    transform: Any
    angles: Sequence[int] = ()


def rows_for(d: int) -> int:
    """How many rows a noise of d coordinates takes. Normals come in pairs, so an odd d needs one more."""
    return d + d % 2


def normals(d: int, row: int) -> Noise:
    """d standard normals, by Box and Muller."""

    @inline
    def transform(S: Array, lanes: int) -> None:
        for k in range(row, row + d, 2):
            for w in range(in_whole_vectors(lanes)):
                S[k, w] = -2 * log(1 - S[k, w])
            for w in range(in_whole_vectors(lanes)):  # apart, since short iterations overlap in the processor
                radius = np.sqrt(S[k, w])
                sine, cosine = on_circle(S[k + 1, w])
                S[k, w] = radius * sine
                S[k + 1, w] = radius * cosine

    return Noise(row, rows_for(d), transform, range(row + 1, row + d + 1, 2))


def direction(d: int, row: int) -> Noise:
    """A uniform unit vector."""
    _, _, to_normals, angles = normals(d, row)

    @inline
    def on_the_circle(S: Array, lanes: int) -> None:
        for w in range(in_whole_vectors(lanes)):
            S[row, w], S[row + 1, w] = on_circle(S[row, w])

    @inline
    def on_the_sphere(S: Array, lanes: int) -> None:
        for w in range(in_whole_vectors(lanes)):
            sine, cosine = on_circle(S[row, w])
            height = 2 * S[row + 1, w] - 1
            ring = np.sqrt(1 - height * height)
            S[row, w], S[row + 1, w], S[row + 2, w] = sine * ring, cosine * ring, height

    @inline
    def normalised(S: Array, lanes: int) -> None:
        to_normals(S, lanes)
        for w in range(in_whole_vectors(lanes)):
            square = _NEVER_ZERO
            for k in range(d):
                square += S[row + k, w] ** 2
            for k in range(d):
                S[row + k, w] *= 1 / np.sqrt(square)

    if d == 2:
        return Noise(row, 1, on_the_circle, [row])
    if d == 3:
        return Noise(row, 2, on_the_sphere, [row])
    return Noise(row, rows_for(d), normalised, angles)


def exponential(row: int) -> Noise:
    """With the mean 1."""

    @inline
    def transform(S: Array, lanes: int) -> None:
        for w in range(in_whole_vectors(lanes)):
            S[row, w] = -log(1 - S[row, w])

    return Noise(row, 1, transform)

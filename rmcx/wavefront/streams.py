"""Random numbers for kernels: several SFC64 generators side by side, seeded from the chunk's stream.

NumPy's generator is called through a pointer, which keeps its loop scalar. This is the same algorithm, by
Doty-Humphrey, on the columns of an array.
"""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row
from rmcx.compiling.decorators import inline
from rmcx.compiling.instructions import widely
from rmcx.wavefront.memory import aligned_rows

Streams = Annotated[Array, "uint64", 2]

STREAMS = 256  # enough to fill the vector units, and few enough for the first-level cache
_1, _3, _11, _12, _24, _40 = (np.uint64(n) for n in (1, 3, 11, 12, 24, 40))
_EXPONENT_OF_ONE = np.float64(1).view(np.uint64)


def new_streams(rng: Generator) -> Streams:
    """Every word of their states is random, so they need no rounds of mixing."""
    streams = aligned_rows(4, STREAMS).view(np.uint64)
    streams[:] = rng.bit_generator.random_raw(streams.shape)
    return streams


@inline
def next_word(streams: Streams, stream: int) -> np.uint64:
    a, b, c, counter = streams[0, stream], streams[1, stream], streams[2, stream], streams[3, stream]
    word = a + b + counter
    streams[0, stream], streams[1, stream] = b ^ (b >> _11), c + (c << _3)
    streams[2, stream], streams[3, stream] = ((c << _24) | (c >> _40)) + word, counter + _1
    return word


@inline
def as_uniform(word: np.uint64) -> float:
    """In [0, 1), from its top 52 bits."""
    return np.uint64((word >> _12) | _EXPONENT_OF_ONE).view(np.float64) - 1.0


@inline
def uniform(streams: Streams, stream: int) -> float:
    return as_uniform(next_word(streams, stream))


@inline
def normal(streams: Streams) -> float:
    """A single one, by Box and Muller's method."""
    return np.sqrt(-2 * np.log(1 - uniform(streams, 0))) * np.cos(2 * np.pi * uniform(streams, 0))


@inline
def fill(streams: Streams, block: Row, count: int) -> None:
    """Independent uniforms in its first entries, of which there may be one for each stream."""
    for w in range(widely(count)):
        block[w] = uniform(streams, w)

"""One SFC64 generator per lane, seeded from the chunk's stream.

NumPy's generator is called through a pointer, which keeps its loop scalar and costs a fifth of a step. This is the same
algorithm, by Doty-Humphrey, on the columns of an array.
"""

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.bits import random_word
from rmcx.compiling.jit import inline, kernel

_1, _3, _11, _12, _24, _40 = (np.uint64(n) for n in (1, 3, 11, 12, 24, 40))
_EXPONENT_OF_ONE = np.float64(1).view(np.uint64)
_MIXING_ROUNDS = 12


@inline
def uniform(streams: Array, lane: int) -> float:
    """In [0, 1), from the top 52 bits of the lane's next word."""
    a, b, c, counter = streams[0, lane], streams[1, lane], streams[2, lane], streams[3, lane]
    word = a + b + counter
    streams[0, lane], streams[1, lane] = b ^ (b >> _11), c + (c << _3)
    streams[2, lane], streams[3, lane] = ((c << _24) | (c >> _40)) + word, counter + _1
    return np.uint64((word >> _12) | _EXPONENT_OF_ONE).view(np.float64) - 1.0


@kernel
def new_streams(rng: Generator, lanes: int) -> Array:
    streams = np.ones((4, lanes), np.uint64)
    for lane in range(lanes):
        for row in range(3):
            streams[row, lane] = random_word(rng)
        for _ in range(_MIXING_ROUNDS):
            uniform(streams, lane)
    return streams

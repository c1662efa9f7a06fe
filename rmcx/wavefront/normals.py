"""Variates in single precision, which take half the time: normals by Box and Muller's method, and directions.

All independent normals come from here. Rounding changes their variance by less than 1e-7, which it would take 1e14
independent samples to see. The radius has 40 random bits, so a normal reaches 7.4. Array-RQMC is more precise than
independent samples, and stays in double. So do directions, unless the whole wavefront is in single precision.
"""

import numpy as np
from numpy.random import Generator

from rmcx.arrays import FloatRows, Rows, SingleRows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import scratch, single_fma, widely
from rmcx.compiling.single_math import Single, minus_two_log, on_circle
from rmcx.wavefront.memory import aligned_rows
from rmcx.wavefront.streams import STREAMS, Streams, new_streams, next_word

# A pair of normals takes two integers of 32 bits. The first has 31 coarse bits of the radius's uniform. The second has
# its 9 fine ones, below those of the angle.
_COARSE_BITS, _FINE_BITS, _ANGLE_BITS = (1 << 31) - 1, (1 << 9) - 1, -(1 << 9)
_PER_COARSE, _PER_FINE, _PER_TURN = Single(2.0**-31), Single(2.0**-40), Single(2.0**-32)


@kernel
def draw_normals(rows: FloatRows, n: int, streams: Streams) -> None:
    """A pair goes to two lanes of one row. So a row must have room for an even number of them.

    A loop that touches a 64-bit number fills only half of each register with 32-bit ones, so those have their own.
    The others are short so that the processor overlaps their iterations.
    """
    words, radii, angles = scratch(np.uint64, STREAMS), scratch(np.float32, STREAMS), scratch(np.float32, STREAMS)
    halves = words.view(np.int32)
    for row in range(len(rows)):
        for first in range(0, n, 2 * STREAMS):
            pairs = min(STREAMS, (n - first + 1) // 2)
            left, right, second = rows[row, first:], rows[row, first + pairs :], halves[pairs:]
            for w in range(widely(pairs)):
                words[w] = next_word(streams, w)
            for w in range(pairs):
                fine = Single(np.int32((second[w] & _FINE_BITS) + 1)) * _PER_FINE
                radii[w] = single_fma(Single(np.int32(halves[w] & _COARSE_BITS)), _PER_COARSE, fine)
                angles[w] = Single(np.int32(second[w] & _ANGLE_BITS)) * _PER_TURN
            for w in range(pairs):
                radii[w] = minus_two_log(radii[w])
            for w in range(pairs):
                radius, (sine, cosine) = np.sqrt(radii[w]), on_circle(angles[w])
                left[w], right[w] = radius * sine, radius * cosine


@kernel
def draw_directions(rows: SingleRows, n: int, streams: Streams) -> None:
    """Uniform unit vectors with two or three entries, from half a word per angle and per height."""
    words, is_flat = scratch(np.uint64, STREAMS), len(rows) == 2
    halves, block = words.view(np.int32), 2 * STREAMS if is_flat else STREAMS
    for first in range(0, n, block):
        x, y, z, count = rows[0, first:], rows[1, first:], rows[-1, first:], min(block, n - first)
        for w in range(widely((count + 1) // 2 if is_flat else count)):
            words[w] = next_word(streams, w)
        for w in range(count):
            x[w] = Single(halves[w]) * _PER_TURN
        for w in range(count):
            x[w], y[w] = on_circle(x[w])
        heights = halves[count:]
        for w in range(0 if is_flat else count):
            height = Single(heights[w]) * _PER_COARSE
            ring = np.sqrt(single_fma(-height, height, Single(1)))
            x[w], y[w], z[w] = x[w] * ring, y[w] * ring, height


def normal_rows(rng: Generator, count: int, n: int) -> Rows:
    """So many rows of n standard normals at least, for paths that need no wavefront."""
    rows = aligned_rows(count, n, np.empty)
    draw_normals(rows, n, new_streams(rng))
    return rows

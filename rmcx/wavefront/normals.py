"""Independent standard normals, by Box and Muller's method in single precision, which takes half the time.

Rounding changes their variance by less than 1e-7, which it would take 1e14 independent samples to see. The radius has
40 random bits, so a normal reaches 7.4. Array-RQMC is more precise than independent samples, and stays in double.
"""

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import scratch, single_fma, widely
from rmcx.wavefront.memory import aligned_rows
from rmcx.wavefront.streams import STREAMS, Streams, as_uniform, new_streams, next_word

Single = np.float32

# Chebyshev fits, the highest power first: of sin(πx)/x and cos(πx) in x² for |x| ≤ 1/2, and of -4 artanh(s)/s in s².
_SINE = tuple(map(Single, (0.07765591, -0.5982904, 2.5500774, -5.1677103, 3.1415927)))
_COSINE = tuple(map(Single, (-0.024395932, 0.23493707, -1.335212, 4.058709, -4.934802, 1.0)))
_ARTANH = tuple(map(Single, (-0.5984967, -0.7994967, -1.3333364, -4.0)))
_ROOT_OF_HALF, _MANTISSA_BITS = int(Single(np.sqrt(0.5)).view(np.int32)), 23
_MINUS_LOG_4, _ONE = Single(-np.log(4)), Single(1)
_RADIUS_BITS = np.uint64((1 << 64) - (1 << 24))  # of a word. The lowest 24 are the angle's
_TO_HIGH_BITS, _PER_TURN = np.uint64(8), Single(2.0**-32)


@inline
def _cubic(c: tuple[Single, ...], x: Single) -> Single:
    """With the first four coefficients."""
    return single_fma(single_fma(single_fma(c[0], x, c[1]), x, c[2]), x, c[3])


@inline
def _radius(u: Single) -> Single:
    """√(-2 log u), with the logarithm of `vector_math`."""
    bits = Single(u).view(np.int32)
    k = np.int32(np.int32(bits - _ROOT_OF_HALF) >> _MANTISSA_BITS)
    m = np.int32(bits - (k << _MANTISSA_BITS)).view(np.float32)
    s = (m - _ONE) / (m + _ONE)
    return np.sqrt(single_fma(Single(k), _MINUS_LOG_4, s * _cubic(_ARTANH, s * s)))


@inline
def _on_circle(turns: Single) -> tuple[Single, Single]:
    """The sine and cosine of 2π · turns, for |turns| ≤ 1/2, from those of half the angle."""
    square = turns * turns
    s = turns * single_fma(_cubic(_SINE, square), square, _SINE[4])
    c = single_fma(single_fma(_cubic(_COSINE, square), square, _COSINE[4]), square, _COSINE[5])
    return (s + s) * c, single_fma(c, c, -(s * s))


@kernel
def draw_normals(rows: Rows, n: int, streams: Streams) -> None:
    """A pair goes to two lanes of one row. So a row must have room for an even number of them.

    A loop that touches a 64-bit number fills only half of each register with 32-bit ones, so those have their own.
    """
    radii, angles = scratch(np.float32, STREAMS), scratch(np.int32, STREAMS)
    sines, cosines = scratch(np.float32, STREAMS), scratch(np.float32, STREAMS)
    for row in range(len(rows)):
        for first in range(0, n, 2 * STREAMS):
            pairs = min(STREAMS, (n - first + 1) // 2)
            left, right = rows[row, first:], rows[row, first + pairs :]
            for w in range(widely(pairs)):
                word = next_word(streams, w)
                radii[w] = 1 - as_uniform(word & _RADIUS_BITS)
                angles[w] = np.uint32(word << _TO_HIGH_BITS).view(np.int32)
            for w in range(pairs):
                radii[w] = _radius(radii[w])
            for w in range(pairs):
                sine, cosine = _on_circle(Single(angles[w]) * _PER_TURN)
                sines[w], cosines[w] = radii[w] * sine, radii[w] * cosine
            for w in range(pairs):
                left[w], right[w] = sines[w], cosines[w]


def normal_rows(rng: Generator, count: int, n: int) -> Rows:
    """So many rows of n standard normals at least, for paths that need no wavefront."""
    rows = aligned_rows(count, n, np.empty)
    draw_normals(rows, n, new_streams(rng))
    return rows

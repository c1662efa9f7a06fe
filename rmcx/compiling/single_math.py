"""Elementary functions in single precision, of which a vector register holds twice as many."""

import numpy as np

from rmcx.compiling.decorators import inline
from rmcx.compiling.instructions import single_fma

Single = np.float32

# Chebyshev fits, the highest power first: of sin(πx)/x and cos(πx) in x² for |x| ≤ 1/2, and of -4 artanh(s)/s in s².
_SINE = tuple(map(Single, (0.07765591, -0.5982904, 2.5500774, -5.1677103, 3.1415927)))
_COSINE = tuple(map(Single, (-0.024395932, 0.23493707, -1.335212, 4.058709, -4.934802, 1.0)))
_ARTANH = tuple(map(Single, (-0.5984967, -0.7994967, -1.3333364, -4.0)))
_ROOT_OF_HALF, _MANTISSA_BITS, _SIGN_BIT = int(Single(np.sqrt(0.5)).view(np.int32)), 23, 31
_MINUS_LOG_4, _ONE, _OVER_PI = Single(-np.log(4)), Single(1), Single(1 / np.pi)
_TO_LOW_BITS = Single(1.5 * 2.0**_MANTISSA_BITS)  # added to a whole number, it leaves that in the lowest bits


@inline
def _cubic(c: tuple[Single, ...], x: Single) -> Single:
    """With the first four coefficients."""
    return single_fma(single_fma(single_fma(c[0], x, c[1]), x, c[2]), x, c[3])


@inline
def minus_two_log(u: Single) -> Single:
    """By the method of `vector_math.log`."""
    bits = Single(u).view(np.int32)
    k = np.int32(np.int32(bits - _ROOT_OF_HALF) >> _MANTISSA_BITS)
    m = np.int32(bits - (k << _MANTISSA_BITS)).view(np.float32)
    s = (m - _ONE) / (m + _ONE)
    return single_fma(Single(k), _MINUS_LOG_4, s * _cubic(_ARTANH, s * s))


@inline
def _on_half_circle(x: Single) -> tuple[Single, Single]:
    """The sine and cosine of πx, for |x| ≤ 1/2."""
    square = x * x
    sine = x * single_fma(_cubic(_SINE, square), square, _SINE[4])
    return sine, single_fma(single_fma(_cubic(_COSINE, square), square, _COSINE[4]), square, _COSINE[5])


@inline
def on_circle(turns: Single) -> tuple[Single, Single]:
    """The sine and cosine of 2π · turns, for |turns| ≤ 1/2, from those of half the angle."""
    s, c = _on_half_circle(turns)
    return (s + s) * c, single_fma(c, c, -(s * s))


@inline
def _negated_if_odd(x: Single, number: Single) -> Single:
    """If the lowest bit of that number is set."""
    sign = np.int32(Single(number).view(np.int32) << _SIGN_BIT)
    return np.int32(Single(x).view(np.int32) ^ sign).view(np.float32)


@inline
def _sincos(x: Single) -> tuple[Single, Single]:
    """Within 3e-7 + 5e-8 |x|, for |x| up to 1e7."""
    rounded = single_fma(x, _OVER_PI, _TO_LOW_BITS)
    s, c = _on_half_circle(single_fma(x, _OVER_PI, _TO_LOW_BITS - rounded))
    return _negated_if_odd(s, rounded), _negated_if_odd(c, rounded)


@inline
def sin(x: float) -> Single:
    return _sincos(Single(x))[0]


@inline
def cos(x: float) -> Single:
    return _sincos(Single(x))[1]

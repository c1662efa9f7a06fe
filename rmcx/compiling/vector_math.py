"""Elementary functions that LLVM can vectorise. Those of libm are most of a step's cost, and keep its loop scalar."""

import math

import numpy as np

from rmcx.compiling.decorators import inline
from rmcx.compiling.instructions import fma

_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)  # in three parts
_LARGEST = 2.0**47  # beyond this the nearest multiple of π/2 is no longer found
_TO_LOW_BITS = 1.5 * 2.0**52  # added to a whole number of either sign, it leaves that in the lowest bits
# Chebyshev fits of (sin r/r - 1)/r² and (cos r - 1 + r²/2)/r⁴ in r², the highest power first. On [-π/4, π/4] they are
# off by less than a tenth of the last place.
_SINE = (
    1.5918101230273893e-10,
    -2.5051131455427943e-08,
    2.755731610068303e-06,
    -0.0001984126983675497,
    0.008333333333330946,
    -0.16666666666666666,
)
_COSINE = (
    -1.1382614868556182e-11,
    2.0876146024689743e-09,
    -2.7557317270560326e-07,
    2.4801587298763433e-05,
    -0.0013888888888887395,
    0.041666666666666664,
)
_SIGN_BIT = -(2**63)
_ARTANH = tuple(1 / (2 * k + 1) for k in range(9, 1, -1))
_LOG_2 = (0.6931471805599453, 2.3190468138462996e-17)  # in two parts
# Taylor coefficients of e^r, the highest first, in two halves. For |r| ≤ log(2)/2 the next term is below 1e-20.
_EXP_HIGH = tuple(1 / math.factorial(k) for k in range(15, 7, -1))
_EXP_LOW = tuple(1 / math.factorial(k) for k in range(7, -1, -1))
_EXP_RANGE = 750.0  # beyond ± this, e^x is infinite or 0
_EXPONENT_BIAS, _MANTISSA_BITS = 1023, 52
_ROOT_OF_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))


@inline
def bits_of(x: float) -> int:
    return int(np.float64(x).view(np.int64))


@inline
def _horner(c: tuple[float, ...], x: float) -> float:
    return fma(fma(fma(fma(fma(fma(fma(c[0], x, c[1]), x, c[2]), x, c[3]), x, c[4]), x, c[5]), x, c[6]), x, c[7])


@inline
def _estrin(c: tuple[float, ...], x: float, square: float) -> float:
    """Its chain of operations is half as long as that of Horner's rule, which the processor would wait for."""
    return fma(fma(fma(c[0], x, c[1]), square, fma(c[2], x, c[3])), square, fma(c[4], x, c[5]))


@inline
def _near_zero(r: float) -> tuple[float, float]:
    """The sine and cosine, for |r| ≤ π/4."""
    square = r * r
    fourth = square * square
    sine = fma(r * square, _estrin(_SINE, square, fourth), r)
    return sine, fma(fourth, _estrin(_COSINE, square, fourth), fma(square, -0.5, 1.0))


@inline
def on_circle(turns: float) -> tuple[float, float]:
    """The sine and cosine of 2π · turns, to 1e-15, for turns in [0, 1]. A quarter of the angle is doubled twice."""
    s, c = _near_zero(fma(turns, _HALF_PI[0], -_HALF_PI[0] / 2))
    s, c = (s + s) * c, fma(s + s, -s, 1.0)
    return -(s + s) * c, fma(s + s, s, -1.0)


@inline
def _negated_if_odd(x: float, number: int) -> float:
    return np.int64(np.float64(x).view(np.int64) ^ ((number & 1) * _SIGN_BIT)).view(np.float64)


@inline
def sincos(x: float) -> tuple[float, float]:
    """Within 2 ulp, by Cody and Waite's reduction. Past 1e14 the result is NaN, on which `Formulas` turn to NumPy."""
    rounded = fma(x, 2 / np.pi, _TO_LOW_BITS)
    quarters, quadrant = rounded - _TO_LOW_BITS, bits_of(rounded)
    r = fma(-quarters, _HALF_PI[2], fma(-quarters, _HALF_PI[1], fma(-quarters, _HALF_PI[0], x)))
    s, c = _near_zero(r if abs(x) < _LARGEST else np.nan)
    odd = quadrant & 1
    s, c = c if odd else s, s if odd else c
    return _negated_if_odd(s, quadrant >> 1), _negated_if_odd(c, (quadrant + 1) >> 1)


@inline
def sin(x: float) -> float:
    return sincos(x)[0]


@inline
def cos(x: float) -> float:
    return sincos(x)[1]


@inline
def log(x: float) -> float:
    """For a positive, normal x: with x = 2^k m and m near 1, log x = k log 2 + 2 artanh((m - 1)/(m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_OF_HALF) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    return fma(float(np.int32(k)), math.log(2), 2 * fma(s * s * s, fma(s * s, _horner(_ARTANH, s * s), 1 / 3), s))


@inline
def _power_of_two(k: float) -> float:
    """For a whole k between -1022 and 1023."""
    bits = np.float64(k + (_TO_LOW_BITS + _EXPONENT_BIAS)).view(np.int64)
    return np.int64(bits << _MANTISSA_BITS).view(np.float64)


@inline
def exp(x: float) -> float:
    """With x = k log 2 + r, it is 2^k e^r. The power is taken in two factors, so that it may overflow or underflow."""
    x = -_EXP_RANGE if x < -_EXP_RANGE else _EXP_RANGE if x > _EXP_RANGE else x
    k = np.rint(x * (1 / _LOG_2[0]))
    r = fma(-k, _LOG_2[1], fma(-k, _LOG_2[0], x))
    fourth, half = (r * r) * (r * r), np.rint(0.5 * k)
    series = fma(fourth * fourth, _horner(_EXP_HIGH, r), _horner(_EXP_LOW, r))
    return series * _power_of_two(half) * _power_of_two(k - half)

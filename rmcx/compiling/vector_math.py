"""Elementary functions that LLVM can vectorise. Those of libm are most of a step's cost, and keep its loop scalar."""

import math

import numpy as np

from rmcx.compiling.decorators import inline
from rmcx.compiling.instructions import fma

_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)  # in three parts
_LARGEST = 2.0**47  # beyond this the nearest multiple of π/2 is no longer found
_TO_LOW_BITS = 1.5 * 2.0**52  # added to a whole number of either sign, it leaves that in the lowest bits
# Taylor coefficients, the highest first. On [-π/4, π/4] the next terms are below 1e-19.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, 0, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))
_ARTANH = tuple(1 / (2 * k + 1) for k in range(9, 1, -1))
_LOG_2 = (0.6931471805599453, 2.3190468138462996e-17)  # in two parts
# Taylor coefficients of e^r, the highest first, in two halves. For |r| ≤ log(2)/2 the next term is below 1e-20.
_EXP_HIGH = tuple(1 / math.factorial(k) for k in range(15, 7, -1))
_EXP_LOW = tuple(1 / math.factorial(k) for k in range(7, -1, -1))
_EXP_RANGE = 750.0  # beyond ± this, e^x is infinite or 0
_EXPONENT_BIAS, _MANTISSA_BITS = 1023, 52
_ROOT_OF_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))


@inline
def _horner(c: tuple[float, ...], x: float) -> float:
    return fma(fma(fma(fma(fma(fma(fma(c[0], x, c[1]), x, c[2]), x, c[3]), x, c[4]), x, c[5]), x, c[6]), x, c[7])


@inline
def _turned(quarters: float, r: float) -> tuple[float, float]:
    """The sine and cosine of quarters · π/2 + r, for a whole `quarters` and |r| ≤ π/4."""
    square = r * r
    s, c = fma(r * square, _horner(_SINE, square), r), fma(square, _horner(_COSINE, square), 1.0)
    quadrant = np.float64(quarters + _TO_LOW_BITS).view(np.int64)
    odd = quadrant & 1
    s, c = c if odd else s, s if odd else c
    return -s if quadrant & 2 else s, -c if (quadrant + 1) & 2 else c


@inline
def on_circle(turns: float) -> tuple[float, float]:
    """The sine and cosine of 2π · turns."""
    quarters = np.rint(4 * turns)
    return _turned(quarters, (4 * turns - quarters) * _HALF_PI[0])


@inline
def sincos(x: float) -> tuple[float, float]:
    """Within 2 ulp, by Cody and Waite's reduction. Past 1e14 the result is NaN, on which `Formulas` turn to NumPy."""
    quarters = np.rint(x * (2 / np.pi))
    r = fma(-quarters, _HALF_PI[2], fma(-quarters, _HALF_PI[1], fma(-quarters, _HALF_PI[0], x)))
    return _turned(quarters, r if abs(x) < _LARGEST else np.nan)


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

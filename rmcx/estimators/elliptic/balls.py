"""The Green's function and Poisson kernel of Δu - λ² u at the centre of a ball of radius R in d dimensions.

I(r) = ₀F₁(; d/2; λ²r²/4) is the solution with I(0) = 1. With G₀ Laplace's Green's function of the ball from its centre,
the screened one is G(r) = G₀(r) E[I(r)/I(s)²], for s between r and R with a density like s^(1-d).
All take numbers or arrays.
"""

import numpy as np

from rmcx.arrays import Values
from rmcx.compiling.decorators import inline

_TERMS = 18  # of the series for I. The k-th is at most 1/k!


@inline
def radial(d: int, square: Values) -> Values:
    """I(r), for λ²r² = `square` from -d to 2d. A fixed number of terms lets a loop over this be vectorised."""
    total = 1.0
    for k in range(_TERMS, 0, -1):
        total = 1 + total * (square * (1 / (2 * k * (d + 2 * k - 2))))
    return total


def widest(d: int, screening: float) -> float:
    """A radius up to which I stays below e; or for a positive c, which makes λ² negative, above 1/2."""
    return np.sqrt(2 * d / screening if screening > 0 else -d / screening)


@inline
def level(d: int, r: Values, R: Values) -> Values:
    """G₀(r) times the area of the sphere of radius r."""
    if d == 1:
        return R - r
    return r * np.log(R / r) if d == 2 else r * (1 - (r / R) ** (d - 2.0)) / (d - 2)


@inline
def green_ratio(d: int, r: Values, s: Values, R: Values) -> Values:
    """G₀(r)/G₀(s)."""
    if d == 2:
        return np.log(R / r) / np.log(R / s)
    if d == 3:
        return (R - r) * s / ((R - s) * r)
    return (R - r) / (R - s) if d == 1 else ((R / r) ** (d - 2.0) - 1) / ((R / s) ** (d - 2.0) - 1)


def beyond(d: int, r: Values, R: Values, uniform: Values) -> Values:
    """The s above."""
    if d == 2:
        return r * (R / r) ** uniform
    return r * (1 - uniform * (1 - (r / R) ** (d - 2.0))) ** (1 / (2.0 - d))


def weight_of_hit(d: int, screening: float, r: Values, R: Values, uniform: Values) -> Values:
    """The flux of G through a wall at the distance r, over that of G₀. Its mean over the `uniform` is exact."""
    slope = screening * r / d * radial(d + 2, screening * r * r)
    further = radial(d, screening * beyond(d, r, R, uniform) ** 2)
    return 1 / radial(d, screening * r * r) - slope * level(d, r, R) / further**2

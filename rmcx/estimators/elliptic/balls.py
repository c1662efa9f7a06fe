"""The radial functions of Δu - λ² u in a ball of radius R in d dimensions.

I(r) = ₀F₁(; d/2; λ²r²/4) is the solution with I(0) = 1. With G₀ Laplace's Green's function of the ball from its centre,
the screened one is G(r) = G₀(r) E[I(r)/I(s)²], for s between r and R with a density like s^(1-d).
"""

import numpy as np

from rmcx.compiling.decorators import inline

_NEGLIGIBLE = 1e-17  # a term that no longer changes a sum of size 1


@inline
def radial(d: int, square: float) -> float:
    """I(r), for λ²r² = `square` ≤ 2d."""
    total, term, k = 1.0, 1.0, 0
    while term > _NEGLIGIBLE:
        k += 1
        term *= square / (2 * k * (d + 2 * k - 2))
        total += term
    return total


@inline
def widest(d: int, screening: float) -> float:
    """A radius up to which I stays below e."""
    return np.sqrt(2 * d / screening)


@inline
def level(d: int, r: float, R: float) -> float:
    """G₀(r) times the area of the sphere of radius r."""
    if d == 1:
        return R - r
    return r * np.log(R / r) if d == 2 else r * (1 - (r / R) ** (d - 2)) / (d - 2)


@inline
def green_ratio(d: int, r: float, s: float, R: float) -> float:
    """G₀(r)/G₀(s)."""
    return level(d, r, R) / level(d, s, R) * (s / r) ** (d - 1) if d > 1 else (R - r) / (R - s)


@inline
def beyond(d: int, r: float, R: float, uniform: float) -> float:
    """The s above."""
    if d == 2:
        return r * (R / r) ** uniform
    return r * (1 - uniform * (1 - (r / R) ** (d - 2.0))) ** (1 / (2.0 - d))


@inline
def weight_of_hit(d: int, screening: float, r: float, R: float, uniform: float) -> float:
    """The flux of G through a wall at the distance r, over that of G₀. Its mean over the `uniform` is exact."""
    slope = screening * r / d * radial(d + 2, screening * r * r)
    further = radial(d, screening * beyond(d, r, R, uniform) ** 2)
    return 1 / radial(d, screening * r * r) - slope * level(d, r, R) / further**2

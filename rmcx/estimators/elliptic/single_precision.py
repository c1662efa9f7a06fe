"""When a walk may be taken in single precision, which is up to twice as quick.

Rounding is then a bias that no interval holds. So only experiments ask for it, whose claims test it against an exact
solution, and `rmcx solve` never does. Scores and their moments stay in double precision.
"""

import numpy as np

from rmcx.arrays import Array, as_rows
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.elliptic.equations import EllipticData, ScreenedPoisson
from rmcx.geometry.domains import Domain

MOST_STEPS = 1 << 13  # of a mean walk. Were all its sums rounded the same way, they would be off by 2.4e-4
_EPSILON = float(np.finfo(np.float32).eps)
_THINNEST_SHELL = 32  # in last places of a coordinate
_LEAST_SIZE = 1e5  # of a domain for Euler steps, in the same unit. The shortest steps then span a thousand
_RANGE = 1e12  # of lengths, either way from 1, so that their squares have all their digits
_FORMULA_ERROR = 1e-5  # of a coefficient's mean size: a tenth of the scheme's own bias at the most steps


def _resolves(domain: Domain, length: float, last_places: float) -> bool:
    largest = float(np.abs(domain.bounds).max())
    is_in_range = length > 1 / _RANGE and largest < _RANGE and not domain.is_unbounded
    return domain.shape.takes_single_precision and is_in_range and length >= last_places * _EPSILON * largest


def suits_spheres(problem: ScreenedPoisson, shell: float) -> bool:
    """For Laplace's equation, whose walks add up nothing, in the plane and in space."""
    is_laplace = problem.f.constant == 0 and problem.c == 0
    return is_laplace and problem.domain.dimension in (2, 3) and _resolves(problem.domain, shell, _THINNEST_SHELL)


def _rounds_both_ways(term: Array) -> bool:
    """A term that is the same at every step would be rounded the same way each time."""
    return not term.any() or len(np.unique(term)) > len(term) / 2


def suits_euler_steps(data: EllipticData, probes: Array) -> bool:
    """In the plane, with one constant diffusion, if the coefficients keep their digits at these points."""
    domain, diffusion = data.domain, data.diffusion
    if domain.dimension != 2 or len(diffusion) > 1 or diffusion[0].constant is None:
        return False
    if not (domain.shape.is_exact and _resolves(domain, domain.size, _LEAST_SIZE)):
        return False
    exact = np.array([coefficient(*probes.T) for coefficient in data.coefficients])
    with np.errstate(all="ignore"):
        rounded = Formulas(data.coefficients, precision=np.float32)(as_rows(probes).astype(np.float32))
    keeps_digits = np.abs(rounded - exact).mean(axis=1) <= _FORMULA_ERROR * np.abs(exact).mean(axis=1)
    f, c = rounded[:2]
    return bool(keeps_digits.all()) and _rounds_both_ways(f) and _rounds_both_ways(c)

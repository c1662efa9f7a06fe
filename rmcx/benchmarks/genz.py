"""Genz's six families of integrands on the unit cube, as formulas with their integrals."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import special

from rmcx.arrays import Array

Family = Callable[[Array, Array], tuple[str, float]]


def _each(term: str, a: Array, u: Array, between: str = " + ") -> str:
    return between.join(term.format(x=f"x{k + 1}", a=a[k], u=u[k]) for k in range(len(a)))


def _oscillatory(a: Array, u: Array) -> tuple[str, float]:
    phase = 2 * np.pi * u[0]
    return f"cos({phase} + {_each('{a}*{x}', a, u)})", np.cos(phase + a.sum() / 2) * np.prod(2 * np.sin(a / 2) / a)


def _product_peak(a: Array, u: Array) -> tuple[str, float]:
    factors = _each("({a}^-2 + ({x} - {u})^2)", a, u, "*")
    return f"1/({factors})", np.prod(a * (np.arctan(a * (1 - u)) + np.arctan(a * u)))


def _corner_peak(a: Array, u: Array) -> tuple[str, float]:
    corners = np.array(list(product((0, 1), repeat=len(a))))
    total = math.fsum((-1.0) ** corners.sum(axis=1) / (1 + corners @ a))
    return f"(1 + {_each('{a}*{x}', a, u)})^-{len(a) + 1}", total / (math.factorial(len(a)) * np.prod(a))


def _gaussian(a: Array, u: Array) -> tuple[str, float]:
    masses = np.sqrt(np.pi) / (2 * a) * (special.erf(a * (1 - u)) + special.erf(a * u))
    return f"exp(-({_each('({a}*({x} - {u}))^2', a, u)}))", np.prod(masses)


def _continuous(a: Array, u: Array) -> tuple[str, float]:
    return f"exp(-({_each('{a}*abs({x} - {u})', a, u)}))", np.prod((2 - np.exp(-a * u) - np.exp(a * (u - 1))) / a)


def _discontinuous(a: Array, u: Array) -> tuple[str, float]:
    ends = np.where(np.arange(len(a)) < 2, u, 1)
    return f"(x1 < {u[0]})*(x2 < {u[1]})*exp({_each('{a}*{x}', a, u)})", np.prod(np.expm1(a * ends) / a)


# With Genz's difficulty of each: the sum of the a.
FAMILIES: dict[str, tuple[Family, float]] = {
    "oscillatory": (_oscillatory, 9.0),
    "product-peak": (_product_peak, 7.25),
    "corner-peak": (_corner_peak, 1.85),
    "gaussian": (_gaussian, 7.03),
    "continuous": (_continuous, 20.4),
    "discontinuous": (_discontinuous, 4.3),
}


def integrand(name: str, d: int, seed: int = 0) -> tuple[str, float]:
    """A random member in d ≥ 2 variables."""
    (family, difficulty), (a, u) = FAMILIES[name], np.random.default_rng(seed).uniform(0.1, 0.9, (2, d))
    return family(a * difficulty / a.sum(), u)

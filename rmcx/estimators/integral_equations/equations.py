"""Fredholm equations of the second kind, and the Green's functions that turn an ODE into one.

Pinillo Esquivel, section 3.1. One form covers both uses:

    φ(t) = P(t) + f(t) + ∫ G(t, s) K(t, s) (q(s) φ(s) + r(s)) ds   on [a, b],

where P is the line from `left` at a to `right` at b. A Fredholm equation as written has P = r = 0 and G = q = 1;
an ODE has f = 0 and K = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.expressions.functions import Function

Ends = tuple[float, float, float, float]  # a, b, left, right


def no_green(t: Values, s: Values, a: float, b: float) -> Values:
    return 1.0


def dirichlet_green(t: Values, s: Values, a: float, b: float) -> Values:
    """(69): the Green's function of y'' with y(a) = y(b) = 0. Of its two branches, the greater one applies."""
    return np.maximum((t - a) / (b - a) * (s - b), (t - b) / (b - a) * (s - a))


def dirichlet_green_sums(T: Array, S: Array, terms: Array, a: float, b: float) -> Array:
    """Σ_j G(T_i, S_j) terms_j, for a column per sample, whose S are n points at the spacing (b - a)/n.

    Each branch of G is a product, so running sums give them all in a time of order n, and not n².
    """
    n, width = S.shape
    before, after = np.zeros((2, n + 1, width))
    np.cumsum((S - a) * terms, axis=0, out=before[1:])
    np.cumsum(((S - b) * terms)[::-1], axis=0, out=after[-2::-1])
    passed = np.clip((T - S[0]) * (n / (b - a)) + 1, 0, n).astype(np.int64)  # G is continuous, so a tie is harmless
    entries = passed * width + np.arange(width)
    return ((T - b) * before.take(entries) + (T - a) * after.take(entries)) / (b - a)


def average_green(t: Values, s: Values, a: float, b: float) -> Values:
    """(61): the Green's function of y' with ∫ y = 0."""
    return 1.0 * (t >= s) - (b - s) / (b - a)


def line(t: Values, ends: Ends) -> Values:
    a, b, left, right = ends
    return left + (right - left) * (t - a) / (b - a)


_ZERO, _ONE, _UNIT_KERNEL = (
    Function.of_constant(0, "t"),
    Function.of_constant(1, "t"),
    Function.of_constant(1, "t", "s"),
)


@dataclass(frozen=True)
class IntegralEquation:
    ends: Ends
    G: Callable[..., Values] = no_green
    f: Function = _ZERO
    K: Function = _UNIT_KERNEL
    q: Function = _ONE
    r: Function = _ZERO

    @classmethod
    def fredholm(cls, f: Function, kernel: Function, a: float, b: float) -> "IntegralEquation":
        """φ(t) = f(t) + ∫ kernel(t, s) φ(s) ds."""
        return cls((a, b, 0.0, 0.0), f=f, K=kernel)

    @classmethod
    def dirichlet(cls, q: Function, f: Function, ends: Ends) -> "IntegralEquation":
        """y'' = q y + f with y(a) = left and y(b) = right."""
        return cls(ends, dirichlet_green, q=q, r=f)

    @classmethod
    def average(cls, q: Function, f: Function, a: float, b: float, integral: float) -> "IntegralEquation":
        """y' = q y + f with ∫ y = integral."""
        return cls((a, b, integral / (b - a), integral / (b - a)), average_green, q=q, r=f)

    @property
    def length(self) -> float:
        return self.ends[1] - self.ends[0]

    def free_term(self, t: Values) -> Array:
        return line(t, self.ends) + self.f(t)

    def weight(self, t: Values, s: Values) -> Array:
        if self.G is no_green:
            return self.K(t, s)
        return self.G(t, s, *self.ends[:2]) if self.K.constant == 1 else self.G(t, s, *self.ends[:2]) * self.K(t, s)

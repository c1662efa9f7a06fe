"""Martingale control variates from cubic polynomials, for walk on stars and bridged steps.

For a cubic p, a step v from x has a term with the mean 0:

    if v is isotropic, with the variance s per axis,   p(x + v) - p(x) - s Δp(x)/2;
    for any other v whose mean is 0,                   ∇p(x) · v;
    on a star,                                         ∇p(x) · (v + α ∫ G₀ n over its walls).

A walk adds those up, times its weight, once for each monomial. The planner fits the combination that explains most of
the score, which is a polynomial that follows u, and the estimate has that taken off.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Rows, Values
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.statistics.sources import Estimator, Wrapper

_DEGREE, _MOST_DIMENSIONS = 3, 3
_ON_A_LINE = 6  # the degree there, with the terms up to v²


class Frame(NamedTuple):
    """The polynomials take the position less `middle`, times `unit`. Stored pilot runs depend on both."""

    middle: Row
    unit: float


def monomials(d: int) -> int:
    if d == 1:
        return _ON_A_LINE
    return math.comb(d + _DEGREE, d) - 1 if d <= _MOST_DIMENSIONS else 0


@kernel
def _add_on_a_line(p: Rows, v: Rows, spread: Row, weight: Row, controls: Rows) -> None:
    for w in range(widely(len(weight))):
        bend, power, lower = v[0, w] * v[0, w] - spread[w] if spread[w] > 0 else 0.0, weight[w], 0.0
        for k in range(_ON_A_LINE):
            controls[k, w] += power * v[0, w] + k / 2 * lower * bend
            power, lower = power * p[0, w], power


@kernel
def _add_cubics(p: Rows, v: Rows, spread: Row, weight: Row, controls: Rows) -> None:
    row = 0
    for i in range(len(p)):
        for w in range(widely(len(weight))):
            controls[row, w] += weight[w] * v[i, w]
        row += 1
        for j in range(i + 1):
            # With k = -1 this is the monomial of second degree: its third factor is 1, and does not move.
            for k in range(-1, j + 1):
                pi, pj, pk, vi, vj, vk, out = p[i], p[j], p[max(k, 0)], v[i], v[j], v[max(k, 0)], controls[row]
                is_cubic, ij, ik, jk = 1.0 * (k >= 0), 1.0 * (i == j), 1.0 * (i == k), 1.0 * (j == k)
                for w in range(len(weight)):
                    s, third, moved = spread[w], is_cubic * pk[w] + (1 - is_cubic), is_cubic * vk[w]
                    slope, square = pi[w] * vj[w] + pj[w] * vi[w], vi[w] * vj[w]
                    bends = (square - s * ij) * third + (slope + square) * moved - s * (ik * pj[w] + jk * pi[w])
                    out[w] += weight[w] * (slope * third + pi[w] * pj[w] * moved + (bends if s > 0 else 0.0))
                row += 1


def add_controls(p: Rows, v: Rows, spread: Row, weight: Row, controls: Rows) -> None:
    """For steps v from p, to the first rows of `controls`. `spread` is s for an isotropic step, and else 0."""
    (_add_on_a_line if len(p) == 1 else _add_cubics)(p, v, spread, weight, controls)


@dataclass(frozen=True)
class _Controlled(Wrapper):
    """Each row of `at` ends with the coefficients."""

    count: int

    def __call__(self, rng: Generator, at: Array) -> Array:
        out = self.walks(rng, at)
        out[:, -3] -= np.einsum("ij,ij->i", out[:, : self.count], at[:, at.shape[1] - self.count :])
        return out[:, self.count :]


def controlled(walks: Estimator, count: int, fits: Values) -> Estimator:
    """A sample of `walks` starts with `count` controls, and ends with (score, slips, work)."""
    rows = np.column_stack([walks.at, np.broadcast_to(fits, (len(walks.at), count))])
    return replace(walks, draw=_Controlled(walks.draw, count), at=rows)

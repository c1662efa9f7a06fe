"""Martingale control variates from cubic polynomials, fitted by least squares, for walk on stars and bridged steps.

For a cubic p, a step v from x has a term with the mean 0:

    if v is isotropic, with the variance s per axis,   p(x + v) - p(x) - s Δp(x)/2;
    for any other v whose mean is 0,                   ∇p(x) · v;
    on a star,                                         ∇p(x) · (v + α ∫ G₀ n over its walls).

A walk adds those up, times its weight, once for each monomial. A pilot finds the combination that explains most of the
score, which is a polynomial that follows u, and the estimate has that taken off. The pilot is thrown away, so it adds
no bias, whatever the equation.
"""

import math
from collections.abc import Callable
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
_WORTHWHILE = 0.9  # of the variance: what the fit may leave, after an allowance for its own noise
_FIT_WALKS, _FIT_SHARE = 4000, 0.05  # a pilot has at most so many walks, and that share of the samples
_MOST_SHARE = 0.2  # or this share, if it takes that to fit at all
_PER_CONTROL, _MOST_FITTED = 40, 128  # its least number of walks; and the most points that get one
_PROBES = 37  # of the points, for a fit that they share. A prime, so that they do not line up in a grid
_KEPT = 1e-5  # of the noise. If u is a polynomial, an interval without any would not even hold the walls' rounding
_DEPENDENT = 1e-4  # a combination that is this small in the pilot is left out: elsewhere it may not be

Collect = Callable[[str, Estimator, int], Array]  # `Sampler.collect`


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


def _fitted(scores: Array, controls: Array) -> Array:
    """The coefficients, from a pilot's rows; or 0, if they would gain little."""
    scores, controls = scores - scores.mean(), controls - controls.mean(axis=0)
    sizes = np.maximum(np.linalg.norm(controls, axis=0), np.finfo(float).tiny)
    coefficients = np.linalg.lstsq(controls / sizes, scores, rcond=_DEPENDENT)[0] / sizes
    left = np.sum((scores - controls @ coefficients) ** 2) * (1 + 2 * len(sizes) / len(scores))
    return (1 - _KEPT) * coefficients * (left < _WORTHWHILE * np.sum(scores**2))


def pooled_pilot(collect: Collect, probes: Estimator, samples: int) -> Array:
    """The rows of so many samples at each point, less that point's mean."""
    pilots = np.split(collect("controls", probes, samples), len(probes.at))
    return np.concatenate([pilot - pilot.mean(axis=0) for pilot in pilots])


def _pooled_fit(collect: Collect, walks: Estimator, count: int) -> Array:
    """The polynomial follows u in the whole domain, so one fit can serve every start."""
    rows = pooled_pilot(collect, walks.probes(_PROBES), _FIT_WALKS // _PROBES)
    return np.broadcast_to(_fitted(rows[:, -3], rows[:, :count]), (len(walks.at), count))


def fits_for(collect: Collect, walks: Estimator, count: int, samples: float, *, may_pool: bool) -> Array:
    """A row of coefficients per point. Where a pilot for each would not repay, they share one, or else get zeros."""
    pilot = int(min(_FIT_WALKS, max(_FIT_SHARE * samples, _PER_CONTROL * count)))
    if len(walks.at) <= _MOST_FITTED and 0 < _PER_CONTROL * count <= min(pilot, _MOST_SHARE * samples):
        pilots = np.split(collect("controls", walks, pilot), len(walks.at))
        return np.array([_fitted(rows[:, -3], rows[:, :count]) for rows in pilots])
    if may_pool and count and len(walks.at) >= _PROBES and _MOST_SHARE * samples * len(walks.at) >= _FIT_WALKS:
        return _pooled_fit(collect, walks, count)
    return np.zeros((len(walks.at), count))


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

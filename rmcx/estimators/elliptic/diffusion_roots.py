"""The lower triangular σ with σσᵀ = 2D, in the lanes of a table. It takes the rows in which D was stored."""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline


class Root(NamedTuple):
    factorise: Any  # (S, w): puts σ in place of D, and returns a bound on its norm
    times: Any  # (S, w, i, row): entry i of σ times the vector that starts at `row`
    spread_towards: Any  # (S, w, other): ‖v‖² and ‖σᵀv‖², for the vector v from lane w to the lane `other`
    variance_along: Any  # (S, w, row): ‖σᵀn‖², for the unit vector n that starts at `row`


def _of_a_number(d: int, SIGMA: int) -> Root:
    @inline
    def factorise(S: Array, w: int) -> float:
        S[SIGMA, w] = np.sqrt(2 * S[SIGMA, w])
        return S[SIGMA, w]

    @inline
    def times(S: Array, w: int, i: int, row: int) -> float:
        return S[SIGMA, w] * S[row + i, w]

    @inline
    def spread_towards(S: Array, w: int, other: int) -> tuple[float, float]:
        square = spread = 0.0
        for j in range(d):
            square += (S[j, other] - S[j, w]) ** 2
            spread += (S[SIGMA, w] * (S[j, other] - S[j, w])) ** 2
        return square, spread

    @inline
    def variance_along(S: Array, w: int, row: int) -> float:
        return S[SIGMA, w] ** 2

    return Root(factorise, times, spread_towards, variance_along)


def _of_a_matrix(d: int, SIGMA: int) -> Root:
    @inline
    def factorise(S: Array, w: int) -> float:
        """By Cholesky's method, on D + Dᵀ."""
        trace = 0.0
        for i in range(d):
            trace += 2 * S[SIGMA + i * d + i, w]
            for j in range(i + 1):
                rest = S[SIGMA + i * d + j, w] + S[SIGMA + j * d + i, w]
                for k in range(j):
                    rest -= S[SIGMA + i * d + k, w] * S[SIGMA + j * d + k, w]
                S[SIGMA + i * d + j, w] = np.sqrt(rest) if i == j else rest / S[SIGMA + j * d + j, w]
        return np.sqrt(trace)

    @inline
    def times(S: Array, w: int, i: int, row: int) -> float:
        total = 0.0
        for j in range(i + 1):
            total += S[SIGMA + i * d + j, w] * S[row + j, w]
        return total

    @inline
    def spread_towards(S: Array, w: int, other: int) -> tuple[float, float]:
        square = spread = 0.0
        for j in range(d):
            square += (S[j, other] - S[j, w]) ** 2
            along = 0.0
            for i in range(j, d):
                along += S[SIGMA + i * d + j, w] * (S[i, other] - S[i, w])
            spread += along * along
        return square, spread

    @inline
    def variance_along(S: Array, w: int, row: int) -> float:
        variance = 0.0
        for j in range(d):
            along = 0.0
            for i in range(j, d):
                along += S[SIGMA + i * d + j, w] * S[row + i, w]
            variance += along * along
        return variance

    return Root(factorise, times, spread_towards, variance_along)


def on_lanes(d: int, row: int, *, isotropic: bool) -> Root:
    """D is stored from `row` on: one number if it is `isotropic`, or else its d² entries, row after row."""
    return _of_a_number(d, row) if isotropic else _of_a_matrix(d, row)

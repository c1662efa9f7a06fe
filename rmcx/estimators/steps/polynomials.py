"""The control variates of `bridged_steps`: those of `controls`, times some powers of the time."""

from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.estimators.elliptic.controls import control_adder, monomials
from rmcx.estimators.steps.walkers import Given, Table
from rmcx.geometry.facets import minus, point_in_lane, scaled

_TIME_TERMS = {1: 3, 2: 3, 3: 2}  # by dimension: more would cost as much as the step itself
_MOST_SCALED = 1.2  # beyond where the scouts have been, the polynomials' slopes stay as they are


def time_terms(d: int, is_timed: bool) -> int:
    """How many powers of the time multiply each monomial of the controls."""
    return _TIME_TERMS.get(d, 0) if is_timed else 1


def controls_adder(R: Table, d: int, terms: int, has_end: bool) -> Any:
    """`add(given, S, w, share)`, for a last step that has lasted for that `share` of its time.

    Their time is the root of what is left, on which scale a layer grows; or without an end, one that fades.
    """
    add, count, is_isotropic = control_adder(d), monomials(d), R.END == R.SIGMA + 1

    @inline
    def held(x: float) -> float:
        return min(max(x, -_MOST_SCALED), _MOST_SCALED)

    @inline
    def add_controls(given: Given, S: Array, w: int, share: float) -> None:
        """The entries beyond d are read, but not used."""
        x, y, z = scaled(minus(point_in_lane(S, R.OLD, w), given.middle), given.unit)
        v, weight = scaled(point_in_lane(S, R.NOISE, w), given.unit), S[R.OLD_Y, w]
        time = np.sqrt(max(S[R.LEFT, w], 0.0) / given.duration) if has_end else 1 / (1 + S[R.TIME, w] / given.duration)
        spread = (S[R.NORM, w] * given.unit) ** 2 * share * S[R.OWN, w] if is_isotropic else 0.0
        for term in range(terms):
            add(S, w, R.CONTROLS + term * count, (held(x), held(y), held(z)), v, spread, weight)
            weight *= time

    return add_controls

"""Whether, when and where the bridge between two points has met the boundary that absorbs.

For a plane at the distances a and b from the two, and the variance v across it, the chance is exp(-2ab/v). The share
s of the step at which that happens has s/(1 - s) inverse Gaussian, with the mean a/|b| and the shape a²/v. On a curved
side, the true distances are better than those to any one plane. Two ends that face different sides take the plane of
the nearer, which also catches a step across a thin obstacle.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.lanes import SPARE
from rmcx.estimators.steps.borders import Border
from rmcx.estimators.steps.walkers import SAME_SIDE, Given, Table

_TINY = 1e-150  # stands in for a distance of 0 in a quotient


@inline
def _share_before(rng: Generator, a: float, b: float, variance: float) -> float:
    """By the method of Michael, Schucany and Haas, in a form that holds for b = 0 and for no variance."""
    q = rng.standard_normal() ** 2 * variance / (2 * a)
    root = b + q + np.sqrt(q) * np.sqrt(q + 2 * b)
    return a / (a + root) if rng.random() * (root + b) <= root else a * root / (a * root + b * b)


def exit_finder(R: Table, d: int, border: Border, variance_along: Any) -> Any:
    """`find(rng, given, S, w)`: whether the walker has left in its last step, the share of that still to go, and g.

    If so, the rows NOISE then have the noise up to there.
    """
    reflect, closest, value, put_back = border.reflect, border.closest, border.value, border.put_back
    is_isotropic, OUTWARD, PLACE, DRIFTED = R.END == R.SIGMA + 1, R.NORMAL, R.LAG, R.B  # those rows are free by then

    @inline
    def find_plane(given: Given, S: Array, w: int, within: float) -> tuple[float, float, int]:
        """The two distances, of which the second may be negative, and the first row of the nearer end."""
        b = closest(given, S, w, 0, S[R.TIME, w], within)
        b = max(b, _TINY) if S[R.CLEARANCE, w] > 0 else -max(b, _TINY) if b < np.inf else b
        for k in range(d):
            S[OUTWARD + k, w] = (S[k, SPARE] - S[k, w]) / b
        a, cosine, across = max(closest(given, S, w, R.OLD, S[R.OLD_TIME, w], within), _TINY), 0.0, 0.0
        for k in range(d):
            old_normal = (S[k, SPARE] - S[R.OLD + k, w]) / a
            cosine += old_normal * S[OUTWARD + k, w]
            S[OUTWARD + k, w] = S[OUTWARD + k, w] if b < a else old_normal
            across += S[OUTWARD + k, w] * (S[k, w] - S[R.OLD + k, w])
        if b < a:
            return a if cosine >= SAME_SIDE else b + across, b, 0
        return a, b if cosine >= SAME_SIDE else a - across, R.OLD

    @inline
    def find_place(rng: Generator, S: Array, w: int, share: float, distance: float, nearer: int) -> None:
        """The bridge's point along the plane, which is at that `distance` from the `nearer` end."""
        spread = S[R.NORM, w] * np.sqrt(share * (1 - share) * S[R.OWN, w])
        for k in range(d):
            S[PLACE + k, w] = S[R.OLD + k, w] + share * (S[k, w] - S[R.OLD + k, w])
            if is_isotropic and d > 1:
                S[PLACE + k, w] += spread * rng.standard_normal()
            distance -= (S[PLACE + k, w] - S[nearer + k, w]) * S[OUTWARD + k, w]
        for k in range(d):
            S[PLACE + k, w] += distance * S[OUTWARD + k, w]

    @inline
    def find(rng: Generator, given: Given, S: Array, w: int) -> tuple[bool, float, float]:
        reach = np.sqrt(S[R.OWN, w] * S[R.EXPONENTIAL, w] / 2) * S[R.NORM, w]
        within = reach + np.sqrt(S[R.LENGTH, w])
        for k in range(d):
            S[DRIFTED + k, w] = S[k, w] - S[R.OLD + k, w] - S[R.NOISE + k, w]
        reflect(given, S, w, reach)
        a, b, nearer = find_plane(given, S, w, within)
        variance = variance_along(S, w, OUTWARD) * S[R.OWN, w]
        if not (min(a, b) <= _TINY or 2 * a * b < variance * S[R.EXPONENTIAL, w]):
            put_back(given, S, w)
            return False, 0.0, 0.0
        share = _share_before(rng, max(abs(a), _TINY), abs(b), variance)
        find_place(rng, S, w, share, a if nearer else b, nearer)
        if closest(given, S, w, PLACE, S[R.OLD_TIME, w] + share * (S[R.TIME, w] - S[R.OLD_TIME, w]), within) == np.inf:
            closest(given, S, w, nearer, S[R.OLD_TIME if nearer else R.TIME, w], within)  # that was past a junction
        for k in range(d):
            S[R.NOISE + k, w] = S[k, SPARE] - S[R.OLD + k, w] - share * S[DRIFTED + k, w]
        return True, 1 - share, value(given, S)

    return find

"""Steps at a wall with n·D∇u = q - k u.

A step that would pass the wall by b is mirrored along D n, as often as it meets one. With m = n·D n, it stands for

    the local time ℓ = 2b/(m + k b):    the score gains Y q ℓ, and Y the factor 1 - k ℓ.

For a linear u that makes up for the mirroring exactly, path by path, so the walls add no noise that the controls miss.

A strong transfer would make the factor negative. Then ℓ comes from the heat kernel of a half space, and goes also to
the steps that only touch the wall. With s = √(m h), and z the length along n of the step or of its mirror image,

    ℓ = √π (s/m) erfcx(z/2s + k s/m).
"""

import math
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.lanes import SPARE
from rmcx.estimators.steps.walkers import SAME_SIDE, Given, Table
from rmcx.geometry.outfits import WALLS, Outfit
from rmcx.geometry.piece_queries import PieceQueries
from rmcx.geometry.rays import ALL_WALLS, casting

_STRONG = 0.5  # k s/m at the longest step. One rule must serve all steps, or their biases could not be compared
_MOST_BEND = 1.0  # of a touch's weight: more comes from a corner, or from a step too long for the curve
_ASYMPTOTIC = 25  # from here on erfc is close to underflow, and two terms of the series give six digits


@inline
def _scaled_erfc(x: float) -> float:
    """√π erfcx(x), for x ≥ 0."""
    return math.sqrt(math.pi) * math.exp(x * x) * math.erfc(x) if x < _ASYMPTOTIC else (1 - 0.5 / (x * x)) / x


def mirror(
    R: Table, on_pieces: PieceQueries, depth: Any, read: Any, diffusion: Any, has_transfer: bool, free: int
) -> tuple[Any, int]:
    """`reflect(given, S, w, reach)`, and the first row after those that it takes from `free` on.

    The bridge has touched a plane if the two distances to it have a geometric mean below `reach`.
    """
    d, FOOT, foot, is_isotropic = on_pieces.d, on_pieces.rows.foot, on_pieces.foot, R.END == R.SIGMA + 1
    X, RAY, CONORMAL, HIT, end = range(free, free + 5)
    cast, find_wall = casting(on_pieces, HIT), on_pieces.search(WALLS)

    @inline
    def along_normal(S: Array, row: int) -> float:
        total = 0.0
        for k in range(d):
            total += S[row, k] * S[FOOT + 1, k]
        return total

    @inline
    def find_conormal(S: Array, w: int) -> float:
        """D n at the foot. Returns m. Where that vanishes, as on the axis of a cylinder, the walker's D stands in."""
        for k in range(d + 1):
            S[k, SPARE] = S[FOOT, k]
        diffusion(S, SPARE, R.SIGMA)
        for i in range(d):
            S[CONORMAL, i] = S[R.SIGMA, SPARE] * S[FOOT + 1, i] if is_isotropic else 0.0
            for j in range(0 if is_isotropic else d):
                entry = (S[R.SIGMA + i * d + j, SPARE] + S[R.SIGMA + j * d + i, SPARE]) / 2
                S[CONORMAL, i] += entry * S[FOOT + 1, j]
        if along_normal(S, CONORMAL) <= 0:
            for k in range(d):
                S[CONORMAL, k] = S[R.NORM, w] ** 2 / 2 * S[FOOT + 1, k]
        return along_normal(S, CONORMAL)

    @inline
    def exchange(
        geo: Outfit, longest: float, S: Array, w: int, piece: int, z: float, past: float, share: float, bend: float
    ) -> bool:
        """With the wall at the foot, which the step would go so far `past`, after that `share` of its time.

        Returns False if the wall absorbs there instead.
        """
        S[FOOT, d] = S[R.OLD_TIME, w] + share * (S[R.TIME, w] - S[R.OLD_TIME, w])
        absorbs, inflow, transfer = read(geo.labels, piece, S, FOOT)
        if absorbs:
            return False
        m = find_conormal(S, w)
        s = np.sqrt((S[R.OLD_D, w] if is_isotropic else m) * S[R.OWN, w])
        is_strong = has_transfer and transfer * np.sqrt(m * longest) > _STRONG * m
        if past > 0 or is_strong:
            local_time = 2 * past / (m + transfer * past)
            if is_strong:
                local_time = s / m * _scaled_erfc(z / (2 * s) + transfer * s / m)
                local_time *= 1 + bend * (1 - transfer * local_time)  # a wall that takes all needs no correction
            S[R.Z, w] += S[R.Y, w] * (1 - (1 - share) * S[R.GROWN, w]) * inflow * local_time
            S[R.Y, w] *= 1 - transfer * local_time
        return True

    @inline
    def normalise_ray(S: Array) -> float:
        square = 0.0
        for k in range(d):
            square += S[RAY, k] ** 2
        for k in range(d):
            S[RAY, k] /= np.sqrt(square) + 1e-300
        return np.sqrt(square)

    @inline
    def bounce(geo: Outfit, longest: float, S: Array, w: int) -> bool:
        """Leaves the end of the step in X, and says whether it has met a wall."""
        for k in range(d):
            S[X, k], S[RAY, k] = S[R.OLD + k, w], S[k, w] - S[R.OLD + k, w]
        whole = rest = normalise_ray(S)
        has_met = False
        while rest > geo.nudge:
            t, piece = cast(geo, ALL_WALLS, S, X, RAY, -geo.nudge, rest, True)
            if piece < 0:
                break
            cosine, after = along_normal(S, RAY), rest - max(t, 0.0)
            if not exchange(
                geo, longest, S, w, piece, whole * cosine, after * cosine, max(1 - after / whole, 0.0), 0.0
            ):
                break
            push = 2 * cosine / along_normal(S, CONORMAL)
            for k in range(d):
                S[X, k] += max(t - geo.nudge, 0.0) * S[RAY, k]
                S[RAY, k] = after * (S[RAY, k] - push * S[CONORMAL, k])
            rest, has_met = normalise_ray(S), True
        for k in range(d):
            S[X, k] += rest * S[RAY, k]
        return has_met

    @inline
    def touch(geo: Outfit, longest: float, S: Array, w: int, reach: float) -> None:
        """Touches must count as much as passes. On a curved wall they are rarer or commoner, by a share of order √h.

        That `bend` shows in the gap between the start's true distance and that to the end's tangent plane.
        """
        a = b = 0.0
        piece = -1
        for first_row in (R.OLD, 0):
            for k in range(d):
                S[X, k], S[RAY, k] = S[first_row + k, w], S[FOOT + 1, k] if piece >= 0 else 0.0
            a = b
            b, piece = find_wall(geo, S, X, reach + np.sqrt(S[R.LENGTH, w]))
            if piece >= 0:
                foot(geo, piece, S, X, FOOT)
        if piece >= 0:
            is_same_side = along_normal(S, RAY) >= SAME_SIDE
            for k in range(d):
                S[RAY, k] = S[FOOT, k] - S[R.OLD + k, w]
            to_plane = along_normal(S, RAY)
            a = a if is_same_side else to_plane
            variance = (S[R.NORM, w] ** 2 if is_isotropic else 2 * find_conormal(S, w)) * S[R.OWN, w]
            if 0 <= 2 * a * b < variance * S[R.EXPONENTIAL, w]:
                bend = min(max(2 * b * (to_plane - a) / variance, -_MOST_BEND), _MOST_BEND)
                exchange(geo, longest, S, w, piece, a + b, 0.0, 0.5, bend)

    @inline
    def reflect(given: Given, S: Array, w: int, reach: float) -> None:
        if bounce(given.geo, given.pace.longest, S, w):
            for k in range(d):
                S[k, w] = S[X, k]
            S[R.CLEARANCE, w] = depth(given.shape, S, w)
        elif has_transfer and S[R.CLEARANCE, w] > 0:
            touch(given.geo, given.pace.longest, S, w, reach)

    return reflect, end

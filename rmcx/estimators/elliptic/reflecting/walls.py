"""What the walls within a star add: the integral of the Green's function times their flux, and times their transfer.

A line is drawn along the nearest wall's normal, at an offset with the density of G on that wall's plane. So a flat wall
has next to no noise. Every wall that the line crosses within the ball counts, if the centre sees it. Walls at a steep
angle would get huge weights from that line, so they are left to a second one in a random direction.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.estimators.elliptic.balls import beyond, green_ratio, radial
from rmcx.geometry.outfits import Outfit
from rmcx.geometry.piece_queries import PieceQueries, point_in

_STEEP = 0.7  # a cosine: walls that are turned further from the nearest are shared with the second line
_SAME_SHEET = 0.55  # 1/2 and a margin: that far a circle's normal turns, and it leaves its tangent, within its radius


class Star(NamedTuple):
    """`gap` is the distance to the nearest wall. If `is_clamped`, the radius reaches a little past a silhouette.

    `root` is the node of the tree that holds its walls. Across a slab, u'' is twice `curve_in` - `curve_out` · u.
    """

    radius: float
    gap: float
    is_clamped: bool
    root: int
    curve_in: float
    curve_out: float


def _sphere_ratio(d: int) -> float:
    """The area of the unit sphere in d - 1 dimensions over that in d."""
    return math.exp(math.lgamma(d / 2) - math.lgamma((d - 1) / 2)) / math.sqrt(math.pi)


def plane_mass(d: int) -> float:
    """The integral of G₀ over a plane through the centre of the unit ball."""
    return _sphere_ratio(d) / (d - 1) if d > 1 else 0.5


def wall_integrals(on_pieces: PieceQueries, cast: Any, read: Any, screened: bool, X: int, NEAR: int, free: int) -> Any:
    """`integrate(rng, geo, S, star, second, screening, diffusion)`, with the chance `second` for the second line.

    The centre is in row X, and the nearest wall's point in row NEAR. It uses five rows from `free` on, and
    leaves in the first the integral of G₀ times the normal.
    """
    d, is_convex, FOOT = on_pieces.d, on_pieces.layout.is_convex, on_pieces.rows.foot
    NORMALS, LINE, BASE, FROM, TOWARDS = range(free, free + 5)
    mass, mean_cosine = plane_mass(d), 2 * _sphere_ratio(d) / (d - 1) if d > 1 else 1.0

    @inline
    def inner(S: Array, a: int, b: int) -> float:
        total = 0.0
        for k in range(d):
            total += S[a, k] * S[b, k]
        return total

    @inline
    def normalise(S: Array, row: int) -> float:
        length = np.sqrt(inner(S, row, row)) + 1e-300
        for k in range(d):
            S[row, k] /= length
        return length

    @inline
    def offset_line(rng: Generator, S: Array, R: float) -> float:
        """Puts the point of the line that is nearest to the centre in BASE, and returns how far off it is."""
        if d == 1:
            S[BASE, 0] = S[X, 0]
            return 0.0
        if d == 2:
            side = 2 * rng.random() - 1
            s = R * side * (1 - rng.random())
            S[BASE, 0], S[BASE, 1] = S[X, 0] - s * S[LINE, 1], S[X, 1] + s * S[LINE, 0]
            return abs(s)
        for k in range(d):
            S[BASE, k] = rng.standard_normal()
        along, s = inner(S, BASE, LINE), R * (1 - rng.random()) * (1 - rng.random()) ** (1 / (d - 1))
        for k in range(d):
            S[BASE, k] -= along * S[LINE, k]
        normalise(S, BASE)
        for k in range(d):
            S[BASE, k] = S[X, k] + s * S[BASE, k]
        return s

    @inline
    def counts(geo: Outfit, S: Array, star: Star, r: float, facing: float) -> bool:
        """Whether the wall's point in the foot bounds the star. This overwrites the foot."""
        if is_convex:
            return True
        height = 0.0
        for k in range(d):
            height += (S[FOOT, k] - S[NEAR, k]) * S[NEAR + 1, k]
        if star.is_clamped and inner(S, FOOT + 1, NEAR + 1) > 1 - _SAME_SHEET and abs(height) <= _SAME_SHEET * r:
            return True  # it is the nearest wall, just past its silhouette
        if facing < -2 * geo.nudge:
            return False
        for k in range(d):
            S[FROM, k] = S[X, k] - (geo.nudge * S[NEAR + 1, k] if star.gap < geo.nudge else 0.0)
            S[TOWARDS, k] = S[FOOT, k] - geo.nudge * S[FOOT + 1, k] - S[FROM, k]
        length = normalise(S, TOWARDS)
        return cast(geo, star.root, S, FROM, TOWARDS, 0.0, length, True)[1] < 0

    @inline
    def integrate(
        rng: Generator, geo: Outfit, S: Array, star: Star, second: float, screening: float, diffusion: float
    ) -> tuple[float, float]:
        R, flux, loss = star.radius, 0.0, 0.0
        for k in range(d):
            S[NORMALS, k] = 0.0
        for line in range(2 if d > 1 and second > 0 and rng.random() < second else 1):
            for k in range(d):
                S[LINE, k] = rng.standard_normal() if line else S[NEAR + 1, k]
            if line:
                normalise(S, LINE)
            s = offset_line(rng, S, R)
            half = np.sqrt(max(R * R - s * s, 0.0))
            t = -half
            while True:
                t, piece = cast(geo, star.root, S, BASE, LINE, t + 2 * geo.nudge, half, False)
                if piece < 0:
                    break
                cosine, r, facing = abs(inner(S, FOOT + 1, NEAR + 1)), np.sqrt(s * s + t * t), 0.0
                if line and cosine >= _STEEP:
                    continue
                absorbs, inflow, transfer = read(geo.labels, piece, S, FOOT)
                for k in range(d):
                    facing += (S[FOOT, k] - S[X, k]) * S[FOOT + 1, k]
                normal = point_in(S, FOOT + 1, d)
                if absorbs or not counts(geo, S, star, r, facing):
                    continue
                weight = (1 - cosine / _STEEP) / (second * mean_cosine) if line else 1 / max(cosine, _STEEP)
                weight *= mass * R * (green_ratio(d, r, s, R) if r > s else 1.0)
                for k in range(min(d, 3)):
                    S[NORMALS, k] += weight * normal[k]
                # The condition itself says how u on the wall differs from u at the centre, to first order.
                weight /= diffusion + transfer * max(facing, 0.0)
                if screened:
                    further = beyond(d, max(r, geo.nudge), R, rng.random())
                    weight *= radial(d, screening * r * r) / radial(d, screening * further**2) ** 2
                flux += weight * (inflow + transfer * facing**2 * star.curve_in)
                loss += weight * transfer * (1 + facing**2 * star.curve_out)
        return flux, loss

    return integrate

"""How large a star may be in a thin part of the domain, such as a fin, if its walls have a transfer.

u on a wall is taken from u at the star's centre. Between two parallel walls, a parabola does that to second order in
the Biot number μ · thickness, so the star may be far wider than the slab. In any other thin part it must be small.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.geometry.outfits import Outfit
from rmcx.geometry.piece_queries import PieceQueries
from rmcx.geometry.rays import ALL_WALLS

# Over the fineness: the Biot numbers up to which a slab's error, and any thin part's, stay below 1e-4 of u.
_IN_A_SLAB, _ANYWHERE = 0.05, 4e-4
_PARALLEL = 0.97  # a cosine
_WIDE = 2  # in thicknesses: no other wall may be nearer, in a slab


def slab_finder(on_pieces: PieceQueries, cast: Any, read: Any, NEAR: int, free: int) -> Any:
    """`find(rng, geo, S, wall, R, fineness, diffusion)`, for the nearest wall's point in row NEAR.

    It gives the radius, that wall's transfer, and the parabola's curvature as (inflow, transfer) per squared depth.
    It uses two rows from `free` on.
    """
    d, FOOT, RAY, MIDDLE = on_pieces.d, on_pieces.rows.foot, free, free + 1

    @inline
    def is_wide(rng: Generator, geo: Outfit, S: Array, thickness: float) -> bool:
        """Along one direction within the slab, drawn anew each time."""
        along = length = 0.0
        for k in range(d):
            S[MIDDLE, k], S[RAY, k] = S[NEAR, k] - thickness / 2 * S[NEAR + 1, k], rng.standard_normal()
            along += S[RAY, k] * S[NEAR + 1, k]
        for k in range(d):
            S[RAY, k] -= along * S[NEAR + 1, k]
            length += S[RAY, k] ** 2
        for k in range(d):
            S[RAY, k] /= np.sqrt(length)
        return cast(geo, ALL_WALLS, S, MIDDLE, RAY, 0.0, _WIDE * thickness, True)[1] < 0

    @inline
    def find(
        rng: Generator, geo: Outfit, S: Array, wall: int, R: float, fineness: float, diffusion: float
    ) -> tuple[float, float, float, float]:
        _, inflow, transfer = read(geo.labels, wall, S, NEAR)
        for k in range(d):
            S[RAY, k] = -S[NEAR + 1, k]
        thickness, opposite = cast(geo, ALL_WALLS, S, NEAR, RAY, geo.nudge, R / fineness, True)
        if opposite < 0:
            return R, transfer, 0.0, 0.0
        absorbs, other_inflow, other_transfer = read(geo.labels, opposite, S, FOOT)
        biot, cosine = (transfer + other_transfer) * thickness / diffusion, 0.0
        for k in range(d):
            cosine -= S[FOOT + 1, k] * S[NEAR + 1, k]
        if absorbs or biot <= _ANYWHERE * fineness:
            return R, transfer, 0.0, 0.0
        if biot <= _IN_A_SLAB * fineness and cosine > _PARALLEL and (d == 1 or is_wide(rng, geo, S, thickness)):
            scale = 2 * thickness * diffusion
            return R, transfer, (inflow + other_inflow) / scale, (transfer + other_transfer) / scale
        return min(R, fineness * thickness), transfer, 0.0, 0.0

    return find

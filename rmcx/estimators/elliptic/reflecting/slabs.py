"""The radius of a star-shaped region in a thin part with Robin walls, such as a fin, by its Biot number.

u on a wall is taken from u at the star's centre. Between two parallel walls, a parabola does that to second order in
the Biot number μ · thickness, so the star may be far wider than the slab. In any other thin part it must be small.
"""

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Flags, Row, lanes_where
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.reflecting.star_regions import (
    CURVE_IN,
    CURVE_OUT,
    FINENESS,
    RADIUS,
    TRANSFER,
    StarRegions,
)
from rmcx.geometry.piece_sets import BoundaryPoints, PieceSet
from rmcx.wavefront.vectors import across, inner

# Over the fineness: the Biot numbers up to which a slab's error, and any thin part's, stay below 1e-4 of u.
_IN_A_SLAB, _ANYWHERE = 0.05, 4e-4
_PARALLEL = 0.97  # a cosine
_WIDE = 2  # in thicknesses: no other wall may be nearer, in a slab


def _is_wide(rng: Generator, walls: PieceSet, wall: BoundaryPoints, thickness: Row) -> Flags:
    """Along one direction within the slab, drawn anew each time."""
    if walls.d == 1:
        return np.ones(len(thickness), bool)
    middle = wall.points - thickness / 2 * wall.normals
    return walls.first_exit(middle, across(rng, wall.normals), 0.0, _WIDE * thickness)[1] < 0


def fit_into_slabs(
    rng: Generator, conditions: Conditions, stars: StarRegions, nearest: BoundaryPoints, diffusion: float
) -> None:
    """Sets the stars' transfer. In a thin part, it also shrinks them, or else sets the parabola's curvature."""
    walls, numbers = conditions.walls, stars.numbers
    if not len(which := lanes_where(nearest.pieces >= 0)):
        return
    wall = nearest if len(which) == len(stars.lanes) else nearest.take(which)
    radius, fineness = numbers[RADIUS][which], numbers[FINENESS][which]
    numbers[TRANSFER][which] = conditions.read.transfers(wall)
    thickness, opposite = walls.first_exit(wall.table, -wall.normals, walls.epsilon, radius / fineness)
    if not len(thin := lanes_where(opposite >= 0)):
        return
    which, wall, thickness, fineness = which[thin], wall.take(thin), thickness[thin], fineness[thin]
    facing = walls.closest(opposite[thin], wall.points - thickness * wall.normals)
    own, other = conditions.read(wall), conditions.read(facing)
    inflow, transfer = own.inflow + other.inflow, own.transfer + other.transfer
    biot = transfer * thickness / diffusion
    matters = ~other.is_dirichlet & (biot > _ANYWHERE * fineness)
    is_slab = matters & (biot <= _IN_A_SLAB * fineness) & (-inner(wall.normals, facing.normals) > _PARALLEL)
    if len(slabs := lanes_where(is_slab)):
        is_slab[slabs] = _is_wide(rng, walls, wall.take(slabs), thickness[slabs])
        scale = is_slab / (2 * thickness * diffusion)
        numbers[CURVE_IN, which], numbers[CURVE_OUT, which] = scale * inflow, scale * transfer
    numbers[RADIUS, which] = np.minimum(radius[thin], np.where(matters & ~is_slab, fineness * thickness, np.inf))

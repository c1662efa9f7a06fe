"""What the parts of walk on stars share about one round: the star-shaped regions, and the steps of all walkers."""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.wavefront.walkers import Wavefront

# The rows of `StarRegions.numbers`.
(
    RADIUS,
    FINENESS,  # ρ over its coarsest value
    SILHOUETTE,  # the distance to the nearest. The radius may reach a little past it
    FEATURE,  # the distance to a sharp one
    WITHIN,  # how far to look for the nearest wall
    LOT,  # a uniform, which decides whether the integrals over the walls are taken
    FACTOR,  # on those integrals: α over the chance of that, or 0
    SECOND,  # the chance of a second line
    TRANSFER,  # of the nearest wall
    CURVE_IN,  # across a slab, u'' is twice CURVE_IN - CURVE_OUT · u
    CURVE_OUT,
    FLUX,  # the integrals of G times the inflow and times the transfer
    LOSS,
    _STAR_ROWS,
) = range(14)

# The rows of `Steps.numbers`.
(
    BALL,  # the radius
    LENGTH,  # how far the walker goes along its ray
    GAIN,  # what it adds to its score, for a weight of 1
    KEEP,  # the factor on its weight
    IS_STAR,
    _STEP_ROWS,
) = range(6)


class StarRegions(NamedTuple):
    """The first columns hold one star for each of the `lanes`. A walker that stands on a wall has that piece in
    `standing_on`, and any other -1.
    """

    lanes: Indices
    standing_on: Indices
    numbers: Rows
    centres: Rows

    @classmethod
    def room_for(cls, walkers: Wavefront) -> "StarRegions":
        lanes, standing_on = np.empty((2, walkers.lanes), np.int64)
        return cls(lanes, standing_on, walkers.spare(_STAR_ROWS), walkers.spare(len(walkers.position)))

    def first(self, count: int) -> "StarRegions":
        return StarRegions(self.lanes[:count], self.standing_on[:count], self.numbers, self.centres)

    def row(self, name: int) -> Row:
        return self.numbers[name, : len(self.lanes)]


class Steps(NamedTuple):
    """A lane per walker. For the control variates, a step plus its `push` has the mean 0."""

    numbers: Rows
    push: Rows

    @classmethod
    def room_for(cls, walkers: Wavefront) -> "Steps":
        return cls(walkers.spare(_STEP_ROWS), walkers.spare(len(walkers.position)))


class Setting(NamedTuple):
    """What the kernels know of the problem. `largest` is the coarsest ρ, and `sharp` the least radius of any star.

    `wall_size` is the length on which a flux acts: that ρ, or the width of a small hole.
    """

    largest: float
    wall_size: float
    sharp: float
    epsilon: float
    diffusion: float
    has_flux: bool
    has_transfer: bool
    has_corners: bool  # whether some walls are at a steep angle to others
    has_cuts: bool  # whether some are boundary only in places

"""The star-shaped regions of one round of walk on stars: how large each is, and which wall is nearest to its centre."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Indices, Row, Rows, Values
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.geometry.piece_sets import BoundaryPoints

ABOUT_NEAREST = 0.7  # the wall whose normal guides the flux's line need only be within this factor of the nearest


@dataclass
class StarRegions:
    """An entry, or a column, for each of the walkers in the `lanes`. One that stands on a wall has that piece in
    `standing_on`, and any other -1. `fineness` is ρ over its coarsest value.

    A radius may reach a little past the nearest `silhouette`. `feature` is the distance to a sharp one.
    Across a slab, u'' is twice `curve_in` - `curve_out` · u. `transfer` is that of the nearest wall.
    """

    lanes: Indices
    centres: Rows
    radius: Row
    fineness: Row
    standing_on: Indices
    silhouette: Row | None = None
    feature: Values = np.inf
    transfer: Values = 0.0
    curve_in: Row | None = None
    curve_out: Row | None = None

    @property
    def alpha(self) -> Array:
        """A walker on a wall sees half of the sphere."""
        return 1.0 + (self.standing_on >= 0)

    def nearest_walls(self, conditions: Conditions, within: Row) -> BoundaryPoints:
        """Where none is found, the piece is -1 and the normal is arbitrary. The distance is then infinite, unless a
        wall may be there all the same, whose closest point is no boundary.
        """
        walls, is_free = conditions.walls, self.standing_on < 0
        found = walls.nearest(self.centres, within * is_free, slack=ABOUT_NEAREST)[1]
        nearest = walls.closest(np.where(is_free, found, self.standing_on), self.centres)
        is_missing = nearest.pieces < 0
        nearest.normals[0] += is_missing
        if walls.has_cuts:
            nearest.distance[is_missing] = self.radius[is_missing]
        return nearest

"""Which walkers of walk on stars end, which take a plain ball, and which take a star.

A plain ball needs only the distance to the boundary. So a walker takes those, unasked, until it is close to the
boundary. Only then does it look for the Dirichlet part and for silhouettes.
"""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Indices, Row
from rmcx.compiling.decorators import kernel
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.reflecting.star_regions import StarRegions
from rmcx.wavefront.walkers import Wavefront

SHARP_RADIUS = 100  # in nudges: the least radius at a sharp corner or a junction
LOOK_AFTER_STAR = 0.2  # of a star's radius: the clearance at which its walker next looks around
_LOOK_AFTER_BALL = 0.03  # and the same share of a plain ball's
_WORTH_A_STAR = 1.5  # in clearances: a smaller star is hardly better than the plain ball, and costs more


@kernel
def _who_looks(clearance: Row, wall: Row, room: Row, look: Row, margin: Row, shell: float, lanes: Indices) -> int:
    """Those that look get a `look` of 0. It lists those among them whose `room` is too small a bound to go by."""
    count = 0
    for w in range(len(lanes)):
        distance = clearance[w] = 0.0 if wall[w] >= 0 else clearance[w]
        due = max(max(look[w], _LOOK_AFTER_BALL * distance), shell)
        look[w], margin[w] = due if distance > due else 0.0, margin[w] + 0 * distance  # a NaN must end the walk
        lanes[count] = w
        count += (distance <= due) & ((room[w] < _WORTH_A_STAR * due / LOOK_AFTER_STAR) | (distance < 0))
    return count


@dataclass(frozen=True)
class StarChoice:
    """`largest` is the coarsest ρ."""

    conditions: Conditions
    terms: BallTerms
    largest: float

    def _put_back(self, walkers: Wavefront, lanes: Indices) -> None:
        """Walkers that rounding has let out of the domain."""
        walls = self.conditions.walls
        sharp, points = SHARP_RADIUS * walls.nudge, walls.shape.closest_points(walkers.position.take(lanes, axis=1))
        walkers.slips[lanes] += walkers.clearance[lanes] < -sharp
        walkers.position[:, lanes], walkers.wall[lanes] = points, walls.nearest(points, sharp)[1]
        walkers.clearance[lanes] = 0

    def look_around(self, walkers: Wavefront, shell: float) -> None:
        """Takes the margin from those that are within the shell of the Dirichlet boundary."""
        lanes, clearance = np.empty(walkers.count, np.int64), walkers.clearance
        lanes = lanes[: _who_looks(clearance, walkers.wall, walkers.room, walkers.look, walkers.margin, shell, lanes)]
        if not len(lanes):
            return
        if clearance[lanes].min() < 0:
            self._put_back(walkers, lanes[clearance[lanes] < 0])
        own = clearance[lanes]
        limit = np.maximum(own, self.conditions.extent)
        room, pieces = self.conditions.nearest_dirichlet(walkers.position.take(lanes, axis=1), limit, roughly=True)
        walkers.room[lanes], is_found = room, pieces >= 0
        walkers.look[lanes[is_found & (room < _WORTH_A_STAR * own)]] = shell
        if len(ending := np.flatnonzero(is_found & (room < shell))):
            walkers.margin[lanes[ending]], walkers.dirichlet[lanes[ending]] = 0, pieces[ending]

    def stars(self, walkers: Wavefront) -> StarRegions:
        """Of the walkers that want one, if it is worth more than their plain ball."""
        conditions, sharp = self.conditions, SHARP_RADIUS * self.conditions.walls.nudge
        lanes = np.flatnonzero(walkers.look[: walkers.count] == 0)
        clearance, room, fineness = walkers.clearance[lanes], walkers.room[lanes], walkers.fineness[lanes]
        radius = np.minimum(np.maximum(room, sharp), self.terms.largest_radii(clearance))
        if conditions.has_transfer:
            radius = np.minimum(radius, fineness * self.largest)
        silhouette = feature = None
        if not conditions.silhouettes.is_convex:
            limit = (radius / fineness if conditions.has_transfer else radius) * (radius > _WORTH_A_STAR * clearance)
            feature, silhouette = conditions.silhouettes.radii(walkers.position.take(lanes, axis=1), limit, fineness)
            radius = np.where(limit > 0, np.maximum(np.minimum(radius, feature), sharp), radius)
            feature[feature > silhouette] = np.inf  # a least radius is small enough already
        is_worth = radius > _WORTH_A_STAR * clearance
        walkers.look[lanes] = LOOK_AFTER_STAR * radius * (is_worth | (room > radius))
        kept = np.flatnonzero(is_worth)
        centres, standing_on = walkers.position.take(lanes[kept], axis=1), walkers.wall[lanes[kept]].astype(np.int64)
        stars = StarRegions(lanes[kept], centres, radius[kept], fineness[kept], standing_on)
        if silhouette is not None and feature is not None:
            stars.silhouette, stars.feature = silhouette[kept], feature[kept]
        return stars

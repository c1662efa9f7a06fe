"""The radius of walk on stars: which walkers end, which take a plain ball, and which a star-shaped region.

A plain ball needs only the distance to the boundary. So a walker takes those, unasked, until it is close to the
boundary. Only then does it look for the Dirichlet part and for silhouettes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import widely
from rmcx.estimators.elliptic.ball_terms import BallTerms, largest_radius
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.reflecting import star_regions as rows
from rmcx.estimators.elliptic.reflecting.star_regions import Setting, StarRegions, Steps
from rmcx.wavefront.streams import Streams, uniform
from rmcx.wavefront.walkers import Wavefront

LOOK_AFTER_STAR = 0.2  # of a star's radius: the clearance at which its walker next looks around
_LOOK_AFTER_BALL = 0.03  # and the same share of a plain ball's
_WORTH_A_STAR = 1.5  # in clearances: a smaller star is hardly better than the plain ball, and costs more
_WORTH_INTEGRATING = 0.15  # of the wall's size, or of ρ with a transfer: a smaller star does so only by chance

# The rows of a walker's block `proximity`.
(
    CLEARANCE,  # the distance to the boundary
    WALL,  # the piece that the walker stands on, or -1
    ROOM,  # a lower bound on the distance to the Dirichlet boundary
    DIRICHLET,  # the piece that is so near, or -1. It is kept only by a walker that ends there
    LOOK,  # the clearance at which it next looks around
    MARGIN,  # positive while it goes on
) = range(6)
FIRST_PROXIMITY = np.array([[0.0], [-1.0], [0.0], [-1.0], [0.0], [1.0]])


class _Limits(NamedTuple):
    shell: float
    widest: float  # those of `largest_radius`
    halved_beyond: float


@kernel
def _take_balls(
    proximity: Rows, limits: _Limits, numbers: Rows, due: Indices, looking: Indices
) -> tuple[int, int, bool]:
    """Gives every walker a plain ball. Lists those that are close enough to the boundary to be `due` for a star, and
    those of them whose room is too small a bound to go by. Returns the two counts, and whether any walker is outside.
    """
    n, clearance, look, margin = len(due), proximity[CLEARANCE], proximity[LOOK], proximity[MARGIN]
    for w in range(widely(n)):
        clearance[w] = 0.0 if proximity[WALL, w] >= 0 else clearance[w]
        look[w] = max(max(look[w], _LOOK_AFTER_BALL * clearance[w]), limits.shell)
        margin[w] += 0 * clearance[w]  # a NaN must end the walk
    for w in range(n):
        radius = min(clearance[w], largest_radius(clearance[w], limits.widest, limits.halved_beyond))
        numbers[rows.BALL, w] = numbers[rows.LENGTH, w] = radius
    for w in range(n):
        numbers[rows.GAIN, w], numbers[rows.KEEP, w], numbers[rows.IS_STAR, w] = 0.0, 1.0, 0.0
    due_count = looking_count = 0
    for w in range(n):
        due[np.uint64(due_count)] = w
        due_count += clearance[w] <= look[w]
    is_outside = False
    for i in range(due_count):
        lane = looking[np.uint64(looking_count)] = np.uint64(due[i])
        is_outside |= clearance[lane] < 0
        looking_count += (proximity[ROOM, lane] < _WORTH_A_STAR / LOOK_AFTER_STAR * look[lane]) | (clearance[lane] < 0)
    return due_count, looking_count, is_outside


@kernel
def _propose(
    due: Indices,
    proximity: Rows,
    position: Rows,
    fineness: Row,
    limits: _Limits,
    setting: Setting,
    numbers: Rows,
    stars: StarRegions,
) -> int:
    """Ends the walkers within the shell. Lists the stars that beat the plain ball, as far as no silhouette shows."""
    count = 0
    for i in range(len(due)):
        w = np.uint64(due[i])
        clearance, room, is_found = proximity[CLEARANCE, w], proximity[ROOM, w], proximity[DIRICHLET, w] >= 0
        proximity[LOOK, w] = 0.0
        if is_found & (room < limits.shell):
            proximity[MARGIN, w] = numbers[rows.BALL, w] = numbers[rows.LENGTH, w] = 0.0
            continue
        most = largest_radius(clearance, limits.widest, limits.halved_beyond)
        numbers[rows.BALL, w] = numbers[rows.LENGTH, w] = min(clearance, most)  # it may have been put back
        proximity[DIRICHLET, w] = -1.0
        if is_found & (room < _WORTH_A_STAR * clearance):
            continue
        radius = min(max(room, setting.sharp), most)
        if setting.has_transfer:
            radius = min(radius, fineness[w] * setting.largest)
        proximity[LOOK, w] = LOOK_AFTER_STAR * radius if room > radius else 0.0
        stars.lanes[count] = w
        stars.numbers[rows.RADIUS, count] = radius
        stars.numbers[rows.FINENESS, count] = fineness[w]
        stars.numbers[rows.FEATURE, count] = stars.numbers[rows.SILHOUETTE, count] = np.inf
        for k in range(len(position)):
            stars.centres[k, count] = position[k, w]
        count += radius > _WORTH_A_STAR * clearance
    return count


@inline
def integrating_chance(radius: float, fineness: float, setting: Setting) -> float:
    """That the integrals over a star's walls are taken."""
    length = min(setting.largest * (fineness if setting.has_transfer else 1.0), setting.wall_size)
    return min(radius / (_WORTH_INTEGRATING * length), 1.0)


@kernel
def _settle(proximity: Rows, setting: Setting, streams: Streams, stars: StarRegions) -> int:
    """Shrinks the stars to their silhouettes, whose radii come as the features. Keeps those that are still worth it."""
    numbers, count = stars.numbers, 0
    for i in range(len(stars.lanes)):
        w, feature, silhouette = stars.lanes[i], numbers[rows.FEATURE, i], numbers[rows.SILHOUETTE, i]
        radius, fineness = max(min(numbers[rows.RADIUS, i], feature), setting.sharp), numbers[rows.FINENESS, i]
        proximity[LOOK, w], lot = LOOK_AFTER_STAR * radius if proximity[ROOM, w] > radius else 0.0, uniform(streams, 0)
        needs_wall = setting.has_transfer or (setting.has_flux and lot < integrating_chance(radius, fineness, setting))
        stars.lanes[count], stars.standing_on[count] = w, proximity[WALL, w]
        numbers[rows.RADIUS, count], numbers[rows.FINENESS, count] = radius, fineness
        numbers[rows.LOT, count] = lot
        numbers[rows.WITHIN, count] = radius if needs_wall and proximity[WALL, w] < 0 else 0.0
        numbers[rows.SILHOUETTE, count] = silhouette
        numbers[rows.FEATURE, count] = feature if feature <= silhouette else np.inf  # a least radius is small enough
        numbers[rows.TRANSFER, count] = numbers[rows.CURVE_IN, count] = numbers[rows.CURVE_OUT, count] = 0.0
        for k in range(len(stars.centres)):
            stars.centres[k, count] = stars.centres[k, i]
        count += radius > _WORTH_A_STAR * proximity[CLEARANCE, w]
    return count


@dataclass(frozen=True)
class StarChoice:
    conditions: Conditions
    terms: BallTerms
    setting: Setting

    def _put_back(self, walkers: Wavefront) -> None:
        """Walkers that rounding has let out of the domain."""
        walls, proximity, sharp = self.conditions.walls, walkers.proximity, self.setting.sharp
        lanes = np.flatnonzero(proximity[CLEARANCE, : walkers.count] < 0)
        points = walls.shape.closest_points(walkers.position.take(lanes, axis=1))
        walkers.slips[lanes] += proximity[CLEARANCE, lanes] < -sharp
        walkers.position[:, lanes] = points
        proximity[WALL, lanes] = walls.nearest(points, sharp)[1]
        proximity[CLEARANCE, lanes] = 0

    def _look_around(self, walkers: Wavefront, lanes: Indices) -> None:
        proximity, points = walkers.proximity, walkers.position.take(lanes, axis=1)
        limit = np.maximum(proximity[CLEARANCE][lanes], self.conditions.extent)
        proximity[ROOM][lanes], proximity[DIRICHLET][lanes] = self.conditions.nearest_dirichlet(
            points, limit, roughly=True
        )

    def stars(self, walkers: Wavefront, shell: float, streams: Streams, steps: Steps, room: StarRegions) -> StarRegions:
        """It ends the walkers within the shell, and begins the `steps` of the others as plain balls."""
        proximity, setting, silhouettes = walkers.proximity, self.setting, self.conditions.silhouettes
        limits = _Limits(shell, self.terms.widest, self.terms.halved_beyond)
        due, looking = np.empty((2, walkers.count), np.int64)
        due_count, looking_count, is_outside = _take_balls(proximity, limits, steps.numbers, due, looking)
        if is_outside:
            self._put_back(walkers)
        if looking_count:
            self._look_around(walkers, looking[:looking_count])
        due = due[:due_count]
        count = _propose(due, proximity, walkers.position, walkers.fineness, limits, setting, steps.numbers, room)
        stars = room.first(count)
        if count and not silhouettes.is_convex:
            radius, fineness = stars.row(rows.RADIUS), stars.row(rows.FINENESS)
            found = silhouettes.radii(stars.centres, radius / fineness if setting.has_transfer else radius, fineness)
            stars.numbers[rows.FEATURE, :count], stars.numbers[rows.SILHOUETTE, :count] = found
        return room.first(_settle(proximity, setting, streams, stars)) if count else stars

"""What the walls within a star add: the integral of the Green's function times their flux, and times their transfer.

A line is drawn along the nearest wall's normal, at an offset with the density of G on that wall's plane. So a flat wall
has next to no noise. Every wall that the line crosses within the ball counts, if the centre sees it. Walls at a steep
angle would get huge weights from that line, so they are left to a second one in a random direction.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.elliptic.balls import beyond, green_ratio, radial
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.boundaries.readers import Reading
from rmcx.estimators.elliptic.reflecting import star_regions as rows
from rmcx.estimators.elliptic.reflecting.star_regions import Setting, StarRegions
from rmcx.geometry.piece_sets import BoundaryPoints
from rmcx.wavefront.noise import Noise
from rmcx.wavefront.streams import Streams, normal, uniform

_STEEP = 0.7  # a cosine: walls that are turned further from the nearest are shared with the second line
_SAME_SHEET = 0.55  # 1/2 and a margin: that far a circle's normal turns, and it leaves its tangent, within its radius
_NEVER_ZERO = 1e-300
# The rows of `_Lines.numbers`. A line is the OFFSET away from its star's centre, and within the ball for HALF each way.
_OFFSET, _HALF, _IS_SECOND, _LINE_ROWS = range(4)
# The rows of `_Crossings.numbers`: the distance from the centre, that of its tangent plane, and its weight.
_DISTANCE, _FACING, _SHARE, _CROSSING_ROWS = range(4)


class _Lines(NamedTuple):
    stars: Indices
    numbers: Rows
    bases: Rows  # the points that are nearest to the centres
    directions: Rows


class _Crossings(NamedTuple):
    stars: Indices
    numbers: Rows
    points: Rows
    normals: Rows


@cache
def plane_mass(d: int) -> float:
    """The integral of G₀ over a plane through the centre of the unit ball."""
    if d == 1:
        return 0.5
    return math.exp(math.lgamma(d / 2) - math.lgamma((d - 1) / 2)) / math.sqrt(math.pi) / (d - 1)


@inline
def _inner(first: Rows, i: int, second: Rows, j: int) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k, i] * second[k, j]
    return total


@kernel
def _draw_lines(stars: StarRegions, normals: Rows, streams: Streams, lines: _Lines) -> int:
    """Returns their number."""
    (_, numbers, bases, directions), d, count = lines, len(normals), 0
    for i in range(len(stars.lanes)):
        radius = stars.numbers[rows.RADIUS, i]
        for line in range(
            (stars.numbers[rows.FACTOR, i] > 0) * (1 + (uniform(streams, 0) < stars.numbers[rows.SECOND, i]))
        ):
            for k in range(d):
                directions[k, count] = normal(streams) if line else normals[k, i]
                bases[k, count] = (
                    normal(streams) if d > 2 else uniform(streams, 0) - 0.5
                )  # in the plane, only its side counts
            along = _inner(bases, count, directions, count) / _inner(directions, count, directions, count)
            for k in range(d):
                bases[k, count] -= along * directions[k, count]
            s = radius * (1 - uniform(streams, 0)) * (1 - uniform(streams, 0)) ** (1 / (d - 1)) if d > 1 else 0.0
            length, aside = (
                np.sqrt(_inner(directions, count, directions, count)),
                np.sqrt(_inner(bases, count, bases, count)),
            )
            for k in range(d):
                directions[k, count] /= length
                bases[k, count] = stars.centres[k, i] + s * bases[k, count] / (aside + _NEVER_ZERO)
            numbers[_OFFSET, count], numbers[_HALF, count] = s, np.sqrt(radius * radius - s * s)
            lines.stars[count], numbers[_IS_SECOND, count], count = i, line, count + 1
    return count


@kernel
def _weigh(
    stars: StarRegions, normals: Rows, lines: _Lines, crossed: Indices, t: Row, mass: float, crossings: _Crossings
) -> None:
    """Each crossing's share, were it a wall that the centre sees."""
    d, numbers = len(normals), crossings.numbers
    for c in range(len(t)):
        i = crossings.stars[c] = lines.stars[crossed[c]]
        s, radius = lines.numbers[_OFFSET, crossed[c]], stars.numbers[rows.RADIUS, i]
        r, cosine, facing = np.sqrt(s * s + t[c] * t[c]), abs(_inner(crossings.normals, c, normals, i)), 0.0
        for k in range(d):
            facing += (crossings.points[k, c] - stars.centres[k, i]) * crossings.normals[k, c]
        share = 1 / max(cosine, _STEEP)
        if lines.numbers[_IS_SECOND, crossed[c]]:  # twice the mass is the mean cosine of a random line
            share = max(1 - cosine / _STEEP, 0.0) / (stars.numbers[rows.SECOND, i] * 2 * mass)
        numbers[_DISTANCE, c], numbers[_FACING, c] = r, facing
        numbers[_SHARE, c] = (
            share * stars.numbers[rows.FACTOR, i] * mass * radius * (green_ratio(d, r, s, radius) if r > s else 1.0)
        )


@kernel
def _sight_lines(
    stars: StarRegions, nearest: Rows, normals: Rows, gaps: Row, nudge: float, crossings: _Crossings, rays: _Lines
) -> None:
    """Rays from the centres to the crossings that they may see. One that needs no test gets no length."""
    numbers, lengths = crossings.numbers, rays.numbers[_HALF]
    for c in range(len(crossings.stars)):
        i, height, square = crossings.stars[c], 0.0, 0.0
        for k in range(len(normals)):
            height += (crossings.points[k, c] - nearest[k, i]) * normals[k, i]
            rays.bases[k, c] = stars.centres[k, i] - (nudge * normals[k, i] if gaps[i] < nudge else 0.0)
            rays.directions[k, c] = crossings.points[k, c] - nudge * crossings.normals[k, c] - rays.bases[k, c]
            square += rays.directions[k, c] * rays.directions[k, c]
        lengths[c] = np.sqrt(square) + _NEVER_ZERO
        for k in range(len(normals)):
            rays.directions[k, c] /= lengths[c]
        is_parallel = _inner(crossings.normals, c, normals, i) > 1 - _SAME_SHEET
        is_clamped = stars.numbers[rows.SILHOUETTE, i] < stars.numbers[rows.RADIUS, i]
        if is_clamped and is_parallel and abs(height) <= _SAME_SHEET * numbers[_DISTANCE, c]:
            lengths[c] = 0.0  # it is the nearest wall, just past its silhouette
        elif numbers[_FACING, c] < -2 * nudge or not numbers[_SHARE, c]:
            lengths[c] = numbers[_SHARE, c] = 0.0


@kernel
def _add_up(
    crossings: _Crossings, reading: Reading, damping: Row, diffusion: float, stars: StarRegions, push: Rows
) -> None:
    """The `push` gets the integral of G₀ times the normal. `damping` is G over G₀."""
    for c in range(len(damping)):
        i, facing, transfer = crossings.stars[c], crossings.numbers[_FACING, c], reading.transfer[c]
        weight = 0.0 if reading.is_dirichlet[c] else crossings.numbers[_SHARE, c]
        for k in range(len(push)):
            push[k, stars.lanes[i]] += weight * crossings.normals[k, c]
        # The condition itself says how u on the wall differs from u at the centre, to first order.
        weight *= damping[c] / (diffusion + transfer * max(facing, 0.0))
        stars.numbers[rows.FLUX, i] += weight * (
            reading.inflow[c] + transfer * facing * facing * stars.numbers[rows.CURVE_IN, i]
        )
        stars.numbers[rows.LOSS, i] += weight * transfer * (1 + facing * facing * stars.numbers[rows.CURVE_OUT, i])


def _room_for_lines(count: int, d: int) -> _Lines:
    table = np.empty((_LINE_ROWS + 2 * d, count))
    return _Lines(np.empty(count, np.int64), table[:_LINE_ROWS], table[_LINE_ROWS:-d], table[-d:])


@dataclass(frozen=True)
class WallIntegrals:
    conditions: Conditions
    setting: Setting
    screening: float

    def _drop_hidden(self, stars: StarRegions, nearest: BoundaryPoints, crossings: _Crossings) -> None:
        rays = _room_for_lines(len(crossings.stars), len(stars.centres))
        _sight_lines(stars, nearest.points, nearest.normals, nearest.distance, self.setting.nudge, crossings, rays)
        crossings.numbers[_SHARE] *= (
            self.conditions.walls.first_exit(rays.bases, rays.directions, 0.0, rays.numbers[_HALF])[1] < 0
        )

    def _damping(self, noise: Noise, stars: StarRegions, crossings: _Crossings) -> Row:
        d, r, radius = len(stars.centres), crossings.numbers[_DISTANCE], stars.numbers[rows.RADIUS, crossings.stars]
        further = beyond(d, np.maximum(r, self.setting.nudge), radius, noise.rng.random(len(r)))
        return radial(d, self.screening * r * r) / radial(d, self.screening * further**2) ** 2

    def add(self, noise: Noise, stars: StarRegions, nearest: BoundaryPoints, push: Rows) -> None:
        """To the flux and the loss of the stars that have a factor, and to their walkers' push."""
        d, normals = len(push), nearest.normals
        lines = _room_for_lines(2 * len(stars.lanes), d)
        if not (count := _draw_lines(stars, normals, noise.streams, lines)):
            return
        crossed, t, found = self.conditions.walls.crossings(lines.bases, lines.directions, lines.numbers[_HALF, :count])
        if not len(t):
            return
        crossings = _Crossings(
            np.empty(len(t), np.int64), np.empty((_CROSSING_ROWS, len(t))), found.points, found.normals
        )
        _weigh(stars, normals, lines, crossed, t, plane_mass(d), crossings)
        if not self.conditions.silhouettes.is_convex:
            self._drop_hidden(stars, nearest, crossings)
        damping = self._damping(noise, stars, crossings) if self.screening else np.ones(len(t))
        _add_up(crossings, self.conditions.read(found), damping, self.setting.diffusion, stars, push)

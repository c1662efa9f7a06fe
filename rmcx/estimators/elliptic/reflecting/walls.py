"""The boundary integrals of walk on stars: the Green's function times the Neumann flux, and times the Robin transfer.

A line is drawn along the nearest wall's normal, at an offset with the density of G on that wall's plane. So a flat wall
has next to no noise. Every wall that the line crosses within the ball counts, if the centre sees it. Walls at a steep
angle would get huge weights from that line, so they are left to a second one in a random direction.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Index, Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.elliptic.balls import beyond, green_ratio, radial
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.boundaries.readers import Reading
from rmcx.estimators.elliptic.reflecting import star_regions as rows
from rmcx.estimators.elliptic.reflecting.star_regions import Setting, StarRegions
from rmcx.geometry.piece_sets import BoundaryPoints
from rmcx.wavefront.noise import Noise
from rmcx.wavefront.streams import Streams, uniform
from rmcx.wavefront.vectors import across, normalise

_STEEP = 0.7  # a cosine: walls that are turned further from the nearest are shared with the second line
_SAME_SHEET = 0.55  # 1/2 and a margin: that far a circle's normal turns, and it leaves its tangent, within its radius
_NEVER_ZERO = 1e-300
# The rows of `_Lines.numbers`. A line is the OFFSET away from its star's centre, and within the ball for HALF each way.
_OFFSET, _HALF, _LINE_ROWS = range(3)
# The rows of `_Crossings.numbers`: the distance from the centre, that of its tangent plane, and its weight.
_DISTANCE, _FACING, _SHARE, _CROSSING_ROWS = range(4)


class _Lines(NamedTuple):
    """Those from `firsts` on are second lines."""

    stars: Indices
    firsts: int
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
def _inner(first: Rows, i: int, second: Rows, j: Index) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k, i] * second[k, j]
    return total


@inline
def green_offset(d: int, streams: Streams) -> float:
    """The distance from the centre of a point with the density of G₀, on a plane through the unit ball."""
    if d == 1:
        return 0.0
    outer, inner = 1 - uniform(streams, 0), 1 - uniform(streams, 0)
    return outer * (inner if d == 2 else np.sqrt(inner) if d == 3 else inner ** (1 / (d - 1)))


@kernel
def _list_lines(stars: StarRegions, streams: Streams, own: Indices, numbers: Rows) -> tuple[int, int]:
    """The first lines, and after them the second ones. Returns the number of the first, and of all."""
    count = 0
    for i in range(len(stars.lanes)):
        own[np.uint64(count)] = i
        count += stars.numbers[rows.FACTOR, i] > 0
    firsts = count
    for line in range(firsts):
        star = own[np.uint64(count)] = np.uint64(own[line])
        count += uniform(streams, 0) < stars.numbers[rows.SECOND, star]
    for line in range(count):
        radius = stars.numbers[rows.RADIUS, np.uint64(own[line])]
        s = numbers[_OFFSET, line] = radius * green_offset(len(stars.centres), streams)
        numbers[_HALF, line] = np.sqrt(radius * radius - s * s)
    return firsts, count


def _draw_lines(noise: Noise, stars: StarRegions, normals: Rows) -> _Lines:
    room = 2 * len(stars.lanes)
    own, numbers = np.empty(room, np.int64), np.empty((_LINE_ROWS, room))
    firsts, count = _list_lines(stars, noise.streams, own, numbers)
    own = own[:count]
    directions, bases = normals.take(own, axis=1), stars.centres.take(own, axis=1)
    if count > firsts:
        directions[:, firsts:] = noise.rng.standard_normal((len(normals), count - firsts))
        normalise(directions[:, firsts:])
    if len(normals) > 1:
        bases += numbers[_OFFSET, :count] * across(noise.rng, directions)
    return _Lines(own, firsts, numbers, bases, directions)


@kernel
def _weigh(
    stars: StarRegions, normals: Rows, lines: _Lines, crossed: Indices, t: Row, mass: float, crossings: _Crossings
) -> None:
    """Each crossing's share, were it a wall that the centre sees."""
    d, numbers = len(normals), crossings.numbers
    for c in range(len(t)):
        line = np.uint64(crossed[c])
        i = crossings.stars[c] = np.uint64(lines.stars[line])
        s, radius = lines.numbers[_OFFSET, line], stars.numbers[rows.RADIUS, i]
        r, cosine, facing = np.sqrt(s * s + t[c] * t[c]), abs(_inner(crossings.normals, c, normals, i)), 0.0
        for k in range(d):
            facing += (crossings.points[k, c] - stars.centres[k, i]) * crossings.normals[k, c]
        share = 1 / max(cosine, _STEEP)
        if crossed[c] >= lines.firsts:  # twice the mass is the mean cosine of a random line
            share = max(1 - cosine / _STEEP, 0.0) / (stars.numbers[rows.SECOND, i] * 2 * mass)
        if r > s:
            share *= green_ratio(d, r, s, radius)
        numbers[_DISTANCE, c], numbers[_FACING, c] = r, facing
        numbers[_SHARE, c] = share * stars.numbers[rows.FACTOR, i] * mass * radius


@kernel
def _sight_lines(
    stars: StarRegions, nearest: Rows, normals: Rows, gaps: Row, epsilon: float, crossings: _Crossings, rays: Rows
) -> None:
    """Rays from the centres to the crossings that they may see: their origins, directions and lengths.

    One that needs no test gets no length.
    """
    d, numbers = len(normals), crossings.numbers
    origins, directions, lengths = rays[:d], rays[d : 2 * d], rays[2 * d]
    for c in range(len(crossings.stars)):
        i, height, square = crossings.stars[c], 0.0, 0.0
        for k in range(d):
            height += (crossings.points[k, c] - nearest[k, i]) * normals[k, i]
            origins[k, c] = stars.centres[k, i] - (epsilon * normals[k, i] if gaps[i] < epsilon else 0.0)
            directions[k, c] = crossings.points[k, c] - epsilon * crossings.normals[k, c] - origins[k, c]
            square += directions[k, c] * directions[k, c]
        lengths[c] = np.sqrt(square) + _NEVER_ZERO
        for k in range(d):
            directions[k, c] /= lengths[c]
        is_parallel = _inner(crossings.normals, c, normals, i) > 1 - _SAME_SHEET
        is_clamped = stars.numbers[rows.SILHOUETTE, i] < stars.numbers[rows.RADIUS, i]
        if is_clamped and is_parallel and abs(height) <= _SAME_SHEET * numbers[_DISTANCE, c]:
            lengths[c] = 0.0  # it is the nearest wall, just past its silhouette
        elif numbers[_FACING, c] < -2 * epsilon or not numbers[_SHARE, c]:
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
        inflow = reading.inflow[c] + transfer * facing * facing * stars.numbers[rows.CURVE_IN, i]
        stars.numbers[rows.FLUX, i] += weight * inflow
        stars.numbers[rows.LOSS, i] += weight * transfer * (1 + facing * facing * stars.numbers[rows.CURVE_OUT, i])


@dataclass(frozen=True)
class WallIntegrals:
    conditions: Conditions
    setting: Setting
    screening: float

    def _drop_hidden(self, stars: StarRegions, nearest: BoundaryPoints, crossings: _Crossings) -> None:
        d = len(stars.centres)
        rays = np.empty((2 * d + 1, len(crossings.stars)))
        _sight_lines(stars, nearest.points, nearest.normals, nearest.distance, self.setting.epsilon, crossings, rays)
        _, met = self.conditions.walls.first_exit(rays[:d], rays[d : 2 * d], 0.0, rays[2 * d])
        crossings.numbers[_SHARE] *= met < 0

    def _damping(self, noise: Noise, stars: StarRegions, crossings: _Crossings) -> Row:
        d, r, radius = len(stars.centres), crossings.numbers[_DISTANCE], stars.numbers[rows.RADIUS, crossings.stars]
        further = beyond(d, np.maximum(r, self.setting.epsilon), radius, noise.rng.random(len(r)))
        return radial(d, self.screening * r * r) / radial(d, self.screening * further**2) ** 2

    def add(self, noise: Noise, stars: StarRegions, nearest: BoundaryPoints, push: Rows) -> None:
        """To the flux and the loss of the stars that have a factor, and to their walkers' push."""
        d, normals = len(push), nearest.normals
        lines = _draw_lines(noise, stars, normals)
        if not (count := len(lines.stars)):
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

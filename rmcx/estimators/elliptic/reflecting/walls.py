"""What the walls within a star add: the integral of the Green's function times their flux, and times their transfer.

A line is drawn along the nearest wall's normal, at an offset with the density of G on that wall's plane. So a flat wall
has next to no noise. Every wall that the line crosses within the ball counts, if the centre sees it. Walls at a steep
angle would get huge weights from that line, so they are left to a second one in a random direction.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Flags, Indices, Row, Rows, Values
from rmcx.estimators.elliptic.balls import beyond, green_ratio, radial
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.reflecting.star_regions import StarRegions
from rmcx.geometry.piece_sets import BoundaryPoints
from rmcx.wavefront.vectors import across, inner, normalise

_STEEP = 0.7  # a cosine: walls that are turned further from the nearest are shared with the second line
_SAME_SHEET = 0.55  # 1/2 and a margin: that far a circle's normal turns, and it leaves its tangent, within its radius


def _sphere_ratio(d: int) -> float:
    """The area of the unit sphere in d - 1 dimensions over that in d."""
    return math.exp(math.lgamma(d / 2) - math.lgamma((d - 1) / 2)) / math.sqrt(math.pi)


def plane_mass(d: int) -> float:
    """The integral of G₀ over a plane through the centre of the unit ball."""
    return _sphere_ratio(d) / (d - 1) if d > 1 else 0.5


class Integrals(NamedTuple):
    """Per star, over its walls: of G times the inflow, of G times the transfer, and of G₀ times the normal."""

    flux: Row
    loss: Row
    normals: Rows


class _Crossings(NamedTuple):
    """Each has its star, its point, the offset s of its line from the centre, and its own distance r from there."""

    stars: Indices
    found: BoundaryPoints
    s: Row
    r: Row
    is_second: Flags


@dataclass(frozen=True)
class WallIntegrals:
    conditions: Conditions
    screening: float
    diffusion: float

    def _crossings(
        self, rng: Generator, stars: StarRegions, nearest: BoundaryPoints, first: Indices, second: Indices
    ) -> _Crossings:
        """Of one line through each of the `first` stars, and of another through each of the `second`."""
        d, owners = len(stars.centres), np.concatenate([first, second])
        lines, bases, R = nearest.normals.take(owners, axis=1), stars.centres.take(owners, axis=1), stars.radius[owners]
        if len(second):
            lines[:, len(first) :] = rng.standard_normal((d, len(second)))
            normalise(lines[:, len(first) :])
        s = np.zeros(len(owners))
        if d > 1:
            s = R * (1 - rng.random(len(R))) * (1 - rng.random(len(R))) ** (1 / (d - 1))
            bases += s * across(rng, lines)
        crossed, t, found = self.conditions.walls.crossings(bases, lines, np.sqrt(R * R - s * s))
        s = s[crossed]
        return _Crossings(owners[crossed], found, s, np.sqrt(s * s + t * t), crossed >= len(first))

    def _is_seen(
        self, stars: StarRegions, nearest: BoundaryPoints, crossings: _Crossings, asked: Flags, facing: Row
    ) -> Flags:
        """Whether the crossings that are `asked` bound their stars."""
        walls, found, near = self.conditions.walls, crossings.found, nearest.take(crossings.stars)
        is_seen = np.zeros(len(asked), bool)
        if stars.silhouette is not None:  # the nearest wall counts just past its silhouette too
            height, cosine = inner(found.points - near.points, near.normals), inner(found.normals, near.normals)
            is_same_sheet = (cosine > 1 - _SAME_SHEET) & (np.abs(height) <= _SAME_SHEET * crossings.r)
            is_seen = asked & (stars.silhouette < stars.radius)[crossings.stars] & is_same_sheet
        which = np.flatnonzero(asked & ~is_seen & (facing >= -2 * walls.nudge))
        found, near = found.take(which), near.take(which)
        origins = stars.centres.take(crossings.stars[which], axis=1)
        origins -= walls.nudge * (near.distance < walls.nudge) * near.normals
        towards = found.points - walls.nudge * found.normals - origins
        lengths = normalise(towards)
        is_seen[which] = walls.first_exit(origins, towards, 0.0, lengths)[1] < 0
        return is_seen

    def __call__(
        self, rng: Generator, stars: StarRegions, nearest: BoundaryPoints, chosen: Indices, second_chance: Row | None
    ) -> Integrals:
        """For the `chosen` stars, and 0 for the others. Each gets a second line with its `second_chance`."""
        d, count, second = len(stars.centres), len(stars.radius), chosen[:0]
        if second_chance is not None:
            second = chosen[rng.random(len(chosen)) < second_chance[chosen]]
        crossings = owners, found, s, r, is_second = self._crossings(rng, stars, nearest, chosen, second)
        cosine = np.abs(inner(found.normals, nearest.normals.take(owners, axis=1)))
        shares: Values = 1 / np.maximum(cosine, _STEEP)
        if second_chance is not None:
            mean_cosine = 2 * plane_mass(d)
            shares = np.where(
                is_second, np.maximum(1 - cosine / _STEEP, 0) / (second_chance[owners] * mean_cosine), shares
            )
        reading, R = self.conditions.read(found), stars.radius[owners]
        facing = inner(found.points - stars.centres.take(owners, axis=1), found.normals)
        counts = ~reading.is_dirichlet & (shares > 0)
        if not self.conditions.silhouettes.is_convex:
            counts = self._is_seen(stars, nearest, crossings, counts, facing)
        weight = np.where(counts, shares * plane_mass(d) * R * np.where(r > s, green_ratio(d, r, s, R), 1.0), 0.0)
        normals = np.array([np.bincount(owners, weight * component, count) for component in found.normals])
        # The condition itself says how u on the wall differs from u at the centre, to first order.
        weight /= self.diffusion + reading.transfer * np.maximum(facing, 0)
        if self.screening:
            further = beyond(d, np.maximum(r, self.conditions.walls.nudge), R, rng.random(len(r)))
            weight *= radial(d, self.screening * r * r) / radial(d, self.screening * further**2) ** 2
        inflow, transfer = reading.inflow, reading.transfer
        if stars.curve_in is not None and stars.curve_out is not None:
            inflow = inflow + transfer * facing**2 * stars.curve_in[owners]
            transfer = transfer * (1 + facing**2 * stars.curve_out[owners])
        flux, loss = np.bincount(owners, weight * inflow, count), np.bincount(owners, weight * transfer, count)
        return Integrals(flux, loss, normals)

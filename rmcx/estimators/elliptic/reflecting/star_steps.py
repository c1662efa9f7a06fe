"""The ray of walk on stars within its star-shaped region, and the Neumann and Robin terms of that step."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.reflecting import star_regions as rows
from rmcx.estimators.elliptic.reflecting.slabs import fit_into_slabs
from rmcx.estimators.elliptic.reflecting.star_choice import LOOK, LOOK_AFTER_STAR, WALL, integrating_chance
from rmcx.estimators.elliptic.reflecting.star_regions import Setting, StarRegions, Steps
from rmcx.estimators.elliptic.reflecting.walls import WallIntegrals, plane_mass
from rmcx.geometry.piece_sets import BoundaryPoints
from rmcx.wavefront.noise import Noise

_ABOUT_NEAREST = 0.7  # the wall whose normal guides the flux's line need only be within this factor of the nearest
_LEAST_SECOND_LINE = 0.2  # the chance of it, which grows with the star


@kernel
def _aim(
    stars: StarRegions, normals: Rows, gaps: Row, setting: Setting, direction: Rows, steps: Steps, rays: Rows
) -> None:
    """Fixes each star's radius and the factor on its integrals. A direction that leaves a wall is turned round.

    The `normals` and `gaps` are those of the nearest walls. Where none was found, there may be one all the same, whose
    closest point is no boundary.
    """
    numbers = stars.numbers
    for i in range(len(stars.lanes)):
        w, is_on_wall = np.uint64(stars.lanes[i]), stars.standing_on[i] >= 0
        radius, fineness = numbers[rows.RADIUS, i], numbers[rows.FINENESS, i]
        if gaps[i] == np.inf:
            normals[0, i], gaps[i] = 1.0, radius if setting.has_cuts else np.inf
        if numbers[rows.TRANSFER, i] > 0:  # near a corner, u varies on the scale of the distance to it
            scale = max(numbers[rows.FEATURE, i], setting.diffusion / numbers[rows.TRANSFER, i])
            radius = min(radius, fineness * scale)
        radius = numbers[rows.RADIUS, i] = steps.numbers[rows.BALL, w] = max(radius, setting.sharp)
        chance, outward = integrating_chance(radius, fineness, setting), 0.0
        is_chosen = setting.has_flux & (numbers[rows.LOT, i] < chance) & (_ABOUT_NEAREST * gaps[i] <= radius)
        numbers[rows.FACTOR, i] = is_chosen * (1.0 + is_on_wall) / chance
        numbers[rows.SECOND, i] = min(_LEAST_SECOND_LINE + radius / setting.wall_size, 1.0) * setting.has_corners
        numbers[rows.FLUX, i] = numbers[rows.LOSS, i] = 0.0
        for k in range(len(rays)):
            outward += direction[k, w] * normals[k, i]
        turn = 1.0 - 2.0 * (is_on_wall & (outward > 0))  # without a branch, which would often be mispredicted
        for k in range(len(rays)):
            rays[k, i] = direction[k, w] = turn * direction[k, w]
            steps.push[k, w] = 0.0


@kernel
def _land(stars: StarRegions, t: Row, met: Indices, epsilon: float, proximity: Rows, numbers: Rows) -> None:
    for i in range(len(t)):
        w = stars.lanes[i]
        numbers[rows.LENGTH, w], numbers[rows.IS_STAR, w] = max(t[i] - epsilon * (met[i] >= 0), 0.0), 1.0
        proximity[WALL, w], proximity[LOOK, w] = met[i], LOOK_AFTER_STAR * stars.numbers[rows.RADIUS, i]


@kernel
def _add_walls(stars: StarRegions, gaps: Row, mass: float, diffusion: float, numbers: Rows) -> None:
    """Their flux and their transfer. `mass` is that of a plane through the centre of the unit ball."""
    for i in range(len(gaps)):
        w, radius, transfer = stars.lanes[i], stars.numbers[rows.RADIUS, i], stars.numbers[rows.TRANSFER, i]
        gap = min(gaps[i], radius)
        rest = np.sqrt(1 - gap / radius)
        flat = (1.0 + (stars.standing_on[i] >= 0)) * transfer / (diffusion + transfer * gap) * mass * radius * rest
        for _ in range(len(stars.centres)):
            flat *= rest
        numbers[rows.GAIN, w] = (numbers[rows.GAIN, w] + stars.numbers[rows.FLUX, i]) / (1 + flat)
        numbers[rows.KEEP, w] = (numbers[rows.KEEP, w] - stars.numbers[rows.LOSS, i] + flat) / (1 + flat)


@dataclass(frozen=True)
class StarSteps:
    conditions: Conditions
    terms: BallTerms
    setting: Setting

    def cast(self, noise: Noise, proximity: Rows, stars: StarRegions, direction: Rows, steps: Steps) -> BoundaryPoints:
        """Ends each star's ray at its sphere or at the first wall. Returns the nearest walls."""
        walls, rays = self.conditions.walls, np.empty((len(direction), len(stars.lanes)))
        found = walls.nearest(stars.centres, stars.row(rows.WITHIN), slack=_ABOUT_NEAREST)[1]
        nearest = walls.closest(np.maximum(found, stars.standing_on), stars.centres)
        if self.setting.has_transfer:
            fit_into_slabs(noise.rng, self.conditions, stars, nearest, self.setting.diffusion)
        _aim(stars, nearest.normals, nearest.distance, self.setting, direction, steps, rays)
        t, met = walls.first_exit(stars.centres, rays, -walls.epsilon, stars.row(rows.RADIUS))
        _land(stars, t, met, walls.epsilon, proximity, steps.numbers)
        return nearest

    def add_walls(self, noise: Noise, stars: StarRegions, nearest: BoundaryPoints, steps: Steps) -> None:
        """To steps that have their terms for the source and for the screening on a sphere."""
        numbers, epsilon = steps.numbers, self.setting.epsilon
        if self.terms.screening and len(
            hits := stars.lanes[numbers[rows.LENGTH, stars.lanes] < stars.row(rows.RADIUS)]
        ):
            way, radius = numbers[rows.LENGTH, hits] + epsilon, numbers[rows.BALL, hits]
            numbers[rows.KEEP, hits] = self.terms.weights_on_wall(way, radius, noise.rng.random(len(hits)))
        if self.setting.has_flux:
            WallIntegrals(self.conditions, self.setting, self.terms.screening).add(noise, stars, nearest, steps.push)
            _add_walls(stars, nearest.distance, plane_mass(len(steps.push)), self.setting.diffusion, numbers)

"""One step of walk on stars, for all walkers of a round: where each ray ends, and what the walls add on the way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Row, Rows
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.reflecting.slabs import fit_into_slabs
from rmcx.estimators.elliptic.reflecting.star_choice import LOOK_AFTER_STAR, SHARP_RADIUS
from rmcx.estimators.elliptic.reflecting.star_regions import ABOUT_NEAREST, StarRegions
from rmcx.estimators.elliptic.reflecting.walls import WallIntegrals, plane_mass
from rmcx.geometry.piece_sets import BoundaryPoints
from rmcx.wavefront.vectors import inner
from rmcx.wavefront.walkers import Wavefront

_WORTH_INTEGRATING = 0.15  # of ρ at its coarsest, or of ρ itself with a transfer: a smaller star does so only by chance
_LEAST_SECOND_LINE = 0.2  # the chance of it, which grows with the star


class Steps(NamedTuple):
    """For each walker. It goes the `length` along its ray, adds `gain` times its weight to its score, and `keep`s that
    share of its weight. `damping` is 1/(1 + q₀).

    For the control variates, a step plus its `push` has the mean 0, if it `is_controlled`.
    """

    length: Row
    gain: Row
    keep: Row
    damping: Row
    is_isotropic: Row
    is_controlled: Row
    push: Rows

    @classmethod
    def to_spheres(cls, radius: Row, d: int) -> "Steps":
        keep, damping, is_isotropic, is_controlled = np.ones((4, len(radius)))
        gain, push = np.zeros(len(radius)), np.zeros((d, len(radius)))
        return cls(radius.copy(), gain, keep, damping, is_isotropic, is_controlled, push)


@dataclass(frozen=True)
class StarSteps:
    """`largest` is the coarsest ρ. Walls that `have_corners` need a second line."""

    conditions: Conditions
    terms: BallTerms
    diffusion: float
    largest: float
    has_corners: bool

    def _shrink_for_transfer(self, rng: Generator, stars: StarRegions) -> BoundaryPoints:
        """Returns the nearest walls. Near a corner, u varies on the scale of the distance to it."""
        nearest = stars.nearest_walls(self.conditions, stars.radius)
        fit_into_slabs(rng, self.conditions, stars, nearest, self.diffusion)
        if stars.silhouette is not None:
            layer = np.divide(self.diffusion, stars.transfer)
            stars.radius = np.minimum(stars.radius, stars.fineness * np.maximum(stars.feature, layer))
        stars.radius = np.maximum(stars.radius, SHARP_RADIUS * self.conditions.walls.nudge)
        return nearest

    def _chances(self, stars: StarRegions) -> Row:
        """Of each star, that the integrals over its walls are taken."""
        least = _WORTH_INTEGRATING * self.largest * (stars.fineness if self.conditions.has_transfer else 1.0)
        return np.minimum(stars.radius / least, 1)

    def _add_walls(
        self, rng: Generator, stars: StarRegions, nearest: BoundaryPoints, factor: Row, steps: Steps
    ) -> None:
        """Their flux and their transfer. Each star's integrals count with its `factor`, which may be 0."""
        lanes, R, d, alpha = stars.lanes, stars.radius, len(stars.centres), stars.alpha
        second = np.minimum(_LEAST_SECOND_LINE + R / self.largest, 1) if self.has_corners and d > 1 else None
        chosen = np.flatnonzero((factor > 0) & (ABOUT_NEAREST * nearest.distance <= R))
        gain, keep = np.zeros(len(R)), steps.keep[lanes]
        if len(chosen):
            integrate = WallIntegrals(self.conditions, self.terms.screening, self.diffusion)
            (flux, loss, normals), factor = integrate(rng, stars, nearest, chosen, second), alpha * factor
            gain, keep, steps.push[:, lanes] = factor * flux, keep - factor * loss, factor * normals
        if self.conditions.has_transfer:
            gap = np.minimum(nearest.distance, R)
            mass = plane_mass(d) * R * (1 - gap / R) ** ((d + 1) / 2)
            flat = alpha * stars.transfer / (self.diffusion + stars.transfer * gap) * mass
            steps.damping[lanes] = damping = 1 / (1 + flat)
            gain, keep = gain * damping, (keep + flat) * damping
        steps.gain[lanes], steps.keep[lanes] = gain, keep

    def __call__(self, rng: Generator, walkers: Wavefront, stars: StarRegions, radius: Row, direction: Rows) -> Steps:
        """`radius` comes with the plain balls, and gets the stars. A `direction` that leaves a wall is turned round."""
        conditions, walls, lanes = self.conditions, self.conditions.walls, stars.lanes
        nearest = self._shrink_for_transfer(rng, stars) if conditions.has_transfer and len(lanes) else None
        radius[lanes] = stars.radius
        steps = Steps.to_spheres(radius, walls.d)
        if self.terms.screening:
            steps.keep[:] = self.terms.weights_on_sphere(radius, len(radius))
        if not len(lanes):
            return steps
        chance = self._chances(stars)
        factor = (rng.random(len(lanes)) < chance) * conditions.has_flux / chance
        nearest = nearest or stars.nearest_walls(conditions, stars.radius * (factor > 0))
        rays = direction.take(lanes, axis=1)
        rays *= np.where((stars.standing_on >= 0) & (inner(rays, nearest.normals) > 0), -1.0, 1.0)
        t, met = walls.first_exit(stars.centres, rays, -walls.nudge, stars.radius)
        direction[:, lanes], walkers.wall[lanes], walkers.look[lanes] = rays, met, LOOK_AFTER_STAR * stars.radius
        steps.length[lanes], steps.is_isotropic[lanes] = np.maximum(t - walls.nudge * (met >= 0), 0), 0
        if self.terms.screening and len(hits := np.flatnonzero(met >= 0)):
            way, uniforms = np.maximum(t[hits], walls.nudge), rng.random(len(hits))
            steps.keep[lanes[hits]] = self.terms.weights_on_wall(way, stars.radius[hits], uniforms)
        if conditions.has_flux:
            self._add_walls(rng, stars, nearest, factor, steps)
        else:  # nothing else needs the walls' integral, which would cost more than it saves
            steps.is_controlled[lanes] = 0
        return steps

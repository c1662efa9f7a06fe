"""Exterior problems: the Poisson kernel of a sphere brings a distant walker back in one exact step, or it escapes.

From the distance r, a walker ever meets an enclosing sphere of radius R with the chance (R/r)^(d-2). It then does so as
one from the mirror point R²/r inside would, and that is sampled along a random chord (Malmheden's theorem).
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.geometry.domains import Domain
from rmcx.geometry.shapes import Ball
from rmcx.wavefront.walkers import Wavefront

SOURCE_REACH = 1e6  # in radii of the enclosing sphere: a source is followed this far
_BEYOND = 1.5  # in radii: a walker that is nearer takes a plain step, which is cheaper
_MARGIN = 1.001  # keeps the sphere off the boundary

_Noise = tuple[Rows, Rows]  # the direction of a chord, and a uniform that picks its end


def enclosing_sphere(domain: Domain) -> tuple[Array, float]:
    centre, reaches = domain.bounds.mean(axis=1), []
    for primitive, _ in domain.primitives:
        if isinstance(ball := primitive.shape, Ball):
            reaches.append(np.linalg.norm(ball.centre - centre) + ball.radius)
        else:
            reaches.append(np.linalg.norm(np.abs(primitive.bounds - centre[:, None]).max(axis=1)))
    return centre, _MARGIN * float(min(max(reaches), np.linalg.norm(np.ptp(domain.bounds, axis=1)) / 2))


@kernel
def _come_back(
    centre: Row, radius: float, far: float, position: Rows, weight: Row, score: Row, reset: Row, noise: _Noise, n: int
) -> None:
    (chord, uniforms), d = noise, len(centre)
    for w in range(n):
        square = along = 0.0
        for k in range(d):
            square += (position[k, w] - centre[k]) * (position[k, w] - centre[k])
        if not square > (_BEYOND * radius) * (_BEYOND * radius):
            continue
        r = np.sqrt(square)
        mirror = radius / r
        for k in range(d):  # the mirror point, for the unit sphere
            position[k, w] = (position[k, w] - centre[k]) / r * mirror
            along += chord[k, w] * position[k, w]
        half = np.sqrt(along * along + 1 - mirror * mirror)
        is_forward = 2 * half * uniforms[0, w] < half + along if d > 1 else along > 0  # a line has no way round
        t, kept = (half if is_forward else -half) - along, weight[w]
        for k in range(d):
            position[k, w] = centre[k] + radius * (position[k, w] + t * chord[k, w])
            kept *= mirror if k >= 2 else 1.0
        score[w] += (weight[w] - kept) * far
        weight[w], reset[w] = kept, 0.0


class Exterior(NamedTuple):
    """The sphere to which walkers come back, and u at infinity."""

    centre: Row
    radius: float
    far: float

    @classmethod
    def of(cls, problem: ScreenedPoisson) -> "Exterior | None":
        """None in a bounded domain, and under screening, where walkers fade before they get far."""
        if problem.c or not problem.domain.is_unbounded:
            return None
        centre, radius = enclosing_sphere(problem.domain)
        return cls(centre, radius * (SOURCE_REACH if problem.f.constant != 0 else 1.0), problem.far)

    def come_back(self, walkers: Wavefront, reset: Row, directions: Rows, uniforms: Rows) -> None:
        """Moves the walkers that are far away along those directions, and puts 0 into their lanes of `reset`."""
        _come_back(*self, walkers.position, walkers.weight, walkers.score, reset, (directions, uniforms), walkers.count)

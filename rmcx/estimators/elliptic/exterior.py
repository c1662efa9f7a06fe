"""Exterior problems: the Poisson kernel of a sphere brings a distant walker back in one exact step, or it escapes.

From the distance r, a walker ever meets an enclosing sphere of radius R with the chance (R/r)^(d-2). It then does so as
one from the mirror point R²/r inside would, and that is sampled along a random chord (Malmheden's theorem).
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import scratch, widely
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.geometry.domains import Domain
from rmcx.geometry.shapes import Ball
from rmcx.wavefront.walkers import Wavefront

SOURCE_REACH = 1e6  # in radii of the enclosing sphere: a source is followed this far
_BEYOND = 1.5  # in radii: a walker that is nearer takes a plain step, which is cheaper
_MARGIN = 1.001  # keeps the sphere off the boundary
_BLOCK = 256  # lanes that stay in the first-level cache

_Noise = tuple[Rows, Rows]  # the direction of a chord, and a uniform that picks its end
_Sphere = tuple[Row, float, float]  # as an `Exterior`
_Scores = tuple[Row, Row]  # the weights, and the scores


def enclosing_sphere(domain: Domain) -> tuple[Array, float]:
    centre, reaches = domain.bounds.mean(axis=1), []
    for primitive, _ in domain.primitives:
        if isinstance(ball := primitive.shape, Ball):
            reaches.append(np.linalg.norm(ball.centre - centre) + ball.radius)
        else:
            reaches.append(np.linalg.norm(np.abs(primitive.bounds - centre[:, None]).max(axis=1)))
    return centre, _MARGIN * float(min(max(reaches), np.linalg.norm(np.ptp(domain.bounds, axis=1)) / 2))


@kernel
def _come_back(sphere: _Sphere, position: Rows, scores: _Scores, reset: Row, noise: _Noise, n: int) -> None:
    """Every lane is computed, and only those that are far away are changed. That is quicker than a branch."""
    (centre, radius, far), (weight, score), (chord, uniforms), d = sphere, scores, noise, len(position)
    scale, along, mirror = scratch(np.float64, _BLOCK), scratch(np.float64, _BLOCK), scratch(np.float64, _BLOCK)
    for first in range(0, n, _BLOCK):
        count, own, lots = min(_BLOCK, n - first), weight[first:], uniforms[0, first:]
        for k in range(d):  # the square of the distance, and the offset along the chord
            x, way, middle = position[k, first:], chord[k, first:], centre[k]
            for w in range(widely(count)):
                scale[w] = (scale[w] if k else 0.0) + (x[w] - middle) * (x[w] - middle)
                along[w] = (along[w] if k else 0.0) + (x[w] - middle) * way[w]
        for w in range(count):  # the factor that gives the mirror point, for the unit sphere, and the way from there
            scale[w] = radius / scale[w] if scale[w] > (_BEYOND * radius) * (_BEYOND * radius) else 0.0
            offset, square = along[w] * scale[w], radius * scale[w]
            half = np.sqrt(offset * offset + 1 - square)
            is_forward = 2 * half * lots[w] < half + offset if d > 1 else offset > 0  # a line has no way round
            along[w], mirror[w] = (half if is_forward else -half) - offset, np.sqrt(square) if square else 1.0
        for k in range(d):
            x, way, middle = position[k, first:], chord[k, first:], centre[k]
            for w in range(count):
                x[w] = middle + radius * ((x[w] - middle) * scale[w] + along[w] * way[w]) if scale[w] else x[w]
        gained, lengths = score[first:], reset[first:]
        for _ in range(d - 2):
            for w in range(count):
                gained[w], own[w] = gained[w] + own[w] * (1 - mirror[w]) * far, own[w] * mirror[w]
        for w in range(count):
            lengths[w] = 0.0 if scale[w] else lengths[w]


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
        scores, noise = (walkers.weight, walkers.score), (directions, uniforms)
        _come_back((self.centre, self.radius, self.far), walkers.position, scores, reset, noise, walkers.count)

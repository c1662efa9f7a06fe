"""Walks in an unbounded domain. Far from the boundary, one exact step replaces all the way out and back.

From the distance r, a walker ever meets an enclosing sphere of radius R with the chance (R/r)^(d-2). It then does so as
one from the mirror point R²/r inside would, and that is sampled along a random chord (Malmheden's theorem).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.geometry.domains import Domain

SOURCE_REACH = 1e6  # in radii of the enclosing sphere: a source is followed this far
_BEYOND = 1.5  # in radii: a walker that is nearer takes a plain step, which is cheaper
_MARGIN = 1.001  # keeps the sphere off the boundary


class Horizon(NamedTuple):
    centre: Array
    radius: float
    far: float


def enclosing_sphere(domain: Domain) -> tuple[Array, float]:
    centre, reaches = domain.bounds.mean(axis=1), []
    for primitive, _ in domain.primitives:
        if primitive.form == "ball":
            reaches.append(np.linalg.norm(primitive.shape[:-1] - centre) + primitive.shape[-1])
        else:
            reaches.append(np.linalg.norm(np.abs(primitive.bounds - centre[:, None]).max(axis=1)))
    return centre, _MARGIN * float(min(max(reaches), np.linalg.norm(np.ptp(domain.bounds, axis=1)) / 2))


def horizon_of(problem: ScreenedPoisson) -> Horizon:
    """Under screening, walkers fade before they get far, and none is sent back."""
    centre, radius = enclosing_sphere(problem.domain)
    factor = np.inf if problem.c else SOURCE_REACH if problem.f.constant != 0 else 1.0
    return Horizon(centre, float(factor * radius), float(problem.far))


@inline
def widest_with_source(horizon: Horizon, clearance: float) -> float:
    """From far away, a ball that touched the body would now and then read the source there, with a huge weight."""
    return max(clearance / 2, horizon.radius / SOURCE_REACH)


class Returns(NamedTuple):
    is_far: Any  # (horizon, S, w)
    come_back: Any  # (rng, horizon, S, w): moves the walker, and gives its chance
    along_chord: Any  # (horizon, S, w, uniform): the same, with the chord's direction already in its rows


def returns(d: int, CHORD: int) -> Returns:
    @inline
    def squared_offset(horizon: Horizon, S: Array, w: int) -> float:
        square = 0.0
        for k in range(d):
            square += (S[k, w] - horizon.centre[k]) ** 2
        return square

    @inline
    def is_far(horizon: Horizon, S: Array, w: int) -> bool:
        return squared_offset(horizon, S, w) > (_BEYOND * horizon.radius) ** 2

    @inline
    def along_chord(horizon: Horizon, S: Array, w: int, uniform: float) -> float:
        r, length, along = np.sqrt(squared_offset(horizon, S, w)), 0.0, 0.0
        mirror = horizon.radius / r
        for k in range(d):  # the mirror point, for the unit sphere
            S[k, w] = (S[k, w] - horizon.centre[k]) / r * mirror
            length += S[CHORD + k, w] ** 2
            along += S[CHORD + k, w] * S[k, w]
        length = np.sqrt(length)
        along /= length
        half = np.sqrt(along * along + 1 - mirror * mirror)
        forward = 2 * half * uniform < half + along if d > 1 else along > 0  # a line has no way round
        t = (half if forward else -half) - along
        for k in range(d):
            S[k, w] = horizon.centre[k] + horizon.radius * (S[k, w] + t * S[CHORD + k, w] / length)
        return mirror ** (d - 2) if d > 2 else 1.0

    @inline
    def come_back(rng: Generator, horizon: Horizon, S: Array, w: int) -> float:
        for k in range(d):
            S[CHORD + k, w] = rng.standard_normal()
        return along_chord(horizon, S, w, rng.random() if d > 1 else 0.0)

    return Returns(is_far, come_back, along_chord)

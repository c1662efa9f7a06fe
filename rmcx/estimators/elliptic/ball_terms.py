"""The source and screening terms of walk on spheres, from the ball's Green's function.

`walk_on_spheres` has the formula. Walk on stars takes the same terms, as far as its ray goes.
"""

import numpy as np

from rmcx.arrays import Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.formulas import Formulas
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import exp, log
from rmcx.estimators.elliptic.balls import radial, weight_of_hit, widest
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import enclosing_sphere
from rmcx.estimators.elliptic.scores import where_true


@inline
def largest_radius(clearance: float, widest: float, halved_beyond: float) -> float:
    """Under screening, I must stay below e. And from far outside a body, a ball that touched it would now and then read
    the source there, with a huge weight.
    """
    return min(widest, max(clearance / 2, halved_beyond))


@kernel
def _limit(radius: Row, widest: float, halved_beyond: float, n: int) -> None:
    for w in range(widely(n)):
        radius[w] = min(radius[w], largest_radius(radius[w], widest, halved_beyond))


@kernel
def _source_points(position: Rows, radius: Row, length: Row, ray: Rows, room: Rows, points: Rows, factor: Row) -> None:
    """`room` comes with the uniforms U and U', and is left with ρ and r. Beyond the ray's `length`, the factor is 0."""
    d, rho, r = len(ray), room[0], room[1]
    for w in range(widely(len(factor))):
        rho[w] = radius[w] * np.sqrt(rho[w])
        r[w] = rho[w] * exp(log(1 - r[w]) / d)
    for w in range(len(factor)):
        factor[w], r[w] = (radius[w] * radius[w] / (2 * d), r[w]) if r[w] < length[w] else (0.0, 0.0)
    for k in range(d):
        for w in range(len(factor)):
            points[k, w] = position[k, w] + r[w] * ray[k, w]


@kernel
def _damp(d: int, screening: float, rho: Row, r: Row, factor: Row) -> None:
    for w in range(widely(len(factor))):
        outer = radial(d, screening * rho[w] * rho[w])
        factor[w] *= radial(d, screening * r[w] * r[w]) / (outer * outer)


@kernel
def _screen(d: int, screening: float, radius: Row, factor: Row) -> None:
    for w in range(widely(len(factor))):
        factor[w] = 1 / radial(d, screening * radius[w] * radius[w])


class BallTerms:
    def __init__(self, problem: ScreenedPoisson) -> None:
        self._d, self._diffusion = problem.domain.dimension, problem.diffusion
        self.screening, self.has_source = -problem.c / problem.diffusion, problem.f.constant != 0
        self._f, self.widest = Formulas((problem.f,)), widest(self._d, self.screening) if self.screening else np.inf
        self.halved_beyond = np.inf
        if self.has_source and problem.domain.is_unbounded and not self.screening:
            self.halved_beyond = enclosing_sphere(problem.domain)[1]

    def limit(self, radius: Row, n: int) -> None:
        """Shrinks balls that reach to the boundary."""
        _limit(radius, self.widest, self.halved_beyond, n)

    def source(self, position: Rows, radius: Row, length: Row, ray: Rows, uniforms: Rows, n: int) -> Row:
        """Its term for a weight of 1, from a point along each ray."""
        points, factor = np.empty((self._d, n)), np.empty(n)
        _source_points(position, radius, length, ray, uniforms, points, factor)
        if self.screening:
            _damp(self._d, self.screening, uniforms[0], uniforms[1], factor)
        if self._f.functions[0].constant is None and not factor.all():  # it may be undefined on a wall
            return factor * where_true(factor != 0, lambda inside: self._f(inside)[0], points) / self._diffusion
        return factor * self._f(points)[0] / self._diffusion

    def weights_on_sphere(self, radius: Row, n: int) -> Row:
        """The factors on the weight, for steps to the spheres."""
        factor = np.empty(n)
        _screen(self._d, self.screening, radius, factor)
        return factor

    def weights_on_wall(self, length: Row, radius: Row, uniforms: Row) -> Row:
        """The same for steps that a wall has cut short."""
        return weight_of_hit(self._d, self.screening, length, radius, uniforms)

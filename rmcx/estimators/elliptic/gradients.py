"""∇u by the mean value property, from antithetic pairs of walks that start on a sphere about x.

For Δu - λ² u + f = 0, the function v(r) = (d/r) E[u(x + r θ) θ] solves the same radial equation in d + 2 dimensions,
with the source that f gives in the same way. So ∇u = v(0) follows from the formula of walk on spheres, and is exact:

    ∇u = v(R)/I(R) + R²/(2 (d + 2)) · E[(d/r) f(x + r θ) θ I(r)/I(ρ)²],   ρ = R √U,  r = ρ U'^(1/(d + 2)).

For any other equation, v(R) is a difference quotient, off by a multiple of R².
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy import special

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.statistics.sources import Estimator, Wrapper
from rmcx.wavefront.array_rqmc import strides

_NEVER_ZERO = 1e-300


def _directions(rng: Generator, axes: Array, d: int, ensembles: Array | None) -> tuple[Array, float]:
    """Unit vectors θ with a density like θ's positive part along each one's axis, and the uniform mean of its size."""
    rows = np.arange(len(axes))
    if ensembles is not None:  # evenly within each, as the steps of sorted walks are
        shifts = np.repeat(rng.random((len(ensembles), d)), ensembles, axis=0)
        uniforms = (shifts + np.outer(rows, strides(d))) % 1 + _NEVER_ZERO
        theta = special.ndtri(uniforms)
        theta[rows, axes] = np.sqrt(-2 * np.log(uniforms[rows, axes]))
    else:
        theta = rng.standard_normal((len(axes), d))
        theta[rows, axes] = np.sqrt(2 * rng.standard_exponential(len(axes)))
    mean_size = np.exp(special.gammaln(d / 2) - special.gammaln((d + 1) / 2)) / np.sqrt(np.pi)
    return theta / np.linalg.norm(theta, axis=1, keepdims=True), mean_size


@dataclass(frozen=True)
class _Pairs(Wrapper):
    """Takes the rows of `walks`, each followed by a radius and an axis. The first `scores` columns are values of u."""

    d: int
    scores: int
    problem: ScreenedPoisson | None
    ensembles: Array | None = None

    def together(self, sizes: Array) -> Self:
        """The walks from either side are an ensemble of their own, since their scores have opposite signs."""
        return replace(self, walks=self.walks.together(np.tile(sizes, 2)), ensembles=sizes)

    def load(self, at: Array) -> Values:
        return 2 * super().load(at)

    def _radial(self, r: Array) -> Array:
        assert self.problem
        return special.hyp0f1(self.d / 2 + 1, -self.problem.c / self.problem.diffusion * r * r / 4)

    def _from_source(self, rng: Generator, x: Array, R: Array, theta: Array) -> Array:
        """Without the factor that goes with the direction."""
        assert self.problem
        d, f, rho = self.d, self.problem.f, R * np.sqrt(1 - rng.random(len(R)))
        r = rho * (1 - rng.random(len(R))) ** (1 / (d + 2))
        slope = d * (f(*(x + r[:, None] * theta).T) - f(*(x - r[:, None] * theta).T)) / (2 * r)
        return R * R / (2 * (d + 2) * self.problem.diffusion) * slope * self._radial(r) / self._radial(rho) ** 2

    def __call__(self, rng: Generator, at: Array) -> Array:
        d, R = self.d, at[:, -2]
        theta, mean_size = _directions(rng, at[:, -1].astype(int), d, self.ensembles)
        starts = np.concatenate([at[:, :-2], at[:, :-2]])
        starts[:, :d] += np.concatenate([theta, -theta]) * np.append(R, R)[:, None]
        ahead, behind = np.split(self.walks(rng, starts), 2)
        factor = mean_size * d / (2 * R) / (self._radial(R) if self.problem else 1.0)
        out = ahead + behind
        out[:, : self.scores] = factor[:, None] * (ahead - behind)[:, : self.scores]
        if self.problem and self.problem.f.constant is None:
            out[:, self.scores - 1] += mean_size * self._from_source(rng, at[:, :d], R, theta)
        return out


def slopes(
    walks: Estimator, d: int, scores: int, radii: Array, axes: Array, problem: ScreenedPoisson | None
) -> Estimator:
    """For each point of `walks`, the derivative along its axis. With the `problem`, the radius adds no bias."""
    draw = _Pairs(walks.draw, d, scores, problem)
    return replace(walks, draw=draw, at=np.column_stack([walks.at, radii, axes]), nanoseconds=2 * walks.cost + 50 * d)

"""Walk on spheres (Muller) for Δu - λ² u + f = 0 with the Dirichlet condition u = g, in any dimension d.

The walker jumps to a uniform point on the largest sphere about it, until it is within the shell ε of the boundary,
where it reads g at the closest point (Pauli et al., section 2.3). The bias is of order ε for smooth data, and a
walk takes of order ln(1/ε) steps, in which work is counted.

Let I(r) = ₀F₁(; d/2; λ²r²/4), the radial solution with I(0) = 1. The ball's Green's function gives

    u(x) = E[u(x + R θ)]/I(R) + R²/(2d) · E[f(x + r θ') I(r)/I(ρ)²],   ρ = R √U,  r = ρ U'^(1/d).

Under screening R is at most √(2d)/λ, so that I stays below e, and a roulette ends the walks whose weight has faded.
In an unbounded domain, `exterior` brings back the walkers that stray far.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, FloatRow, FloatRows, Precision, as_samples
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.estimators.discretisations import Bias
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import Exterior
from rmcx.estimators.elliptic.roulette import FADED, roulette
from rmcx.estimators.elliptic.scores import dirichlet_values, shells_of, with_difference
from rmcx.estimators.elliptic.single_precision import suits_spheres
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.noise import Variates
from rmcx.wavefront.streams import Streams
from rmcx.wavefront.traces import Trace
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk

SHELL = Bias("shell", order=1)
_SORTING = 30  # nanoseconds per step, in the cost model
THINNEST = 4  # in resolutions of the domain: a shell that rounding leaves intact


@kernel
def _jump(position: FloatRows, length: FloatRow, direction: FloatRows, n: int) -> None:
    for k in range(0, len(direction) - 1, 2):  # two axes at a time read the length once
        x, y, along_x, along_y = position[k], position[k + 1], direction[k], direction[k + 1]
        for w in range(widely(n)):
            x[w], y[w] = x[w] + length[w] * along_x[w], y[w] + length[w] * along_y[w]
    for w in range(n if len(direction) % 2 else 0):
        position[len(direction) - 1, w] += length[w] * direction[-1, w]


class _Noises(NamedTuple):
    directions: Variates
    source_directions: Variates
    source_uniforms: Variates
    chord_ends: Variates
    streams: Streams


@dataclass(frozen=True)
class OnSpheres(Walk):
    problem: ScreenedPoisson
    terms: BallTerms
    exterior: Exterior | None
    shells: tuple[float, ...]
    weight: float
    is_traced: bool

    faded: ClassVar[float] = FADED

    def _walk(self, walkers: Wavefront, noise: _Noises, shell: float, trace: Trace) -> None:
        shape, terms, exterior = self.problem.domain.shape, self.terms, self.exterior
        position, radius = walkers.position, walkers.radius
        while n := walkers.next_round():
            shape.measure_inside(position, radius, n)
            if self.is_traced:
                trace.add(position, radius)
            if terms.screening or exterior:
                roulette(walkers.weight, walkers.score, radius, self.faded, 0.0, noise.streams, n)
            n = walkers.retire(radius, shell)
            direction = noise.directions(n)
            if exterior:
                exterior.come_back(walkers, radius, direction, noise.chord_ends(n))
            if terms.screening or terms.has_source:
                terms.limit(radius, n)
            if terms.has_source:
                towards, uniforms = noise.source_directions(n), noise.source_uniforms(n)
                walkers.score[:n] += walkers.weight[:n] * terms.source(position, radius, radius, towards, uniforms, n)
            if terms.screening:
                walkers.weight[:n] *= terms.weights_on_sphere(radius, n)
            _jump(position, radius, direction, n)

    @property
    def _is_weighted(self) -> bool:
        """If not, the walkers are spared two rows."""
        return bool(self.terms.screening or self.terms.has_source or self.exterior)

    def _scores(self, ended: SimpleNamespace) -> Array:
        shape, g = self.problem.domain.shape, self.problem.boundary
        if not self._is_weighted:
            return dirichlet_values(shape, g, ended.position)
        return ended.score + ended.weight * dirichlet_values(shape, g, ended.position, ended.weight != 0)

    def __call__(self, rng: Generator, at: Array) -> Array:
        fields: dict[str, Any] = {"weight": self.weight, "score": 0.0} if self._is_weighted else {}
        walkers, noise = self.start(rng, at.T, radius=0.0, transient=["radius"], **fields)
        d = at.shape[1]
        stops: list[Array] = []
        noises = _Noises(noise.directions(d), noise.directions(d), noise.uniforms(2), noise.uniforms(1), noise.streams)
        trace = Trace(walkers, d + 1)
        for shell in self.shells:
            if stops:
                walkers.restart()
            self._walk(walkers, noises, shell, trace)
            stops.append(self._scores(walkers.ended))
        return trace.paths if self.is_traced else as_samples(*with_difference(stops), walkers.ended.steps)


def walk_on_spheres(
    problem: ScreenedPoisson,
    at: Array,
    shell: float,
    coarse: float = 0.0,
    *,
    weight: float = 1.0,
    trace: bool = False,
    may_round: bool = False,
) -> Estimator:
    """One point per row of `at`.

    With a `coarse` shell, the walk also stops there first (Definition 3.1), and a sample is (fine - coarse, fine,
    work). With `trace`, one sample gives the rows (centre, radius) of its spheres instead. Walkers outside a body start
    with this `weight`, which scales the result. If it `may_round`, it walks in single precision where that suits it.
    """
    domain, d = problem.domain, problem.domain.dimension
    has_source, screened = problem.f.constant != 0, problem.c != 0
    precision: Precision = np.float32 if may_round and suits_spheres(problem, shell) else np.float64
    draw = OnSpheres(
        problem, BallTerms(problem), Exterior.of(problem), shells_of(shell, coarse), weight, trace, precision=precision
    )
    per_step = domain.query_nanoseconds + 3 * d + has_source * (30 + problem.f.nanoseconds) + 30 * screened
    nanoseconds = 20 + problem.boundary.nanoseconds + d * np.log(2 + domain.size / shell) * per_step
    return Estimator(draw, at, nanoseconds, if_sorted=1 + _SORTING / per_step)

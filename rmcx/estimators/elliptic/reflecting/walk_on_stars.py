"""Walk on stars for Δu - λ² u + f = 0, with u = g on a part of the boundary and ∂u/∂n = h - μ u on the rest.

After Sawhney, Miller, Gkioulekas and Crane. A star is what the walker sees of the ball that reaches to the nearest
absorbing point or silhouette. With α = 2 on a wall and 1 off it, and y the first point of the sphere or of a wall along
a uniform ray into the domain,

    u(x) = E[u(y)] + α ∫ G f + α ∫ G (h - μ u) over the star's walls.

That last u is taken from u(x), which gives q u(x) for a number q, and so a division by 1 + q. The sampled q enters
linearly, about the q₀ of a flat wall, so its noise adds no bias. Two things do add one, of second order in a radius ρ:
stars that touch a transfer are no larger than ρ, and stars on a wall that bulges inwards no smaller than a share of its
radius of curvature that goes with ρ. Without either, the shell is the only bias. Work is counted in steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Rows
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.controls import add_controls, monomials
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import Exterior
from rmcx.estimators.elliptic.reflecting.endings import FADED, Limits, mishaps
from rmcx.estimators.elliptic.reflecting.star_choice import StarChoice
from rmcx.estimators.elliptic.reflecting.star_steps import StarSteps, Steps
from rmcx.estimators.elliptic.roulette import roulette
from rmcx.estimators.elliptic.scores import with_difference
from rmcx.estimators.elliptic.walk_on_spheres import jump
from rmcx.wavefront.noise import Noise, Variates
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk


def control_count(d: int, unbounded: bool) -> int:
    """Far from a body, the polynomials would have no variance."""
    return 0 if unbounded else monomials(d)


@dataclass(frozen=True)
class OnStars(Walk):
    """A row of `at` has the start, and then ρ over its coarsest value. A sample begins with its control variates."""

    problem: ScreenedPoisson
    conditions: Conditions
    terms: BallTerms
    choice: StarChoice
    star_steps: StarSteps
    exterior: Exterior | None
    shells: tuple[float, ...]
    limits: Limits

    def _add_controls(self, walkers: Wavefront, steps: Steps, direction: Rows, n: int) -> None:
        domain = self.problem.domain
        unit, centre = 2 / domain.extent, domain.bounds.mean(axis=1, keepdims=True)
        p, v = (walkers.position[:, :n] - centre) * unit, (steps.length * direction[:, :n] + steps.push) * unit
        spread = steps.is_isotropic * (steps.length * unit) ** 2 / len(p)
        add_controls(p, v, spread, walkers.weight[:n] * steps.is_controlled, walkers.controls)

    def _walk(self, walkers: Wavefront, noise: Noise, directions: Variates, uniforms: Variates, shell: float) -> None:
        shape, terms, rng = self.problem.domain.shape, self.terms, noise.rng
        position, weight, score, clearance = walkers.position, walkers.weight, walkers.score, walkers.clearance
        apart = Noise(rng, walkers)  # the way back from afar is no step of Array-RQMC
        chords, chord_ends = apart.directions(len(position)), apart.uniforms(1)
        while n := walkers.next_round():
            if self.exterior:
                self.exterior.come_back(walkers, walkers.room, chords(n), chord_ends(n))
            shape.measure(position, clearance, n)
            self.choice.look_around(walkers, shell)
            n = walkers.retire(walkers.margin)
            radius, direction = np.minimum(clearance[:n], terms.largest_radii(clearance[:n])), directions(n)
            steps = self.star_steps(rng, walkers, self.choice.stars(walkers), radius, direction)
            if terms.has_source:
                steps.gain[:] += steps.damping * terms.source(position, radius, steps.length, direction, uniforms(n), n)
            if len(walkers.controls):
                self._add_controls(walkers, steps, direction, n)
            score[:n] += weight[:n] * steps.gain
            weight[:n] *= steps.keep
            roulette(weight, score, walkers.margin, FADED, self.limits.baseline, noise.streams, n)
            jump(position, steps.length, direction, n)
            walkers.room[:n] -= steps.length

    def _scores(self, walkers: Wavefront) -> Row:
        ended, g = walkers.ended, np.zeros(walkers.walks)
        absorbed = np.flatnonzero((ended.dirichlet >= 0) & (ended.weight != 0))
        g[absorbed] = self.conditions.dirichlet_values(ended.dirichlet[absorbed], ended.position.take(absorbed, axis=1))
        return ended.score + ended.weight * g + 0 * ended.margin  # a NaN must show

    def __call__(self, rng: Generator, at: Array) -> Array:
        d = self.problem.domain.dimension
        walkers, noise = self.start(
            rng,
            at.T[:d],
            most_steps=self.limits.most_steps,
            fineness=at[:, d],
            weight=1.0,
            score=0.0,
            clearance=0.0,  # the distance to the boundary
            wall=-1.0,  # the piece that the walker stands on
            room=0.0,  # a lower bound on the distance to the Dirichlet boundary
            look=0.0,  # the clearance at which it next looks around; within a round, 0 if it wants a star
            margin=1.0,  # positive while it goes on
            dirichlet=-1.0,  # the piece on which it has ended
            slips=0.0,
            controls=np.zeros((control_count(d, self.problem.domain.is_unbounded), 1)),
        )
        directions, uniforms, ended, stops = noise.directions(d), noise.uniforms(2), walkers.ended, []
        for shell in self.shells:
            if stops:
                ended.margin[:], ended.dirichlet[:] = ended.dirichlet >= 0, -1
                walkers.restart()
            self._walk(walkers, noise, directions, uniforms, shell)
            stops.append(walkers.samples(self._scores(walkers), mishaps(walkers, self.limits), ended.steps))
        return np.hstack([walkers.samples(ended.controls), with_difference(stops)])

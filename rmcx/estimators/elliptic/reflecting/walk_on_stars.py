"""Walk on stars (Sawhney et al. 2023) for Δu - λ² u + f = 0, with Dirichlet u = g and Robin ∂u/∂n = h - μ u.

μ = 0 gives a Neumann condition. A star is what the walker sees of the ball that reaches to the nearest
Dirichlet point or silhouette. With α = 2 on a wall and 1 off it, and y the first point of the sphere or of a wall along
a uniform ray into the domain,

    u(x) = E[u(y)] + α ∫ G f + α ∫ G (h - μ u) over the star's walls.

That last u is taken from u(x), which gives q u(x) for a number q, and so a division by 1 + q. The sampled q enters
linearly, about the q₀ of a flat wall, so its noise adds no bias. Two things do add one, of second order in a radius ρ:
stars that touch a transfer are no larger than ρ, and stars on a wall that bulges inwards no smaller than a share of its
radius of curvature that goes with ρ. Without either, the shell is the only bias. Work is counted in steps.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Rows, as_samples
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.controls import Frame, add_controls, monomials
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import Exterior
from rmcx.estimators.elliptic.reflecting.endings import FADED, Limits, slips_or_cut_offs
from rmcx.estimators.elliptic.reflecting.poles import add_poles
from rmcx.estimators.elliptic.reflecting.star_choice import (
    CLEARANCE,
    DIRICHLET,
    FIRST_PROXIMITY,
    MARGIN,
    ROOM,
    StarChoice,
)
from rmcx.estimators.elliptic.reflecting.star_regions import (
    BALL,
    GAIN,
    IS_STAR,
    KEEP,
    LENGTH,
    Setting,
    StarRegions,
    Steps,
)
from rmcx.estimators.elliptic.reflecting.star_steps import StarSteps
from rmcx.estimators.elliptic.roulette import roulette
from rmcx.estimators.elliptic.scores import with_difference
from rmcx.wavefront.noise import Noise, Variates
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk


def control_count(d: int, unbounded: bool) -> int:
    """Far from a body, the polynomials would have no variance."""
    return 0 if unbounded else monomials(d)


@kernel
def _advance(steps: Steps, direction: Rows, position: Rows, weight: Row, score: Row, room: Row, n: int) -> None:
    length, gain, keep = steps.numbers[LENGTH], steps.numbers[GAIN], steps.numbers[KEEP]
    for w in range(widely(n)):
        score[w] += weight[w] * gain[w]
        weight[w] *= keep[w]
        room[w] -= length[w]
    for k in range(len(position)):
        for w in range(n):
            position[k, w] += length[w] * direction[k, w]


@kernel
def _for_controls(
    steps: Steps, direction: Rows, position: Rows, weight: Row, frame: Frame, has_flux: bool, out: Rows
) -> None:
    """The arguments of `add_controls`. Without a flux, a star's push is unknown, and its step is left out."""
    d, n, unit = len(position), out.shape[1], frame.unit
    length, is_star, spread, counted = steps.numbers[LENGTH], steps.numbers[IS_STAR], out[2 * d], out[2 * d + 1]
    for w in range(widely(n)):
        spread[w] = (1 - is_star[w]) * (length[w] * unit) * (length[w] * unit) / d
        counted[w] = weight[w] * (1.0 if has_flux else 1 - is_star[w])
    for k in range(d):
        middle, p, v = frame.middle[k], out[k], out[d + k]
        for w in range(n):
            p[w] = (position[k, w] - middle) * unit
        for w in range(n):
            v[w] = (length[w] * direction[k, w] + is_star[w] * steps.push[k, w]) * unit


@dataclass(frozen=True)
class OnStars(Walk):
    """A row of `at` has the start, and then ρ over its coarsest value. A sample begins with its control variates."""

    problem: ScreenedPoisson
    conditions: Conditions
    terms: BallTerms
    setting: Setting
    exterior: Exterior | None
    shells: tuple[float, ...]
    limits: Limits
    mean_steps: float
    poles: Rows

    def _add_controls(self, walkers: Wavefront, steps: Steps, direction: Rows, frame: Frame) -> None:
        d, rows = len(direction), np.empty((2 * len(direction) + 2, walkers.count))
        _for_controls(steps, direction, walkers.position, walkers.weight, frame, self.setting.has_flux, rows)
        moves, polynomials = (rows[:d], rows[d:-2], rows[-2], rows[-1]), len(walkers.controls) - len(self.poles)
        if polynomials:
            add_controls(*moves, walkers.controls)
        if len(self.poles):
            add_poles(*moves, (self.poles - frame.middle) * frame.unit, walkers.controls[polynomials:])

    def _walk(self, walkers: Wavefront, noise: Noise, directions: Variates, uniforms: Variates, shell: float) -> None:
        domain, terms, position, proximity = self.problem.domain, self.terms, walkers.position, walkers.proximity
        choice = StarChoice(self.conditions, terms, self.setting)
        star_steps = StarSteps(self.conditions, terms, self.setting)
        steps, room = Steps.room_for(walkers), StarRegions.room_for(walkers)
        frame = Frame(domain.bounds.mean(axis=1), 1 / domain.extent)
        radius, length, gain, keep = (steps.numbers[row] for row in (BALL, LENGTH, GAIN, KEEP))
        apart = Noise(noise.rng, walkers)  # the way back from afar is no step of Array-RQMC
        chords, chord_ends = apart.directions(len(position)), apart.uniforms(1)
        while walkers.next_round():
            n = walkers.retire(proximity[MARGIN])
            if self.exterior:
                self.exterior.come_back(walkers, proximity[ROOM], chords(n), chord_ends(n))
            domain.shape.measure(position, proximity[CLEARANCE], n)
            stars, direction = choice.stars(walkers, shell, noise.streams, steps, room), directions(n)
            nearest = star_steps.cast(noise, proximity, stars, direction, steps) if len(stars.lanes) else None
            if terms.has_source:
                gain[:n] = terms.source(position, radius, length, direction, uniforms(n), n)
            if terms.screening:
                keep[:n] = terms.weights_on_sphere(radius, n)
            if nearest:
                star_steps.add_walls(noise, stars, nearest, steps)
            if len(walkers.controls):
                self._add_controls(walkers, steps, direction, frame)
            _advance(steps, direction, position, walkers.weight, walkers.score, proximity[ROOM], n)
            roulette(walkers.weight, walkers.score, proximity[MARGIN], FADED, self.limits.baseline, noise.streams, n)

    def _scores(self, ended: SimpleNamespace) -> Row:
        pieces, g = ended.proximity[DIRICHLET], np.zeros(len(ended.weight))
        absorbed = np.flatnonzero((pieces >= 0) & (ended.weight != 0))
        g[absorbed] = self.conditions.dirichlet_values(pieces[absorbed], ended.position.take(absorbed, axis=1))
        return ended.score + ended.weight * g + 0 * ended.proximity[MARGIN]  # a NaN must show

    def __call__(self, rng: Generator, at: Array) -> Array:
        d = self.problem.domain.dimension
        walkers, noise = self.start(
            rng,
            at.T[:d],
            **self.limits.for_wavefront(self.mean_steps),
            fineness=at[:, d],
            weight=1.0,
            score=0.0,
            proximity=FIRST_PROXIMITY,
            slips=0.0,
            controls=np.zeros((control_count(d, self.problem.domain.is_unbounded) + len(self.poles), 1)),
        )
        directions, uniforms, ended = noise.directions(d), noise.uniforms(2), walkers.ended
        stops: list[Array] = []
        for shell in self.shells:
            if stops:
                ended.proximity[MARGIN], ended.proximity[DIRICHLET] = (
                    (ended.proximity[DIRICHLET] >= 0) & (ended.weight != 0),
                    -1,
                )
                walkers.restart()
            self._walk(walkers, noise, directions, uniforms, shell)
            ended.steps -= ended.proximity[DIRICHLET] >= 0  # they stood still in their last round
            stops.append(self._scores(ended))
        return as_samples(ended.controls, *with_difference(stops), slips_or_cut_offs(walkers, self.limits), ended.steps)

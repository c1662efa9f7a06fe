"""Walk on moving spheres, or heat balls (Deaconu and Herrmann), for constant D, b and c and a Dirichlet boundary.

After Deaconu and Herrmann's walk on moving spheres. A level set of the heat kernel is a ball whose radius grows and
shrinks again within a time a. With σσᵀ = 2D, a uniform direction θ and G ~ Gamma(d/2 + 1), a path leaves it at

    τ = a exp(-2G/d),   x + b τ + σ θ √(2 τ G),   with the weight e^(cτ).

a is as long as the boundary and the remaining time allow. The ball's Green's function is a mixture of uniform densities
on the balls within it, with their a uniform, and its mass is E[τ]. That gives the source's term.

A walker that is too far from the boundary to meet it in time takes one normal step to t = 0. So in all of space there
is no bias, and coordinates may be geometric. Otherwise the walk ends within a shell, whose bias is of first order.
Work is counted in steps.

No step passes an event of the source, so each of its pulses is read by every walk that lasts so long.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Rows, as_samples
from rmcx.compiling.decorators import kernel
from rmcx.compiling.formulas import Formulas
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import exp, log
from rmcx.estimators.discretisations import Bias
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.scores import dirichlet_values, shells_of, where_true, with_difference
from rmcx.estimators.features.events import NO_EVENTS, Events
from rmcx.estimators.parabolic.motions import Motion
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.noise import Variates
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk

SHELL = Bias("shell", order=1)
_OUT_OF_REACH = 8.5  # standard deviations beyond the usual distance √d: the chance to get there is below 1e-15
_AT_ONCE = 5  # entries of a large matrix that take as long as one of a small one, for the cost model
_STEPS_PER_AXIS = 15  # for the cost model
# The rows of a step. SPAN is a, or -1 for a last step. SIZE is the length of the first d normals. TIME and SCALE are
# those of a move: its duration, and its factor on σ times the normals.
_SPAN, _GAMMA, _SIZE, _TIME, _SCALE, _ROWS = range(6)


@kernel
def _find_spans(
    room: Row, left: Row, normals: Rows, norm: float, speed: float, most: float, step: Rows, n: int
) -> None:
    """A ball's largest radius is ‖σ‖ √(a d/e), and the drift adds to that. 2G is a sum of d + 2 squared normals."""
    d, span, gamma, size = len(normals) - 2, step[_SPAN], step[_GAMMA], step[_SIZE]
    widest, unreachable = norm * np.sqrt(d / np.e), norm * (np.sqrt(d) + _OUT_OF_REACH)
    for k in range(d):
        for w in range(widely(n)):
            size[w] = (size[w] if k else 0.0) + normals[k, w] * normals[k, w]
    for w in range(n):
        gamma[w] = (size[w] + normals[d, w] * normals[d, w] + normals[d + 1, w] * normals[d + 1, w]) / 2
        size[w] = np.sqrt(size[w])
    for w in range(n):
        root = 2 * room[w] / (widest + np.sqrt(widest * widest + 4 * speed * room[w]))
        is_last = room[w] > speed * left[w] + unreachable * np.sqrt(left[w])
        span[w] = -1.0 if is_last else min(min(root * root, left[w]), most)


@kernel
def _to_source(d: int, c: float, left: Row, uniforms: Rows, step: Rows, mass: Row) -> None:
    """The move to a point of the ball, with the density of its Green's function; and that function's mass."""
    mean_time = (1 + 2 / d) ** -(d / 2 + 1)
    for w in range(widely(len(mass))):
        decay = step[_GAMMA, w] / (d / 2 + 1)
        time = step[_TIME, w] = step[_SPAN, w] * uniforms[0, w] * exp(-decay)
        step[_SCALE, w] = np.sqrt(d * time * decay) * exp(log(1 - uniforms[1, w]) / d) / step[_SIZE, w]
        mass[w] = mean_time * step[_SPAN, w] * exp(c * time)
    for w in range(len(mass)):
        if step[_SPAN, w] < 0:  # a time with a density like the weight
            growth, share = np.expm1(c * left[w]), uniforms[0, w]
            mass[w], time = (growth / c, np.log1p(share * growth) / c) if growth else (left[w], share * left[w])
            step[_TIME, w], step[_SCALE, w] = time, np.sqrt(time)


@kernel
def _to_edge(d: int, left: Row, step: Rows, n: int) -> None:
    """The move to the ball's edge, or to t = 0."""
    span, gamma, size, time, scale = step[_SPAN], step[_GAMMA], step[_SIZE], step[_TIME], step[_SCALE]
    for w in range(widely(n)):
        time[w] = span[w] * exp(-2 / d * gamma[w]) if span[w] >= 0 else left[w]
    for w in range(n):
        scale[w] = np.sqrt(time[w] * (2 * gamma[w] / (size[w] * size[w]) if span[w] >= 0 else 1.0))


def _move(states: Rows, motion: Motion, noise: Rows, step: Rows, n: int) -> None:
    motion.move(states, noise, step[_TIME, :n], step[_SCALE])
    np.maximum(states[-1, :n] - step[_TIME, :n], 0.0, out=states[-1, :n])


@dataclass(frozen=True)
class _OnHeatBalls(Walk):
    data: EllipticData
    initial: Function
    source: Formulas
    motion: Motion
    c: float
    shells: tuple[float, ...]
    stops: Row  # 0, and the times of the source's events

    def _walk(self, walkers: Wavefront, normals: Variates, uniforms: Variates, shell: float) -> None:
        shape, d, c, has_source = self.data.domain.shape, self.data.domain.dimension, self.c, self.data.f.constant != 0
        norm, speed = float(self.motion.deviations.max()), float(np.linalg.norm(self.motion.drift))
        # The source is read at one point, whose weight should be like the others'.
        longest = 1 / abs(c) if c and has_source else np.inf
        states, now, weight, step = walkers.position, walkers.position[d], walkers.weight, walkers.spare(_ROWS)
        while walkers.next_round():
            n = walkers.retire(now)
            if c < 0:
                n = walkers.retire(weight)
            shape.measure_inside(states, walkers.room, n)
            n = walkers.retire(walkers.room, shell)
            noise = normals(n)
            left = now[:n] - self.stops[np.searchsorted(self.stops, now[:n]) - 1] if len(self.stops) > 1 else now
            _find_spans(walkers.room, left, noise, norm, speed, longest, step, n)
            noise = self.motion.mixed(noise, n)
            if has_source:
                inside, mass = states[:, :n].copy(), np.empty(n)
                _to_source(d, c, left, uniforms(n), step, mass)
                _move(inside, self.motion, noise, step, n)
                walkers.score[:n] += weight[:n] * mass * self.source(inside)[0]
            _to_edge(d, left, step, n)
            _move(states, self.motion, noise, step, n)
            if c:
                weight[:n] *= np.exp(c * step[_TIME, :n])

    def _values(self, states: Rows, weight: Row) -> Row:
        is_first = states[-1] <= 0
        initial = where_true(is_first, lambda points: self.initial(*points), states)
        return initial + dirichlet_values(self.data.domain.shape, self.data.boundary, states, ~is_first & (weight > 0))

    def __call__(self, rng: Generator, at: Array) -> Array:
        walkers, noise = self.start(rng, at.T, weight=1.0, score=0.0, room=0.0, transient=["room"])
        normals, uniforms, ended = noise.normals(at.shape[1] + 1), noise.uniforms(2), walkers.ended
        stops: list[Array] = []
        for shell in self.shells:
            if stops:
                walkers.restart()
            self._walk(walkers, normals, uniforms, shell)
            stops.append(ended.score + ended.weight * self._values(ended.position, ended.weight))
        return as_samples(*with_difference(stops), ended.steps)


@dataclass(frozen=True)
class HeatBalls:
    """The `data` take the time after the coordinates, and `starts` are such rows."""

    data: EllipticData
    motion: Motion
    initial: Function
    starts: Array
    events: Events = NO_EVENTS

    @property
    def length(self) -> float:
        """The scale on which u can change: the domain's, or that of a boundary layer."""
        least, data, speed = self.motion.deviations.min(), self.data, np.linalg.norm(self.motion.drift)
        rate = max(1 / self.starts[:, -1].min(), abs(data.c.constant or 0.0), (speed / least) ** 2)
        return float(min(data.domain.size, least / np.sqrt(rate)))

    def __call__(self, shell: float = 0.0, coarse: float = 0.0) -> Estimator:
        """With a `coarse` shell, a sample starts with the difference from that stop."""
        data, d, source = self.data, self.data.domain.dimension, Formulas((self.data.f,))
        shells = shells_of(shell, coarse)
        stops = np.append(0.0, self.events.distinct if data.f.constant is None else [])
        draw = _OnHeatBalls(data, self.initial, source, self.motion, data.c.constant or 0.0, shells, stops)
        steps = (1 if data.domain.form == "space" else _STEPS_PER_AXIS * d) + self.events.extra_steps
        entries = len(data.diffusion) if data.correlation is None else data.correlation.size / _AT_ONCE
        per_step = 20 + 6 * d + entries / 2 + data.domain.query_nanoseconds + data.f.nanoseconds
        return Estimator(draw, self.starts, 30 + self.initial.nanoseconds + steps * per_step)

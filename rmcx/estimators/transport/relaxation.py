"""Particles for u_t + F(u)_x = D u_xx, through the relaxation system of Jin and Xin (Pareschi, lecture 1).

Every particle moves at the speed a, to the right or to the left. In each step, with probability 1 - e^(-Δt/ε), it picks
its direction anew: right with probability (1 + V/a)/2, where V = F(u)/u for the density u of its cell. The scheme is
stable if a ≥ |F'|, the subcharacteristic condition. It adds a diffusion of about (a² - F'²)(ε + Δt/2).
Work is counted in steps of a particle.

Two things go beyond the lecture. The particles carry u - min u₀, so that the data may have any sign. And a particle
does not count itself in u, which takes away the bias of order 1/particles for a quadratic flux.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, columns
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.estimators.transport.particles import Cells, Masses, replicates
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.memory import aligned_rows
from rmcx.wavefront.normals import draw_normals
from rmcx.wavefront.streams import STREAMS, Streams, new_streams, uniform


@dataclass(frozen=True)
class Relaxation:
    """`masses` are those of u₀ - `floor`, and `height` is their largest density."""

    masses: Masses
    cells: Cells
    flux: Function
    floor: float
    height: float
    diffusion: float
    speed: float
    epsilon: float
    step: float

    def chances(self, particles: int) -> Array:
        """Of going right, by the number of other particles in the cell, up to the first for which there is none."""
        w = np.maximum(np.arange(particles) * self.masses.total / particles / self.cells.width, 1e-6 * self.height)
        with np.errstate(all="ignore"):
            V = (self.flux.unchecked(self.floor + w) - self.flux(self.floor)) / w
        valid = (np.abs(V) <= self.speed) | (w <= self.height)
        return (1 + V[: len(V) if valid.all() else np.argmin(valid)] / self.speed) / 2


def relaxation(problem: Relaxation, t: Values, particles: Values) -> Estimator:
    """A draw is a replicate, as in `particles`. After the cells comes the share of choices that were made in a cell
    so dense by chance that |V| > a; those take the V of the fullest cell that has one.
    """
    at, window = columns(t, particles), problem.masses.steps
    per_step = at[:, 1] * (6 + 8 * (problem.diffusion > 0)) + (window.high - window.low) / problem.cells.width
    return Estimator(partial(replicates, _replicate, problem), at, 2e5 + per_step * np.ceil(at[:, 0] / problem.step))


def _replicate(problem: Relaxation, rng: Generator, t: float, n: int) -> Array:
    cells, window, steps = problem.cells, problem.masses.steps, int(np.ceil(t / problem.step * (1 - 1e-12)))
    dt, before = t / steps, np.ceil((cells.low - window.low) / cells.width)
    origin = cells.low - before * cells.width
    particles, streams, chances = aligned_rows(4, n), new_streams(rng), problem.chances(n)
    particles[0, :n] = (problem.masses.draw(rng, n)[0] - origin) / cells.width
    counts, others = np.empty(int((window.high - origin) / cells.width) + 2, np.int64), np.empty(n, np.int64)
    jump, spread = problem.speed * dt / cells.width, np.sqrt(2 * problem.diffusion * dt) / cells.width
    relax, too_dense = -np.expm1(-dt / problem.epsilon) if problem.epsilon else 1.0, 0
    for step in range(steps):
        if spread:
            draw_normals(particles[2:3], n, streams)
        _count_others(particles[0], others, counts)
        too_dense += _move(streams, particles, others, chances, jump, spread, relax if step else 1.0)
    profile = problem.floor + cells.reconstruct(origin + cells.width * particles[0, :n], problem.masses.total / n)
    return np.append(profile, [too_dense / n / steps, n * steps])


@kernel
def _count_others(x: Row, cells: Indices, counts: Indices) -> None:
    """Puts the number of other particles in each one's cell into `cells`. The last count is of those beyond."""
    beyond = len(counts) - 1
    for cell in range(len(counts)):
        counts[cell] = -1
    for i in range(widely(len(cells))):
        cells[i] = int(x[i] if (x[i] >= 0) & (x[i] < beyond) else beyond)
    for i in range(len(cells)):
        counts[np.uint64(cells[i])] += 1
    counts[beyond] = 0
    for i in range(len(cells)):
        cells[i] = counts[np.uint64(cells[i])]


@kernel
def _move(
    streams: Streams, particles: Rows, others: Indices, chances: Row, jump: float, spread: float, relax: float
) -> int:
    """One step. Returns the number of choices in such a cell.

    The rows are the position and the velocity in units of cells, a normal, and room for the chance to go right. One
    uniform tells whether a particle chooses anew, and which way.
    """
    too_dense, chance = 0, particles[3]
    for first in range(0, len(others), STREAMS):
        x, velocity, normal, own = particles[0, first:], particles[1, first:], particles[2, first:], others[first:]
        for i in range(min(STREAMS, len(own))):
            chance[i] = chances[np.uint64(min(own[i], len(chances) - 1))]
        for i in range(widely(min(STREAMS, len(own)))):
            lot, before = uniform(streams, i), velocity[i]  # read in any case, so that the loop is vectorised
            velocity[i] = jump if lot < relax * chance[i] else -jump if lot < relax else before
            x[i] += velocity[i] + spread * normal[i]
            too_dense += (lot < relax) & (own[i] >= len(chances))
    return too_dense

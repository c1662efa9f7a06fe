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

from rmcx.arrays import Array, Row, Values, columns
from rmcx.compiling.decorators import allocating_kernel
from rmcx.estimators.transport.particles import Cells, Masses, replicates
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator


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
    x = (problem.masses.draw(rng, n)[0] - origin) / cells.width
    too_dense = _move(
        rng,
        x,
        problem.chances(n),
        int((window.high - origin) / cells.width) + 1,
        steps,
        float(problem.speed * dt / cells.width),
        float(np.sqrt(2 * problem.diffusion * dt) / cells.width),
        float(-np.expm1(-dt / problem.epsilon)) if problem.epsilon else 1.0,
    )
    profile = problem.floor + cells.reconstruct(origin + cells.width * x, problem.masses.total / n)
    return np.append(profile, [too_dense / n / steps, n * steps])


@allocating_kernel
def _move(
    rng: Generator, x: Row, chances: Row, cells: int, steps: int, jump: float, spread: float, relax: float
) -> int:
    """Moves the particles at x, in units of cells. Returns the number of choices in such a cell."""
    velocity, too_dense = np.zeros(len(x)), 0
    counts = np.zeros(cells, np.int64)
    for step in range(steps):
        counts[:] = 0
        for i in range(len(x)):
            if 0 <= x[i] < cells:
                counts[int(x[i])] += 1
        for i in range(len(x)):
            if relax == 1 or step == 0 or rng.random() < relax:
                others = counts[int(x[i])] - 1 if 0 <= x[i] < cells else 0
                if others >= len(chances):
                    others, too_dense = len(chances) - 1, too_dense + 1
                velocity[i] = jump * (2.0 * (rng.random() < chances[others]) - 1)
            x[i] += velocity[i] + (spread * rng.standard_normal() if spread else 0.0)
    return too_dense

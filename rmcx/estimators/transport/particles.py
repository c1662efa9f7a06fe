"""Particle methods for u_t + a u_x = D u_xx on the whole line (Pareschi, lecture 1).

Particles are drawn from |u₀|, and carry equal masses with the sign of u₀. They are independent, so both estimators
converge at order -1/2, and have no time step. A draw is a whole replicate: a row of `at` is (time, particles), and a
sample has a value per cell. Work is counted in particles.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Values, columns
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import add_in_any_order, widely
from rmcx.compiling.vector_math import exp
from rmcx.samplers import histogram
from rmcx.statistics.sources import Estimator

_BLOCK = 1 << 16


@dataclass(frozen=True)
class Cells:
    low: float
    high: float
    count: int

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.count

    @property
    def edges(self) -> Array:
        return np.linspace(self.low, self.high, self.count + 1)

    @property
    def centres(self) -> Array:
        return self.low + (self.high - self.low) * (np.arange(self.count) + 0.5) / self.count

    def fine_steps(self, reach: float) -> "Cells":
        """Some 250,000 steps, to `reach` beyond both ends. If they can, they divide the cells and their fractions."""
        extra = int(np.ceil(reach / self.width))
        count = self.count + 2 * extra
        steps = min(count * 20 * max(1, 12_500 // count), 4_000_000)
        return Cells(self.low - extra * self.width, self.high + extra * self.width, steps)

    def reconstruct(self, x: Array, mass: Values) -> Array:
        return histogram(x, self.low, self.high, self.count, mass=mass)[1]


@dataclass(frozen=True)
class Masses:
    """Initial data as a fine step function: its `steps`, the sign on each, and its absolute mass up to each edge."""

    steps: Cells
    signs: Array
    cumulative: Array

    @classmethod
    def of(cls, steps: Cells, values: Array) -> "Masses":
        return cls(steps, np.sign(values).astype(np.int8), np.append(0, np.cumsum(np.abs(values))) * steps.width)

    @cached_property
    def _edges(self) -> Array:
        return np.arange(len(self.cumulative), dtype=float)

    @property
    def total(self) -> float:
        return float(self.cumulative[-1])

    def draw(self, rng: Generator, n: int) -> tuple[Array, Array]:
        """Positions from left to right, by inversion of sorted uniforms; and their signs."""
        gaps = np.cumsum(rng.standard_exponential(n + 1))
        places = np.interp(gaps[:-1] * (self.total / gaps[-1]), self.cumulative, self._edges)
        return self.steps.low + places * self.steps.width, self.signs.take(places.astype(np.int64), mode="clip")


@dataclass(frozen=True)
class Convection:
    masses: Masses
    cells: Cells
    velocity: float
    diffusion: float

    def moved(self, rng: Generator, t: float, n: int) -> Iterator[tuple[Array, Array]]:
        """The positions after convection, and the masses, a block at a time."""
        for start in range(0, n, _BLOCK):
            x, signs = self.masses.draw(rng, min(_BLOCK, n - start))
            yield x + self.velocity * t, signs * (self.masses.total / n)


def replicates(one: Callable[..., Array], problem: object, rng: Generator, at: Array) -> Array:
    return np.array([one(problem, rng, t, int(n)) for t, n in at])


def _walked(problem: Convection, rng: Generator, t: float, n: int) -> Array:
    spread, profile = np.sqrt(2 * problem.diffusion * t), np.zeros(problem.cells.count)
    for x, mass in problem.moved(rng, t, n):
        profile += problem.cells.reconstruct(x + spread * rng.standard_normal(len(x)), mass)
    return np.append(profile, n)


def random_walk(problem: Convection, t: Values, particles: Values) -> Estimator:
    """Each particle takes one normal step. Unbiased for the cell averages, at a cost that the cells do not affect."""
    at = columns(t, particles)
    return Estimator(partial(replicates, _walked, problem), at, 2e5 + 60 * at[:, 1])


@kernel
def _add_bells(centres: Row, x: Row, mass: Row, factor: float, profile: Row) -> None:
    for cell in range(len(centres)):
        total = 0.0
        for i in range(widely(len(x))):
            gap = centres[cell] - x[i]
            total = add_in_any_order(total, mass[i] * exp(factor * gap * gap))
        profile[cell] += total


def _smoothed(problem: Convection, rng: Generator, t: float, n: int) -> Array:
    width, profile = 4 * problem.diffusion * t, np.zeros(problem.cells.count)
    for x, mass in problem.moved(rng, t, n):
        _add_bells(problem.cells.centres, x, mass, -1 / width, profile)
    return np.append(profile / np.sqrt(np.pi * width), n)


def kernel_expectation(problem: Convection, t: Values, particles: Values) -> Estimator:
    """The mean of the heat kernel over the particles. Unbiased at the cell centres, and costs particles · cells."""
    at = columns(t, particles)
    return Estimator(partial(replicates, _smoothed, problem), at, 1e5 + 10 * problem.cells.count * at[:, 1])

"""u at many points of a ball, from one set of walks.

For Δu - λ² u + f = 0, with the Poisson kernel P and the Green's function G of the unit ball, and lengths in radii,

    u(x) = E[P(x, θ) u(θ)] + R² · volume · E[G(x, z) (f - λ² u)(z)].

θ and z run through shifted lattices on the sphere and in the ball, and a walk stands for each value of u. Both
integrals are known for a linear function. So a replicate has two independent halves, and each integrates only what the
other's linear fit leaves. That takes out most of the lattices' error, and adds no bias.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.crowds import strides
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.compiling.vector_math import log
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.statistics.sources import Replicates, Wrapper

_BLOCK = 512  # points at a time, which stay in the first-level cache
_NEVER_ZERO = 1e-300
# Beyond so many points on a sphere, each starts several walks, and the sums over the points stay short.
_ENOUGH_STARTS, _MOST_REPEATS = {2: 64, 3: 512}, 32
_TAIL = 4  # a row ends with the radius, the ball's first point, its number of points, and the number of walks


def repeats_in(d: int, sizes: Array) -> Array:
    """The walks from each point of the lattices, in replicates of these sizes."""
    return np.clip(sizes // (2 * _ENOUGH_STARTS[d]), 1, _MOST_REPEATS)


def _lattice(rng: Generator, halves: Array, dimensions: int) -> Array:
    """A row per coordinate: so many uniform points for each half. The first coordinate is stratified."""
    counts, shifts = np.repeat(halves, halves), np.repeat(rng.random((dimensions, len(halves))), halves, axis=1)
    ranks = np.arange(len(counts)) - np.repeat(np.cumsum(halves) - halves, halves)
    others = shifts[1:] + np.outer(strides(dimensions - 1), ranks)
    return np.vstack([(ranks + shifts[0]) / counts, others - np.floor(others)])


def _on_sphere(uniforms: Array) -> Array:
    angles = 2 * np.pi * uniforms[-1]
    if len(uniforms) == 1:
        return np.array([np.cos(angles), np.sin(angles)])
    heights = 2 * uniforms[0] - 1
    rings = np.sqrt(1 - heights**2)
    return np.array([rings * np.cos(angles), rings * np.sin(angles), heights])


@dataclass(frozen=True)
class SharedWalks(Wrapper):
    """A row is one for the `walks` from the ball's centre, and then the `_TAIL`. A replicate has `width` values.

    `offsets` has a row per coordinate, for the points of one ball after another, in radii from its centre. A ball with
    fewer points repeats its first value.
    """

    problem: ScreenedPoisson
    offsets: Array
    width: int

    def _from(self, rng: Generator, rows: Array, repeats: Array) -> tuple[Array, Array]:
        """The mean score from each row, and the walks."""
        walks = self.walks(rng, np.repeat(rows, repeats, axis=0))
        return walks[0, 0] + np.add.reduceat(walks[:, 0] - walks[0, 0], np.cumsum(repeats) - repeats) / repeats, walks

    def __call__(self, rng: Generator, at: Array) -> Replicates:
        problem, d, sizes = self.problem, len(self.offsets), at[:, -1].astype(np.int64)
        repeats = repeats_in(d, sizes)
        counts = sizes // (2 * repeats)
        halves, rows, own_repeats = (
            np.repeat(counts, 2),
            np.repeat(at, 2 * counts, axis=0),
            np.repeat(repeats, 2 * counts),
        )

        def moved(places: Array) -> Array:
            return np.column_stack([rows[:, :d] + rows[:, -_TAIL, None] * places.T, rows[:, d:-_TAIL]])

        theta, inside, loads = _on_sphere(_lattice(rng, halves, d - 1)), np.empty((d, 0)), np.empty(0)
        scores, walks = self._from(rng, moved(theta), own_repeats)
        if problem.c or problem.f.constant != 0:
            uniforms = _lattice(rng, halves, d)
            inside = uniforms[0] ** (1 / d) * _on_sphere(uniforms[1:])
            loads = problem.f(*moved(inside)[:, :d].T) / problem.diffusion
        if problem.c:
            values, more = self._from(rng, moved(inside), own_repeats)
            loads = loads + problem.c / problem.diffusion * values
            walks[:, 1:] += more[:, 1:]  # their work counts too
        integrate = Kernel(_integrals, self.offsets, theta, scores, inside, loads, self.width, d=d)
        return Replicates(integrate.compute(np.column_stack([at[:, -_TAIL:-1], counts])), walks, 2 * counts * repeats)


def _integrals(d: int) -> Loop:
    @inline
    def fit(places: Array, values: Array, first: int, count: int, stretch: float, line: Array) -> None:
        """The mean and then the slopes. A coordinate of the `places` has the variance 1/`stretch`."""
        total = 0.0
        for j in range(first, first + count):
            total += values[j] - values[first]
        line[0] = values[first] + total / count
        for k in range(d):
            total = 0.0
            for j in range(first, first + count):
                total += (values[j] - line[0]) * places[k, j]
            line[1 + k] = stretch * total / count

    @inline
    def slope_at(line: Array, places: Array, j: int) -> float:
        total = 0.0
        for k in range(d):
            total += line[1 + k] * places[k, j]
        return total

    @inline
    def add_terms(X: Array, count: int, places: Array, j: int, weight: float, is_inside: bool) -> None:
        """X has the points, 1 - |x|², and their sums so far."""
        p = places[0, j], places[1, j], places[d - 1, j] if d == 3 else 0.0
        depth = 1 - p[0] * p[0] - p[1] * p[1] - p[2] * p[2]
        for i in range(count):
            square = (X[0, i] - p[0]) ** 2 + (X[1, i] - p[1]) ** 2 + _NEVER_ZERO
            square += (X[2, i] - p[2]) ** 2 if d == 3 else 0.0
            if is_inside:
                mirrored = square + X[d, i] * depth
                term = log(mirrored / square) / 4 if d == 2 else (1 / np.sqrt(square) - 1 / np.sqrt(mirrored)) / 3
            else:
                term = X[d, i] / (square if d == 2 else square * np.sqrt(square))
            X[d + 1, i] += weight * term

    @kernel
    def loop(
        rng: Any, at: Array, offsets: Array, theta: Array, scores: Array, inside: Array, loads: Array, width: int
    ) -> Array:
        out, X, line, walk = np.empty((len(at), width)), np.zeros((d + 2, _BLOCK + 8)), np.zeros(d + 1), 0
        for row in range(len(at)):
            area, first, points, half = at[row, 0] ** 2, int(at[row, 1]), int(at[row, 2]), int(at[row, 3])
            for block in range(0, points, _BLOCK):
                count = min(_BLOCK, points - block)
                for i in range(count):
                    X[d, i], X[d + 1, i] = 1.0, 0.0
                    for k in range(d):
                        X[k, i] = offsets[k, first + block + i]
                        X[d, i] -= X[k, i] ** 2
                for own, other in ((walk, walk + half), (walk + half, walk)):
                    fit(theta, scores, other, half, d, line)
                    for j in range(own, own + half):
                        add_terms(X, count, theta, j, (scores[j] - line[0] - slope_at(line, theta, j)) / half, False)
                    for i in range(count):
                        X[d + 1, i] += line[0] + slope_at(line, X, i)
                    if not len(loads):
                        continue
                    fit(inside, loads, other, half, d + 2, line)
                    for j in range(own, own + half):
                        rest = loads[j] - line[0] - slope_at(line, inside, j)
                        if rest != 0:
                            add_terms(X, count, inside, j, area * rest / half, True)
                    for i in range(count):
                        X[d + 1, i] += area * X[d, i] * (line[0] / (2 * d) + slope_at(line, X, i) / (2 * d + 4))
                for i in range(count):
                    out[row, block + i] = X[d + 1, i] / 2
            for i in range(points, width):
                out[row, i] = out[row, 0]
            walk += 2 * half
        return out

    return loop

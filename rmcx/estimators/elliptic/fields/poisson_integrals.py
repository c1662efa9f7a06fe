"""Poisson's integral formula: u at many points of a ball, from one set of walks that start on its sphere.

For Δu - λ² u + f = 0, with the Poisson kernel P and the Green's function G of the unit ball, and lengths in radii,

    u(x) = E[P(x, θ) u(θ)] + R² · volume · E[G(x, z) (f - λ² u)(z)].

θ and z run through shifted lattices on the sphere and in the ball, and a walk stands for each value of u. Both
integrals are known for a linear function. So a replicate has two independent halves, and each integrates only what the
other's linear fit leaves. That takes out most of the lattices' error, and adds no bias.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Row, Rows, Values
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import log
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.geometry.facets import Point, dot, point_at, squared_distance
from rmcx.statistics.sources import Replicates, Wrapper
from rmcx.wavefront.array_rqmc import strides

_BLOCK = 512  # points at a time, which stay in the first-level cache
_DEPTH, _SUM = 3, 4  # the rows of a block after its coordinates: 1 - |x|², and the sum so far
_NEVER_ZERO = 1e-300
# Beyond so many points on a sphere, each starts several walks, and the sums over the points stay short.
_ENOUGH_STARTS, _MOST_REPEATS = {2: 64, 3: 512}, 32
_VALUES_PER_CHUNK = 1 << 21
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

    def load(self, at: Array) -> Values:
        return super().load(at) * at[:, -1] + self.width / _VALUES_PER_CHUNK

    def _from(self, rng: Generator, rows: Array, repeats: Array) -> tuple[Array, Array]:
        """The mean score from each row, and the walks."""
        walks = self.walks(rng, np.repeat(rows, repeats, axis=0))
        return walks[0, 0] + np.add.reduceat(walks[:, 0] - walks[0, 0], np.cumsum(repeats) - repeats) / repeats, walks

    def __call__(self, rng: Generator, at: Array) -> Replicates:
        problem, d, sizes = self.problem, len(self.offsets), at[:, -1].astype(np.int64)
        repeats = repeats_in(d, sizes)
        counts = sizes // (2 * repeats)
        halves, own_repeats = np.repeat(counts, 2), np.repeat(repeats, 2 * counts)
        rows = np.repeat(at, 2 * counts, axis=0)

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
        values, rows = np.empty((len(at), self.width)), np.column_stack([at[:, -_TAIL:-1], counts])
        lattices = _Lattices(*map(np.ascontiguousarray, (theta, scores, inside, loads)))
        _integrate(
            np.ascontiguousarray(rows),
            self.offsets,
            lattices,
            np.zeros((_SUM + 1, _BLOCK + 8)),
            np.zeros(d + 1),
            values,
        )
        return Replicates(values, walks, 2 * counts * repeats)


class _Lattices(NamedTuple):
    """Points of the unit sphere with their scores, and points of the unit ball with their loads."""

    theta: Rows
    scores: Row
    inside: Rows
    loads: Row


@inline
def _fit(places: Rows, values: Row, first: int, count: int, stretch: float, line: Row) -> None:
    """The mean and then the slopes. A coordinate of the `places` has the variance 1/`stretch`."""
    total = 0.0
    for j in range(first, first + count):
        total += values[j] - values[first]
    line[0] = values[first] + total / count
    for k in range(len(places)):
        total = 0.0
        for j in range(first, first + count):
            total += (values[j] - line[0]) * places[k, j]
        line[1 + k] = stretch * total / count


@inline
def _slope_at(line: Row, places: Rows, j: int) -> float:
    total = 0.0
    for k in range(len(line) - 1):
        total += line[1 + k] * places[k, j]
    return total


@inline
def _square(X: Rows, i: int, p: Point) -> float:
    return squared_distance((X[0, i], X[1, i], X[2, i]), p) + _NEVER_ZERO


@inline
def _add_poisson_kernel(X: Rows, count: int, p: Point, weight: float, d: int) -> None:
    for i in range(widely(count) if d == 2 else 0):
        X[_SUM, i] += weight * X[_DEPTH, i] / _square(X, i, p)
    for i in range(count if d == 3 else 0):
        X[_SUM, i] += weight * X[_DEPTH, i] / (_square(X, i, p) * np.sqrt(_square(X, i, p)))


@inline
def _add_green_function(X: Rows, count: int, p: Point, weight: float, d: int) -> None:
    depth = 1 - dot(p, p)
    for i in range(widely(count) if d == 2 else 0):
        X[_SUM, i] += weight / 4 * log(1 + X[_DEPTH, i] * depth / _square(X, i, p))
    for i in range(count if d == 3 else 0):
        square = _square(X, i, p)
        X[_SUM, i] += weight / 3 * (1 / np.sqrt(square) - 1 / np.sqrt(square + X[_DEPTH, i] * depth))


@kernel
def _integrate(at: Rows, offsets: Rows, lattices: _Lattices, X: Rows, line: Row, out: Rows) -> None:
    """A row of `at` has a ball's radius, its first point, its number of points, and the size of half its lattices."""
    (theta, scores, inside, loads), d, walk = lattices, len(offsets), 0
    for row in range(len(at)):
        area, first, points, half = at[row, 0] * at[row, 0], int(at[row, 1]), int(at[row, 2]), int(at[row, 3])
        for block in range(0, points, _BLOCK):
            count = min(_BLOCK, points - block)
            for i in range(count):
                X[_DEPTH, i], X[_SUM, i] = 1.0, 0.0
                for k in range(d):
                    X[k, i] = offsets[k, first + block + i]
                    X[_DEPTH, i] -= X[k, i] * X[k, i]
            for own, other in ((walk, walk + half), (walk + half, walk)):
                _fit(theta, scores, other, half, d, line)
                for j in range(own, own + half):
                    rest = scores[j] - line[0] - _slope_at(line, theta, j)
                    _add_poisson_kernel(X, count, point_at(theta, j, d), rest / half, d)
                for i in range(count):
                    X[_SUM, i] += line[0] + _slope_at(line, X, i)
                if not len(loads):
                    continue
                _fit(inside, loads, other, half, d + 2, line)
                for j in range(own, own + half):
                    rest = loads[j] - line[0] - _slope_at(line, inside, j)
                    if rest != 0:
                        _add_green_function(X, count, point_at(inside, j, d), area * rest / half, d)
                for i in range(count):
                    X[_SUM, i] += area * X[_DEPTH, i] * (line[0] / (2 * d) + _slope_at(line, X, i) / (2 * d + 4))
            for i in range(count):
                out[row, block + i] = X[_SUM, i] / 2
        for i in range(points, out.shape[1]):
            out[row, i] = out[row, 0]
        walk += 2 * half

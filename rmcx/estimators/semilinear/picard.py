"""Multilevel Picard iteration (Hutzenthaler, Jentzen, Kruse, Nguyen and von Wurstemberger), for u_t = L u + F(u).

By Duhamel's formula, u = G + K F(u). G is the solution without F, which one path estimates. K is an integral over the
earlier times, which a path to a random one of them estimates. Let U₀ be one path's estimate of G, and

    Uₗ₊₁ = the mean of M copies of Uₗ + Dₗ,
    D₀ = K F(U₀),   Dₗ = K [F(Uₗ) - the mean of F over Uₗ's own copies of Uₗ₋₁].

The means of the Dₗ telescope, and that of Uₗ tends to u. The paper takes independent Uₗ and Uₗ₋₁. With the copies that
Uₗ is made of, their noise cancels to first order, as in Giles's antithetic estimator of a nested mean.

A sample is the sum of G and the Dₗ up to some depth, each averaged over a number of its own. Its bias is the sum of the
means of the deeper levels. Those fall like (Lipschitz constant · t)ˡ/l!, and through the noise in F's argument like
M⁻ˡ. No cost grows faster than the dimension. Work is counted in paths.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, as_rows
from rmcx.estimators.semilinear.paths import TIME, Paths, Source
from rmcx.estimators.semilinear.reactions import Reaction

COPIES = 3  # M
_CORRECTIONS = 2  # draws of Dₗ within Uₗ₊₁, at stratified times. With one, its noise ends a long horizon sooner
_NUMBERS, _FEWEST_LANES, _MOST_LANES = 1 << 18, 512, 1 << 16  # of one batch of states, which should stay in the cache
_NUMBERS_PER_CHUNK = 1 << 22  # in all its paths: deep levels have narrow batches, which a chunk must repay
_DEFENSIVE = 0.3  # the share of the times that are drawn by the decay of the paths alone


def paths_in(level: Values) -> Array:
    """Of one draw of that level. G is the level -1, and takes one."""
    paths = [1.0, 2.0]
    while len(paths) < np.max(level) + 2:
        paths.append(1 + COPIES * (paths[-1] - 1) + _CORRECTIONS * paths[-1])
    return np.array(paths)[np.add(level, 1)]


def _earlier_times(now: Row, lots: Row, level: int, growth: float) -> tuple[Row, Row]:
    """And their densities. Dₗ grows like the l-th power of its time, and a path's weight at the rate `growth`."""
    share, z = _DEFENSIVE if level else 1.0, np.where(growth * now, growth * now, np.finfo(float).tiny)
    by_growth = 1 - np.log1p((1 - np.minimum(lots / share, 1)) * np.expm1(z).clip(np.nextafter(-1, 0))) / z
    by_power = (np.maximum(lots - share, 0) / (1 - _DEFENSIVE)) ** (1 / (level + 1))
    fractions = np.where(lots < share, by_growth, by_power).clip(0, 1)
    densities = share * z * np.exp(z * (1 - fractions)) / np.expm1(z) + (1 - share) * (level + 1) * fractions**level
    return fractions * now, densities / np.where(now, now, np.finfo(float).tiny)


@dataclass(frozen=True)
class Picard:
    """A row of `at` is a state of the `paths`, and then the draws of so many `terms`: G, and each level. Its last
    entry is added to the sample, which also has a column of slips.

    `growth` is about the rate at which the mean weight of the paths grows.
    """

    paths: Paths
    reaction: Reaction
    growth: float
    dimension: int
    terms: int = 1

    @property
    def _lanes(self) -> int:
        return int(np.clip(_NUMBERS // (self.dimension + 2), _FEWEST_LANES, _MOST_LANES))

    def _in_batches(self, draw: Callable[[Rows, Row], Row], source: Source, states: Rows, counts: Indices) -> Row:
        """So many draws from each of the states, one state after the other. Each gets a stratified uniform."""
        owners = np.repeat(np.arange(len(counts)), counts)
        strata = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        lots, values = (strata + source.rng.random(len(owners))) / counts[owners], np.empty(len(owners))
        for first in range(0, len(owners), self._lanes):
            own = slice(first, first + self._lanes)
            values[own] = draw(states.take(owners[own], axis=1), lots[own])
        return values

    def _iterate(self, source: Source, level: int, states: Rows) -> tuple[Row, Array]:
        """Uₗ, and a row of its copies of Uₗ₋₁ for each state."""
        count = states.shape[1]
        if not level:
            return self.paths.scores(source, states.copy()), np.empty((count, 0))
        copies = self._in_batches(
            lambda own, _: self._iterate(source, level - 1, own)[0], source, states, np.full(count, COPIES)
        ).reshape(count, COPIES)
        correction = partial(self._correction, source, level - 1)
        corrections = self._in_batches(correction, source, states, np.full(count, _CORRECTIONS))
        return copies.mean(axis=1) + corrections.reshape(count, _CORRECTIONS).mean(axis=1), copies

    def _correction(self, source: Source, level: int, states: Rows, lots: Row) -> Row:
        """Dₗ, or G for the level -1."""
        if level < 0:
            return self.paths.scores(source, states)
        stops, densities = _earlier_times(states[TIME], lots, level, self.growth)
        states, weights = self.paths.advanced(source, states, stops)
        values, inside = np.zeros(len(weights)), np.flatnonzero(weights)
        if len(inside):
            states = states if len(inside) == len(weights) else states.take(inside, axis=1)
            iterate, copies = self._iterate(source, level, states)
            values[inside] = self.reaction(states, iterate)
            for copy in copies.T:
                values[inside] -= self.reaction(states, copy) / COPIES
        return weights * values / densities

    def _paths_per_sample(self, at: Array) -> Row:
        return at[:, self.dimension + 2 :][:, : self.terms] @ paths_in(np.arange(self.terms) - 1)

    def load(self, at: Array) -> Values:
        return np.maximum(self._paths_per_sample(at), 1) * (self.dimension + 2) / _NUMBERS_PER_CHUNK

    def __call__(self, rng: Generator, at: Array) -> Array:
        source, states, sums = Source(rng), as_rows(at[:, : self.dimension + 2]), at[:, -1].copy()
        for level, counts in enumerate(at[:, self.dimension + 2 : -1].T.astype(np.int64), -1):
            values = self._in_batches(partial(self._correction, source, level), source, states, counts)
            sums += np.bincount(np.repeat(np.arange(len(at)), counts), values, len(at)) / np.maximum(counts, 1)
        return np.column_stack([sums, np.full(len(at), source.slips / len(at)), self._paths_per_sample(at)])

"""A linear functional of u as a sum of integrals, each of which is sampled by readings of u at random points.

A walk from such a point stands in for u there, so the estimate has no bias but that of the walks. Each term is drawn
in proportion to its weights, and Russian roulette spares the walks for draws whose weights are small.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, evenly_spread
from rmcx.statistics.sources import Estimator, Wrapper

_PILOT_DRAWS = 1024  # of each term. They take no walks
_MOST_DRAWS = 32  # of one term, for one sample
_FOR_DATA = 4  # times the draws that bring a term without walks to a relative deviation of 1, since those are cheap
_DRAWS_PER_WALK = 4  # take about as much memory


class Readings(NamedTuple):
    """Of several draws. Each is its entry of the `constants`, plus the `weights` times u at the `points` that it owns.

    `damping` says by about what factor a draw's walks are quieter than usual.
    """

    constants: Row
    owners: Indices
    points: Rows
    weights: Row
    damping: Values = 1.0

    @classmethod
    def of_data(cls, constants: Row, d: int) -> "Readings":
        return cls(constants, np.empty(0, np.int64), np.empty((d, 0)), np.empty(0))

    @property
    def masses(self) -> Row:
        return np.bincount(self.owners, np.abs(self.weights), len(self.constants)) * self.damping


class Term(NamedTuple):
    """`draw(rng, count)` gives so many unbiased draws of it. `nanoseconds` is a model of the cost of one."""

    draw: Callable[[Generator, int], Readings]
    nanoseconds: float
    reads_u: bool = True


def _size_biased_mean(sizes: Row) -> float:
    return float((sizes / sizes.sum()) @ sizes) if sizes.any() else 0.0


@dataclass(frozen=True)
class Functional:
    terms: Sequence[Term]

    @cached_property
    def pilots(self) -> list[Readings]:
        """A fixed sample of each term."""
        return [term.draw(np.random.default_rng(0), _PILOT_DRAWS) for term in self.terms]

    @property
    def reads_u(self) -> bool:
        return any(term.reads_u for term in self.terms)

    @property
    def is_constant(self) -> bool:
        """Whether its samples are, as far as the pilots show."""
        return not (self.reads_u or any(np.ptp(pilot.constants) for pilot in self.pilots))

    @cached_property
    def mass(self) -> float:
        """About the most by which a change of u by 1 moves it."""
        return float(sum(pilot.masses.mean() for pilot in self.pilots))

    def _rate(self, term: Term, pilot: Readings) -> float:
        sizes = pilot.masses if term.reads_u else np.abs(pilot.constants)
        if not sizes.any():
            return 1.0
        if term.reads_u:
            rate = _size_biased_mean(sizes) / self.mass
        else:
            rate = max(_FOR_DATA * float(np.var(sizes / sizes.mean())), 1.0)
        return rate if rate < 1 / 2 else min(round(rate) or 1, _MOST_DRAWS)

    @cached_property
    def _rates(self) -> list[float]:
        """Draws per sample. One below 1 is a chance."""
        return [self._rate(term, pilot) for term, pilot in zip(self.terms, self.pilots, strict=True)]

    def _chances(self, readings: Readings, rate: float) -> Row:
        masses = readings.masses
        return np.where(masses > 0, np.minimum(masses / (rate * self.mass or 1.0), 1), 1.0)

    @cached_property
    def walks(self) -> float:
        """Per sample."""
        pairs = zip(self.pilots, self._rates, strict=True)
        return float(sum(rate * self._chances(pilot, rate)[pilot.owners].sum() / _PILOT_DRAWS for pilot, rate in pairs))

    @property
    def nanoseconds(self) -> float:
        """Per sample, without the walks."""
        return sum(rate * term.nanoseconds for term, rate in zip(self.terms, self._rates, strict=True))

    @property
    def width(self) -> float:
        """Of a sample, in walks."""
        return max(self.walks, sum(self._rates) / _DRAWS_PER_WALK, 1.0)

    def starts(self, count: int) -> Array:
        """Up to so many rows, of the points at which it reads u."""
        points = np.hstack([pilot.points for pilot in self.pilots]).T
        return points[evenly_spread(len(points), min(count, len(points)))]

    def __call__(self, rng: Generator, count: int) -> Readings:
        """Of so many samples."""
        constants, parts = np.zeros(count), []
        for term, rate in zip(self.terms, self._rates, strict=True):
            samples = np.repeat(np.arange(count), int(rate) or rng.random(count) < rate)
            readings = term.draw(rng, max(len(samples), 1))
            chances = self._chances(readings, rate)
            factors = (rng.random(len(chances)) < chances) / (chances * rate) * bool(len(samples))
            constants += np.bincount(samples, (factors * readings.constants)[: len(samples)], count)
            kept = np.flatnonzero(weights := factors[readings.owners] * readings.weights)
            parts.append((samples[readings.owners[kept]], readings.points.take(kept, axis=1), weights[kept]))
        return Readings(constants, *map(np.hstack, zip(*parts, strict=True)))


@dataclass(frozen=True)
class _Summed(Wrapper):
    """The first `scores` columns of the walks are values of u, of which only the last is no difference of two."""

    functional: Functional
    scores: int

    def load(self, at: Array) -> Values:
        return self.functional.width * super().load(at)

    def __call__(self, rng: Generator, at: Array) -> Array:
        readings = self.functional(rng, len(at))
        starts, count = at[readings.owners], len(readings.owners)
        starts[:, : len(readings.points)] = readings.points.T
        walks = self.walks(rng, starts if count else at[:1])[:count]  # one walk at least, to learn its columns
        walks[:, : self.scores] *= readings.weights[:, None]
        out = np.column_stack([np.bincount(readings.owners, column, len(at)) for column in walks.T]).astype(float)
        out[:, self.scores - 1] += readings.constants
        return out


def summed(functional: Functional, walks: Estimator, scores: int) -> Estimator:
    """With one point. The rows of `walks` must be alike but for the coordinates that they begin with."""
    nanoseconds = functional.nanoseconds + functional.walks * walks.cost.mean()
    return replace(walks, draw=_Summed(walks.draw, functional, scores), at=walks.at[:1], nanoseconds=nanoseconds)

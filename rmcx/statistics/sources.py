"""The two interfaces of statistics: an `Estimator`, and a `Source` that draws moments from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, evenly_spread
from rmcx.statistics.moments import Moments

Draw = Callable[[Generator, Array], Any]  # it returns an array, or else `Replicates`


class Replicates(NamedTuple):
    """What a draw returns that makes a replicate for each row, from walks that depend on each other.

    `values` has a row per replicate. `walks` has the rows of their walks, `sizes` of them each, for the tails and the
    work. In the moments of such a draw, the columns of the walks follow those of the values.
    """

    values: Array
    walks: Array
    sizes: Array


def load_of(draw: Draw, at: Array) -> Values:
    """A wavefront needs many walks per call. This is the share of a full call that each row takes, or else infinity."""
    return draw.load(at) if hasattr(draw, "load") else np.inf


@dataclass(frozen=True)
class Wrapper:
    """A draw that works on the samples of other `walks`."""

    walks: Any

    def load(self, at: Array) -> Values:
        return load_of(self.walks, at)

    def together(self, sizes: Array) -> Self:
        """For a call whose rows are Array-RQMC ensembles of these sizes, one after the other."""
        return replace(self, walks=self.walks.together(sizes))


@dataclass(frozen=True)
class Estimator:
    """A source of independent samples at each of several points.

    `at` has one row per point: a position, or the parameters of a sweep. `draw(rng, rows)` gets a point's row once per
    sample wanted, and returns a row for each: the estimates first, and last the work done, in the estimator's own unit.
    `nanoseconds` is a model of one sample's cost, for each point or for all. It is never a measurement.
    `batch` is how many of the user's samples one draw stands for, where those depend on each other.
    A walk costs `if_sorted` times as much when it is sorted.
    """

    draw: Draw
    at: Array
    nanoseconds: Values
    batch: int = 1
    if_sorted: float = 1.5

    @property
    def cost(self) -> Array:
        return np.broadcast_to(self.nanoseconds, len(self.at))

    def probes(self, count: int) -> "Estimator":
        """At up to so many of its points, evenly spread over their list."""
        return self.select(np.unique(evenly_spread(len(self.at), count)))

    def select(self, points: Values) -> "Estimator":
        """The estimator at some of its points, which may repeat."""
        return replace(self, at=self.at[points], nanoseconds=np.broadcast_to(self.nanoseconds, len(self.at))[points])


class Source(Protocol):
    """What `sampling.Sampler` offers."""

    def moments(self, task: str, estimator: Estimator, samples: Values) -> Moments:
        """Moments of shape (points, columns), from `samples` new draws at each point."""

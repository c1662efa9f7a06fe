"""Where samples come from, as far as statistics needs to know: an estimator, and something that draws from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.statistics.moments import Moments

Draw = Callable[[Generator, Array], Array]


@dataclass(frozen=True)
class Estimator:
    """A source of independent samples at each of several points.

    `at` has one row per point: a position, or the parameters of a sweep. `draw(rng, rows)` gets a point's row once per
    sample wanted, and returns a row for each: the estimates first, and last the work done, in the estimator's own unit.
    `nanoseconds` is a model of one sample's cost, for each point or for all. It is never a measurement.
    `batch` is how many of the user's samples one draw stands for, where those depend on each other.
    """

    draw: Draw
    at: Array
    nanoseconds: Values
    batch: int = 1

    @property
    def cost(self) -> Array:
        return np.broadcast_to(self.nanoseconds * getattr(self.draw, "slowdown", 1), len(self.at))

    def select(self, points: Values) -> "Estimator":
        """The estimator at some of its points, which may repeat."""
        return replace(self, at=self.at[points], nanoseconds=np.broadcast_to(self.nanoseconds, len(self.at))[points])


class Source(Protocol):
    """What `sampling.Sampler` offers."""

    @property
    def resumes_first_release(self) -> bool:
        """If so, every choice must be made as that release made it."""

    def moments(self, task: str, estimator: Estimator, samples: Values) -> Moments:
        """Moments of shape (points, columns), from `samples` new draws at each point."""

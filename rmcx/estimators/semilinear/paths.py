"""Paths of the linear part of a semilinear equation, back in time. A state has the rows (coordinates, t, step)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Row, Rows, as_samples
from rmcx.estimators.parabolic.motions import Motion
from rmcx.estimators.steps.bridged_steps import BridgedSteps
from rmcx.estimators.steps.exits import NOT_LEFT
from rmcx.expressions.functions import Function
from rmcx.expressions.vectors import Together
from rmcx.wavefront.normals import normal_rows

TIME, STEP = -2, -1


@dataclass
class Source:
    """Of the random numbers of one draw. It counts the walkers that rounding has let slip out of the domain."""

    rng: Generator
    slips: float = 0.0


@dataclass(frozen=True)
class ExactPaths:
    """In all of space. Their weight grows at the rate `c`, and they have the constant source `f`."""

    motion: Motion
    initial: Function
    c: float
    f: float

    @cached_property
    def _initial(self) -> Together:
        return Together([self.initial])

    def advanced(self, source: Source, states: Rows, stops: Row) -> tuple[Rows, Row]:
        """The states at those times, and their weights. The given `states` are used up."""
        elapsed = states[TIME] - stops
        noise = self.motion.mixed(normal_rows(source.rng, len(self.motion.drift), len(stops)), len(stops))
        self.motion.move(states, noise, elapsed, np.sqrt(elapsed))
        states[TIME] = stops
        return states, np.exp(self.c * elapsed)

    def scores(self, source: Source, states: Rows) -> Row:
        """Unbiased for the solution of the linear part."""
        gained = self.f * (np.expm1(self.c * states[TIME]) / self.c if self.c else states[TIME])
        ends, weights = self.advanced(source, states, np.zeros(states.shape[1]))
        return weights * self._initial(ends)[0] + gained


@dataclass(frozen=True)
class SteppedPaths:
    """The same by time steps, in any domain. A path that has left it has the weight 0."""

    walks: BridgedSteps

    def advanced(self, source: Source, states: Rows, stops: Row) -> tuple[Rows, Row]:
        walkers = self.walks.walked(source.rng, states.T, stops)
        ended, source.slips = walkers.ended, source.slips + walkers.ended.slips.sum()
        found = as_samples(ended.position, np.where(ended.piece == NOT_LEFT, ended.weight, 0) + 0 * ended.margin)
        states[:STEP] = self.walks.process.within_edges(found[:, :-1].T)
        return states, found[:, -1]

    def scores(self, source: Source, states: Rows) -> Row:
        scores, slips, _ = self.walks(source.rng, states.T).T
        source.slips += slips.sum()
        return scores


Paths = ExactPaths | SteppedPaths

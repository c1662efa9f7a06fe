"""Multilevel Picard iteration for one point, with any draws per level and at any step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.discretisations import Uncoupled
from rmcx.estimators.parabolic.motions import Motion
from rmcx.estimators.semilinear.blow_ups import hottest
from rmcx.estimators.semilinear.paths import ExactPaths, Paths, SteppedPaths
from rmcx.estimators.semilinear.picard import COPIES, Picard, paths_in
from rmcx.estimators.semilinear.reactions import Reaction, prepared
from rmcx.estimators.steps.pilot_states import PilotStates, pilot_states
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import step_sizes_for
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator

_LOSS = 1.2  # D over the inner radius squared: half the first eigenvalue of a slab, so that weights have a variance
_NANOSECONDS, _PER_AXIS = 60, 2  # a model of the recursion's own cost per path


def _loss(process: Process, pilot: PilotStates) -> float:
    """A rate at which paths leave the domain at least, as a rule."""
    data = process.data
    if data.domain.is_unbounded or data.reflects:
        return 0.0
    return _LOSS * float(np.median(data.diffusion_range(pilot.states)[0])) / float(pilot.depths.max()) ** 2


@dataclass(frozen=True)
class Iterations:
    """From the one row of `starts`. Exact paths have no `steps`. `nanoseconds` is a path's cost without those."""

    picard: Picard
    starts: Array
    steps: Steps | None
    nanoseconds: float

    @classmethod
    def _with(
        cls, reaction: Reaction, process: Process, pilot: PilotStates, starts: Array, motion: Motion | None
    ) -> Self:
        data, initial, last, loss = process.data, process.final, float(starts[0, -1]), _loss(process, pilot)
        assert initial
        cost = _NANOSECONDS + _PER_AXIS * process.dimension + initial.nanoseconds + COPIES * reaction.f.nanoseconds / 2
        if motion:
            paths: Paths = ExactPaths(motion, initial, reaction.shift, reaction.level)
            cost, steps = cost + motion.nanoseconds, None
        else:
            level, c = (Function.of_constant(value, *initial.variables) for value in (reaction.level, reaction.shift))
            process = replace(process, data=replace(data, f=level, c=c))
            steps = Steps(process, step_sizes_for(process, pilot), starts)
            steps = replace(steps, count=1 / max(1 / last, loss) / steps.longest.max())
            paths = SteppedPaths(steps.plain_walks)
        return cls(Picard(paths, reaction, reaction.shift - loss, process.dimension), starts, steps, cost)

    @classmethod
    def rivals(
        cls, f: Function, process: Process, pilot: PilotStates, starts: Array, motion: Motion | None
    ) -> list[Self]:
        """With different linear parts. `f` takes u last."""
        reactions = prepared(f, process, pilot.states.T, float(starts[0, -1]), _loss(process, pilot))
        return [cls._with(each, process, pilot, starts, motion) for each in reactions]

    @property
    def time(self) -> float:
        return float(self.starts[0, -1])

    @property
    def is_exact(self) -> bool:
        return self.steps is None

    @property
    def longest(self) -> Array:
        return self.steps.longest if self.steps else self.starts[:, -1]

    @property
    def notes(self) -> list[str]:
        low, high = self.picard.reaction.bounds
        if (low, high) == (-np.inf, np.inf):
            return []
        return [f"f reads the iterates within [{low:.3g}, {high:.3g}], which holds u by the comparison principle."]

    def __call__(self, counts: Sequence[float], h: Values = 0.0, offset: float = 0.0) -> Estimator:
        """With so many draws of G and of each level."""
        per_path = self.nanoseconds + (self.steps.nanoseconds(h, slice(None)) / 2 if self.steps else 0.0)
        cost = _NANOSECONDS + per_path * (np.array(counts) @ paths_in(np.arange(len(counts)) - 1))
        row = np.hstack([self.starts[0], h, counts, offset])
        return Estimator(replace(self.picard, terms=len(counts)), row[None], cost)

    def with_step(self, counts: Sequence[float], offset: float) -> Uncoupled:
        """The scheme for the bias controller."""
        assert self.steps
        return replace(self.steps.with_step(), run=lambda h, points: self(counts, h, offset))


def at_hottest(own: Iterations, process: Process, pilot: PilotStates, motion: Motion | None) -> list[Iterations]:
    """The rivals from where u would blow up first, if it might. The source of the `process` has `initial` for u."""
    if not (reaction := own.picard.reaction).runaway:
        return []
    start = hottest(process, pilot.states, own.time, reaction.runaway)[None]
    return Iterations.rivals(reaction.f, process, pilot_states(process, start), start, motion)

"""Bridged steps from fixed starts, at any step."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.discretisations import Bias, Uncoupled
from rmcx.estimators.elliptic.controls import controlled
from rmcx.estimators.elliptic.reflecting.endings import NO_LIMITS, Limits
from rmcx.estimators.steps.borders import border_of
from rmcx.estimators.steps.bridged_steps import BridgedSteps
from rmcx.estimators.steps.polynomials import Polynomials, control_count
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_sizes import StepSizes
from rmcx.statistics.sources import Estimator

STEP = Bias("step", order=1)
_SHORTEST = 1e-7  # of the longest step: with a shorter one, a single walk would take seconds
_NANOSECONDS, _PER_AXIS, _AT_WALLS = 15, 6, 30  # a model of one step


@dataclass(frozen=True)
class Steps:
    """`starts` are states. `count` is the mean number of steps in a walk at the longest step, for the cost model."""

    process: Process
    step_sizes: StepSizes
    starts: Array
    count: float = 1.0
    limits: Limits = NO_LIMITS
    fits: Values = 0.0  # a row of the controls' coefficients per start

    @property
    def longest(self) -> Array:
        return self.step_sizes.longest_steps(self.process.durations(self.starts))

    @property
    def controls(self) -> int:
        return control_count(self.process)

    def __call__(self, h: Values, points: Array | slice = slice(None)) -> Estimator:
        """From some of the starts. A sample is (estimate, slips, work)."""
        fits = np.broadcast_to(self.fits, (len(self.starts), self.controls))[points]
        return controlled(self.with_controls(h, points), self.controls, fits)

    def _polynomials(self) -> Polynomials:
        process, bounds = self.process, self.step_sizes.bounds[: self.process.dimension]
        duration = float(process.durations(self.starts).max() if process.final else self.count / self.step_sizes.rate)
        unit = 2 / (float(np.ptp(bounds, axis=1).max()) or 1.0)
        return Polynomials(process, self.controls, bounds.mean(axis=1, keepdims=True), unit, duration)

    def _durations(self, points: Array | slice) -> Array:
        """Of the walks, by the cost model."""
        counts = np.full(len(self.starts), self.count)
        if self.process.final:  # an early time has fewer steps
            to_the_end = self.process.durations(self.starts) / self.longest
            counts = np.minimum(counts, to_the_end * max(1, self.count / to_the_end.max()))
        return (counts * self.longest)[points]

    def nanoseconds(self, h: Values, points: Array | slice) -> Array:
        """A model of the cost of one walk."""
        process, data = self.process, self.process.data
        per_step = (
            _NANOSECONDS + process.dimension * _PER_AXIS + _AT_WALLS * data.reflects + data.domain.query_nanoseconds
        )
        per_step += sum(each.nanoseconds for each in (*data.coefficients, *(process.barriers or ()))) / 2
        return 100 + per_step * self._durations(points) / h

    def _walks(self, mean_steps: float) -> BridgedSteps:
        process, step_limits = self.process, self.step_sizes.local
        coefficients, border = Formulas(process.data.coefficients), border_of(process, step_limits)
        return BridgedSteps(process, coefficients, border, self._polynomials(), step_limits, self.limits, mean_steps)

    @property
    def plain_walks(self) -> BridgedSteps:
        """Without control variates, from any states. The process must have an end."""
        walks = self._walks(np.inf)
        return replace(walks, polynomials=replace(walks.polynomials, count=0))

    def with_controls(self, h: Values, points: Array | slice = slice(None)) -> Estimator:
        """A sample starts with the controls themselves."""
        rows = np.zeros((len(self.starts[points]), self.process.dimension + 2))
        rows[:, : self.starts.shape[1]], rows[:, -1] = self.starts[points], h
        mean_steps = (
            np.inf if self.process.final else np.max(self._durations(points) / h, initial=1.0)
        )  # time ends a walk
        return Estimator(self._walks(mean_steps), rows, self.nanoseconds(h, points))

    def with_step(self) -> Uncoupled:
        """The scheme for the bias controller."""
        return Uncoupled(STEP, self, len(self.starts), self.longest, _SHORTEST * self.longest)

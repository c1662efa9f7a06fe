"""Bridged steps from fixed starts, at any step."""

from dataclasses import dataclass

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

    def with_controls(self, h: Values, points: Array | slice = slice(None)) -> Estimator:
        """A sample starts with the controls themselves."""
        process, data, d, step_limits = self.process, self.process.data, self.process.dimension, self.step_sizes.local
        coefficients, border = Formulas(data.coefficients), border_of(process, step_limits)
        rows = np.zeros((len(self.starts[points]), d + 2))
        rows[:, : self.starts.shape[1]], rows[:, -1] = self.starts[points], h
        per_step = _NANOSECONDS + d * _PER_AXIS + _AT_WALLS * data.reflects + data.domain.query_nanoseconds
        per_step += sum(each.nanoseconds for each in (*data.coefficients, *(process.barriers or ()))) / 2
        counts = np.full(len(self.starts), self.count)
        if process.final:  # an early time has fewer steps
            to_the_end = process.durations(self.starts) / self.longest
            counts = np.minimum(counts, to_the_end * max(1, self.count / to_the_end.max()))
        durations = (counts * self.longest)[points]
        mean_steps = np.inf if process.final else np.max(durations / h, initial=1.0)  # time ends a walk for sure
        draw = BridgedSteps(process, coefficients, border, self._polynomials(), step_limits, self.limits, mean_steps)
        return Estimator(draw, rows, 100 + per_step * durations / h)

    def with_step(self) -> Uncoupled:
        """The scheme for the bias controller."""
        return Uncoupled(STEP, self, len(self.starts), self.longest, _SHORTEST * self.longest)

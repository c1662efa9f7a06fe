"""Bridged steps from fixed starts, at any step."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.elliptic.controls import Collect, controlled, fits_for
from rmcx.estimators.elliptic.reflecting import pilot_runs
from rmcx.estimators.elliptic.reflecting.endings import NO_LIMITS, Limits
from rmcx.estimators.steps.borders import border_of
from rmcx.estimators.steps.bridged_steps import BridgedSteps
from rmcx.estimators.steps.polynomials import Polynomials, control_count
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_sizes import StepSizes
from rmcx.statistics.bias import Bias
from rmcx.statistics.estimates import Target
from rmcx.statistics.separate_bias import Separate
from rmcx.statistics.sources import SORTING_EDITION, Estimator, Source

STEP = Bias("step", order=1)
_SHORTEST = 1e-7  # of the longest step: with a shorter one, a single walk would take seconds
_TRANSFER_MARGIN = 2  # on a convecting disc, the first quarterings of the step take off a factor of 3 and not 4
_FOR_FIT = 4  # the controls are fitted at a step that is so many times shorter than the longest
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
    most_times_mean: float = np.inf  # a walk is cut off if it takes so many times the mean number of steps

    @property
    def longest(self) -> Array:
        return self.step_sizes.longest_steps(self.process.durations(self.starts))

    @property
    def _controls(self) -> int:
        return control_count(self.process)

    def __call__(self, h: Values, points: Array | slice = slice(None)) -> Estimator:
        """From some of the starts. A sample is (estimate, slips, work)."""
        fits = np.broadcast_to(self.fits, (len(self.starts), self._controls))[points]
        return controlled(self._with_controls(h, points), self._controls, fits)

    def _polynomials(self) -> Polynomials:
        process, bounds = self.process, self.step_sizes.bounds[: self.process.dimension]
        duration = float(process.durations(self.starts).max() if process.final else self.count / self.step_sizes.rate)
        unit = 2 / (float(np.ptp(bounds, axis=1).max()) or 1.0)
        return Polynomials(process, self._controls, bounds.mean(axis=1, keepdims=True), unit, duration)

    def _with_controls(self, h: Values, points: Array | slice = slice(None)) -> Estimator:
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
        limits = self.limits
        if limits.most_steps == np.inf:  # a pilot run has its own
            limits = limits._replace(most_steps=self.most_times_mean * np.max(durations / h, initial=1.0))
        draw = BridgedSteps(process, coefficients, border, self._polynomials(), step_limits, limits)
        return Estimator(draw, rows, 100 + per_step * durations / h)

    def after_pilot_run(self, sampler: Source, collect: Collect, target: Target) -> "Steps":
        """With the walks' length measured and the controls fitted. Raises `TooLong` if a run would take hours."""
        lengths = pilot_runs.walk_lengths(sampler, lambda limits: replace(self, limits=limits)(self.longest), target)
        measured = replace(self, count=lengths.steps, limits=lengths.limits)
        pilot_runs.refuse_hours(measured(self.longest), lengths.steps, target)
        pilot = measured._with_controls(self.longest / _FOR_FIT)
        samples, may_pool = target.samples or np.inf, sampler.edition >= SORTING_EDITION
        return replace(measured, fits=fits_for(collect, pilot, self._controls, samples, may_pool=may_pool))

    def for_slopes(self, points: Array) -> "Steps":
        """From those of the starts. The controls that suit u do not suit its differences."""
        return replace(self, starts=self.starts[points], fits=0.0)

    def with_step(self) -> Separate:
        """The scheme for the bias controller."""
        conditions, longest = self.process.data.conditions, self.longest
        margin = _TRANSFER_MARGIN if conditions and conditions.has_transfer else 1.0
        return Separate(STEP, self, len(self.starts), longest, _SHORTEST * longest, margin=margin, gets_quieter=True)

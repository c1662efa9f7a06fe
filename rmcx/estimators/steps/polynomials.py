"""The control variates of `bridged_steps`: those of `controls`, times some powers of the time."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Rows
from rmcx.estimators.elliptic.controls import add_controls, monomials
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_rows import END_TIME, NORM, OLD_WEIGHT, SHARE, H, Step
from rmcx.wavefront.walkers import Wavefront

_TIME_TERMS = {1: 3, 2: 3, 3: 2}  # by dimension: more would cost as much as the step itself
_MOST_SCALED = 1.2  # beyond the pilot states, the polynomials' slopes stay as they are


def _time_terms(process: Process) -> int:
    """How many powers of the time multiply each monomial."""
    return _TIME_TERMS.get(process.dimension, 0) if process.is_timed else 1


def control_count(process: Process) -> int:
    return _time_terms(process) * monomials(process.dimension)


@dataclass(frozen=True)
class Polynomials:
    """So many, or none. They take the position less `middle`, times `unit`, and the time over `duration`.

    Their time is the root of what is left, on which scale a layer grows; or without an end, one that fades.
    """

    process: Process
    count: int
    middle: Array
    unit: float
    duration: float

    def add(self, walkers: Wavefront, step: Step, increment: Rows) -> None:
        """For the step that has just been made."""
        if not self.count:
            return
        process, d, numbers = self.process, len(increment), step.numbers[:, : walkers.count]
        p = np.clip((step.start[:d, : walkers.count] - self.middle) * self.unit, -_MOST_SCALED, _MOST_SCALED)
        v, weight, time = increment[:, : walkers.count] * self.unit, numbers[OLD_WEIGHT], numbers[END_TIME]
        spread = (numbers[NORM] * self.unit) ** 2 * numbers[SHARE] * numbers[H] if len(step.sigma) == 1 else 0 * weight
        add_controls(p, v, spread, weight, walkers.controls)
        if self.count == monomials(d):
            return
        time = np.sqrt(np.abs(process.end - time) / self.duration) if process.final else 1 / (1 + time / self.duration)
        for first in range(monomials(d), self.count, monomials(d)):
            weight = weight * time
            add_controls(p, v, spread, weight, walkers.controls[first:])

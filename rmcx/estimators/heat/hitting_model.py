"""A rough model of the heat kernel, to bound what the lattice walks have missed.

The chances are those of the heat kernel on the whole line, faded at the rate of the interval's slowest mode.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.features.feature_bounds import ScoredFormula, are_bounded, rare_values
from rmcx.estimators.features.pilot_samples import PilotSample
from rmcx.estimators.features.regions import Box
from rmcx.estimators.heat.heat_walk import HeatData, duration, typical_a
from rmcx.expressions.functions import Function
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import FeatureBound

_FARTHEST = 12  # in square roots of the time: the kernel has fallen by e^-36


@dataclass(frozen=True)
class HittingModel:
    """For the starts (x, t), and source points at the rate `am`."""

    data: HeatData
    x: Array
    t: Array
    am: float

    @property
    def _span(self) -> Array:
        """The part of the interval that matters."""
        spread, lattice = _FARTHEST * np.sqrt(self.t), self.data.lattice
        return np.array([max((self.x - spread).min(), lattice.low), min((self.x + spread).max(), lattice.high)])

    def _kernel(self, results: Array, x: Array, t: Array) -> tuple[Array, Array]:
        """The density of being at x when going back to the time t, and the speed of getting there."""
        distance, elapsed = np.abs(x - self.x[results, None]), self.t[results, None] - t
        decay = (np.pi / (self.data.lattice.high - self.data.lattice.low)) ** 2
        density = np.exp(-(distance**2) / (4 * elapsed) - decay * elapsed) / np.sqrt(4 * np.pi * elapsed)
        return np.where(elapsed > 0, density, 0.0), np.where(elapsed > 0, distance / elapsed, 0.0)

    def _at_start(self, results: Array, found: PilotSample) -> Array:
        return found.shares * np.ptp(self._span) * self._kernel(results, found.points[:, 0], np.zeros(1))[0]

    def _at_end(self, results: Array, found: PilotSample) -> Array:
        return found.shares * self.t.max() * np.multiply(*self._kernel(results, *found.points.T))

    def _on_the_way(self, results: Array, found: PilotSample) -> Array:
        area, lasts = np.ptp(self._span) * self.t.max(), duration(self.data.lattice, self.t[results, None])
        return found.shares * area / lasts * self._kernel(results, *found.points.T)[0]

    @property
    def _where_walks_end(self) -> list[ScoredFormula]:
        formulas = [ScoredFormula(self.data.initial, Box(self._span[None]), self._at_start)]
        for end in (self.data.lattice.low, self.data.lattice.high):
            formulas.append(
                ScoredFormula(self.data.boundary, Box(np.array([[end, end], [0, self.t.max()]])), self._at_end)
            )
        return formulas

    def _inside(self, function: Function) -> list[ScoredFormula]:
        return [ScoredFormula(function, Box(np.array([self._span, [0, self.t.max()]])), self._on_the_way)]

    @property
    def is_bounded(self) -> bool:
        """Whether the data are, and the weights stay 1."""
        return self.data.a.constant == 0 and are_bounded(self._where_walks_end + self._inside(self.data.f))

    def feature_bounds(self, estimates: Estimates, harmless: Array) -> Iterator[FeatureBound | None]:
        data, lasts = self.data, duration(self.data.lattice, self.t)
        weight = np.exp(np.median(typical_a(data, self.t.max())) * lasts)
        rare = partial(rare_values, starts=np.column_stack([self.x, self.t]))
        yield rare(self._where_walks_end, estimates, harmless, weight)
        for function, gain in ((data.f, lasts), (data.a, lasts * np.abs(estimates.value))):
            yield rare(self._inside(function), estimates, harmless, gain, np.maximum(self.am * lasts, 1))

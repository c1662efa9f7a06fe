"""A rough model of the first passage density, to bound what the samples have missed.

The chances are those for one straight barrier, or for none, faded at the rate of the region's widest part.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.features.feature_bounds import ScoredFormula, are_bounded, rare_values
from rmcx.estimators.features.pilot_samples import PilotSample
from rmcx.estimators.features.regions import Box, Curve
from rmcx.estimators.passage.regions import Region
from rmcx.expressions.functions import Function
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import FeatureBound


@dataclass(frozen=True)
class HittingModel:
    region: Region
    payoff: Function
    starts: Array

    @cached_property
    def _decay(self) -> float:
        widest = np.ptp(self.region.barriers(self.region.times), axis=0).max()
        return float(np.pi**2 / (2 * widest**2))

    def _density(self, results: Array, found: PilotSample) -> tuple[Array, Array]:
        """Of a free motion that has lasted, and its distance from the start."""
        t, x = found.points.T
        distance = np.abs(x - self.starts[results, None])
        return np.exp(-(distance**2) / (2 * t) - self._decay * t) / np.sqrt(2 * np.pi * t), distance

    def _at_barrier(self, results: Array, found: PilotSample) -> Array:
        density, distance = self._density(results, found)
        t = found.points[:, 0]
        return found.shares * self.region.horizon * density * np.maximum(distance, np.sqrt(t)) / t

    def _at_horizon(self, results: Array, found: PilotSample) -> Array:
        return found.shares * np.ptp(self.region.barriers(self.region.horizon)) * self._density(results, found)[0]

    @property
    def _readings(self) -> list[ScoredFormula]:
        region = self.region
        span, last = np.array([[0, region.horizon]]), region.barriers(region.horizon)
        formulas = [
            ScoredFormula(self.payoff, Curve(span, side), self._at_barrier) for side in (region.lower, region.upper)
        ]
        if last[0] < last[1]:
            formulas.append(ScoredFormula(self.payoff, Box(np.array([[region.horizon] * 2, last])), self._at_horizon))
        return formulas

    @property
    def is_bounded(self) -> bool:
        return are_bounded(self._readings)

    def feature_bounds(self, estimates: Estimates, harmless: Array) -> Iterator[FeatureBound | None]:
        yield rare_values(self._readings, estimates, harmless, starts=self.starts.reshape(len(harmless), -1))

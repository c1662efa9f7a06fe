"""u_t + F(u)_x = D u_xx on the whole line: which part of the initial data matters, and which particles can carry it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.features.feature_bounds import narrow_features
from rmcx.estimators.features.regions import Box
from rmcx.estimators.transport.particles import Cells, Convection, Masses
from rmcx.estimators.transport.relaxation import Relaxation
from rmcx.expressions.functions import Function
from rmcx.statistics.unseen import FeatureBound

_SPEED_MARGIN = 1.2
_FARTHEST = 1000  # in lengths of the interval


@dataclass(frozen=True)
class ConservationLaw:
    """`cells` cover the interval on which u is wanted, at times up to `time`."""

    initial: Function
    flux: Function
    diffusion: float
    cells: Cells
    time: float

    def _slopes(self, values: Array) -> Array:
        """F' over the range of `values`."""
        low, high = values.min(), values.max()
        u = np.linspace(low, max(high, low + 1e-5 * (abs(low) or 1)), 4097 if high - low > 1e-5 * abs(low) else 2)
        return np.diff(self.flux(u)) / np.diff(u)

    def _first_reach(self, spread: float) -> float:
        """How far outside the interval there is data whose own characteristic could get to it."""
        distance = (self.cells.high - self.cells.low) * np.geomspace(1e-3, _FARTHEST, 20_000)
        u = self.initial.unchecked(np.stack([self.cells.low - distance, self.cells.high + distance]))
        with np.errstate(all="ignore"):
            du = 1e-6 * (np.abs(u) + 1e-6)
            inward = (self.flux.unchecked(u + du) - self.flux.unchecked(u)) / du * [[1], [-1]]
            return float(distance[(inward * self.time + spread >= distance).any(axis=0)].max(initial=spread))

    @cached_property
    def data(self) -> tuple[Cells, Array]:
        """The initial data on fine steps, over all of the line from which anything can reach the interval in time."""
        spread = 8 * np.sqrt(2 * self.diffusion * self.time)
        reach = self._first_reach(spread)
        while reach < 0.99 * _FARTHEST * (self.cells.high - self.cells.low):
            steps = self.cells.fine_steps(reach)
            values = self.initial(steps.centres)
            needed = np.abs(self._slopes(values)).max() * self.time + spread
            if 1.05 * needed <= reach:
                return steps, values
            reach = 1.25 * needed
        problem = f"data from more than {_FARTHEST} times its length away can reach it by this time."
        raise InputError(
            f"{problem} Widen it, shorten the time, or bound the data and the flux's slope.", ("interval",)
        )

    @cached_property
    def slopes(self) -> Array:
        return self._slopes(self.data[1])

    @property
    def is_linear(self) -> bool:
        """Over the range of the data, which u never leaves."""
        return bool(np.ptp(self.slopes) <= 1e-7 * np.abs(self.slopes).max())

    def untabulated(self, harmless: Array) -> FeatureBound | None:
        """About features of the initial data that are narrower than the steps of their table."""
        steps, spread = self.data[0], max(self.cells.width, np.sqrt(4 * np.pi * self.diffusion * self.time))
        window, gain = Box(np.array([[steps.low, steps.high]])), (steps.high - steps.low) / spread
        feature_bound = narrow_features(self.initial, window, harmless, gain, lambda samples: steps.count)
        return feature_bound and replace(feature_bound, remedy="Widen the feature, or shorten the interval.")

    def convection(self) -> Convection:
        if not self.is_linear:
            raise InputError("must be linear in u here.", ("flux",))
        return Convection(Masses.of(*self.data), self.cells, float(self.slopes.mean()), self.diffusion)

    def relaxation(self, speed: float | None, epsilon: float, step: float | None) -> Relaxation:
        """By default the speed is a fifth above the fastest wave's, and a step crosses half a cell."""
        (steps, values), fastest = self.data, float(np.abs(self.slopes).max())
        floor, height = float(values.min()), float(np.ptp(values))
        if speed is not None and speed < fastest * (1 - 1e-9):
            problem = f"breaks the subcharacteristic condition: |flux'(u)| reaches {fastest:.4g} on the initial data."
            raise InputError(f"{problem} Use at least that, or leave it out.", ("speed",))
        speed = speed or _SPEED_MARGIN * fastest or 1.0
        step = step or min(self.cells.width / speed / 2, self.time / 10)
        if self.time / step > 1e7:
            raise InputError("would take more than 1e7 steps. Use fewer cells, or a longer step.", ("time",))
        masses = Masses.of(steps, values - floor)
        return Relaxation(masses, self.cells, self.flux, floor, height or 1.0, self.diffusion, speed, epsilon, step)

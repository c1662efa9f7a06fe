"""The heat equation itself, from walks on lattices whose spacing the bias controller chooses.

Data that are read at the sites alone give an error of order Δx at a jump, and may lose a narrow feature on every
lattice that is tried. So they are blurred over the two cells beside each site, which keeps the order at 2.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.estimators.discretisations import Bias, Uncoupled
from rmcx.estimators.heat.heat_walk import Clock, HeatData, Lattice, duration
from rmcx.statistics.sources import Estimator

SPACING = Bias("spacing", order=2)
_CELLS_PER_SCALE = 16  # on the coarsest lattice, within the shortest length on which u must be resolved
_SIZES_PER_DOUBLING = 4  # lattices come in few sizes, so that points share them
_FINEST, _MOST_CELLS = 1e-3, 1e12  # of the coarsest spacing, where a walk takes a millisecond; and for rounding
_BLOCK_NANOSECONDS = 100


@dataclass(frozen=True)
class Lattices:
    """`method` is `heat_paths.walk` or its like. As a draw, it takes rows (x, t, cells)."""

    data: HeatData
    method: Callable[..., Estimator]
    a0: float
    am: float

    @property
    def _length(self) -> float:
        return self.data.lattice.high - self.data.lattice.low

    def _on(self, cells: float, x: Array, t: Array) -> Estimator:
        lattice = Lattice(self.data.lattice.low, self.data.lattice.high, int(cells))
        return self.method(replace(self.data, lattice=lattice, blurred=True), Clock.of(lattice, self.a0, self.am), x, t)

    def __call__(self, rng: Generator, at: Array) -> Array:
        out = np.empty((len(at), 2))
        for cells in np.unique(at[:, 2]):
            rows = at[:, 2] == cells
            estimator = self._on(cells, at[rows, 0], at[rows, 1])
            out[rows] = estimator.draw(rng, estimator.at)
        return out

    def estimator(self, x: Array, t: Array, dx: Array) -> Estimator:
        size = np.ceil(_SIZES_PER_DOUBLING * np.log2(self._length / dx) - 1e-9)
        cells, cost = np.ceil(2 ** (size / _SIZES_PER_DOUBLING)), np.empty(len(x))
        for count in np.unique(cells):
            cost[cells == count] = self._on(count, x[cells == count], t[cells == count]).cost
        # Close to an end, a walk takes about a block per site that it spreads over, however long the interval is.
        lattice, spread = self.data.lattice, np.sqrt(2 * duration(self.data.lattice, t))
        nearness = np.exp(-((np.minimum(x - lattice.low, lattice.high - x) / spread) ** 2) / 2)
        return Estimator(self, columns(x, t, cells), np.maximum(cost, _BLOCK_NANOSECONDS * nearness * spread / dx))

    def coarsest(self, t: Array) -> Array:
        """A spacing that resolves the interval, the spread by the time t, and the layers that a can make."""
        rate = max(self.am, abs(self.a0))
        scale = np.minimum(2 * np.sqrt(np.minimum(t, 8 / rate if rate else np.inf)), self._length)
        return np.maximum(scale / _CELLS_PER_SCALE, self._length / _MOST_CELLS / _FINEST)

    def with_spacing(self, x: Array, t: Array) -> Uncoupled:
        def run(dx: Array, points: Array) -> Estimator:
            return self.estimator(x[points], t[points], dx)

        largest = self.coarsest(t)
        return Uncoupled(SPACING, run, len(x), largest, _FINEST * largest)

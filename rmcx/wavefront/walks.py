"""The base of every estimator that walks in a wavefront."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Precision, Values
from rmcx.wavefront.array_rqmc import SortedNoise
from rmcx.wavefront.noise import Noise
from rmcx.wavefront.walkers import Wavefront

_LANES = 8192  # enough to repay the interpreter's time per kernel, and few enough for the second-level cache
# The last few walkers of a chunk pay a whole round of Python for each step. With so many walks, that is about 5%.
_WALKS_PER_CHUNK = 1 << 16
_WIDER_IN_SINGLE = 4  # both of those. A step then takes half the time, and the interpreter no less
_NUMBERS_PER_CHUNK = 1 << 21  # in the rows of its starts, which keeps a worker's memory to some 100 MB
_COORDINATES_AT_ONCE, _FEWEST_LANES = 1 << 16, 512  # in many dimensions, fewer lanes keep the table in the cache


@dataclass(frozen=True)
class Walk:
    """A draw: `walk(rng, at)` makes one walk per row of `at`. They are independent, unless taken `together`."""

    ensembles: Array | None = field(default=None, kw_only=True)
    precision: Precision = field(default=np.float64, kw_only=True)  # of the wavefront, if the walks are independent

    def together(self, sizes: Array) -> Self:
        """For a call whose rows are Array-RQMC ensembles of these sizes, one after the other."""
        return replace(self, ensembles=sizes)

    @property
    def _widening(self) -> int:
        return _WIDER_IN_SINGLE if self.precision is np.float32 else 1

    def load(self, at: Array) -> Values:
        """The share of a full chunk that one walk takes."""
        return max(1 / (self._widening * _WALKS_PER_CHUNK), at.shape[1] / _NUMBERS_PER_CHUNK)

    def start(self, rng: Generator, position: Array, *, axes: int = 0, **fields: Any) -> tuple[Wavefront, Noise]:
        """A `Wavefront` with these fields, and its noise. Array-RQMC ranks by all rows of `position`, or by `axes`."""
        if self.ensembles is None:
            lanes = max(min(self._widening * _LANES, _COORDINATES_AT_ONCE // len(position)), _FEWEST_LANES)
            walkers = Wavefront(lanes, position, precision=self.precision, **fields)
            return walkers, Noise(rng, walkers)
        walkers = Wavefront(position.shape[1], position, **fields)
        return walkers, SortedNoise(rng, walkers, self.ensembles, axes or len(position))

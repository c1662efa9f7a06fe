"""The paths of walkers, for the figures that draw them."""

import numpy as np

from rmcx.arrays import Array, Values, by_first_column
from rmcx.wavefront.walkers import Wavefront


class Trace:
    def __init__(self, walkers: Wavefront, width: int) -> None:
        self._walkers, self._rounds = walkers, [np.empty((0, 1 + width))]

    def add(self, *rows: Values) -> None:
        """The entries of these rows, or blocks of rows, for the walkers that are under way."""
        n = self._walkers.count
        self._rounds.append(np.vstack([row[..., :n] for row in (self._walkers.walk, *rows)]).T)

    @property
    def paths(self) -> Array:
        """A row per entry: those of the first walk in their order, then those of the next."""
        return by_first_column(self._rounds)

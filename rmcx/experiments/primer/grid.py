"""The grid and the exit set of the primer's random walks."""

from typing import Annotated

import numpy as np
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.elliptic.lattice_walk import exact_means, lattice_walk
from rmcx.experiments.common.base import Settings
from rmcx.expressions.scopes import Scope
from rmcx.problems.schema import Count, Formula
from rmcx.sampling.sampler import Sampler

Side = Annotated[Count, Field(ge=3, le=2000)]
GRID = ("width", "height", "exit")


class OnGrid(Settings):
    width: Side
    height: Side
    exit: Formula

    def exits(self) -> Array:
        """1 at the sites of the rim that belong to the exit set, and 0 elsewhere."""
        condition = Scope({"width": self.width, "height": self.height}).function("exit", self.exit, "x", "y")
        values = 1.0 * (condition(*np.indices((self.width, self.height))) != 0)
        values[1:-1, 1:-1] = 0
        return values

    def check(self) -> None:
        exits = self.exits()
        sides = np.concatenate([exits[[0, -1], 1:-1].ravel(), exits[1:-1, [0, -1]].ravel()])
        if sides.all() or not sides.any():
            raise InputError(
                "must hold at some sites of the rim, other than corners, and not at all of them.", ("exit",)
            )

    def estimates(self, sampler: Sampler, walks: list[int]) -> tuple[Array, Array]:
        """The exit frequencies, shape (len(walks), inner sites), and the exact probabilities."""
        estimator = lattice_walk(self.exits())
        frequencies = [sampler.moments(f"{n} walks per site", estimator, n).mean[:, 0] for n in walks]
        return np.array(frequencies), exact_means(self.exits())[1:-1, 1:-1].ravel()

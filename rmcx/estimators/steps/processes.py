"""The diffusion behind an equation, from its start to its end."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.lanes import OnLanes
from rmcx.estimators.elliptic.boundaries.readers import values_for_kernel
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.expressions.functions import Function


@dataclass(frozen=True)
class Process:
    """A state is the position and, if the `data` take one more variable, the time.

    That runs in the `direction` 1 or -1. At the time `end`, a walker scores `final`. `barriers` are the two ends of a
    line, in place of the domain. They are functions of the state too.
    """

    data: EllipticData
    final: Function | None = None
    end: float = np.inf
    direction: float = 1.0
    barriers: tuple[Function, Function] | None = None

    @property
    def dimension(self) -> int:
        return self.data.domain.dimension

    @property
    def is_timed(self) -> bool:
        return len(self.data.f.variables) > self.dimension

    def durations(self, states: Array) -> Array:
        """How long walks from there can last."""
        return self.direction * (self.end - states[:, -1]) if self.final else np.full(len(states), np.inf)

    def depths(self, states: Array) -> Array:
        """Lower bounds on the distances to the boundary, negative outside."""
        if self.barriers:
            lower, upper = (barrier(*states.T) for barrier in self.barriers)
            return np.minimum(states[:, 0] - lower, upper - states[:, 0])
        return self.data.domain.locate(states[:, : self.dimension], 0)[0]

    def drift_at(self, states: Array) -> Array:
        return np.column_stack([b(*states.T) for b in self.data.drift])

    def for_kernel(self) -> tuple[Any, dict[str, Any]]:
        """The argument `geo`, and the options of `bridged_walk`."""
        data = self.data
        options = {
            "form": "between" if self.barriers else data.domain.form,
            "d": self.dimension,
            "coefficients": OnLanes(data.coefficients),
            "entries": len(data.diffusion),
            "final": self.final and OnLanes((self.final,)),
        }
        if data.conditions and data.reflects:
            walls = {"diffusion": OnLanes(data.diffusion), "has_transfer": data.conditions.has_transfer}
            return data.conditions.outfit[0], options | walls | data.conditions.options
        geo, reading = values_for_kernel(data.boundary, data.conditions)
        return geo, options | reading | {"barriers": self.barriers and OnLanes(self.barriers)}

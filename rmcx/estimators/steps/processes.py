"""The diffusion process of an equation's Feynman-Kac formula, from its start to its end."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Rows
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.features.events import NO_EVENTS, Events, events_of
from rmcx.expressions.functions import Function


@dataclass(frozen=True)
class Process:
    """A state is the position and, if the `data` take one more variable, the time.

    That runs in the `direction` 1 or -1. At the time `end`, a walker scores `final`. `barriers` are the two ends of a
    line, in place of the domain. They are functions of the state too. In all of space, the process may keep
    within the `edges`, which are rows (low, high).
    """

    data: EllipticData
    final: Function | None = None
    end: float = np.inf
    direction: float = 1.0
    barriers: tuple[Function, Function] | None = None
    events: Events = NO_EVENTS
    edges: Array | None = None

    def with_events(self, last: float, region: Array) -> "Process":
        """Those of its formulas up to the time `last`, at the places in that box."""
        data, entries = self.data, self.data.conditions.entries if self.data.conditions else ()
        on_edge = [each for entry in entries for each in (entry.where, *entry.data)]
        if not (entries or self.barriers):  # a payoff is read once, at the very time of the exit
            on_edge = [data.boundary]
        return replace(self, events=events_of([*data.coefficients, *on_edge, *(self.barriers or ())], 0, last, region))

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
        if self.data.domain.form == "space":
            return np.full(len(states), np.inf)
        return self.data.domain.locate(states[:, : self.dimension], 0)[0]

    def drift_at(self, states: Array) -> Array:
        return self.data.drift_rows(states.T).T

    def within_edges(self, states: Rows) -> Rows:
        """The columns at which the formulas are read for those."""
        if self.edges is None:
            return states
        held = states.copy()
        np.clip(held[: len(self.edges)], self.edges[:, :1], self.edges[:, 1:], out=held[: len(self.edges)])
        return held

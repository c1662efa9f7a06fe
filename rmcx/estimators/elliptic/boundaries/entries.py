"""One Dirichlet, Neumann or Robin condition, and which of a list holds at given points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array
from rmcx.expressions.functions import Function
from rmcx.geometry.pieces import Probes

UNCOVERED = -1


@dataclass(frozen=True)
class Entry:
    """On the `pieces` and `where` that holds: u = `value`, or else D ∂u/∂n = flux + transfer (ambient - u).

    A function takes the coordinates; then t, if it has that variable; and then the outward normal, if it has more.
    """

    pieces: Array
    where: Function
    value: Function | None
    flux: Function
    transfer: Function
    ambient: Function

    @property
    def absorbs(self) -> bool:
        return self.value is not None

    @property
    def data(self) -> tuple[Function, ...]:
        return (self.value,) if self.value else (self.flux, self.transfer, self.ambient)

    @property
    def condition(self) -> str:
        return "value" if self.absorbs else "flux" if self.transfer.constant == 0 else "transfer"


def arguments(function: Function, probes: Probes) -> Array:
    time = [probes.times] if "t" in function.variables else []
    return np.vstack([probes.points.T, *time, probes.normals.T])[: len(function.variables)]


def holding(entries: Sequence[Entry], probes: Probes) -> Array:
    """For each probe, the number of the first entry that matches it, or `UNCOVERED`."""
    found = np.full(len(probes.pieces), UNCOVERED)
    for number, entry in enumerate(entries):
        open_ = np.flatnonzero((found == UNCOVERED) & entry.pieces[probes.pieces])
        found[open_[entry.where(*arguments(entry.where, probes.take(open_))) != 0]] = number
    return found

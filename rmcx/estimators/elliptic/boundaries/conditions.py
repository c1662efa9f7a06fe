"""A list of conditions on a boundary's pieces, for Python and for kernels.

A piece's row of labels has its role, the entry that holds on most of it, whether each entry's `part` takes it in, and
the slope of each switch along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.templates import Template
from rmcx.estimators.elliptic.boundaries.entries import UNCOVERED, Entry, arguments, holding
from rmcx.estimators.elliptic.boundaries.junctions import switches_and_slopes
from rmcx.expressions.functions import Function
from rmcx.geometry.outfits import Layout, Outfit, outfit
from rmcx.geometry.piece_queries import Nearest
from rmcx.geometry.pieces import SPHERE, Pieces, Probes
from rmcx.geometry.ridges import BEND

ROLE, _COMMONEST, _MATCHES = range(3)
REFLECTS, ABSORBS, MIXED = range(3)


@dataclass(frozen=True)
class Conditions:
    """`probes` are points at which every entry is met, and `held` says which holds at each."""

    pieces: Pieces
    entries: Sequence[Entry]
    probes: Probes
    held: Array

    @property
    def reflects(self) -> bool:
        return not all(entry.absorbs for entry in self.entries)

    @property
    def absorbs(self) -> bool:
        return any(entry.absorbs for entry in self.entries)

    @property
    def has_transfer(self) -> bool:
        return any(entry.condition == "transfer" for entry in self.entries)

    @property
    def has_flux(self) -> bool:
        """Whether anything crosses a reflecting part."""
        return self.has_transfer or any(entry.flux.constant != 0 for entry in self.entries)

    @property
    def bulges(self) -> bool:
        """Whether some reflecting part is smooth, or stands for something smooth, and curves into the domain."""
        ridges = self.outfit[0].pieces[len(self.pieces.rows) :]
        spheres = self.pieces.of_kind(SPHERE) & self.pieces.is_inverted & (self.roles != ABSORBS)
        return bool(ridges[:, BEND].any() or spheres.any())

    @property
    def nanoseconds(self) -> float:
        """A model of the cost of reading them at a point."""
        return float(np.mean([sum(each.nanoseconds for each in (entry.where, *entry.data)) for entry in self.entries]))

    def at_probes(self, key: str) -> Array:
        """The values of `flux`, `transfer` or `ambient`."""
        return self._evaluated(key, self.probes, self.held)

    def _evaluated(self, key: str, probes: Probes, held: Array) -> Array:
        values = np.zeros(len(held))
        for number, entry in enumerate(self.entries):
            if function := getattr(entry, key):
                values[held == number] = function(*arguments(function, probes.take(held == number)))
        return values

    @cached_property
    def _counts(self) -> Array:
        """Per piece and entry: at how many probes it holds."""
        places = self.probes.pieces * len(self.entries) + self.held
        return np.bincount(places, minlength=len(self.pieces.rows) * len(self.entries)).reshape(
            len(self.pieces.rows), -1
        )

    @cached_property
    def _matches(self) -> Array:
        return np.column_stack([entry.pieces for entry in self.entries])

    @cached_property
    def _commonest(self) -> Array:
        """It also serves the lines between conditions, such as x = 0 between x < 0 and x > 0."""
        return np.where(self._counts.any(axis=1), self._counts.argmax(axis=1), self._matches.argmax(axis=1))

    @cached_property
    def _switches(self) -> tuple[list[Function], Array]:
        return switches_and_slopes(self.entries, self.pieces)

    @property
    def absorbing(self) -> Array:
        """Which entries are values."""
        return np.array([entry.absorbs for entry in self.entries])

    @property
    def _has_both(self) -> Array:
        counts, absorbing = self._counts, self.absorbing
        return np.logical_and(counts[:, absorbing].any(axis=1), counts[:, ~absorbing].any(axis=1))

    @property
    def _changes_in_time(self) -> Array:
        """Which pieces have a `where` that looks at t."""
        return np.any(self._matches & ["t" in entry.where.variables for entry in self.entries], axis=1)

    @property
    def cut_blindly(self) -> Array:
        """Which pieces absorb in one place and reflect in another, with no switch to say where that changes."""
        return self._has_both & ~self._switches[1].any(axis=1) & ~self._changes_in_time

    @cached_property
    def roles(self) -> Array:
        absorbs = self.absorbing
        # Whatever lies beyond a junction, or where no probe is, may be of the other kind.
        in_doubt = self._switches[1].any(axis=1) | ~self._counts.any(axis=1) | self._changes_in_time
        may_have_both = self._matches[:, absorbs].any(axis=1) & self._matches[:, ~absorbs].any(axis=1)
        is_mixed = self._has_both | (in_doubt & may_have_both)
        return np.where(is_mixed, MIXED, np.where(absorbs[self._commonest], ABSORBS, REFLECTS))

    @cached_property
    def outfit(self) -> tuple[Outfit, Layout]:
        labels = np.column_stack([self.roles, self._commonest, self._matches, self._switches[1]])
        return outfit(self.pieces, self.roles != REFLECTS, self.roles != ABSORBS, labels)

    @cached_property
    def nearest(self) -> Nearest:
        return Nearest(self.pieces)

    def holding_at(self, probes: Probes) -> Array:
        held = holding(self.entries, probes)
        return np.where(held == UNCOVERED, self._commonest[probes.pieces], held)

    def values_at(self, probes: Probes) -> Array:
        """0 where the boundary reflects."""
        return self._evaluated("value", probes, self.holding_at(probes))

    def __call__(self, *coordinates: Array) -> Array:
        """The values at the points of the boundary that are nearest to these. A time may follow the coordinates."""
        arrays, d = np.broadcast_arrays(*coordinates), self.pieces.domain.dimension
        flat = [array.ravel() for array in arrays]
        return self.values_at(self.nearest(np.column_stack(flat[:d]), *flat[d:])).reshape(arrays[0].shape)

    def _call(self, function: Function, functions: list[Function]) -> str:
        """Source that calls it at row p."""
        d = self.pieces.domain.dimension
        functions.append(function)
        places = [f"S[p, {k}]" for k in range(d + ("t" in function.variables))] + [f"S[p + 1, {k}]" for k in range(d)]
        return f"NAME_{len(functions) - 1}({', '.join(places[: len(function.variables)])})"

    def _choice(self, functions: list[Function]) -> list[str]:
        lines = [f"entry = int(labels[piece, {_COMMONEST}])"]
        for number, entry in enumerate(self.entries):
            test = f"labels[piece, {_MATCHES + number}] != 0 and {self._call(entry.where, functions)} != 0"
            lines.append(f"{'elif' if number else 'if'} {test}: entry = {number}")
        return lines

    @cached_property
    def reading(self) -> Template:
        """(value, 0), or else (flux + transfer · ambient, transfer); and before them, whether it is a value."""
        functions: list[Function] = []
        lines = self._choice(functions)
        for number, entry in enumerate(self.entries):
            calls = [self._call(function, functions) for function in entry.data]
            result = f"return True, {calls[0]}, 0.0"
            if not entry.absorbs:
                result = f"transfer = {calls[1]}; return False, {calls[0]} + transfer * {calls[2]}, transfer"
            lines.append(f"if entry == {number}: {result}")
        return Template((*lines, "return False, 0.0, 0.0"), tuple(functions), ("bool", "float", "float"))

    @cached_property
    def to_absorbing(self) -> Template:
        """For a piece that is mixed: -1 if the point absorbs, or else a bound on the way to any that does."""
        functions: list[Function] = []
        lines = [*self._choice(functions), "way = 1e300"]
        lines += [f"if entry == {number}: return -1.0" for number, entry in enumerate(self.entries) if entry.absorbs]
        for number, switch in enumerate(self._switches[0]):
            slope = f"labels[piece, {_MATCHES + len(self.entries) + number}]"
            lines.append(f"if {slope} > 0: way = min(way, abs({self._call(switch, functions)}) / {slope})")
        return Template((*lines, "return way"), tuple(functions), ("float",))

    @property
    def options(self) -> dict[str, Any]:
        """For a kernel's factory."""
        return {"layout": tuple(self.outfit[1]), "read": self.reading, "to_absorbing": self.to_absorbing}

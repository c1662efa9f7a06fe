"""Evaluates Dirichlet, Neumann and Robin conditions at points of the boundary, as a walk does near a wall."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Flags, Indices, Row, lanes_where
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.elliptic.boundaries.entries import Entry
from rmcx.expressions.functions import Function
from rmcx.geometry.piece_sets import BoundaryPoints

_FAR = 1e150  # its square is still a number


class Reading(NamedTuple):
    """Unless a point `is_dirichlet`, D ∂u/∂n = inflow - transfer · u there. Both are 0 if it is."""

    is_dirichlet: Flags
    inflow: Row
    transfer: Row


class _OnBoundary:
    """A function of a point of the boundary, and perhaps of its time and its normal."""

    def __init__(self, function: Function, d: int) -> None:
        rows = [*range(d), *[d] * ("t" in function.variables), *range(d + 1, 2 * d + 1)]
        self._formula, self._constant = Formulas((function,), rows[: len(function.variables)]), function.constant

    def __call__(self, table: Array) -> Array | float:
        return self._formula(table)[0] if self._constant is None else self._constant


class Reader:
    """`commonest` has the entry for a point of each piece at which none holds.

    Where a `switch` is 0, a condition may change. `slopes` has a row per piece, with a bound on each one's slope.
    """

    def __init__(
        self, entries: Sequence[Entry], d: int, commonest: Indices, switches: Sequence[Function], slopes: Array
    ) -> None:
        self._switches = [(_OnBoundary(switch, d), slope) for switch, slope in zip(switches, slopes.T, strict=True)]
        self._otherwise, self._tests = commonest.copy(), []
        is_open = np.ones(len(commonest), bool)
        for number, entry in enumerate(entries):
            if entry.where.constant is None:
                self._tests.append((number, _OnBoundary(entry.where, d), entry.pieces & is_open))
            elif entry.where.constant:
                self._otherwise[entry.pieces & is_open], is_open = number, is_open & ~entry.pieces
        self._is_dirichlet = np.array([entry.absorbs for entry in entries])
        self._has_constant_transfers = all(entry.transfer.constant is not None for entry in entries)
        self._constants, self._varying = np.zeros((2, len(entries))), []
        for number, entry in enumerate(entries):
            flux, transfer, ambient = (each.constant for each in (entry.flux, entry.transfer, entry.ambient))
            self._constants[1, number] = transfer or 0.0
            if flux is None or transfer is None or ambient is None:
                self._varying.append((number, [_OnBoundary(each, d) for each in entry.data]))
            else:
                self._constants[0, number] = flux + transfer * ambient

    def _entries_at(self, found: BoundaryPoints) -> Indices:
        """Each formula is evaluated only where it is asked, since it may be undefined elsewhere."""
        held = self._otherwise[found.pieces]
        if not self._tests:
            return held
        is_open = np.ones(len(held), bool)
        for number, test, pieces in self._tests:
            asked = lanes_where(pieces[found.pieces] & is_open)
            holding = asked[test(found.table.take(asked, axis=1)) != 0]
            held[holding], is_open[holding] = number, False
        return held

    def transfers(self, found: BoundaryPoints) -> Row:
        """Those of the whole reading, sooner."""
        return self._constants[1][self._entries_at(found)] if self._has_constant_transfers else self(found).transfer

    def __call__(self, found: BoundaryPoints) -> Reading:
        held = self._entries_at(found)
        inflows, transfers = self._constants[0][held], self._constants[1][held]
        for number, data in self._varying:
            if len(own := lanes_where(held == number)):
                table = found.table if len(own) == len(held) else found.table.take(own, axis=1)
                flux, transfer, ambient = (function(table) for function in data)
                inflows[own], transfers[own] = flux + transfer * ambient, transfer
        return Reading(self._is_dirichlet[held], inflows, transfers)

    def ways_to_dirichlet(self, found: BoundaryPoints) -> Row:
        """-1 for a Dirichlet point. For any other, a lower bound on the way along its piece to one."""
        is_dirichlet = self._is_dirichlet[self._entries_at(found)]
        ways = np.where(is_dirichlet, -1.0, _FAR)
        for switch, slopes in self._switches:
            own = lanes_where((slopes[found.pieces] > 0) & ~is_dirichlet)
            to_zero = np.abs(switch(found.table.take(own, axis=1))) / slopes[found.pieces[own]]
            ways[own] = np.minimum(ways[own], to_zero)
        return ways

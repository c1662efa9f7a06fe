"""Mixed Dirichlet, Neumann and Robin boundary conditions, assigned to the faces, spheres and facets of a boundary.

A Dirichlet condition absorbs a walker, and the other two reflect it. So a piece of the boundary `ABSORBS` if it is all
Dirichlet, `REFLECTS` if none of it is, and is otherwise `MIXED`. In a problem file, Dirichlet is `value`, Neumann is
`flux`, and Robin is `transfer`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Array, Flags, Indices, Row, Rows, Values, lanes_where
from rmcx.estimators.elliptic.boundaries.entries import UNCOVERED, Entry, arguments, holding
from rmcx.estimators.elliptic.boundaries.junctions import switches_and_slopes
from rmcx.estimators.elliptic.boundaries.readers import Reader
from rmcx.expressions.callbacks import Callback
from rmcx.expressions.functions import Function
from rmcx.geometry.exposure import Exposure, exposure_of
from rmcx.geometry.piece_sets import BoundaryPoints, Nearest, PieceSet
from rmcx.geometry.pieces import KIND, SPHERE, Pieces, Probes
from rmcx.geometry.silhouettes import Silhouettes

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

    @cached_property
    def extent(self) -> float:
        return self.pieces.domain.extent

    @cached_property
    def has_transfer(self) -> bool:
        return any(entry.condition == "transfer" for entry in self.entries)

    @cached_property
    def has_flux(self) -> bool:
        """Whether anything crosses a reflecting part."""
        return self.has_transfer or any(entry.flux.constant != 0 for entry in self.entries)

    @property
    def nanoseconds(self) -> float:
        """A model of the cost of reading them at a point."""
        return float(np.mean([sum(each.nanoseconds for each in (entry.where, *entry.data)) for entry in self.entries]))

    def at_probes(self, key: str) -> Array:
        """The values of `flux`, `transfer` or `ambient`."""
        return self.evaluated(key, self.probes, self.held)

    def evaluated(self, key: str, probes: Probes, held: Array) -> Array:
        """That formula of the entry that is `held` at each probe, or 0 if it has none."""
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
        is_undecided = self._switches[1].any(axis=1) | ~self._counts.any(axis=1) | self._changes_in_time
        may_have_both = self._matches[:, absorbs].any(axis=1) & self._matches[:, ~absorbs].any(axis=1)
        is_mixed = self._has_both | (is_undecided & may_have_both)
        return np.where(is_mixed, MIXED, np.where(absorbs[self._commonest], ABSORBS, REFLECTS))

    @cached_property
    def _exposure(self) -> Exposure:
        return exposure_of(self.pieces)

    @cached_property
    def dirichlet(self) -> PieceSet:
        return PieceSet(self.pieces, self._exposure, self.roles != REFLECTS, self.roles == MIXED)

    @cached_property
    def walls(self) -> PieceSet:
        """The pieces with a Neumann or a Robin condition, anywhere."""
        return PieceSet(self.pieces, self._exposure, self.roles != ABSORBS)

    @cached_property
    def silhouettes(self) -> Silhouettes:
        return Silhouettes(self.pieces, self.roles != ABSORBS)

    @cached_property
    def nearest(self) -> Nearest:
        return Nearest(self.pieces, self._exposure)

    def holding_at(self, probes: Probes) -> Array:
        held = holding(self.entries, probes)
        return np.where(held == UNCOVERED, self._commonest[probes.pieces], held)

    def values_at(self, probes: Probes) -> Array:
        """0 where the boundary reflects."""
        return self.evaluated("value", probes, self.holding_at(probes))

    def as_function(self, variables: tuple[str, ...]) -> Function:
        """`self(...)`, for whatever takes a boundary's values as one function."""
        return Function("boundary", variables, callback=Callback("boundary", self, is_vectorised=True))

    def __call__(self, *coordinates: Array) -> Array:
        """The values at the points of the boundary that are nearest to these. A time may follow the coordinates."""
        arrays, d = np.broadcast_arrays(*coordinates), self.pieces.domain.dimension
        flat = [array.ravel() for array in arrays]
        return self.values_at(self.nearest(np.column_stack(flat[:d]), *flat[d:])).reshape(arrays[0].shape)

    @cached_property
    def read(self) -> Reader:
        return Reader(self.entries, self.pieces.domain.dimension, self._commonest, *self._switches)

    def _weigh_for_dirichlet(self, found: BoundaryPoints) -> tuple[Row, Flags]:
        """A closest point that is not Dirichlet, or no boundary, is some way along its piece from any that is."""
        ways, d = np.full(len(found.pieces), -1.0), self.pieces.domain.dimension
        if len(mixed := lanes_where(self.roles[found.pieces] == MIXED)):
            ways[mixed] = self.read.ways_to_dirichlet(found.take(mixed))
        if len(hidden := lanes_where(~self.dirichlet.is_boundary(found))):
            ways[hidden] = np.maximum(ways[hidden], self.dirichlet.off_boundary(found.take(hidden)))
        squares, rows = np.maximum(ways, 0) ** 2, self.pieces.rows
        if len(curved := lanes_where(rows[found.pieces, KIND] == SPHERE)):  # from within, it curves towards us
            squares[curved] *= np.maximum(1 - found.distance[curved] / rows[found.pieces[curved], d], 0)
        return np.where(ways < 0, found.distance, np.sqrt(found.distance**2 + squares)), ways < 0

    def nearest_dirichlet(self, points: Rows, limit: Values, *, roughly: bool = False) -> tuple[Row, Indices]:
        """A lower bound on the distance to the Dirichlet boundary; and the piece, if a point of it is that close."""
        return self.dirichlet.nearest(points, limit, self._weigh_for_dirichlet, roughly=roughly)

    def dirichlet_values(self, pieces: Array, points: Rows) -> Row:
        """At the closest points of those pieces."""
        return self.values_at(self.dirichlet.closest(pieces.astype(np.int64), points).as_probes())

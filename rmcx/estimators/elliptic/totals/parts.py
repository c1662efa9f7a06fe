"""A part of the boundary and the rest of it, as a flow through the part sees them, and where their values meet."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Flags, Row, Rows, as_rows, evenly_spread
from rmcx.estimators.elliptic.boundaries.conditions import REFLECTS, Conditions
from rmcx.geometry.piece_sets import BoundaryPoints, PieceSet
from rmcx.geometry.regions import Regions

_PROBES, _PROJECTIONS = 500, 30  # from each side, and to and fro
_TOUCHING = 100  # tolerances
_BESIDE = (1e-4, 1e-7)  # of the extent: two distances from where they meet. A jump is as large at the second
_WAYS = 8  # at random from each meeting, of which some lead onto both sides
_ROUNDING = 1e-6  # of the values' range


def distances(pieces: PieceSet, points: Rows) -> Row:
    """Infinite if the set is empty."""
    return pieces.nearest(points, np.inf)[0]


def _closest(pieces: PieceSet, points: Rows) -> BoundaryPoints:
    return pieces.closest(pieces.nearest(points, np.inf)[1], points)


class Side(NamedTuple):
    """The pieces of one side that have a value anywhere, and those that have a value or a transfer."""

    is_fixed: Flags
    is_held: Flags
    fixed: PieceSet
    held: PieceSet


class Jump(NamedTuple):
    point: Array
    own: float
    other: float


@dataclass(frozen=True)
class Part:
    """The `chosen` pieces of the boundary."""

    conditions: Conditions
    regions: Regions
    chosen: Flags

    def with_entries(self, entries: Flags) -> Flags:
        """The pieces on which any of those entries may hold."""
        conditions, pieces = self.conditions, np.zeros(len(self.chosen), bool)
        for number in np.flatnonzero(entries).tolist():
            if conditions.entries[number].where.constant is None:
                pieces |= conditions.entries[number].pieces
            pieces[conditions.probes.pieces[conditions.held == number]] = True
        return pieces

    @cached_property
    def has_transfer(self) -> Flags:
        return self.with_entries(np.array([entry.condition == "transfer" for entry in self.conditions.entries]))

    def _side(self, pieces: Flags) -> Side:
        is_fixed = pieces & (self.conditions.roles != REFLECTS) & self.with_entries(self.conditions.absorbing)
        is_held, of_bodies = is_fixed | pieces & self.has_transfer, len(self.regions.pieces.rows) - len(pieces)
        fixed, held = (self.regions.set_of(np.pad(each, (0, of_bodies))) for each in (is_fixed, is_held))
        return Side(is_fixed, is_held, fixed, held)

    @cached_property
    def own(self) -> Side:
        return self._side(self.chosen)

    @cached_property
    def other(self) -> Side:
        return self._side(~self.chosen)

    def _approach(self, start: Side, end: Side) -> tuple[Rows, Row]:
        """Where projections to and fro take the probes of one side, and their distances to the other side there."""
        probes = self.conditions.probes.points[start.is_fixed[self.conditions.probes.pieces]]
        points = as_rows(probes[evenly_spread(len(probes), min(len(probes), _PROBES))])
        for _ in range(_PROJECTIONS):
            points = _closest(start.fixed, _closest(end.fixed, points).points).points
        return points, distances(end.fixed, points)

    @cached_property
    def _approaches(self) -> list[tuple[Rows, Row]]:
        if not (self.own.is_fixed.any() and self.other.is_fixed.any()):
            return []
        return [self._approach(self.own, self.other), self._approach(self.other, self.own)]

    @property
    def gap(self) -> float:
        """Between the pieces with a value on the two sides. It is 0 if they touch."""
        gap = min((float(gaps.min(initial=np.inf)) for _, gaps in self._approaches), default=np.inf)
        return gap if gap > _TOUCHING * self.regions.tolerance else 0.0

    def _values_beside(self, side: Side, places: Rows, ways: Rows, share: float) -> Row:
        """On that side, a share of the extent along each way. It is NaN where the side has no value."""
        conditions, step = self.conditions, share * self.regions.domain.extent + _TOUCHING * self.regions.tolerance
        found = _closest(side.fixed, places + step * ways / (np.linalg.norm(ways, axis=0) + step))
        probes = found.as_probes()
        is_value = conditions.absorbing[conditions.holding_at(probes)] & conditions.dirichlet.is_boundary(found)
        values = np.full(len(is_value), np.nan)
        values[is_value] = conditions.values_at(probes.take(is_value))
        return values

    def jump(self) -> Jump | None:
        """A place at which a value of the part meets a different one of the rest."""
        if self.gap:
            return None
        touching = _TOUCHING * self.regions.tolerance
        meetings = np.hstack([points.compress(gaps <= touching, axis=1) for points, gaps in self._approaches])
        scale = np.ptp(self.conditions.values_at(self.conditions.probes))
        rng = np.random.default_rng(0)
        for random in rng.standard_normal((_WAYS, *meetings.shape)) * self.regions.domain.extent:
            own, other = (
                np.array([self._values_beside(side, meetings, random, share) for share in _BESIDE])
                for side in (self.own, self.other)
            )
            far, near = np.abs(own - other)
            if (jumps := (near > far / 2) & (near > _ROUNDING * scale)).any():
                which = np.argmax(jumps)
                return Jump(meetings[:, which], float(own[1, which]), float(other[1, which]))
        return None

"""What limits the radius of a star among materials. It is read off the probes beside each piece.

Only the rises of the conductivity must do so. The other limits are lengths on which u may change by much, which a
walker keeps to, times its fineness, near a transfer, a flux, a source or an absorbing material.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Flags, Row, as_rows
from rmcx.estimators.elliptic.boundaries.conditions import ABSORBS, Conditions
from rmcx.estimators.elliptic.interfaces.media import Media
from rmcx.estimators.elliptic.interfaces.uphill import Uphill
from rmcx.expressions.derivatives import derivative
from rmcx.geometry.exposure import exposure_of
from rmcx.geometry.piece_sets import PieceSet
from rmcx.geometry.regions import BACKGROUND, FIRST_BODY, OUTSIDE, Regions, Sides
from rmcx.wavefront.vectors import normalise

_LEAST_FILLING = 1e-3  # of its box, for a region that is too thin to be hit
DECAY_LENGTHS = 2  # in √(k/|c|): the coarsest radius in an absorbing material
_FOR_VARIANCE = 4  # a limit that only keeps the noise down is so many times the size of its source
_AROUND = 30  # tolerances: a piece that is nearer may pass through a point
_LINES, _AT_ONCE = 256, 1000  # through such a point, to tell a corner; and the points of one call
_GROUP = 4  # limits within this factor of each other share one search


def _side_values(media: Media, sides: Sides) -> tuple[Row, Row]:
    """The conductivities behind and ahead of the probes."""
    points, step = as_rows(sides.probes.points), 2 * media.regions.tolerance * as_rows(sides.probes.normals)
    return media.conductivity(sides.inner, points - step), media.conductivity(sides.outer, points + step)


class Limit(NamedTuple):
    """A star that holds any of the `pieces` is no larger than the `length`, times the fineness.

    With a `region`, they count only within that, and `around` has its interfaces.
    """

    pieces: PieceSet
    length: float
    region: int = OUTSIDE
    around: PieceSet | None = None


@dataclass(frozen=True)
class Layout:
    media: Media
    conditions: Conditions

    @property
    def regions(self) -> Regions:
        return self.media.regions

    @cached_property
    def _is_wall(self) -> Flags:
        """Of all pieces."""
        own = self.conditions.roles != ABSORBS
        return np.append(own, np.zeros(len(self.regions.pieces.rows) - len(own), bool))

    @cached_property
    def _is_of_body(self) -> Flags:
        return np.arange(len(self.regions.pieces.rows)) >= len(self.conditions.roles)

    @cached_property
    def cutting(self) -> PieceSet:
        """The pieces that a star may hold."""
        return self.regions.set_of(self._is_wall | self._is_of_body)

    def ceilings(self, at: Array) -> Row:
        """For rows of points in a corner, the largest sum of the conductivities ahead and behind. It is 0 elsewhere."""
        regions, ceilings = self.regions, np.zeros(len(at))
        reach = _AROUND * regions.tolerance
        on_piece = np.flatnonzero(self.cutting.nearest(as_rows(at), reach)[0] < reach)
        normalise(directions := np.random.default_rng(0).standard_normal((at.shape[1], _LINES)))
        for own in np.split(on_piece, range(_AT_ONCE, len(on_piece), _AT_ONCE)):
            origins, lengths = as_rows(np.repeat(at[own], _LINES, axis=0)), np.full(len(own) * _LINES, _AROUND * reach)
            segments, found = regions.along(self.cutting, origins, np.tile(directions, len(own)), lengths)
            k = self.media.conductivity(found, origins.take(segments.lanes, axis=1))
            sums = (k[segments.ahead] + k[segments.ahead - 1]).reshape(-1, _LINES)
            ceilings[own] = sums.max(axis=1) * (np.ptp(sums, axis=1) > 0)
        return ceilings

    @cached_property
    def _interfaces(self) -> Sides:
        sides = self.regions.sides
        return sides.take((sides.inner != OUTSIDE) & (sides.outer != OUTSIDE))

    def _pieces_with(self, sides: Sides, holds: Flags) -> Flags:
        return np.bincount(sides.probes.pieces[holds], minlength=len(self._is_wall)) > 0

    @cached_property
    def uphill(self) -> Uphill:
        """If a conductivity varies, a ray must stay within one material, so every interface counts both ways."""
        sides, varies = self._interfaces, self.media.conductivity.varies
        behind, ahead = _side_values(self.media, sides)
        along, against = (self._pieces_with(sides, rises | varies) for rises in (ahead > behind, behind > ahead))
        return Uphill(self.regions.pieces, along, against | self._is_wall, self.regions.tolerance)

    @cached_property
    def thickness(self) -> Row:
        """Of each region, roughly: its volume over the largest section of its box."""
        thickness = np.full(self.regions.count, np.inf)
        for number in self.media.present:
            subset = self.media.subsets[number]
            thickness[number] = max(subset.share, _LEAST_FILLING) * np.ptp(subset.bounds, axis=1).min()
        return thickness

    def _length_within(self, number: int) -> float:
        material, points = self.media.materials[number - BACKGROUND], self.media.points_in(number)
        k, rates = material.conductivity(*points), [0.0]
        if material.c.constant != 0:
            rates += [np.sqrt(np.abs(material.c(*points) / k).max()) / DECAY_LENGTHS, 1 / self.regions.whole.extent]
        if material.conductivity.constant is None:
            slopes = [derivative(material.conductivity, name)(*points) for name in material.conductivity.variables]
            rates += [(np.linalg.norm(slopes, axis=0) / k).max(), 1 / self.regions.whole.extent]
        return 1 / max(rates) if max(rates) else np.inf

    @cached_property
    def lengths(self) -> Row:
        """Of each region: that on which its c or the change of its conductivity acts."""
        lengths = np.full(self.regions.count, np.inf)
        lengths[self.media.present] = [self._length_within(number) for number in self.media.present]
        lengths[OUTSIDE] = lengths.min()  # for a start on the boundary
        return lengths

    def _source_widths(self) -> Row:
        """Of each region. A small source would seldom be hit from the centre of a large ball."""
        widths = np.full(self.regions.count, np.inf)
        for number, body in enumerate(self.regions.bodies, FIRST_BODY):
            if self.media.f.functions[number].constant != 0:
                widths[number] = _FOR_VARIANCE * np.sqrt(body.size * body.extent)
        return widths

    def _interface_lengths(self) -> Row:
        sides, lengths = self._interfaces, np.full(len(self._is_wall), np.inf)
        (behind, ahead), widths = _side_values(self.media, sides), self._source_widths()
        for own, is_better in ((sides.inner, behind > ahead), (sides.outer, ahead > behind)):
            least = np.minimum(self.lengths[own], np.where(is_better, np.inf, widths[own]))
            np.minimum.at(lengths, sides.probes.pieces, least)
        return lengths

    @cached_property
    def _on_walls(self) -> tuple[Array, Row, Row]:
        """At the probes of the conditions: the region, the transfer over the conductivity, and the flux."""
        probes, conditions = self.conditions.probes, self.conditions
        points = as_rows(probes.points - 2 * self.regions.tolerance * probes.normals)
        regions = np.maximum(self.regions.at(points), BACKGROUND)
        rates = conditions.at_probes("transfer") / self.media.conductivity(regions, points)
        return regions, rates, conditions.at_probes("flux")

    @cached_property
    def transfer_rates(self) -> Row:
        """Of each piece of the boundary: the largest transfer over the conductivity."""
        rates = np.zeros(len(self.conditions.roles))
        np.maximum.at(rates, self.conditions.probes.pieces, self._on_walls[1])
        return rates

    @cached_property
    def _is_active(self) -> Flags:
        """Which pieces of the boundary something may cross, other than by a value."""
        is_active = np.zeros(len(self.conditions.roles), bool)
        for number, entry in enumerate(self.conditions.entries):
            if entry.condition == "transfer" or entry.flux.constant != 0:
                is_met = np.isin(
                    np.arange(len(is_active)), self.conditions.probes.pieces[self.conditions.held == number]
                )
                is_active |= is_met if entry.where.constant is not None else entry.pieces
        return is_active & (self.conditions.roles != ABSORBS)

    @cached_property
    def active_walls(self) -> PieceSet | None:
        pieces = self.conditions.pieces
        return PieceSet(pieces, exposure_of(pieces), self._is_active) if self._is_active.any() else None

    @cached_property
    def _transfer_lengths(self) -> tuple[Row, Flags]:
        """At the probes of the conditions; and where that is far less than elsewhere on the same piece.

        A transfer acts on the length k/h across a thick part, and on √(thickness · k/h) along a thin one.
        """
        (regions, rates, _), pieces = self._on_walls, self.conditions.probes.pieces
        with np.errstate(divide="ignore"):
            lengths = np.minimum(
                np.minimum(1 / rates, np.sqrt(self.thickness[regions] / rates)), self.regions.whole.extent
            )
        longest = np.zeros(len(self._is_active))
        np.maximum.at(longest, pieces[rates > 0], lengths[rates > 0])
        return np.where(rates > 0, lengths, np.inf), _GROUP * lengths < longest[pieces]

    def _local_limits(self) -> Iterator[Limit]:
        """An insulator under a transfer needs small stars, but not so the conductor beside it."""
        (lengths, is_local), regions, sides = self._transfer_lengths, self._on_walls[0], self._interfaces
        for number in np.unique(regions[is_local]).tolist():
            own = is_local & (regions == number)
            walls = np.bincount(self.conditions.probes.pieces[own], minlength=len(self._is_wall)) > 0
            around = self._pieces_with(sides, (sides.inner == number) | (sides.outer == number))
            yield Limit(self.regions.set_of(walls), float(lengths[own].min()), number, self.regions.set_of(around))

    def _wall_lengths(self) -> Row:
        (at_probes, is_local), probes = self._transfer_lengths, self.conditions.probes
        lengths = np.where(self._is_active, _FOR_VARIANCE * self.regions.whole.extent, np.inf)
        np.minimum.at(lengths, probes.pieces[~is_local], at_probes[~is_local])
        for number in range(len(self.conditions.entries)):
            own = self.conditions.held == number
            if width := np.ptp(probes.points[own], axis=0).max():
                np.minimum.at(lengths, probes.pieces[own & self._is_active[probes.pieces]], _FOR_VARIANCE * width)
        return lengths

    @cached_property
    def limits(self) -> list[Limit]:
        lengths, of_walls = self._interface_lengths(), self._wall_lengths()
        lengths[: len(of_walls)] = np.minimum(lengths[: len(of_walls)], of_walls)
        limits = list(self._local_limits())
        while (least := lengths.min()) < np.inf:
            limits.append(Limit(self.regions.set_of(own := lengths <= _GROUP * least), float(least)))
            lengths[own] = np.inf
        return limits

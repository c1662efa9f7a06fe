"""The flow out through a part P of the boundary, by Green's identity.

Let q = -k ∂u/∂n be the outward flux, for ∇·(k ∇u) + b · ∇u + c u + f = 0. Where the boundary has a value, let φ be 1 on
P and 0 on the rest. Then

    ∫ q over P = -∫ (k ∇u + b u) · ∇φ + ∫ φ (f + (c - ∇·b) u) + ∫ φ u b · n over the boundary + ∫ (1_P - φ) q,

where the last is over the Neumann and Robin parts, whose conditions give q from u. `cuts` has the φ, for which the
first integral is one of differences of u. So the estimate has no bias of its own. Every φ gives the same flow, but
with far less noise if it changes only within poor conductors.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Flags, Indices, Row, Rows, Values, as_rows
from rmcx.estimators.elliptic.interfaces.media import Media, Piecewise
from rmcx.estimators.elliptic.totals.cuts import Cut, Lines, NoCut, RoundCut
from rmcx.estimators.elliptic.totals.functionals import Functional, Readings, Term
from rmcx.estimators.elliptic.totals.parts import Part
from rmcx.estimators.elliptic.totals.surfaces import STEP_IN, Surface
from rmcx.expressions.algebra import total
from rmcx.expressions.derivatives import derivative
from rmcx.expressions.functions import Function
from rmcx.geometry.piece_sets import PieceSet
from rmcx.geometry.regions import BACKGROUND, FIRST_BODY, OUTSIDE
from rmcx.geometry.segments import Segments
from rmcx.geometry.uniform import in_box

_AT_A_TRANSFER = 0.2  # walks from there are quieter: where it is strong, they mostly end at once
_QUERIES, _NANOSECONDS = 8, 400  # a model of one draw: searches of the boundary, and the rest


def _one_each(constants: Row, points: Rows, weights: Row, damping: float = 1.0) -> Readings:
    kept = np.flatnonzero(weights)
    return Readings(constants, kept, points.take(kept, axis=1), weights[kept], damping)


@dataclass(frozen=True)
class Flow:
    """`drift` is b. It is empty for none, and only the background may have one."""

    part: Part
    media: Media
    drift: Sequence[Function] = ()

    @cached_property
    def _pieces(self) -> PieceSet:
        return self.media.regions.set_of(np.ones(len(self.media.regions.pieces.rows), bool))

    @cached_property
    def _slopes(self) -> list[Piecewise]:
        """Of the conductivity, by axis."""
        functions = list(self.media.conductivity.functions.values())
        return [Piecewise([derivative(each, name) for each in functions]) for name in functions[0].variables]

    @cached_property
    def _divergence(self) -> Function:
        first, *others = (
            derivative(each, name) for each, name in zip(self.drift, self.drift[0].variables, strict=True)
        )
        for other in others:
            first = total("the divergence of the drift", first, other)
        return first

    @cached_property
    def _level(self) -> float:
        """Any constant may be taken off u in the terms of b and k, and one near u spares them noise."""
        conditions = self.part.conditions
        is_fixed = np.array([entry.condition != "flux" for entry in conditions.entries])[conditions.held]
        levels = conditions.values_at(conditions.probes) + conditions.at_probes("ambient")
        return float(np.median(levels[is_fixed])) if is_fixed.any() else 0.0

    def _ends(self, lines: Lines, segments: Segments, regions: Indices) -> tuple[Indices, Rows, Row]:
        """The lines, points and weights of k u at the ends of the segments. Two that meet share a reading."""
        own, tolerance = segments.lanes, self.media.regions.tolerance
        step, half = tolerance + STEP_IN * self.media.regions.pieces.epsilon, (segments.high - segments.low) / 2
        incidences = np.roll(segments.incidence, 1), segments.incidence
        found = []
        for side, incidence in zip((-1, 1), incidences, strict=True):
            inward = np.minimum(step / np.where(incidence, incidence, 1), half)
            points = segments.middles + side * (half - inward) * lines.directions.take(own, axis=1)
            found.append((points, side * self.media.conductivity(regions, points)))
        (lows, at_lows), (highs, at_highs) = found
        joins = np.flatnonzero((own[1:] == own[:-1]) & (regions[1:] != OUTSIDE) & (regions[:-1] != OUTSIDE))
        at_highs[joins] = (at_highs[joins] + at_lows[joins + 1]) * (regions[joins] != regions[joins + 1])
        at_lows[joins + 1] = 0
        return np.tile(own, 2), np.hstack([lows, highs]), np.append(at_lows, at_highs)

    def _between(self, rng: Generator, lines: Lines, segments: Segments, regions: Indices) -> tuple[Indices, Rows, Row]:
        """The same for u (b - ∇k) along the segments, at a uniform point of each."""
        inside = np.flatnonzero(regions)
        own, lengths = segments.lanes[inside], (segments.high - segments.low)[inside]
        directions = lines.directions.take(own, axis=1)
        points = segments.middles.take(inside, axis=1) + (rng.random(len(own)) - 0.5) * lengths * directions
        field = np.array([each(*points) for each in self.drift]) if self.drift else np.zeros(points.shape)
        if self.media.conductivity.varies:
            field -= [slope(regions[inside], points) for slope in self._slopes]
        return own, points, lengths * np.sum(field * directions, axis=0)

    def _across(self, draw: Callable[[Generator, int], tuple[Lines, Values]], rng: Generator, count: int) -> Readings:
        lines, damping = draw(rng, count)
        segments, regions = self.media.regions.along(self._pieces, lines.middles, lines.directions, lines.half_lengths)
        parts = [self._ends(lines, segments, regions)]
        if self.drift or self.media.conductivity.varies:
            parts.append(self._between(rng, lines, segments, regions))
        own, points, weights = map(np.hstack, zip(*parts, strict=True))
        kept = np.flatnonzero(weights)
        owners, weights = lines.draws[own[kept]], (weights * lines.weights[own])[kept]
        constants = -self._level * np.bincount(owners, weights, count)
        return Readings(constants, owners, points.take(kept, axis=1), weights, damping)

    def _in_region(self, cut: Cut, number: int, of_u: bool, rng: Generator, count: int) -> Readings:
        """Of φ f, or else of the terms in u."""
        media, bounds = self.media, self.media.subsets[number].bounds
        if media.regions.domain.is_unbounded and number == media.far_region:
            bounds = media.regions.whole.bounds + np.array([-1, 1]) * cut.reach
        points, shares = in_box(rng, bounds, count), np.zeros(count)
        own = np.flatnonzero(media.regions.at(points) == number)
        inside, material = points.take(own, axis=1), media.materials[number - BACKGROUND]
        shares[own] = np.prod(np.ptp(bounds, axis=1)) * cut.values(rng, inside)
        constants, weights = np.zeros((2, count))
        if not of_u:
            constants[own] = material.f(*inside)
            return Readings.of_data(shares * constants, len(points))
        divergence = self._divergence(*inside) if self.drift else 0.0
        constants[own], weights[own] = self._level * divergence, material.c(*inside) - divergence
        return _one_each(shares * constants, points, shares * weights)

    def _on_walls(self, cut: Cut, surface: Surface, key: str, rng: Generator, count: int) -> Readings:
        """Of the `flux`, of the `transfer`, or of the `drift` across the boundary."""
        conditions, probes = self.part.conditions, surface.draw(rng, count)
        real, values, levels = np.flatnonzero(probes.shares), np.zeros(count), np.full(count, self._level)
        own = probes.take(real)
        phi = cut.values(rng, as_rows(own.points))
        if key == "drift":
            values[real] = phi * np.sum([each(*own.points.T) for each in self.drift] * own.normals.T, axis=0)
        else:
            held = conditions.holding_at(own)
            values[real] = (self.part.chosen[own.pieces] - phi) * conditions.evaluated(key, own, held)
            levels[real] = conditions.evaluated("ambient", own, held)
        values *= surface.area
        if key == "flux":
            return Readings.of_data(-values, probes.points.shape[1])
        return _one_each(-levels * values, surface.inside(probes), values, _AT_A_TRANSFER)

    def _wall_terms(self, cut: Cut) -> Iterator[Term]:
        part, entries = self.part, self.part.conditions.entries
        with_flux = part.with_entries(np.array([entry.flux.constant != 0 for entry in entries]))
        sides: list[Flags] = [part.chosen] * (cut != NoCut(1)) + [~part.chosen] * (cut != NoCut(0))
        listed = [(side & with_flux, "flux") for side in sides] + [
            (side & part.has_transfer, "transfer") for side in sides
        ]
        listed += [(np.ones(len(part.chosen), bool), "drift")] * bool(self.drift and cut != NoCut(0))
        for pieces, key in (each for each in listed if each[0].any()):
            surface = Surface(part.conditions.pieces, pieces)
            yield Term(partial(self._on_walls, cut, surface, key), self._nanoseconds, key != "flux")

    @property
    def _nanoseconds(self) -> float:
        return _NANOSECONDS + _QUERIES * self.media.regions.whole.query_nanoseconds

    def by(self, cut: Cut) -> Functional:
        terms, cost = list(self._wall_terms(cut)), self._nanoseconds
        if not isinstance(cut, NoCut):
            terms.append(Term(partial(self._across, cut.lines), cost))
        if isinstance(cut, RoundCut) and cut.has_levels:
            terms.append(Term(partial(self._across, cut.finer_lines), 2 * cost))
        for number in self.media.present if cut != NoCut(0) else ():
            material = self.media.materials[number - BACKGROUND]
            if material.f.constant != 0:
                terms.append(Term(partial(self._in_region, cut, number, False), cost, reads_u=False))
            if material.c.constant != 0 or (number < FIRST_BODY and self.drift and self._divergence.constant != 0):
                terms.append(Term(partial(self._in_region, cut, number, True), cost))
        return Functional(terms)

"""Test functions φ that are 1 where a part has a value, and 0 where the rest has one, with random segments for ∇φ.

For any vector field v, the integral of -v · ∇φ is the mean of a segment's weight times the integral of v along it. With
v = k ∇u, that is a difference of values of u, which walks give without bias.

A `PlaneCut` falls linearly across a slab. A `RoundCut` is the indicator ψ of a set about the part, averaged with the
Green's function of a ball of radius w. Its segments have that length, and one end in the set. Where ψ changes within w
of the Dirichlet boundary, as it must where the part meets the rest, levels of w/2, w/4, ... make up for that. With Mₗ
the average at the level l, Mₗ Mₗ₊₁ ψ tends to ψ, and each difference Mₗ (Mₗ₊₁ - Mₗ₋₁) ψ is needed only close to the
boundary. A draw takes one level at random (Rhee and Glynn).
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Flags, Indices, Row, Rows, Values
from rmcx.estimators.elliptic.totals.parts import Part, Side, distances
from rmcx.geometry.cell_covers import Cover
from rmcx.geometry.uniform import in_box
from rmcx.wavefront.normals import normal_rows
from rmcx.wavefront.vectors import normalise

_MOST_CELLS, _MOST_PER_LEVEL, _FEWEST_PER_LEVEL = 1 << 15, 2048, 64
_FINEST, _FINEST_IN_TOLERANCES = 1e-9, 100  # the last level's w, in extents. What is left is of that order
_DECAY = 0.7  # of the noise from level to level at a junction: a walk's chance to get away falls like w at least


class Lines(NamedTuple):
    """Some of a number of draws have a segment. `draws` says which."""

    draws: Indices
    middles: Rows
    directions: Rows
    half_lengths: Row
    weights: Row


def _directions(rng: Generator, d: int, count: int) -> Rows:
    directions = normal_rows(rng, d, count)[:d, :count]
    normalise(directions)
    return directions


def _in_unit_ball(rng: Generator, d: int, count: int) -> Rows:
    """With the density of its Green's function."""
    return _directions(rng, d, count) * np.sqrt(rng.random(count)) * rng.random(count) ** (1 / d)


def _placed(values: Row, places: Indices) -> Row:
    placed = np.empty(len(values))
    placed[places] = values
    return placed


@dataclass(frozen=True)
class NoCut:
    """φ is 0 or 1 everywhere."""

    level: float
    reach = 0.0

    def values(self, rng: Generator, points: Rows) -> Row:
        return np.full(points.shape[1], self.level)


@dataclass(frozen=True)
class PlaneCut:
    """The first row of the `frame` is the axis along which φ falls. `bounds` hold the slab, in that frame."""

    frame: Array
    bounds: Array
    reach = 0.0

    def values(self, rng: Generator, points: Rows) -> Row:
        low, high = self.bounds[0]
        return np.clip((high - self.frame[0] @ points) / (high - low), 0, 1)

    def lines(self, rng: Generator, count: int) -> tuple[Lines, Values]:
        middles, (width, *section) = in_box(rng, self.bounds, count), np.ptp(self.bounds, axis=1)
        middles[0] = self.bounds[0].mean()
        along = np.repeat(self.frame[:1].T, count, axis=1)
        weights = np.full(count, np.prod(section) / width)
        return Lines(np.arange(count), self.frame.T @ middles, along, np.full(count, width / 2), weights), 1.0


@dataclass(frozen=True)
class RoundCut:
    """The set is all within the `distance` of one side, but for what is nearer to a value of the opposite side, up to
    the `clearance`. That side is the part's own, unless the set `is_complement`. `width` is w.
    """

    part: Part
    is_complement: bool
    distance: float
    clearance: float
    width: float
    has_levels: bool

    @property
    def reach(self) -> float:
        """Beyond the domain's bounds, φ is constant from here on."""
        return self.distance + 2 * self.width

    @property
    def _sides(self) -> tuple[Side, Side]:
        return (self.part.other, self.part.own) if self.is_complement else (self.part.own, self.part.other)

    def _excess(self, points: Rows, radius: Values = 0.0) -> tuple[Row, Row]:
        """It is negative in the set. These are its least and its greatest within the `radius` of each point."""
        inner, outer = self._sides
        held = distances(inner.held, points) if self.distance < np.inf else np.zeros(points.shape[1])
        low, high = held - self.distance - radius, held - self.distance + radius
        if not outer.is_fixed.any():
            return low, high
        is_same = self.distance < np.inf and np.array_equal(inner.is_fixed, inner.is_held)
        own, other = held if is_same else distances(inner.fixed, points), distances(outer.fixed, points)
        return (
            np.maximum(low, np.minimum(own - radius, self.clearance) - other - radius),
            np.maximum(high, np.minimum(own + radius, self.clearance) - other + radius),
        )

    def _psi(self, points: Rows) -> Row:
        return 1.0 * ((self._excess(points)[0] < 0) != self.is_complement)

    def _may_change(self, points: Rows, radius: Values) -> Flags:
        low, high = self._excess(points, radius)
        return (low <= 0) & (high >= 0)

    def _to_dirichlet(self, points: Rows) -> Row:
        return self.part.conditions.nearest_dirichlet(points, np.inf)[0]

    def _level(self, points: Rows, widths: Values, shifts: Rows, is_first: bool) -> Row:
        """A draw of the function that is averaged at a level, from `shifts` in the unit ball."""
        if is_first:
            return self._psi(points + self.has_levels * widths / 2 * shifts)
        change = self._psi(points + widths / 2 * shifts) - self._psi(points + 2 * widths * shifts)
        changed = np.flatnonzero(change)
        change[changed] *= (
            self._to_dirichlet(points.take(changed, axis=1)) < np.broadcast_to(widths, len(change))[changed]
        )
        return change

    def _meets(self, level: int, centres: Rows, radius: float) -> Flags:
        """Whether the middle of a segment that counts may lie so near."""
        w = self.width / 2**level
        meets = self.part.regions.domain.shape.distances(centres) >= -radius - w / 2
        if not level:
            return meets & self._may_change(centres, radius + w / 2 + self.has_levels * w / 2)
        return meets & self._may_change(centres, radius + 5 * w / 2) & (self._to_dirichlet(centres) < radius + 2 * w)

    @cached_property
    def _root(self) -> Cover:
        whole = self.part.regions.whole
        return Cover.of(whole.bounds + np.array([-1, 1]) * (self.reach if whole.is_unbounded else self.width / 2))

    @cached_property
    def _first_cover(self) -> Cover:
        return self._root.refined(partial(self._meets, 0), self.width / 2, _MOST_CELLS)

    def _covers(self, known: list[Cover], levels: int, most: int, rng: Generator | None) -> list[Cover]:
        """Of the levels from 1 on. Without `rng`, it stops before the first that has more than the `most` boxes."""
        covers = list(known)
        for level in range(len(known) + 1, levels + 1):
            last = covers[-1] if covers else self._root
            cover = last.refined(partial(self._meets, level), self.width / 2**level, most, rng)
            if not rng and len(cover) > most:
                break
            covers.append(cover)
        return covers

    @cached_property
    def _levels(self) -> int:
        regions = self.part.regions
        finest = max(_FINEST * regions.whole.extent, _FINEST_IN_TOLERANCES * regions.tolerance, self.part.gap / 4)
        return max(int(np.ceil(np.log2(self.width / finest))), 1) if self.has_levels else 0

    @cached_property
    def _small_covers(self) -> list[Cover]:
        return self._covers([], self._levels, _MOST_PER_LEVEL, None)

    def _lines_in(self, rng: Generator, middles: Rows, widths: Row, volumes: Values, is_first: bool) -> Lines:
        d, count = middles.shape
        directions, shifts = _directions(rng, d, count), _in_unit_ball(rng, d, count)
        behind, ahead = (
            self._level(middles + side * widths / 2 * directions, widths, shifts, is_first) for side in (-1, 1)
        )
        kept = np.flatnonzero(weights := (behind - ahead) * d * volumes / widths**2)
        return Lines(kept, middles.take(kept, axis=1), directions.take(kept, axis=1), widths[kept] / 2, weights[kept])

    def lines(self, rng: Generator, count: int) -> tuple[Lines, Values]:
        """Of the first level, with the damping of each draw."""
        cover = self._first_cover if len(self._first_cover) else self._root
        return self._lines_in(rng, cover.draw(rng, count), np.full(count, self.width), cover.volume, True), 1.0

    def finer_lines(self, rng: Generator, count: int) -> tuple[Lines, Values]:
        """Of the other levels."""
        dampings = (1.0 if self.part.gap else _DECAY) ** np.arange(1, self._levels + 1)
        chances = dampings / dampings.sum()
        counts = rng.multinomial(count, chances)
        levels = np.repeat(np.arange(self._levels), counts)
        most = int(np.clip(count // 16, _FEWEST_PER_LEVEL, _MOST_PER_LEVEL))
        covers = self._covers(self._small_covers, levels.max() + 1, most, rng)
        middles, volumes = np.repeat(self._root.centres, count, axis=1), np.zeros(count)
        for cover, chance, own, stop in zip(covers, chances, counts, np.cumsum(counts), strict=False):
            if len(cover):
                middles[:, stop - own : stop], volumes[stop - own : stop] = cover.draw(rng, own), cover.volume / chance
        widths = np.repeat(self.width / 2.0 ** np.arange(1, self._levels + 1), counts)
        lines = self._lines_in(rng, middles, widths, volumes, False)
        places = rng.permutation(count)  # the draws of one sample must not share a level
        return lines._replace(draws=places[lines.draws]), _placed(dampings[levels], places)

    def values(self, rng: Generator, points: Rows) -> Row:
        """Unbiased draws of φ."""
        values, near = np.zeros(points.shape[1]), np.arange(points.shape[1])
        for level in range(self._levels + 1):
            w, own = self.width / 2**level, points.take(near, axis=1)
            offsets, shifts = (_in_unit_ball(rng, *own.shape) for _ in range(2))
            values[near] += self._level(own + w * offsets, w, shifts, not level)
            if level == self._levels or not len(
                near := near[self._may_change(own, 3 * w / 2) & (self._to_dirichlet(own) < w)]
            ):
                break
        return values


Cut = NoCut | PlaneCut | RoundCut

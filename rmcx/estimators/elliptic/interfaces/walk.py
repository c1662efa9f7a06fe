"""Walk on stars for ∇·(k ∇u) + c u + f = 0, where k jumps, with Dirichlet, Neumann and Robin conditions.

Let G be Laplace's Green's function of a ball about x that holds no Dirichlet point, and let k be 0 outside the domain.
A uniform ray from x starts in the conductivity k₀, and meets k₁, k₂, ... at the points y₁, y₂, ... Its last point is on
the sphere, where k counts as 0. For any shapes, Green's identity gives

    E[k₀] u(x) = E[Σ (kᵢ₋₁ - kᵢ) u(yᵢ)] + ∫ G (f + c u) + ∫ G (inflow - transfer · u) over the walls.

So the walker moves to where k drops, with a chance like that drop. It takes a ray and its opposite together, since
their mean k₀ is E[k₀] everywhere but in a corner. This is walk on stars (Sawhney et al. 2023) in each level set of k,
and on a flat interface it is the mean over the sphere, weighted by k (Lejay and Maire 2013). The ball
reaches up to the nearest rise of k, so that no chance is negative. A walker in the poorer conductor closes in on that
rise as on a Dirichlet boundary, and then lands on it.

Beside the shell, these have a bias of the second order in the fineness, which is ρ over its coarsest value: passing
over a rise at a grazing angle, taking u at the centre for c and for a part of the transfer, taking a k that varies in
the middle of a ray, and the landing. Work is counted in steps. A walk takes more of them in proportion to the contrast.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, as_rows, as_samples, lanes_where
from rmcx.compiling.decorators import kernel
from rmcx.estimators.elliptic.exterior import Exterior
from rmcx.estimators.elliptic.interfaces.layout import DECAY_LENGTHS, Layout
from rmcx.estimators.elliptic.interfaces.moves import (
    GRAZING,
    IS_CLOSE,
    LAZINESS,
    RADIUS,
    STAR_ROWS,
    Line,
    Stars,
    Walkers,
    move,
)
from rmcx.estimators.elliptic.interfaces.wall_terms import GAIN, LOSS_AT_CENTRE, TERMS, add_walls
from rmcx.estimators.elliptic.reflecting.endings import Limits, slips_or_cut_offs
from rmcx.estimators.elliptic.roulette import roulette
from rmcx.estimators.elliptic.scores import with_difference
from rmcx.geometry.regions import OUTSIDE
from rmcx.geometry.segments import Segments
from rmcx.wavefront.noise import Noise
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk

_FADED = 0.1  # the roulette begins early, since these walks are long
_GRAZING = 0.5  # times the fineness: on a circle, a star is then that share of its radius, twice
_LANDING = 0.03  # times the fineness squared and the recent radius: from so close to a rise, a walker lands on it
_OVERSHOOT = 4  # times the distance to that rise: how far it looks for it
_SHARP = 10  # tolerances: the least radius
_FOR_SLOPES = 0.5  # times the fineness: the laziness that makes room for a conductivity which varies


class _Setting(NamedTuple):
    """The least radius is `sharp` at a corner, and `at_junction` where a wall meets the Dirichlet boundary.

    `transfer_rate` and `decay_rate` are the largest transfer and the largest |c| over the conductivity.
    """

    sharp: float
    at_junction: float
    transfer_rate: float
    decay_rate: float
    for_slopes: float


@kernel
def _end_in_shell(distance: Row, pieces: Indices, shell: float, room: Row, dirichlet: Row, margin: Row) -> None:
    for w in range(len(distance)):
        ends = (pieces[w] >= 0) & (distance[w] < shell) & (margin[w] > 0)
        room[w], dirichlet[w], margin[w] = distance[w], pieces[w] if ends else -1.0, 0.0 if ends else margin[w]


@kernel
def _begin_stars(room: Row, fineness: Row, stars: Stars, n: int) -> None:
    for w in range(n):
        stars.numbers[RADIUS, w], stars.numbers[GRAZING, w] = room[w], _GRAZING * fineness[w]
    for row in range(len(stars.terms)):
        for w in range(n):
            stars.terms[row, w] = 0.0


@kernel
def _limit(distance: Row, length: float, fineness: Row, most: Row, nearest: Row) -> None:
    for w in range(len(distance)):
        most[w], nearest[w] = min(most[w], max(distance[w], fineness[w] * length)), min(nearest[w], distance[w])


@kernel
def _settle(walkers: Walkers, room: Row, fineness: Row, most: Row, nearest: Row, setting: _Setting, out: Rows) -> None:
    """The radii come as the distances to a rise. `nearest` is left with the room that the limiting pieces take up."""
    d = len(walkers.position)
    for w in range(len(most)):
        to_rise, f = out[RADIUS, w], fineness[w]
        is_landing = to_rise < _LANDING * f * f * walkers.recent[w] and _OVERSHOOT * to_rise < room[w]
        is_close = is_landing or to_rise < setting.sharp
        around = min(max(_OVERSHOOT * to_rise, setting.sharp), max(room[w], setting.at_junction))
        radius = around if is_close else min(to_rise, most[w])
        nearest[w] = 0.0 if is_close else radius - nearest[w]
        losses = setting.transfer_rate * radius * (nearest[w] > 0) + setting.decay_rate * radius * radius / (2 * d)
        out[RADIUS, w], out[IS_CLOSE, w], out[LAZINESS, w] = radius, is_close, min(losses, f) + setting.for_slopes * f


@kernel
def _source_points(
    segments: Segments, regions: Indices, position: Rows, direction: Rows, uniforms: Rows, out: tuple[Indices, Rows]
) -> None:
    """On the lines, with the density of G."""
    d, (own, points) = len(direction), out
    for w in range(len(own)):
        i, lot = segments.first[w], 2 * uniforms[0, w] - 1
        t = np.copysign(np.sqrt(abs(lot)) * uniforms[1, w] ** (1 / d), lot) * segments.high[segments.first[w + 1] - 1]
        while segments.high[i] < t:
            i += 1
        own[w] = regions[i]
        for k in range(d):
            points[k, w] = position[k, w] + t * direction[k, w]


@dataclass(frozen=True)
class AcrossInterfaces(Walk):
    """A row of `at` has the start, the fineness and the `Layout.ceilings`. A sample is (estimate, slips, work)."""

    layout: Layout
    exterior: Exterior | None
    shells: tuple[float, ...]
    limits: Limits
    mean_steps: float

    @property
    def _setting(self) -> _Setting:
        layout = self.layout
        decay_rate = 0.0 if layout.media.c.is_zero else (DECAY_LENGTHS / layout.lengths.min()) ** 2
        for_slopes = _FOR_SLOPES * layout.media.conductivity.varies
        least = _SHARP * layout.regions.tolerance, _SHARP * layout.regions.pieces.epsilon
        return _Setting(*least, layout.transfer_rates.max(), decay_rate, for_slopes)

    def _size_stars(self, walkers: Wavefront, state: Walkers, stars: Stars, setting: _Setting) -> Row:
        """Returns a row that is positive where a star may hold an active wall."""
        layout, n, position, fineness = self.layout, walkers.count, walkers.position, walkers.fineness
        _begin_stars(walkers.room, fineness, stars, n)
        layout.uphill.lower(position, stars.numbers[GRAZING], radius := stars.numbers[RADIUS, :n])
        most, nearest = radius.copy(), radius.copy()
        if setting.decay_rate or setting.for_slopes:
            np.minimum(most, fineness[:n] * layout.lengths[walkers.region[:n].astype(np.int64)], out=most)
        for limit in layout.limits:
            distance = limit.pieces.nearest(position, radius, roughly=True)[0]
            if limit.around:
                is_apart = (walkers.region[:n] != limit.region) & (walkers.region[:n] != OUTSIDE)
                np.maximum(distance, is_apart * limit.around.nearest(position, radius, roughly=True)[0], out=distance)
            _limit(distance, limit.length, fineness, most, nearest)
        _settle(state, walkers.room, fineness, most, nearest, setting, stars.numbers)
        return nearest

    def _add_sources(self, segments: Segments, regions: Indices, lines: tuple[Rows, Rows, Rows], stars: Stars) -> None:
        media, d, n = self.layout.media, len(lines[0]), len(segments.ahead)
        found = np.empty(n, np.int64), np.empty((d, n))
        _source_points(segments, regions, *lines, found)
        masses = stars.numbers[RADIUS, :n] ** 2 / d
        if not media.f.is_zero:
            stars.terms[GAIN, :n] = masses * media.f(*found)
        if not media.c.is_zero:
            stars.terms[LOSS_AT_CENTRE, :n] = -masses * media.c(*found)

    def _put_back(self, walkers: Wavefront, lanes: Indices, sharp: float) -> None:
        """Of walkers with no domain on their lines. Most only stand in a corner."""
        shape, points = self.layout.regions.domain.shape, walkers.position.take(lanes, axis=1)
        walkers.slips[lanes] += shape.distances(points) < -sharp
        walkers.position[:, lanes] = shape.closest_points(points)

    def _walk(self, walkers: Wavefront, noise: Noise, shell: float) -> None:
        layout, media, position, setting = self.layout, self.layout.media, walkers.position, self._setting
        directions, lots, uniforms = noise.directions(len(position)), noise.uniforms(1), noise.uniforms(2)
        state = Walkers(position, walkers.weight, walkers.score, walkers.recent, walkers.region, walkers.ceiling)
        stars = Stars(walkers.spare(STAR_ROWS), walkers.spare(TERMS), walkers.spare(1)[0])
        apart = Noise(noise.rng, walkers)
        chords, chord_ends = apart.directions(len(position)), apart.uniforms(1)
        widest = np.full(walkers.lanes, 2 * layout.regions.whole.extent)
        while n := walkers.next_round():
            if self.exterior:
                self.exterior.come_back(walkers, walkers.recent, chords(n), chord_ends(n))
            nearest = layout.conditions.nearest_dirichlet(position, widest[:n], roughly=True)
            _end_in_shell(*nearest, shell, walkers.room, walkers.dirichlet, walkers.margin)
            if not (n := walkers.retire(walkers.margin)):
                continue
            holds_walls = self._size_stars(walkers, state, stars, setting)
            direction, radius = directions(n), stars.numbers[RADIUS, :n]
            segments, regions = layout.regions.along(layout.cutting, position, direction, radius)
            k, ahead = media.conductivity(regions, segments.middles), segments.ahead
            if media.conductivity.varies:
                stars.centre[:n] = sum(media.conductivity(regions[ahead - side], position) for side in (0, 1))
            else:
                np.add(k[ahead], k[ahead - 1], out=stars.centre[:n])
            if not (media.f.is_zero and media.c.is_zero):
                self._add_sources(segments, regions, (position, direction, uniforms(n)), stars)
            if layout.active_walls and len(lanes := lanes_where(holds_walls > 0)):
                add_walls(layout, lanes, position, direction, radius, noise.streams, stars.terms)
            room = np.empty((2, len(k) - 2 * n + 3))
            move(Line(direction, segments, regions, k), stars, lots(n)[0], self.limits.baseline, state, room)
            if not stars.centre[:n].all():
                self._put_back(walkers, lanes_where(stars.centre[:n] == 0), setting.sharp)
            roulette(walkers.weight, walkers.score, walkers.margin, _FADED, self.limits.baseline, noise.streams, n)

    def _scores(self, ended: SimpleNamespace) -> Row:
        g, absorbed = np.zeros(len(ended.weight)), lanes_where(ended.dirichlet >= 0)
        points = ended.position.take(absorbed, axis=1)
        g[absorbed] = self.layout.conditions.dirichlet_values(ended.dirichlet[absorbed], points)
        return ended.score + ended.weight * g

    def __call__(self, rng: Generator, at: Array) -> Array:
        d = self.layout.regions.domain.dimension
        fields: dict[str, Any] = {"weight": 1.0, "score": 0.0, "recent": 0.0, "room": 0.0, "dirichlet": -1.0}
        limits = self.limits.for_wavefront(self.mean_steps)
        fields |= {"fineness": at[:, d], "ceiling": at[:, d + 1], "slips": 0.0, "margin": 1.0}
        region = self.layout.regions.at(as_rows(at[:, :d])).astype(float)
        walkers, noise = self.start(rng, at.T[:d], **limits, **fields, region=region)
        stops: list[Array] = []
        for shell in self.shells:
            if stops:
                walkers.ended.margin[:] = walkers.ended.dirichlet >= 0
                walkers.restart()
            self._walk(walkers, noise, shell)
            stops.append(self._scores(walkers.ended))
        return as_samples(*with_difference(stops), slips_or_cut_offs(walkers, self.limits), walkers.ended.steps)

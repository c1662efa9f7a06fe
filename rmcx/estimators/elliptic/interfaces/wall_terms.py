"""The integral of G (inflow - transfer · u) over the walls in a star, from two parallel lines.

Where the walker's own line meets a wall, u is read right there, which is exact (Miller, Sawhney, Crane and Gkioulekas,
Walkin' Robin). At a grazing angle that would take more weight than the ray has. So the line gets only the share of the
integrand that it can bear. The rest lies close to a plane through the walker, where u is taken from the centre.

That rest, and all of a pure flux, is left to the second line. It is offset with the density of G on a plane, and by
Crofton's formula each of its crossings then has a bounded weight.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.elliptic.balls import green_ratio, level
from rmcx.estimators.elliptic.boundaries.readers import Reading
from rmcx.estimators.elliptic.interfaces.layout import Layout
from rmcx.estimators.elliptic.reflecting.walls import green_offset
from rmcx.wavefront.streams import Streams, normal, uniform

# The rows of a round's terms. Each is twice its integral, as the line has two rays.
GAIN, LOSS_AT_CENTRE, LOSS_BEHIND, LOSS_AHEAD, TERMS = range(5)
_LEAST_COSINE = 0.01  # below which the ray's share falls, even at a weak transfer, so that its variance is finite


class _Lines(NamedTuple):
    """The first half are the walkers' own, one for each of the `lanes`, and the second half their parallels."""

    lanes: Indices
    origins: Rows
    directions: Rows
    lengths: Row


class _Crossings(NamedTuple):
    lines: Indices
    times: Row
    normals: Rows
    rates: Row  # the largest transfer over the conductivity, on each one's piece


@kernel
def _draw_lines(position: Rows, direction: Rows, radius: Row, streams: Streams, lines: _Lines) -> None:
    d, count, origins = len(direction), len(lines.lanes), lines.origins
    for i in range(count):
        w, other, along, square = lines.lanes[i], count + i, 0.0, 0.0
        if d == 2:
            sign = 1.0 if uniform(streams, 0) < 0.5 else -1.0
            origins[0, other], origins[1, other] = -sign * direction[1, w], sign * direction[0, w]
        for k in range(0 if d == 2 else d):
            origins[k, other] = normal(streams) if d > 1 else 0.0
            along += origins[k, other] * direction[k, w]
        for k in range(d):
            origins[k, other] -= along * direction[k, w]
            square += origins[k, other] * origins[k, other]
        offset = radius[w] * green_offset(d, streams)
        lines.lengths[i], lines.lengths[other] = radius[w], np.sqrt(radius[w] * radius[w] - offset * offset)
        for k in range(d):
            origins[k, i] = position[k, w]
            origins[k, other] = position[k, w] + (origins[k, other] * offset / np.sqrt(square) if d > 1 else 0.0)
            lines.directions[k, i] = lines.directions[k, other] = direction[k, w]


@inline
def _least_cosine(d: int, r: float, radius: float, rate: float) -> float:
    """From which on the ray bears all. It is infinite for a pure flux."""
    return max(rate * level(d, r, radius), _LEAST_COSINE) if rate else np.inf


@kernel
def _add_up(lines: _Lines, crossings: _Crossings, reading: Reading, tolerance: float, terms: Rows) -> None:
    d, count = len(lines.origins), len(lines.lanes)
    for c in range(len(crossings.times)):
        line, t, facing, square, offset = crossings.lines[c], crossings.times[c], 0.0, 0.0, 0.0
        own = line - count if line >= count else line
        for k in range(d):
            aside = lines.origins[k, line] - lines.origins[k, own]
            facing += (aside + t * lines.directions[k, line]) * crossings.normals[k, c]
            offset += aside * aside
        square = offset + t * t
        w, r, radius = lines.lanes[own], np.sqrt(square), lines.lengths[own]
        share = min(facing / r / _least_cosine(d, r, radius, crossings.rates[c]), 1.0) if facing > tolerance else 0.0
        if line == own:
            weight = share * level(d, r, radius) * r / facing if share else 0.0
        else:
            weight = (1 - share) * radius * (green_ratio(d, r, np.sqrt(offset), radius) if square > offset else 1.0)
        terms[GAIN, w] += weight * reading.inflow[c]
        terms[LOSS_AT_CENTRE if line != own else LOSS_AHEAD if t > 0 else LOSS_BEHIND, w] += (
            weight * reading.transfer[c]
        )


def add_walls(
    layout: Layout, lanes: Indices, position: Rows, direction: Rows, radius: Row, streams: Streams, terms: Rows
) -> None:
    """To the `terms` of those lanes."""
    assert layout.active_walls
    shape = (len(direction), 2 * len(lanes))
    lines = _Lines(lanes, np.empty(shape), np.empty(shape), np.empty(shape[1]))
    _draw_lines(position, direction, radius, streams, lines)
    crossed, times, found = layout.active_walls.crossings(lines.origins, lines.directions, lines.lengths)
    if len(times):
        crossings = _Crossings(crossed, times, found.normals, layout.transfer_rates[found.pieces])
        _add_up(lines, crossings, layout.conditions.read(found), layout.regions.tolerance, terms)

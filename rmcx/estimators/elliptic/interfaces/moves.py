"""The move along a walker's line: to a drop of the conductivity, to the sphere, or nowhere, each by its mass."""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.elliptic.interfaces.wall_terms import GAIN, LOSS_AHEAD, LOSS_AT_CENTRE, LOSS_BEHIND
from rmcx.geometry.segments import Segments

# The rows of a round's `Stars.numbers`.
(
    RADIUS,
    GRAZING,  # a cosine: a rise of the conductivity that is met at a flatter angle is passed over
    LAZINESS,  # the mass of staying put, over that of moving. Losses at the centre are taken from it
    IS_CLOSE,  # whether the walker is about to land on a rise
    STAR_ROWS,
) = range(5)
_CLEARLY = 1.001  # on the grazing cosine, for rounding


class Stars(NamedTuple):
    """A lane per walker. `centre` is the sum of the conductivities just ahead of it and just behind."""

    numbers: Rows
    terms: Rows
    centre: Row


class Line(NamedTuple):
    """Of each walker. Each segment has its region, and its conductivity `k`."""

    direction: Rows
    segments: Segments
    regions: Indices
    k: Row


class Walkers(NamedTuple):
    position: Rows
    weight: Row
    score: Row
    recent: Row  # the largest radius since the walker last stood on a piece
    region: Row  # through which it came. Its place alone would not tell that on a wall
    ceiling: Row  # while it stands in a corner, the largest `centre` of any line. The difference stays put


@inline
def _list_ray(segments: Segments, k: Row, w: int, side: int, grazing: float, loss: float, out: Rows, count: int) -> int:
    """Appends the columns (time, mass) of one ray. The `loss` is taken where it first leaves the domain."""
    i, last = segments.ahead[w] - (side < 0), segments.first[w + 1] - 1 if side > 0 else segments.first[w]
    here = k[i]
    while True:
        beyond = 0.0 if i == last else k[i + side]
        is_steep = i != last and segments.incidence[i - (side < 0)] > _CLEARLY * grazing
        if beyond < here or (beyond > here and is_steep):
            out[0, count] = segments.high[i] if side > 0 else segments.low[i]
            out[1, count] = here - beyond - (loss if beyond == 0 else 0.0)
            count, here, loss = count + 1, beyond, loss if beyond else 0.0
        if i == last:
            return count
        i += side


@inline
def _list_nearest(segments: Segments, k: Row, w: int, out: Rows) -> int:
    """Equally far both ways, up to the nearest piece. That is exact for a u which is linear in each material."""
    ahead = segments.ahead[w]
    length = min(segments.high[ahead] if k[ahead] else np.inf, -segments.low[ahead - 1] if k[ahead - 1] else np.inf)
    out[0, 0], out[1, 0], out[0, 1], out[1, 1] = length, k[ahead], -length, k[ahead - 1]
    return 2


@kernel
def move(line: Line, stars: Stars, lot: Row, baseline: float, walkers: Walkers, room: Rows) -> None:
    """A walker with no domain on its line stays where it is.

    A mass is negative only where the probes have missed a rise, or a loss is larger than was expected. The weight then
    changes its sign, and the noise of that is made up for as if u were `baseline`.
    """
    (direction, segments, regions, k), numbers, terms = line, stars.numbers, stars.terms
    for w in range(len(segments.ahead)):
        ahead, radius = segments.ahead[w], numbers[RADIUS, w]
        moving, total = k[ahead] + k[ahead - 1], (1 + numbers[LAZINESS, w]) * max(stars.centre[w], walkers.ceiling[w])
        if not (moving or walkers.ceiling[w]):
            continue
        if numbers[IS_CLOSE, w] and moving:
            count, total = _list_nearest(segments, k, w, room), moving
        else:
            count = _list_ray(segments, k, w, 1, numbers[GRAZING, w], terms[LOSS_AHEAD, w], room, 0)
            count = _list_ray(segments, k, w, -1, numbers[GRAZING, w], terms[LOSS_BEHIND, w], room, count)
            room[0, count], room[1, count] = 0.0, total - moving - terms[LOSS_AT_CENTRE, w]
            count, walkers.score[w] = count + 1, walkers.score[w] + walkers.weight[w] * terms[GAIN, w] / total
        net = size = 0.0
        for i in range(count):
            net, size = net + room[1, i], size + abs(room[1, i])
        chosen, left = 0, lot[w] * size - abs(room[1, 0])
        while left >= 0 and chosen < count - 1:
            chosen += 1
            left -= abs(room[1, chosen])
        t, factor = room[0, chosen], np.copysign(size, room[1, chosen]) / total
        walkers.score[w] += walkers.weight[w] * (net / total - factor) * baseline
        walkers.weight[w] *= factor
        walkers.ceiling[w] *= t == 0
        is_mirrored = numbers[IS_CLOSE, w] != 0 and segments.low[ahead - 1] < t < segments.high[ahead]
        walkers.recent[w] = 0.0 if 0 < abs(t) < radius and not is_mirrored else max(walkers.recent[w], radius)
        own = ahead - (t < 0)
        while t > segments.high[own] or t < segments.low[own]:
            own += 1 if t > 0 else -1
        walkers.region[w] = regions[own] if t else walkers.region[w]
        for axis in range(len(direction)):
            walkers.position[axis, w] += t * direction[axis, w]

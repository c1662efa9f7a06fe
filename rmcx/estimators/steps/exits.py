"""The Brownian bridge test: whether, when and where the path between two points has met the Dirichlet boundary.

For a plane at the distances a and b from the two, and the variance v across it, the chance is exp(-2ab/v). The share
s of the step at which that happens has s/(1 - s) inverse Gaussian, with the mean a/|b| and the shape a²/v. On a curved
side, the true distances are better than those to any one plane. Two ends that face different sides take the plane of
the nearer, which also catches a step across a thin obstacle.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows, lanes_where
from rmcx.compiling.decorators import inline, kernel
from rmcx.estimators.steps.borders import Border
from rmcx.estimators.steps.step_rows import GROWN, NORM, OLD_SOURCE, ROOT, SAME_SIDE, SHARE, SQUARE, H, Step
from rmcx.estimators.steps.trapezoidal_rule import growth
from rmcx.wavefront.streams import Streams, normal, uniform
from rmcx.wavefront.walkers import Wavefront

NOT_LEFT = -1.0  # in the place of a piece
_TINY = 1e-150  # stands in for a distance of 0 in a quotient


class _Ends(NamedTuple):
    """A column for the end of each step, and then one for the start of each; with their closest Dirichlet points."""

    states: Rows
    closest: Rows
    distance: Row


class _Exits(NamedTuple):
    """For each step: the `share` of it before the exit, or -1; the bridge's state then; and its `nearer` end."""

    share: Row
    states: Rows
    nearer: Indices


@inline
def _share_before(streams: Streams, a: float, b: float, variance: float) -> float:
    """By the method of Michael, Schucany and Haas, in a form that holds for b = 0 and for no variance."""
    z = normal(streams)
    q = z * z * variance / (2 * a)
    root = b + q + np.sqrt(q) * np.sqrt(q + 2 * b)
    return a / (a + root) if uniform(streams, 0) * (root + b) <= root else a * root / (a * root + b * b)


@inline
def _find_plane(ends: _Ends, new: int, old: int, is_inside: bool, outward: Row) -> tuple[float, float, int]:
    """The two distances, of which the second may be negative, and the column of the nearer end."""
    a, b = max(ends.distance[old], _TINY), max(ends.distance[new], _TINY)
    b, cosine, across = b if is_inside or b == np.inf else -b, 0.0, 0.0
    for k in range(len(outward)):
        at_start = (ends.closest[k, old] - ends.states[k, old]) / a
        at_end = (ends.closest[k, new] - ends.states[k, new]) / b
        outward[k], cosine = at_end if b < a else at_start, cosine + at_start * at_end
        across += outward[k] * (ends.states[k, new] - ends.states[k, old])
    if b < a:
        return a if cosine >= SAME_SIDE else b + across, b, new
    return a, b if cosine >= SAME_SIDE else a - across, old


@inline
def _variance_along(sigma: Rows, w: int, unit: Row) -> float:
    if len(sigma) == 1:
        return sigma[0, w] * sigma[0, w]
    variance = 0.0
    if len(sigma) == len(unit):
        for k in range(len(unit)):
            variance += (sigma[k, w] * unit[k]) ** 2
        return variance
    for j in range(len(unit)):
        along = 0.0
        for i in range(j, len(unit)):
            along += sigma[i * len(unit) + j, w] * unit[i]
        variance += along * along
    return variance


@kernel
def _cross(
    numbers: Rows,
    sigma: Rows,
    clearance: Row,
    E: Row,
    lanes: Indices,
    ends: _Ends,
    streams: Streams,
    outward: Row,
    exits: _Exits,
) -> None:
    d, place = len(outward), exits.states
    for i in range(len(lanes)):
        w, old = lanes[i], len(lanes) + i
        a, b, nearer = _find_plane(ends, i, old, clearance[w] > 0, outward)
        variance, exits.share[i] = _variance_along(sigma, w, outward) * numbers[H, w], -1.0
        if not (min(a, b) <= _TINY or 2 * a * b < variance * E[w]):
            continue
        share = _share_before(streams, max(abs(a), _TINY), abs(b), variance)
        exits.share[i], exits.nearer[i], distance = share, nearer, a if nearer == old else b
        spread = numbers[NORM, w] * np.sqrt(share * (1 - share) * numbers[H, w])
        for k in range(d + 1):
            place[k, i] = ends.states[k, old] + share * (ends.states[k, i] - ends.states[k, old])
        for k in range(d):
            place[k, i] += spread * normal(streams) if len(sigma) == 1 and d > 1 else 0.0
            distance -= (place[k, i] - ends.states[k, nearer]) * outward[k]
        for k in range(d):  # onto the plane
            place[k, i] += distance * outward[k]


def _leave(walkers: Wavefront, step: Step, lanes: Indices, share: Row, states: Rows, increment: Rows) -> None:
    """Ends those walks at the `states`, and takes back the rest of their step."""
    d, numbers = len(increment), step.numbers.take(lanes, axis=1)
    drifted = numbers[ROOT] ** 2 * step.coefficients[2 : 2 + d, lanes] + step.lag[:, lanes]
    increment[:, lanes] = states[:d] - step.start[:d, lanes] - share * drifted
    walkers.score[lanes] -= (1 - share) * numbers[H] * numbers[OLD_SOURCE]
    walkers.weight[lanes] /= growth((1 - share) * numbers[GROWN])
    walkers.position[:, lanes], walkers.margin[lanes], step.numbers[SHARE, lanes] = states, 0, share


def find_exits(
    border: Border, walkers: Wavefront, step: Step, lanes: Indices, increment: Rows, E: Row, streams: Streams
) -> None:
    """Among the `lanes`. The `increment` of a walker that leaves becomes the noise up to there."""
    numbers, count = step.numbers, len(lanes)
    within = np.sqrt(numbers[H, lanes] * E[lanes] / 2) * numbers[NORM, lanes] + np.sqrt(numbers[SQUARE, lanes])
    states = np.concatenate([walkers.position.take(lanes, axis=1), step.start.take(lanes, axis=1)], axis=1)
    of_ends = border.closest(states, np.concatenate([within, within]))
    exits = _Exits(np.empty(count), np.empty((len(states), count)), np.empty(count, np.int64))
    ends = _Ends(states, of_ends.states, of_ends.distance)
    _cross(numbers, step.sigma, walkers.clearance, E, lanes, ends, streams, np.empty(len(increment)), exits)
    has_left = exits.share >= 0
    if len(outside := lanes[~has_left & (walkers.clearance[lanes] < 0)]):
        border.put_back(walkers, step, outside)
    if not len(left := lanes_where(has_left)):
        return
    places, distance, pieces = border.closest(exits.states.take(left, axis=1), within[left])
    if len(past_junction := lanes_where(distance == np.inf)):
        nearer = exits.nearer[left[past_junction]]
        places[:, past_junction], pieces[past_junction] = of_ends.states[:, nearer], of_ends.pieces[nearer]
    walkers.piece[lanes[left]] = pieces
    _leave(walkers, step, lanes[left], exits.share[left], places, increment)

"""Cuts lines into segments where they cross a set of pieces, for all lanes at once.

A line reaches equally far both ways from its origin, and is always cut there. Pieces that lie on each other give one
cut, and those through its origin or its ends give none.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry.facets import NORMAL
from rmcx.geometry.piece_sets import PieceSet
from rmcx.geometry.pieces import AXIS, KIND, PLATE, SPHERE


class Segments(NamedTuple):
    """Lane w has those from `first[w]` to `first[w + 1]`, in their order. The one `ahead[w]` begins at the origin.

    Each reaches from the time `low` to `high`. At `high`, the line meets a piece with the cosine `incidence`, which is
    0 if there is none. `middles` has a column per segment, and `lanes` an entry.
    """

    first: Indices
    ahead: Indices
    low: Row
    high: Row
    incidence: Row
    middles: Rows
    lanes: Indices


@inline
def _cosine(row: Row, origins: Rows, directions: Rows, w: int, t: float) -> float:
    d, cosine = len(directions), 0.0
    if row[KIND] == PLATE:
        return abs(directions[int(row[AXIS]), w])
    for k in range(d):
        is_round = row[KIND] == SPHERE
        normal = (origins[k, w] + t * directions[k, w] - row[k]) / row[d] if is_round else row[NORMAL + k]
        cosine += normal * directions[k, w]
    return abs(cosine)


@kernel
def _sort_hits(pieces: Rows, hits: Rows, count: int, origins: Rows, directions: Rows, ends: Indices, out: Rows) -> None:
    """Into the rows (time, cosine) of `out`, by lane and then by time. Those of lane w end before `ends[w]`."""
    for w in range(len(ends)):
        ends[w] = 0
    for hit in range(count):
        ends[int(hits[0, hit])] += 1
    before = 0
    for w in range(len(ends)):
        ends[w], before = before, before + ends[w]
    for hit in range(count):
        w, t = int(hits[0, hit]), hits[2, hit]
        out[0, ends[w]], out[1, ends[w]] = t, _cosine(pieces[int(hits[1, hit])], origins, directions, w, t)
        ends[w] += 1
    for w in range(len(ends)):
        start = ends[w - 1] if w else 0
        for hit in range(start + 1, ends[w]):
            t, cosine, place = out[0, hit], out[1, hit], hit
            while place > start and out[0, place - 1] > t:
                out[0, place], out[1, place] = out[0, place - 1], out[1, place - 1]
                place -= 1
            out[0, place], out[1, place] = t, cosine


@inline
def _append(segments: Segments, count: int, w: int, low: float, high: float, incidence: float) -> int:
    segments.low[count], segments.high[count], segments.incidence[count] = low, high, incidence
    segments.lanes[count] = w
    return count + 1


@kernel
def _cut(hits: Rows, ends: Indices, length: Row, tolerance: float, segments: Segments) -> int:
    count = hit = 0
    for w in range(len(ends)):
        segments.first[w], low = count, -length[w]
        for stop in (0.0, length[w]):
            segments.ahead[w] = count
            while hit < ends[w] and hits[0, hit] <= stop:
                t, cosine = hits[0, hit], hits[1, hit]
                if min(t - low, abs(t), length[w] - t) * cosine > tolerance:
                    count, low = _append(segments, count, w, low, t, cosine), t
                hit += 1
            count, low = _append(segments, count, w, low, stop, 0.0), stop
    segments.first[len(ends)] = count
    return count


@kernel
def _find_middles(origins: Rows, directions: Rows, segments: Segments) -> None:
    low, high, lanes = segments.low, segments.high, segments.lanes
    for k in range(len(directions)):
        origin, direction, middle = origins[k], directions[k], segments.middles[k]
        for i in range(len(lanes)):
            middle[i] = origin[np.uint64(lanes[i])] + (low[i] + high[i]) / 2 * direction[np.uint64(lanes[i])]


def cut_lines(pieces: PieceSet, origins: Rows, directions: Rows, length: Row, tolerance: float) -> Segments:
    """Pieces within the `tolerance` of each other, or of an origin, count as touching it."""
    n, (hits, count) = len(length), pieces.all_hits(origins, directions, length)
    ends, ordered = np.empty(n, np.int64), np.empty((2, count))
    _sort_hits(pieces.rows, hits, count, origins, directions, ends, ordered)
    first, ahead, lanes = (np.empty(size, np.int64) for size in (n + 1, n, 2 * n + count))
    low, high, incidence = np.empty((3, len(lanes)))
    kept = _cut(ordered, ends, length, tolerance, Segments(first, ahead, low, high, incidence, ordered, lanes))
    middles = np.empty((len(directions), kept))
    segments = Segments(first, ahead, low[:kept], high[:kept], incidence[:kept], middles, lanes[:kept])
    _find_middles(origins, directions, segments)
    return segments

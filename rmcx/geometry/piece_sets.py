"""Queries on some of a boundary's pieces, such as its Dirichlet part or its walls, for all lanes at once.

In a composite domain, a piece may be boundary only in places. The kernels find such pieces as candidates, and the
domain's shape then says whether their points are boundary.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Flags, Indices, Row, Rows, Values, as_rows, lanes_where
from rmcx.geometry import hierarchies, nearest, rays
from rmcx.geometry.exposure import Exposure, exposure_of
from rmcx.geometry.pieces import FACET, PLATE, SPHERE, Pieces, Probes, corners_of

_NO_PAIRS = np.empty((3, 0))
_SAME_HIT = 2  # in epsilons: hits of one ray that are closer than this are on pieces that lie on each other
_OFF_BOUNDARY = 4  # in epsilons: by so much, a piece that is boundary at a point is preferred to one that is not


class BoundaryPoints(NamedTuple):
    """A column per point. The `table` has the coordinates, a time, and the outward normal.

    Each is the closest point of its piece to another point, which is the `distance` away.
    """

    table: Rows
    pieces: Indices
    distance: Row

    @property
    def points(self) -> Rows:
        return self.table[: len(self.table) // 2]

    @property
    def states(self) -> Rows:
        """The points with their times."""
        return self.table[: len(self.table) // 2 + 1]

    @property
    def normals(self) -> Rows:
        return self.table[len(self.table) // 2 + 1 :]

    def take(self, which: Indices) -> "BoundaryPoints":
        return BoundaryPoints(self.table.take(which, axis=1), self.pieces[which], self.distance[which])

    def as_probes(self) -> Probes:
        """Their shares are 0."""
        return Probes(self.points.T, self.normals.T, self.pieces, np.zeros(len(self.pieces)), self.states[-1])


# For candidates: a lower bound on the distance to where their piece counts, and whether that is the closest point's.
Weigh = Callable[[BoundaryPoints], tuple[Row, Flags]]


def _filled(count: int, value: float, kind: type = float) -> Array:
    """As `np.full`, in a third of its time."""
    array: Array = np.empty(count, kind)
    array.fill(value)
    return array


def _listing(search: Callable[[Rows], int], room: int) -> tuple[Indices, Indices, Row]:
    """The lanes, pieces and values of a search's pairs. It is repeated if they need more room."""
    pairs = np.empty((3, room))
    while (count := search(pairs)) > pairs.shape[1]:
        pairs = np.empty((3, count))
    numbers = pairs[:2, :count].astype(np.int64)
    return numbers[0], numbers[1], pairs[2, :count]


def _take_least(lanes: Indices, pieces: Indices, values: Row, best: Row, chosen: Indices) -> None:
    """Of equal values, one with a piece is preferred to one with -1."""
    is_better = values < best[lanes]
    np.minimum.at(best, lanes, values)
    least = lanes_where(is_better & (values == best[lanes]))
    chosen[lanes[least]] = -1
    np.maximum.at(chosen, lanes[least], pieces[least])


class PieceSet:
    """The `chosen` pieces. Those that are `mixed` belong to the set only in places, which a `Weigh` must know.

    Points are columns. A row after their coordinates is their time, which is passed on. There may be more
    columns than there are limits or pieces.
    """

    def __init__(self, pieces: Pieces, exposure: Exposure, chosen: Flags, mixed: Values = False) -> None:
        self.rows, self.shape, self.d = pieces.rows, pieces.domain.shape, pieces.domain.dimension
        self.epsilon, chosen, is_facet = (
            pieces.epsilon,
            chosen & ~exposure.nowhere & pieces.has_area,
            pieces.of_kind(FACET),
        )
        self._listed, facets = lanes_where(chosen & ~is_facet), lanes_where(chosen & is_facet)
        self._plates, self._spheres = (lanes_where(chosen & pieces.of_kind(kind)) for kind in (PLATE, SPHERE))
        self._tree = hierarchies.build(facets, corners_of(self.rows[facets], self.d), self.d) if len(facets) else None
        self._is_cut, self._is_partial = chosen & exposure.in_places, chosen & (exposure.in_places | mixed)
        self.has_cuts, self._has_partial = bool(self._is_cut.any()), bool(self._is_partial.any())
        self._none, self._all = np.zeros(len(chosen), bool), np.ones(len(chosen), bool)

    def closest(self, pieces: Indices, points: Rows) -> BoundaryPoints:
        """Where the piece is -1, that is the point itself, at an infinite distance and with the normal 0."""
        found = BoundaryPoints(np.zeros((2 * self.d + 1, len(pieces))), pieces, _filled(len(pieces), np.inf))
        found.table[: len(points)] = points[:, : len(pieces)]
        if len(self._listed):
            nearest.closest_on_listed(self.rows, pieces, points, found.table, found.normals, found.distance)
        if self._tree:
            nearest.closest_on_facets(self.rows, pieces, points, found.table, found.normals, found.distance)
        return found

    def is_boundary(self, found: BoundaryPoints) -> Flags:
        """Whether the domain lies on the inner side there, and not on the outer."""
        answers = np.ones(len(found.pieces), bool)
        if self.has_cuts and len(cut := lanes_where(self._is_cut[found.pieces])):
            own = found.take(cut)
            inner, outer = (self.shape.distances(own.points + side * self.epsilon * own.normals) for side in (-1, 1))
            answers[cut] = (inner > 0) & (outer <= 0)
        return answers

    def off_boundary(self, found: BoundaryPoints) -> Row:
        """Lower bounds on how far those points are from the boundary."""
        return np.abs(self.shape.distances(found.points))

    def _only_on_boundary(self, found: BoundaryPoints) -> tuple[Row, Flags]:
        is_boundary = self.is_boundary(found)
        return np.where(is_boundary, found.distance, np.inf), is_boundary

    def _search(
        self, points: Rows, roughly: bool, slack: float, best: Row, chosen: Indices, deferred: Flags, pairs: Rows
    ) -> int:
        count = 0
        if len(self._listed):
            found = best, chosen, pairs, np.empty(len(best))
            count = nearest.search_list(self.rows, self._listed, deferred, points[: self.d], *found)
        if self._tree:
            state = best, chosen, pairs, count, hierarchies.new_stack()
            count = nearest.search_hierarchy(self.rows, self._tree, deferred, points, roughly, slack, *state)
        return count

    def nearest(
        self, points: Rows, limit: Values, weigh: Weigh | None = None, *, roughly: bool = False, slack: float = 1.0
    ) -> tuple[Row, Indices]:
        """A lower bound on the distance to the set, up to the `limit`; and the piece that is so near, or else -1.

        By default, a piece does not count where it is not boundary. `nearest.search_hierarchy` has the other options.
        """
        best = limit.copy() if isinstance(limit, np.ndarray) else _filled(points.shape[1], limit)
        chosen = _filled(len(best), -1, np.int64)
        self._search(points, roughly, slack, best, chosen, self._none, _NO_PAIRS)
        if not (self._has_partial and len(lanes := lanes_where(self._is_partial[chosen] & (chosen >= 0)))):
            return best, chosen
        weigh = weigh or self._only_on_boundary
        found = self.closest(chosen[lanes], points.take(lanes, axis=1))
        bounds, is_distance = weigh(found)
        if len(again := lanes_where((bounds > found.distance) | ~is_distance)):
            lanes, limits = lanes[again], np.broadcast_to(limit, len(best))[lanes[again]]
            own = np.minimum(bounds[again], limits), np.where(is_distance & (bounds < np.inf), found.pieces, -1)[again]
            self._weigh_all(points.take(lanes, axis=1), roughly, slack, weigh, *own)
            best[lanes], chosen[lanes] = own
        return best, chosen

    def _weigh_all(self, points: Rows, roughly: bool, slack: float, weigh: Weigh, best: Row, chosen: Indices) -> None:
        """For points whose nearest piece does not count as it stands."""
        search = partial(self._search, points, roughly, slack, best, chosen, self._is_partial)
        lanes, pieces, distances = _listing(search, 4 * len(best))
        near = lanes_where(distances < best[lanes])
        lanes, pieces = lanes[near], pieces[near]
        bounds, is_distance = weigh(self.closest(pieces, points.take(lanes, axis=1)))
        _take_least(lanes, np.where(is_distance, pieces, -1), bounds, best, chosen)

    def _cast(self, cast: rays.Rays, met: Indices, deferred: Flags, pairs: Rows) -> int:
        count = 0
        if len(self._plates):
            count = rays.cast_at_plates(self.rows, self._plates, deferred, cast, met, pairs, np.empty(len(met)))
        if len(self._spheres):
            count = rays.cast_at_spheres(self.rows, self._spheres, deferred, cast, met, pairs, count)
        if self._tree:
            count = rays.cast_at_hierarchy(
                self.rows, self._tree, deferred, cast, met, pairs, count, hierarchies.new_stack()
            )
        return count

    def _hits(self, cast: rays.Rays, met: Indices, deferred: Flags) -> tuple[Indices, Row, BoundaryPoints]:
        """The lanes, times and points of all hits on deferred pieces, where those are boundary."""
        lanes, pieces, times = _listing(partial(self._cast, cast, met, deferred), 2 * len(met))
        places = cast.origins[: self.d].take(lanes, axis=1) + times * cast.directions.take(lanes, axis=1)
        found = self.closest(pieces, places)
        if not self.has_cuts:
            return lanes, times, found
        kept = lanes_where(self.is_boundary(found))
        return lanes[kept], times[kept], found.take(kept)

    def first_exit(self, origins: Rows, directions: Rows, start: float, stop: Row) -> tuple[Row, Indices]:
        """The time and the piece at which each ray first leaves the domain through the set; or else `stop` and -1."""
        cast = rays.Rays(origins, directions, _filled(len(stop), start), stop.copy(), True, self.epsilon)
        met = _filled(len(stop), -1, np.int64)
        if self.has_cuts:
            lanes, times, found = self._hits(cast, met, self._is_cut)
            _take_least(lanes, found.pieces, times, cast.stop, met)
        else:
            self._cast(cast, met, self._none, _NO_PAIRS)
        return cast.stop, met

    def all_hits(self, origins: Rows, directions: Rows, length: Row) -> tuple[Rows, int]:
        """Of lines on whole pieces, within `length` of their origins: columns (line, piece, time), and their number."""
        cast, hits = (
            rays.Rays(origins, directions, -length, length, False, self.epsilon),
            np.empty((3, 3 * len(length))),
        )
        while (count := self._cast(cast, np.empty(len(length), np.int64), self._all, hits)) > hits.shape[1]:
            hits = np.empty((3, count))
        return hits, count

    def crossings(self, origins: Rows, directions: Rows, length: Row) -> tuple[Indices, Row, BoundaryPoints]:
        """All points where lines cross the set, within `length` of their origins: the line, the time and the point."""
        cast = rays.Rays(origins, directions, -length, length, False, self.epsilon)
        lines, times, found = self._hits(cast, np.empty(len(length), np.int64), self._all)
        if not (self.has_cuts and len(lines)):
            return lines, times, found
        order = np.lexsort((times, lines))
        kept = order[np.append(True, (np.diff(lines[order]) > 0) | (np.diff(times[order]) > _SAME_HIT * self.epsilon))]
        return lines[kept], times[kept], found.take(kept)


class Nearest:
    """The nearest points of a whole boundary. It finds a piece even in a crease, where none is clearly boundary."""

    def __init__(self, pieces: Pieces, exposure: Exposure | None = None) -> None:
        self._set = PieceSet(pieces, exposure or exposure_of(pieces), np.ones(len(pieces.rows), bool))

    def _preferring_boundary(self, found: BoundaryPoints) -> tuple[Row, Flags]:
        penalty = self._set.off_boundary(found) + _OFF_BOUNDARY * self._set.epsilon
        return found.distance + penalty * ~self._set.is_boundary(found), np.ones(len(penalty), bool)

    def __call__(self, points: Array, times: Values = 0.0) -> Probes:
        """For rows of points."""
        states = as_rows(np.column_stack([points, np.broadcast_to(times, len(points))]))
        return self._set.closest(self._set.nearest(states, np.inf, self._preferring_boundary)[1], states).as_probes()

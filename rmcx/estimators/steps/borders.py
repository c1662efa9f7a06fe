"""A boundary as `bridged_steps` asks it: one that absorbs everywhere, one with walls, or two barriers that move."""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.lanes import SPARE
from rmcx.estimators.elliptic.boundaries.readers import absorbing_search, boundary_values
from rmcx.estimators.steps.mirrors import mirror
from rmcx.estimators.steps.walkers import Given, Table
from rmcx.geometry.outfits import WALLS
from rmcx.geometry.piece_queries import PieceQueries, Rows
from rmcx.geometry.queries import Form, queries


@inline
def _untouched(given: Given, S: Array, w: int, reach: float = 0.0) -> float:
    return 1.0


class Border(NamedTuple):
    """`closest(given, S, w, row, time, within)` takes the point of lane w that starts at `row`. It puts the closest one
    that absorbs in the spare lane, and returns the distance; or infinity, if it knows of none `within` so far.
    """

    rows: int  # that the table needs
    depth: Any
    closest: Any
    value: Any  # (given, S): g at the last closest point
    reflect: Any = _untouched  # (given, S, w, reach): bends the last step at the walls
    put_back: Any = _untouched  # (given, S, w): for a walker that is outside although it has not left
    shorten: Any = _untouched  # (given, S, w): a factor on the next step


def _moving(R: Table, barriers: Any) -> tuple[Any, Any]:
    @inline
    def depth(shape: Any, S: Array, w: int) -> float:
        barriers(S, w, R.VALUE)
        return min(S[0, w] - S[R.VALUE, w], S[R.VALUE + 1, w] - S[0, w])

    @inline
    def project(shape: Any, S: Array, w: int) -> None:
        barriers(S, w, R.VALUE)
        lower, upper = S[R.VALUE, w], S[R.VALUE + 1, w]
        S[0, w] = lower if S[0, w] - lower < upper - S[0, w] else upper

    return depth, project


def _absorbing(R: Table, form: Form, d: int, g: Any, layout: Any, barriers: Any) -> Border:
    depth, project = _moving(R, barriers) if barriers else queries(form, d)[1:3]
    value_at_spare, rows = boundary_values(form, d, g, layout, R.END)

    @inline
    def closest(given: Given, S: Array, w: int, row: int, time: float, within: float) -> float:
        for k in range(d):
            S[k, SPARE] = S[row + k, w]
        S[R.TIME, SPARE], square = time, 0.0
        project(given.shape, S, SPARE)
        for k in range(d):
            square += (S[k, SPARE] - S[row + k, w]) ** 2
        return np.sqrt(square)

    @inline
    def value(given: Given, S: Array) -> float:
        return value_at_spare(given.geo, S)

    return Border(rows, depth, closest, value)


def _with_walls(
    R: Table, form: Form, d: int, layout: Any, read: Any, to_absorbing: Any, diffusion: Any, has_transfer: bool
) -> Border:
    _, depth, project, _ = queries(form, d)
    on_pieces = PieceQueries(form, d, layout, Rows.starting_at(R.END))
    FOOT, X, foot = on_pieces.rows.foot, on_pieces.rows.end, on_pieces.foot
    find_absorbing = absorbing_search(on_pieces, to_absorbing, roughly=False)
    find_wall = on_pieces.search(WALLS, roughly=True)
    reflect, rows = mirror(R, on_pieces, depth, read, diffusion, has_transfer, X)

    @inline
    def room_at(given: Given, S: Array, w: int, row: int, time: float, within: float) -> tuple[float, int]:
        for k in range(d):
            S[X, k] = S[row + k, w]
        S[FOOT, d] = time
        return find_absorbing(given.geo, S, X, within)

    @inline
    def closest(given: Given, S: Array, w: int, row: int, time: float, within: float) -> float:
        room, piece = room_at(given, S, w, row, time, within)
        if piece < 0:
            return np.inf
        foot(given.geo, piece, S, X, FOOT)
        for k in range(d):
            S[k, SPARE] = S[FOOT, k]
        S[R.VALUE, SPARE] = piece
        return room

    @inline
    def value(given: Given, S: Array) -> float:
        return read(given.geo.labels, int(S[R.VALUE, SPARE]), S, FOOT)[1]

    @inline
    def put_back(given: Given, S: Array, w: int) -> None:
        """Close to a junction, the closest point of one that has left may well be on the wall. That is no slip."""
        if S[R.CLEARANCE, w] < 0:
            length = np.sqrt(S[R.LENGTH, w])
            if S[R.CLEARANCE, w] < -given.geo.nudge and room_at(given, S, w, 0, S[R.TIME, w], length)[0] >= length:
                S[R.SLIPS, w] += 1
            project(given.shape, S, w)
            S[R.CLEARANCE, w] = 0.0

    @inline
    def shorten(given: Given, S: Array, w: int) -> float:
        """Where the two kinds meet, u may go like the root of the distance. Steps shrink in proportion to that."""
        graded = given.pace.graded
        room = room_at(given, S, w, 0, S[R.TIME, w], graded)[0]
        if room >= graded:
            return 1.0
        least = S[R.NORM, w] ** 2 * S[R.WANTED, w] / graded
        return min(max(room, find_wall(given.geo, S, X, graded)[0], least) / graded, 1.0)

    return Border(rows, depth, closest, value, reflect, put_back, shorten)


def border_of(R: Table, form: Form, d: int, **boundary: Any) -> Border:
    if "read" in boundary:
        return _with_walls(R, form, d, **boundary)
    return _absorbing(R, form, d, **boundary)

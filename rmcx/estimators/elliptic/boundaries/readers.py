"""How kernels find the absorbing boundary and read its values."""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.lanes import SPARE, OnLanes
from rmcx.estimators.elliptic.boundaries.conditions import MIXED, ROLE, Conditions
from rmcx.expressions.functions import Function
from rmcx.geometry.outfits import ABSORBING, Outfit
from rmcx.geometry.piece_queries import PieceQueries, Rows
from rmcx.geometry.pieces import KIND, SPHERE
from rmcx.geometry.queries import Form

_FAR = 1e150  # its square is still a number


def values_for_kernel(boundary: Function, conditions: Conditions | None) -> tuple[Any, dict[str, Any]]:
    """For a boundary that absorbs everywhere: the argument `geo`, and the options `g` and `layout`."""
    if conditions is None:
        return 0.0, {"g": OnLanes((boundary,)), "layout": None}
    return conditions.outfit[0], {"g": conditions.reading, "layout": tuple(conditions.outfit[1])}


class Values(NamedTuple):
    at_spare: Any  # (geo, S): the value at the point of the boundary that is in the spare lane, with its time in row d
    rows: int  # that the table needs


def boundary_values(form: Form, d: int, g: Any, layout: tuple[bool, ...] | None, first_free_row: int) -> Values:
    @inline
    def of_formula(geo: Any, S: Array) -> float:
        g(S, SPARE, d)
        return S[d, SPARE]

    if layout is None:
        return Values(of_formula, first_free_row)
    on_pieces = PieceQueries(form, d, layout, Rows.starting_at(first_free_row))
    search, foot, (FOOT, _, X) = on_pieces.search_on_boundary(ABSORBING), on_pieces.foot, on_pieces.rows

    @inline
    def of_list(geo: Outfit, S: Array) -> float:
        for k in range(d):
            S[X, k] = S[k, SPARE]
        piece = search(geo, S, X, np.inf)[1]
        if piece < 0:  # the point is not a number
            return np.nan
        foot(geo, piece, S, X, FOOT)
        S[FOOT, d] = S[d, SPARE]
        return g(geo.labels, piece, S, FOOT)[1]

    return Values(of_list, X + 1)


def absorbing_search(on_pieces: PieceQueries, to_absorbing: Any, *, roughly: bool) -> Any:
    """`search(geo, S, x, best)`: a bound on the distance to all that absorbs; and the piece, if it is that close."""
    d, has_spheres = on_pieces.d, on_pieces.layout.has_spheres
    is_real, off_boundary = on_pieces.is_real, on_pieces.off_boundary

    @inline
    def weigh(geo: Outfit, piece: int, S: Array, p: int, distance: float) -> tuple[float, bool]:
        way = to_absorbing(geo.labels, piece, S, p) if geo.labels[piece, ROLE] == MIXED else -1.0
        if not is_real(geo, S, p):
            way = max(way, off_boundary(geo, S, p))
        if way < 0:
            return distance, True
        square = min(way, _FAR) ** 2
        if has_spheres and geo.pieces[piece, KIND] == SPHERE:
            square *= max(1 - distance / geo.pieces[piece, d], 0.0)  # from within, the sphere curves towards us
        return np.sqrt(distance * distance + square), False

    return on_pieces.search(ABSORBING, weigh, roughly=roughly)

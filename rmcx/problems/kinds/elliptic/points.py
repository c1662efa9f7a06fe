"""The points of an elliptic problem: those that need walks, and those where u is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.totals.surfaces import STEP_IN
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.kinds.elliptic.boundary import place

_ON_BOUNDARY = 1e-7  # how far outside a point may be, relative to the domain; mesh files keep about 7 digits
_TRIES = 64  # directions, to find the inside from a corner

Distances = Callable[[Array], Array]  # of rows of points


@dataclass(frozen=True)
class Points:
    """Walks go from the `starts`, which stand for the `walked` ones of `at`. u is `given` at the others."""

    at: Array
    walked: Array
    starts: Array
    clearance: Array
    given: Array
    notes: list[str]

    @classmethod
    def none(cls, d: int) -> "Points":
        return cls(np.empty((0, d)), np.empty(0, bool), np.empty((0, d)), np.empty(0), np.empty(0), [])


def _beside(conditions: Conditions, points: Array, times: Values = 0.0) -> tuple[Array, Array]:
    """For points of the boundary: the deepest point a tiny step away, and whether a wall there absorbs.

    At a corner or a junction, u has the value of the side that absorbs. That value is returned, or else NaN.
    """
    domain, step = conditions.pieces.domain, STEP_IN * conditions.pieces.epsilon
    own = conditions.nearest(points, times)
    absorbs = conditions.absorbing
    inner, depth = points - step * own.normals, np.full(len(points), -np.inf)
    given = np.where(absorbs[conditions.holding_at(own)], conditions.values_at(own), np.nan)
    tries = np.random.default_rng(0).standard_normal((_TRIES, points.shape[1]))
    for direction in [-own.normals, *(tries / np.linalg.norm(tries, axis=1, keepdims=True))]:
        moved = points + step * direction
        moved_depth, closest = domain.locate(moved, 0)[0], conditions.nearest(moved, times)
        inner[moved_depth > depth], depth = moved[moved_depth > depth], np.maximum(moved_depth, depth)
        found = np.isnan(given) & absorbs[conditions.holding_at(closest)]
        given[found] = conditions.values_at(closest.take(found))
    return inner, given


def _inside(
    domain: Domain, written: Any, at: Array, needs_room: bool, to_interfaces: Distances | None
) -> tuple[Array, Array, Array, list[str]]:
    """The points that are kept, their clearances and their closest points, and notes on the others."""
    tolerance, notes = _ON_BOUNDARY * domain.size + domain.resolution, []
    clearance, closest = domain.locate(at, tolerance)
    inside, edge = clearance >= -tolerance, "the boundary"
    if needs_room and to_interfaces:
        clearance, edge = np.minimum(clearance, to_interfaces(at)), "the boundary or on the edge of a material"
    kept = clearance > tolerance if needs_room else inside
    pattern = "grid" if values.is_pattern(written) and "line" not in map(str.casefold, written) else "line"
    if not values.is_pattern(written):
        values.refuse_outside(at, inside, "the domain")
        if not kept.all():
            problem = f"the point {place(at[np.argmin(kept)])} lies on {edge}, and a gradient needs room around it."
            raise InputError(f"{problem} Move it inside.", ("at", int(np.argmin(kept))))
    if not kept.any():
        raise InputError(f"no point of this {pattern} lies in the domain. Make it finer.", ("at",))
    if not inside.all():
        notes.append(f"{np.sum(~inside):,} points of the {pattern} lie outside the domain, and are left out.")
    if (inside & ~kept).any():
        notes.append(f"{np.sum(inside & ~kept):,} points lie on {edge}, where no gradient is found, and are left out.")
    return at[kept], np.where(clearance > domain.resolution, clearance, 0)[kept], closest[kept], notes


def read_points(
    scope: Scope,
    written: Any,
    data: EllipticData,
    *,
    needs_room: bool,
    times: Array | None = None,
    to_interfaces: Distances | None = None,
) -> Points:
    """With `times`, each point is taken at all of them, and the time is its last coordinate."""
    domain, d = data.domain, data.domain.dimension
    at = values.points(scope, written, coordinates(d), None if domain.form == "space" else domain.view)
    at, clearance, closest, notes = _inside(domain, written, at, needs_room, to_interfaces)
    if times is not None:
        with under("times"):
            values.check_count("with these points, gives", len(at) * len(times), d + 1)
        points, clock = np.repeat(np.arange(len(at)), len(times)), np.tile(times, len(at))
        at, closest = (np.column_stack([places[points], clock]) for places in (at, closest))
        clearance = clearance[points]
    on_edge, starts, given = clearance == 0, at.copy(), np.full(len(at), np.nan)
    if data.conditions and data.reflects and on_edge.any():
        starts[on_edge, :d], given[on_edge] = _beside(data.conditions, closest[on_edge, :d], *closest[on_edge, d:].T)
    else:
        given[on_edge] = data.boundary(*closest[on_edge].T)
    walked = np.isnan(given)
    return Points(at, walked, starts[walked], clearance[walked], given[~walked], notes)

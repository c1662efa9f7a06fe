"""Makes rings in the plane touch exactly, where they touch to the precision of their vertices.

A vertex on a slanted edge, a T-junction, misses that edge once its digits are rounded. The sliver between them would
be a wall. So the edge gets the vertex too, and vertices of two rings that differ by rounding become one.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from rmcx.arrays import Array
from rmcx.geometry.digits import PERHAPS_ROUNDED, ROUNDED, coordinate_errors
from rmcx.geometry.surfaces import groups_of

_ARITHMETIC = 64 * np.finfo(float).eps  # of the largest coordinate
_TOO_COARSE = 1e-2  # of the extent: with a larger last digit, a vertex near an edge is not worth a note
# Of the errors of a few digits, so that a gap of one unit stays; and of those of many, so that it does not.
_JUST_UNDER, _JUST_OVER = 0.99, 1.01


class Snapped(NamedTuple):
    """`edges` has the shape (edges, 2, 2). They are in their old order, each with the number of its ring or part."""

    edges: Array
    owners: Array
    notes: tuple[str, ...]
    is_changed: bool


class _Junctions(NamedTuple):
    edges: Array
    vertices: Array
    shares: Array  # of the edge, before the vertex
    gaps: Array


def numbered(edges: Array) -> tuple[Array, Array]:
    """The distinct vertices, and the edges as pairs of their numbers."""
    vertices, ends = np.unique(edges[..., 0] + 1j * edges[..., 1], return_inverse=True)
    return np.column_stack([vertices.real, vertices.imag]), ends.reshape(-1, 2)


def keys_of(ends: Array, count: int) -> Array:
    """A number for each edge, whichever way it runs."""
    return ends.min(axis=1) * count + ends.max(axis=1)


def _unshared(ends: Array, count: int) -> Array:
    _, which, uses = np.unique(keys_of(ends, count), return_inverse=True, return_counts=True)
    return np.flatnonzero(uses[which] == 1)


def _are_of(owners: Array, vertices: Array, all_owners: Array, ends: Array) -> Array:
    """Whether each of the `vertices` is one of its owner's."""
    count = ends.max() + 1
    return np.isin(owners * count + vertices, all_owners * count + ends[:, 0])


def _merged(points: Array, slack: Array, ends: Array, owners: Array) -> Array:
    """For each vertex, the one that takes its place."""
    free = _unshared(ends, len(points))
    loose, first_edge = np.unique(ends[free, 0], return_index=True)
    pairs = KDTree(points[loose]).query_pairs(2 * slack.max(), p=np.inf, output_type="ndarray")
    (a, b), (owner_a, owner_b) = loose[pairs.T], owners[free[first_edge]][pairs.T]
    is_near = (np.abs(points[a] - points[b]) <= slack[a] + slack[b]).all(axis=1)
    is_one = is_near & ~_are_of(owner_a, b, owners, ends) & ~_are_of(owner_b, a, owners, ends)
    group = groups_of(len(points), a[is_one], b[is_one])
    return np.unique(group, return_index=True)[1][group]


def _junctions(points: Array, slack: Array, ends: Array, owners: Array) -> _Junctions:
    """A vertex goes to the nearest edge of each ring that does not have it yet."""
    free = _unshared(ends, len(points))
    loose, reach = np.unique(ends[free]), 3 * slack.max()
    tree = shapely.STRtree(shapely.linestrings(points[ends[free]]))
    found = tree.query(shapely.box(*(points[loose] - reach).T, *(points[loose] + reach).T))
    vertex, edge = loose[found[0]], free[found[1]]
    a, b = ends[edge].T
    length = np.linalg.norm(points[b] - points[a], axis=1)
    along, offset = (points[b] - points[a]) / length[:, None], points[vertex] - points[a]
    run, gap = np.sum(offset * along, axis=1), np.abs(offset[:, 0] * along[:, 1] - offset[:, 1] * along[:, 0])
    share = np.clip(run / length, 0, 1)
    errors = slack[vertex] + (1 - share)[:, None] * slack[a] + share[:, None] * slack[b]
    is_between = np.minimum(run, length - run) > np.sum(errors * np.abs(along), axis=1)
    is_on = is_between & (gap <= np.sum(errors * np.abs(along[:, ::-1]), axis=1))
    kept = np.flatnonzero(is_on & ~_are_of(owners[edge], vertex, owners, ends))
    kept = kept[np.argsort(gap[kept], kind="stable")]
    kept = kept[np.unique(owners[edge[kept]] * len(points) + vertex[kept], return_index=True)[1]]
    return _Junctions(edge[kept], vertex[kept], share[kept], gap[kept])


def _split(ends: Array, junctions: _Junctions) -> tuple[Array, Array]:
    """The pieces of the edges, and the edge of each."""
    edge = np.append(np.arange(len(ends)), junctions.edges)
    order = np.lexsort([np.append(np.zeros(len(ends)), junctions.shares), edge])
    edge, starts = edge[order], np.append(ends[:, 0], junctions.vertices)[order]
    is_last = np.append(np.diff(edge) != 0, True)
    return np.column_stack([starts, np.where(is_last, ends[edge, 1], np.roll(starts, -1))]), edge


def _place(point: Array) -> str:
    return f"({point[0]:.8g}, {point[1]:.8g})"


def snapped(edges: Array, owners: Array, deviation: float = 0.0) -> Snapped:
    """The edges of one owner are left as they are among themselves. Any edge may be `deviation` off its curve."""
    if not np.ptp(owners):
        return Snapped(edges, owners, (), False)
    points, ends = numbered(edges)
    extent, errors = np.ptp(points, axis=0).max(), coordinate_errors(points)
    least = _ARITHMETIC * np.abs(points).max()
    errors *= np.where(errors <= ROUNDED * extent, _JUST_OVER, _JUST_UNDER)
    slack = errors * (errors <= PERHAPS_ROUNDED * extent) + least + deviation
    target = _merged(points, slack, ends, owners)
    has_length = target[ends[:, 0]] != target[ends[:, 1]]
    ends, owners = target[ends[has_length]], owners[has_length]
    junctions, moves = _junctions(points, slack, ends, owners), np.linalg.norm(points[target] - points, axis=1)
    ends, origins = _split(ends, junctions)
    np.maximum.at(moves, junctions.vertices, junctions.gaps)
    owners, notes = owners[origins], []
    if count := np.sum(moves > 2 * least):
        notes.append(
            f"Outlines that meet to within their last digit are snapped together, at {count:,} "
            f"{'vertices' if count > 1 else 'vertex'}. The widest such gap, at {_place(points[moves.argmax()])}, was "
            f"{moves.max():.1g}."
        )
    coarse = np.maximum(slack, errors * (errors <= _TOO_COARSE * extent))
    if (coarse > slack).any() and len((near := _junctions(points, coarse, ends, owners)).gaps):
        notes.append(
            f"The vertex {_place(points[near.vertices[0]])} misses another outline by {near.gaps[0]:.1g}. With so few "
            "digits that is taken as meant, and a gap there is a wall. If they are to touch, give more digits."
        )
    return Snapped(points[ends], owners, tuple(notes), bool(moves.any() or len(junctions.edges)))

"""Reflex edges and vertices, or ridges, which point into the domain. Only there can a walker see a silhouette.

A ridge is a row like a facet's: its two ends (one point, in the plane), the normals on its two sides, and the radius of
curvature of the smooth boundary that it stands for, or 0 if it is sharp.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.geometry.facets import NORMAL, RADIUS, A, B, C
from rmcx.geometry.pieces import FACET, Pieces, corners_of

BEND, OTHER_NORMAL = RADIUS, C
_FLAT = 1e-5  # radians: a smaller angle between two facets is rounding
_SHARP = 0.5  # radians


class Ridges(NamedTuple):
    rows: Array
    pieces: Array  # the two that meet in each


def _meetings(corners: Array) -> tuple[Array, Array, Array]:
    """Pairs of sides that lie on each other, where side k of a facet is the one opposite its corner k.

    Also which pairs are not alone there: the boundary touches itself.
    """
    d, points = corners.shape[1], corners.reshape(-1, 3) + 0.0
    order = np.lexsort(points.T)
    vertex = np.empty(len(points), np.int64)
    vertex[order] = np.cumsum(np.append(False, np.diff(points[order], axis=0).any(axis=1)))
    ends = [np.roll(vertex.reshape(-1, d), -turn, axis=1).ravel() for turn in (1, d - 1)]
    keys = np.minimum(*ends) * len(points) + np.maximum(*ends)
    sides = np.argsort(keys, kind="stable")
    same = np.flatnonzero(np.diff(keys[sides]) == 0)
    return sides[same], sides[same + 1], np.isin(same, [same - 1, same + 1])


def ridges_of(pieces: Pieces) -> Ridges:
    d, facets = pieces.domain.dimension, np.flatnonzero(pieces.of_kind(FACET))
    if not len(facets):
        return Ridges(pieces.rows[:0], np.empty((0, 2), np.int64))
    corners, normals = corners_of(pieces.rows[facets], d), pieces.rows[facets, NORMAL : NORMAL + 3]
    first, second, is_crowded = _meetings(corners)
    (one, apex), (other, other_apex) = np.divmod(first, d), np.divmod(second, d)
    a, b = corners[one, (apex + 1) % d], corners[one, apex - 1]
    arms = np.array([corners[one, apex] - a, corners[other, other_apex] - a])
    along = (b - a) / np.maximum(np.linalg.norm(b - a, axis=1, keepdims=True), np.finfo(float).tiny)
    heights = np.linalg.norm(arms - np.sum(arms * along, axis=2, keepdims=True) * along, axis=2)
    turn = 2 * np.arcsin(np.minimum(np.linalg.norm(normals[one] - normals[other], axis=1) / 2, 1))
    rises = np.sum(arms[1] * normals[one], axis=1) + np.sum(arms[0] * normals[other], axis=1) > 0
    is_ridge = is_crowded | (rises & (turn > _FLAT))
    rows = np.zeros((len(a), pieces.rows.shape[1]))
    rows[:, A : A + 3], rows[:, B : B + 3], rows[:, NORMAL : NORMAL + 3] = a, b, normals[one]
    rows[:, OTHER_NORMAL : OTHER_NORMAL + 3] = np.where(is_crowded[:, None], -normals[one], normals[other])
    rows[:, BEND] = np.where(is_crowded | (turn > _SHARP), 0, heights.mean(axis=0) / np.maximum(turn, _FLAT))
    return Ridges(rows[is_ridge], facets[np.column_stack([one, other])[is_ridge]])

"""Which pieces of a composite domain are its boundary everywhere, nowhere, or only in places."""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Flags, as_rows
from rmcx.geometry.domains import Domain
from rmcx.geometry.facets import RADIUS
from rmcx.geometry.pieces import FACET, PLATE, SPHERE, Pieces, Probes, corners_of
from rmcx.geometry.shapes import Ball

_MARGIN = 4  # in epsilons: a piece that is farther from another primitive's boundary does not touch it


class Exposure(NamedTuple):
    nowhere: Flags
    in_places: Flags  # or so it may be


def _extents(pieces: Pieces) -> tuple[Array, Array, Array, Array]:
    """The low and the high corner of a box around each piece, and the centre and the radius of a ball."""
    d, rows, spheres, facets = pieces.domain.dimension, pieces.rows, pieces.of_kind(SPHERE), pieces.of_kind(FACET)
    low, high = rows[:, :d].copy(), rows[:, d : 2 * d].copy()
    centres = np.where(pieces.of_kind(PLATE)[:, None], (low + high) / 2, low)
    radii = np.where(facets, rows[:, RADIUS], np.where(spheres, rows[:, d], pieces.radii))
    low[spheres], high[spheres] = (centres[spheres] + side * radii[spheres, None] for side in (-1, 1))
    if facets.any():
        corners = corners_of(rows[facets], d)[..., :d]
        low[facets], high[facets] = corners.min(axis=1), corners.max(axis=1)
    return low, high, centres, radii


def _farthest(primitive: Domain, points: Array) -> Array:
    """A bound on the distance from each point to any of the primitive."""
    if isinstance(primitive.shape, Ball):
        return np.linalg.norm(points - primitive.shape.centre, axis=1) + primitive.shape.radius
    return np.linalg.norm(np.abs(points[:, :, None] - primitive.bounds).max(axis=2), axis=1)


def exposure_of(pieces: Pieces) -> Exposure:
    """A piece that meets no other primitive's boundary is the same all over, so one point of it decides."""
    count, domain, margin = len(pieces.rows), pieces.domain, _MARGIN * pieces.epsilon
    if len(domain.primitives) == 1:
        return Exposure(np.zeros(count, bool), np.zeros(count, bool))
    (low, high, centres, radii), may_be_cut = _extents(pieces), np.zeros(count, bool)
    for number, (primitive, _) in enumerate(domain.primitives):
        is_apart = ((low > primitive.bounds[:, 1] + margin) | (high < primitive.bounds[:, 0] - margin)).any(axis=1)
        is_clear = np.abs(primitive.shape.distances(as_rows(centres))) > radii + margin
        is_around = pieces.of_kind(SPHERE) & (_farthest(primitive, centres) < radii - margin)
        may_be_cut |= ~(is_apart | is_clear | is_around) & (pieces.owners != number)
    every = np.arange(count)
    points = pieces.points_on(every, np.random.default_rng(0))
    inner, outer = pieces.depths_beside(Probes(points, pieces.normals_at(every, points), every, radii, radii))
    return Exposure(~may_be_cut & ~((inner > 0) & (outer <= 0)), may_be_cut)

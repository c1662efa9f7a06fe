"""Cuts the faces of a mesh into triangles."""

from collections.abc import Sequence
from itertools import chain

import mapbox_earcut
import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError

Faces = Array | Sequence[Sequence[float]] | Sequence[Array]  # each face lists its vertices, counted from 0

_ROUNDING = 1e-12  # of a face's area: a triangle of its fan may be turned over by so much


def _by_ears(corners: Array, normal: Array) -> Array:
    """Triangles within one face's outline, as seen along the axis that is nearest to its normal."""
    flat = np.delete(corners - corners[0], np.argmax(np.abs(normal)), axis=1)
    return mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)


def _cut(vertices: Array, faces: Array) -> tuple[Array, Array, int]:
    """For faces of one size: the triangles, the face of each, and how many faces a fan would spill over."""
    size = faces.shape[1]
    fan = np.column_stack([np.zeros(size - 2, int), np.arange(1, size - 1), np.arange(2, size)])
    if size == 3:
        return faces, np.arange(len(faces)), 0
    spokes = vertices[faces[:, 1:]] - vertices[faces[:, :1]]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normal = areas.sum(axis=1)
    spills = (np.einsum("ftk,fk->ft", areas, normal) < -_ROUNDING * np.sum(normal**2, axis=1)[:, None]).any(axis=1)
    triangles, owners = [faces[~spills][:, fan].reshape(-1, 3)], [np.repeat(np.flatnonzero(~spills), size - 2)]
    for index in np.flatnonzero(spills):
        triangles.append(faces[index][_by_ears(vertices[faces[index]], normal[index])])
        owners.append(np.full(len(triangles[-1]), index))
    return np.concatenate(triangles), np.concatenate(owners), int(spills.sum())


def triangulate(vertices: Array, faces: Faces) -> tuple[Array, Array, int]:
    """The triangles in the order of their faces, the face of each, and how many faces needed more than a fan."""
    if isinstance(faces, np.ndarray):
        sizes, corners = np.full(len(faces), faces.shape[1]), faces.ravel()
    else:
        sizes, corners = np.array([len(face) for face in faces], int), np.fromiter(chain.from_iterable(faces), float)
    if not len(sizes) or not np.isfinite(vertices).all():
        raise InputError("has no faces, or has vertices that are not numbers. Export it again.")
    if sizes.min() < 3 or corners.min() < 0 or corners.max() >= len(vertices) or (corners % 1).any():
        raise InputError("a face has fewer than three corners, or names a vertex that is not there. Count from 0.")
    corners, starts = corners.astype(np.int64), np.cumsum(sizes) - sizes
    triangles, owners, concave = [], [], 0
    for size in np.unique(sizes):
        which = np.flatnonzero(sizes == size)
        cut, owner, count = _cut(vertices, corners[starts[which, None] + np.arange(size)])
        triangles.append(cut)
        owners.append(which[owner])
        concave += count
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.concatenate(triangles)[order], np.concatenate(owners)[order], concave

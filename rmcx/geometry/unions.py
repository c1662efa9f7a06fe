"""The solid that several shells stand for. Those that touch or overlap are joined; one within another is a cavity."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.geometry.mending import welded
from rmcx.geometry.surfaces import area_of, doubled_areas

_SAME = 1e-9  # relative, for areas and volumes that differ by rounding alone
_LEAST_SWELLING = 1e-9  # of the extent: manifold3d takes anything much smaller for 0
_SLIT = 1e3  # in gaps times the extent: an area that vanishes when solids swell by a gap was a slit between them


def _neighbours(boxes: Array, gap: float) -> tuple[Array, Array]:
    """The ordered pairs of different boxes that are within `gap`. A box is the rows (low, high)."""
    low, high = boxes[:, 0] - gap, boxes[:, 1] + gap
    footprints = shapely.box(*low[:, :2].T, *high[:, :2].T)
    i, j = shapely.STRtree(footprints).query(footprints)
    near = (i != j) & (low[i, 2] <= high[j, 2]) & (low[j, 2] <= high[i, 2])
    return i[near], j[near]


def _library() -> Any:
    try:
        import manifold3d
    except ImportError:
        problem = "has several solids that may touch, and joining them needs manifold3d."
        raise InputError(f"{problem} Install rmcx with its extra 'mesh', or: pip install manifold3d") from None
    return manifold3d


def _solid(vertices: Array, faces: Array, swelling: float = 0.0) -> Any:
    """As a solid of manifold3d, whose vertices have moved outwards by about `swelling`."""
    used, faces = np.unique(faces, return_inverse=True)
    points, faces = vertices[used], faces.reshape(-1, 3)
    if swelling:
        points = points + swelling * _outward(points, faces)
    library, own_faces = _library(), np.arange(len(faces), dtype=np.uint64)  # else triangles of two parts may merge
    try:
        return library.Manifold(library.Mesh64(points, faces.astype(np.uint64), face_id=own_faces))
    except library.ManifoldError:
        place = ", ".join(f"{x:.8g}" for x in points[0])
        problem = f"the shell with the vertex ({place}) has no two sides, so it bounds no solid. Remove it."
        raise InputError(problem) from None


def _outward(points: Array, faces: Array) -> Array:
    """Unit normals at the vertices. Each triangle counts by its angle there, so a flat side counts once."""
    corners, total = points[faces], np.zeros_like(points)
    areas = doubled_areas(corners)
    sizes = np.linalg.norm(areas, axis=1)
    for k in range(3):
        ahead, behind = corners[:, (k + 1) % 3] - corners[:, k], corners[:, k - 1] - corners[:, k]
        angles = np.arctan2(sizes, np.sum(ahead * behind, axis=1))
        np.add.at(total, faces[:, k], areas * (angles / np.where(sizes > 0, sizes, np.inf))[:, None])
    return total / np.maximum(np.linalg.norm(total, axis=1, keepdims=True), _SAME)


def _is_cavity(inner: Any, outer: Any) -> bool:
    """Whether it lies within, clear of the surface. Then all of both surfaces is left when it is taken out."""
    whole = inner.surface_area() + outer.surface_area()
    return bool(abs((outer - inner).surface_area() - whole) <= _SAME * whole)


def _assembled(solids: Sequence[Any], within: list[set[int]]) -> Any:
    """`within[i]` are the shells that enclose shell i."""
    library = _library()

    def union(indices: list[int]) -> Any:
        return library.Manifold.batch_boolean([hollowed(i) for i in indices], library.OpType.Add)

    def hollowed(outer: int) -> Any:
        inside = {i for i in enclosed if outer in within[i]}
        cavities = [i for i in sorted(inside) if not within[i] & inside]
        return solids[outer] - union(cavities) if cavities else solids[outer]

    enclosed = [i for i, outers in enumerate(within) if outers]
    return union([i for i, outers in enumerate(within) if not outers])


def _without_slits(solid: Any, swollen: Any, gap: float) -> tuple[Any, float]:
    """The swollen one if it has closed slits that the other has, and how far its surface has then moved."""
    extent = np.ptp(np.reshape(solid.bounding_box(), (2, 3)), axis=0).max()
    return (swollen, gap) if solid.surface_area() - swollen.surface_area() > _SLIT * gap * extent else (solid, 0.0)


def _corners(solid: Any) -> Array:
    surface = solid.to_mesh64()
    return np.array(surface.vert_properties)[:, :3][np.array(surface.tri_verts, np.int64)]


class Joined(NamedTuple):
    """The `corners` of the solid's triangles, unless the shells are its surface already, and how far they `moved`."""

    corners: Array | None = None
    moved: float = 0.0
    cavities: int = 0


def joined(vertices: Array, shells: list[Array], gap: float) -> Joined:
    """Solids that are within `gap` of each other touch. To join those, all are made to swell by that much."""
    boxes = np.array([(vertices[shell].min(axis=(0, 1)), vertices[shell].max(axis=(0, 1))) for shell in shells])
    first, second = _neighbours(boxes, gap)
    if not len(first):
        return Joined()
    solids = [_solid(vertices, shell) for shell in shells]
    swollen = [_solid(vertices, shell, gap) for shell in shells]
    within: list[set[int]] = [set() for _ in shells]
    fits = ((boxes[first, 0] > boxes[second, 0]) & (boxes[first, 1] < boxes[second, 1])).all(axis=1)
    for inner, outer in zip(first[fits], second[fits], strict=True):
        if _is_cavity(swollen[inner], solids[outer]):
            within[inner].add(outer)
    cavities = sum(len(outers) % 2 for outers in within)
    if all(j in within[i] or i in within[j] for i, j in zip(first, second, strict=True)):
        return Joined(cavities=cavities)
    solid, moved = _without_slits(_assembled(solids, within), _assembled(swollen, within), gap)
    whole = sum(area_of(vertices[shell]) for shell in shells)
    if abs(solid.surface_area() - whole) <= _SAME * whole:
        return Joined(cavities=cavities)
    return Joined(_corners(solid), moved, cavities)


def of_solids(parts: list[Array], gap: float) -> tuple[Array, float]:
    """The union of solids, and how far it has moved. All are given by the corners of their outward triangles."""
    meshes = [welded(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3)) for corners in parts]
    gap, apart = (
        max(gap, _LEAST_SWELLING * np.ptp(np.concatenate(parts), axis=(0, 1)).max()),
        [set[int]() for _ in parts],
    )
    solid, swollen = (_assembled([_solid(*mesh, swelling) for mesh in meshes], apart) for swelling in (0.0, gap))
    solid, moved = _without_slits(solid, swollen, gap)
    return _corners(solid), moved

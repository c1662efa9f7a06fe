"""The area that oriented edges enclose, by winding numbers, and the union of such areas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.geometry.snapping import keys_of, numbered, snapped


def edges_of(ring: Array) -> Array:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def edges_of_all(rings: Sequence[Array]) -> tuple[Array, Array]:
    """Their edges in order, and the ring of each."""
    sizes, starts = np.array([len(ring) for ring in rings]), np.concatenate(rings)
    following = np.arange(1, len(starts) + 1)
    following[np.cumsum(sizes) - 1] -= sizes
    return np.stack([starts, starts[following]], axis=1), np.repeat(np.arange(len(rings)), sizes)


def signed_areas(edges: Array, owners: Array, count: int) -> Array:
    """Of each ring: positive if it runs anticlockwise."""
    a, b = (edges - edges[np.searchsorted(owners, owners), :1]).transpose(1, 0, 2)
    return np.bincount(owners, a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], count) / 2


def oriented(edges: Array, owners: Array, is_hole: Array) -> Array:
    """Each with the area on its left."""
    turn = (signed_areas(edges, owners, len(is_hole)) < 0) != is_hole
    return np.where(turn[owners, None, None], edges[:, ::-1], edges)


def uncancelled(edges: Array) -> Array:
    """The numbers of the oriented edges that are left, once each has cancelled with one that runs back along it."""
    points, ends = numbered(edges)
    keys, senses = keys_of(ends, len(points)), np.sign(ends[:, 1] - ends[:, 0])
    which = np.unique(keys, return_inverse=True)[1]
    surplus = np.bincount(which, senses)[which] * senses
    alike = 2 * which + (senses > 0)
    order = np.argsort(alike, kind="stable")
    rank = np.empty(len(edges), np.int64)
    rank[order] = np.arange(len(edges)) - np.searchsorted(alike[order], alike[order])
    return np.flatnonzero(rank < surplus)


def faces_of(edges: Array) -> tuple[Array, Array]:
    """The faces into which they cut the plane, and the winding number of each."""
    lines = shapely.linestrings(edges)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    face, edge = shapely.STRtree(lines).query(shapely.box(x, y, edges[..., 0].max(), y))
    a, b = (edges[edge] - np.column_stack([x, y])[face, None]).transpose(1, 0, 2)
    rises = 1 * (b[:, 1] > 0) - (a[:, 1] > 0)
    is_to_the_right = rises * (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) > 0
    return faces, np.bincount(face, rises * is_to_the_right, len(faces))


def enclosed(edges: Array) -> Any:
    """Where the oriented edges wind at least once, as a shape."""
    if not len(edges := edges[uncancelled(edges)]):
        return shapely.Polygon()
    faces, windings = faces_of(edges)
    return shapely.union_all(faces[windings > 0])


def rings_of(shape: Any) -> tuple[list[Array], list[Array]]:
    """The outer rings, and the holes."""
    polygons = [part for part in shapely.get_parts(shape) if part.area > 0]
    outers = [shapely.get_coordinates(polygon.exterior) for polygon in polygons]
    return outers, [shapely.get_coordinates(hole) for polygon in polygons for hole in polygon.interiors]


def union_of(parts: list[Array]) -> tuple[Array, tuple[str, ...]]:
    """The edges of the union of areas, each given by its oriented edges; and notes."""
    edges, _, notes, _ = snapped(np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts))))
    outers, holes = rings_of(enclosed(edges))
    return edges_of_all([ring[:-1] for ring in outers + holes])[0], notes


def nesting(edges: Array, owners: Array) -> tuple[Array, Array]:
    """For rings in any orientation: which are holes, and which count at all.

    A ring right within an outer one is a hole, and one within a hole is an island. A repeat of an outer ring is none.
    """
    areas = shapely.make_valid(shapely.polygons(shapely.linearrings(edges[:, 0], indices=owners)))
    inner, outer = shapely.STRtree(areas).query(areas, predicate="covered_by")
    sizes = shapely.area(areas)
    order = np.argsort(-sizes, kind="stable")
    rank, parent_rank = np.argsort(order), np.full(len(areas), -1)
    is_above = rank[outer] < rank[inner]
    np.maximum.at(parent_rank, inner[is_above], rank[outer[is_above]])
    is_hole, counts = np.zeros(len(areas), bool), np.ones(len(areas), bool)
    for ring in order[parent_rank[order] >= 0]:
        parent = order[parent_rank[ring]]
        counts[ring] = is_hole[parent] or not shapely.equals(areas[ring], areas[parent])
        is_hole[ring] = counts[ring] and not is_hole[parent]
    return is_hole, counts

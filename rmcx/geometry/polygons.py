"""Polygons with holes: cleaned, checked, and indexed."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError, Key
from rmcx.geometry.domains import Domain, faceted


def cross(u: Array, v: Array) -> Array:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def edges_of(ring: Array) -> Array:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def _key(ring: int) -> Key:
    return ("holes", ring - 1) if ring else ("polygon",)


def _name(point: Array) -> str:
    return f"({point[0]:.8g}, {point[1]:.8g})"


def _is_distinct(ring: Array) -> Array:
    """False for a vertex that repeats the one before it up to rounding, as the first does after a closing one."""
    lengths = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    return lengths > 1e-12 * np.ptp(ring, axis=0).max() + 4 * np.spacing(np.abs(ring).max())


def without_repeats(ring: Array) -> Array:
    return ring[_is_distinct(ring)]


def _sides(written: list[Array]) -> dict[str, Array]:
    """Edge k runs from vertex k of the outer ring as it was written, so it is the one that ends at vertex k + 1."""
    kept = [np.flatnonzero(_is_distinct(ring)) for ring in written]
    rings = np.split(np.arange(sum(map(len, kept))), np.cumsum(list(map(len, kept)))[:-1])
    numbers = (np.roll(kept[0], -1) - 1) % len(written[0])
    edges = {f"edge{numbers[edge]}": np.array([edge]) for edge in np.argsort(numbers)}
    return {"outer": rings[0], **{f"hole{k}": ring for k, ring in enumerate(rings[1:])}, **edges}


def _crossing(rings: list[Array], edges: Array) -> InputError:
    """Names two edges that meet without being neighbours, or that lie on each other."""
    ends = np.cumsum([len(ring) for ring in rings])
    following = np.arange(1, len(edges) + 1)
    following[ends - 1] = [0, *ends[:-1]]
    segments = shapely.linestrings(edges)
    i, j = shapely.STRtree(segments).query(segments, predicate="intersects")
    i, j = i[i < j], j[i < j]
    wrong = ((following[i] != j) & (following[j] != i)) | ~shapely.touches(segments[i], segments[j])
    pair = min(zip(i[wrong], j[wrong], strict=True))
    first, second = (f"from {_name(edges[k, 0])} to {_name(edges[k, 1])}" for k in pair)
    problem = f"the boundary crosses or touches itself: the edge {first} meets the edge {second}."
    key = _key(int(np.searchsorted(ends, pair[1], side="right")))
    return InputError(f"{problem} List the vertices in their order along the boundary.", key)


def _check_holes(rings: list[Array]) -> None:
    areas = [shapely.Polygon(ring) for ring in rings]
    inner, outer = shapely.STRtree(areas).query(shapely.points([ring[0] for ring in rings]), predicate="within")
    for number, hole in enumerate(rings[1:], 1):
        if outer[inner == number].tolist() != [0]:
            problem = f"the hole at {_name(hole[0])} lies outside the polygon, or in another hole."
            raise InputError(problem, _key(number))


def polygon(outer: Array, holes: list[Array]) -> Domain:
    """Each ring is its vertices in order, either way round."""
    rings = [without_repeats(ring) for ring in (outer, *holes)]
    for number, ring in enumerate(rings):
        if len(ring) < 3 or np.linalg.matrix_rank(ring - ring[0]) < 2:
            raise InputError("needs at least three vertices that are not on one line.", _key(number))
    edges = np.concatenate([edges_of(ring) for ring in rings])
    if not shapely.multilinestrings([shapely.LinearRing(ring) for ring in rings]).is_simple:
        raise _crossing(rings, edges)
    _check_holes(rings)
    return replace(faceted("polygon", edges), sides=partial(_sides, [outer, *holes]))

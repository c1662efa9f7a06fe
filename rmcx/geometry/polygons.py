"""Polygons with holes and islands: cleaned, checked, and indexed. Rings may touch, but not cross."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError, Key
from rmcx.geometry import areas
from rmcx.geometry.composites import inherited_sides
from rmcx.geometry.domains import Domain, faceted
from rmcx.geometry.facets import A, B
from rmcx.geometry.snapping import keys_of, numbered, snapped
from rmcx.inputs.loops import WIDEST_GAP

_SAME = 1e-9  # of the extent: curves whose distances from an edge differ by less both name it


def cross(u: Array, v: Array) -> Array:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _key(ring: int, holes: int) -> Key:
    """The holes follow the outer ring, and the islands follow them."""
    return ("holes", ring - 1) if 0 < ring <= holes else ("polygon",)


def _name(point: Array) -> str:
    return f"({point[0]:.8g}, {point[1]:.8g})"


def _is_distinct(ring: Array) -> Array:
    """False for a vertex that repeats the one before it up to rounding, as the first does after a closing one."""
    lengths = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    return lengths > 1e-12 * np.ptp(ring, axis=0).max() + 4 * np.spacing(np.abs(ring).max())


def without_repeats(ring: Array) -> Array:
    return ring[_is_distinct(ring)]


def _sides(written: list[Array], holes: int) -> dict[str, Array]:
    """Edge k runs from vertex k of the outer ring as it was written, so it is the one that ends at vertex k + 1."""
    kept = [np.flatnonzero(_is_distinct(ring)) for ring in written]
    rings = np.split(np.arange(sum(map(len, kept))), np.cumsum(list(map(len, kept)))[:-1])
    outers, numbers = rings[:1] + rings[1 + holes :], (np.roll(kept[0], -1) - 1) % len(written[0])
    return {
        "outer": np.concatenate(outers),
        **{f"island{k}": ring for k, ring in enumerate(outers if len(outers) > 1 else ())},
        **{f"hole{k}": ring for k, ring in enumerate(rings[1 : 1 + holes])},
        **{f"edge{numbers[edge]}": np.array([edge]) for edge in np.argsort(numbers)},
    }


def _first_crossing(edges: Array, owners: Array) -> tuple[int, int] | None:
    """Two edges that meet elsewhere than at an end of both. Those of two rings may also be one and the same."""
    segments, (points, ends) = shapely.linestrings(edges), numbered(edges)
    i, j = shapely.STRtree(segments).query(segments, predicate="intersects")
    i, j = i[i < j], j[i < j]
    keys = keys_of(ends, len(points))
    share_an_end = (ends[i, :, None] == ends[j, None, :]).any(axis=(1, 2))
    is_fine = np.where(
        keys[i] == keys[j], owners[i] != owners[j], share_an_end & shapely.touches(segments[i], segments[j])
    )
    return min(zip(i[~is_fine], j[~is_fine], strict=True), default=None)


def check_rings(edges: Array, owners: Array, is_hole: Array) -> Array:
    """Refuses rings that cross, and holes that lie in no area. Returns the edges that bound the area."""
    holes, directed = int(is_hole.sum()), areas.oriented(edges, owners, is_hole)
    remedy = "List the vertices in their order along the boundary."
    rings = shapely.linearrings(edges[:, 0], indices=owners)
    if (is_simple := shapely.multilinestrings(rings).is_simple) and len(rings) == 1:
        return edges
    if not is_simple and (pair := _first_crossing(edges, owners)):
        first, second = (f"from {_name(edges[k, 0])} to {_name(edges[k, 1])}" for k in pair)
        problem = f"the boundary crosses or runs along itself: the edge {first} meets the edge {second}."
        raise InputError(f"{problem} {remedy}", _key(int(owners[pair[1]]), holes))
    if not len(kept := areas.uncancelled(directed)):
        raise InputError("has no area: its holes take all of it.", _key(0, holes))
    faces, windings = areas.faces_of(directed[kept])
    if len(wrong := faces[(windings < 0) | (windings > 1)]):
        point = shapely.point_on_surface(wrong[0])
        around = np.flatnonzero(shapely.contains_xy(shapely.polygons(rings), point.x, point.y))
        if windings.min() < 0 and len(among := around[is_hole[around]]):
            problem = (
                f"the hole at {_name(edges[owners == among[-1]][0, 0])} lies outside the polygon, or in another hole."
            )
            raise InputError(problem, _key(int(among[-1]), holes))
        raise InputError(f"the boundary crosses itself around {_name(point.coords[0])}. {remedy}", _key(0, holes))
    return edges[kept]


def polygon(outer: Array, holes: Sequence[Array], islands: Sequence[Array] = (), deviation: float = 0.0) -> Domain:
    """Each ring is its vertices in order, either way round. Its edges may be `deviation` off the curves that it has."""
    written = [outer, *holes, *islands]
    rings, numbers = [without_repeats(ring) for ring in written], np.arange(len(written))
    for number, ring in enumerate(rings):
        if len(ring) < 3 or np.linalg.matrix_rank(ring - ring[0]) < 2:
            raise InputError("needs at least three vertices that are not on one line.", _key(number, len(holes)))
    edges, owners = areas.edges_of_all(rings)
    exact = snapped(edges, owners, deviation)
    boundary = check_rings(exact.edges, exact.owners, (numbers > 0) & (numbers <= len(holes)))
    domain = replace(faceted("polygon", edges), sides=partial(_sides, written, len(holes)))
    if exact.is_changed or len(boundary) < len(edges):
        domain = replace(faceted("polygon", boundary), sides=partial(inherited_sides, domain, boundary))
    return replace(domain, notes=exact.notes, last_digit=max(domain.last_digit, deviation))


def _named_sides(domain: Domain, parts: Sequence[tuple[str, Array]]) -> dict[str, Array]:
    segments = [np.stack([points[:-1], points[1:]], axis=1) for _, points in parts]
    names = np.repeat([name for name, _ in parts], list(map(len, segments)))
    tree = shapely.STRtree(shapely.linestrings(np.concatenate(segments)))
    middles = shapely.points((domain.facets[:, A : A + 2] + domain.facets[:, B : B + 2]) / 2)
    gaps = tree.query_nearest(middles, return_distance=True, all_matches=False)[1]
    edges, found = tree.query(middles, "dwithin", np.minimum(gaps, WIDEST_GAP * domain.extent) + _SAME * domain.extent)
    named = {str(name): np.unique(edges[names[found] == name]) for name in dict.fromkeys(names[np.unique(found)])}
    return named | domain.sides() | named


def with_parts(domain: Domain, parts: Sequence[tuple[str, Array]]) -> Domain:
    """Each of those curves gives its name to the edges that lie on it."""
    return replace(domain, sides=partial(_named_sides, domain, parts)) if parts else domain

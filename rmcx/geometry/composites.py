"""Domains made of others: intersections, unions, differences and outsides."""

from dataclasses import replace
from functools import partial, reduce
from itertools import product

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.geometry import booleans
from rmcx.geometry.digits import ROUNDED, coordinate_errors
from rmcx.geometry.domains import Domain, box, faceted
from rmcx.geometry.piece_sets import Nearest
from rmcx.geometry.pieces import Pieces, corners_of
from rmcx.geometry.shapes import Shape

_FLAT_SIDED = ("box", "polygon", "mesh")
_ACROSS = 3**0.5  # times the error of each coordinate: how far a vertex may be off a slanted face
# The corners of a box, numbered in the order of `product`, that make its triangles, each facing out.
_BOX_TRIANGLES = [[0, 1, 3], [0, 3, 2], [4, 6, 7], [4, 7, 5], [0, 4, 5], [0, 5, 1]]
_BOX_TRIANGLES += [[2, 3, 7], [2, 7, 6], [0, 2, 6], [0, 6, 4], [1, 5, 7], [1, 7, 3]]


def titled(domain: Domain, title: str) -> Domain:
    """With a name for all of its boundary."""
    if not domain.parts:
        return replace(domain, titles=(*domain.titles, title))
    return replace(domain, parts=tuple((titled(part, title), inverted) for part, inverted in domain.parts))


def _hull(a: Array, b: Array) -> Array:
    return np.column_stack([np.minimum(a, b)[:, 0], np.maximum(a, b)[:, 1]])


def _pair(shape: Shape, a: Domain, b: Domain, bounds: Array, is_unbounded: bool) -> Domain:
    errors = max(a.rounding, b.rounding), max(a.last_digit, b.last_digit)
    whole = Domain("composite", shape, bounds, *errors, a.notes + b.notes)
    return replace(whole, parts=a.primitives + b.primitives, is_unbounded=is_unbounded)


def _both(a: Domain, b: Domain) -> Domain:
    shape = booleans.intersection(a.shape, b.shape)
    if a.is_unbounded and b.is_unbounded:
        return _pair(shape, a, b, _hull(a.bounds, b.bounds), True)
    boxes = np.array([part.bounds for part in (a, b) if not part.is_unbounded])
    return _pair(shape, a, b, np.column_stack([boxes[..., 0].max(axis=0), boxes[..., 1].min(axis=0)]), False)


def _either(a: Domain, b: Domain) -> Domain:
    return _pair(booleans.union(a.shape, b.shape), a, b, _hull(a.bounds, b.bounds), a.is_unbounded or b.is_unbounded)


def outside(domain: Domain) -> Domain:
    parts = tuple((part, not inverted) for part, inverted in domain.primitives)
    shape = booleans.complement(domain.shape)
    return replace(domain, form="composite", shape=shape, parts=parts, is_unbounded=not domain.is_unbounded)


def intersection(domains: list[Domain]) -> Domain:
    return reduce(_both, domains)


def difference(domains: list[Domain]) -> Domain:
    return intersection([domains[0], *map(outside, domains[1:])])


def _outward_facets(domain: Domain) -> Array:
    """Of a flat-sided domain in the plane or in space, with the shape (facets, d, d)."""
    d = domain.dimension
    if domain.form != "box":
        return corners_of(Pieces.of(domain).rows, d)[..., :d]
    return np.array(list(product(*domain.bounds)))[_BOX_TRIANGLES if d == 3 else [[0, 2], [2, 3], [3, 1], [1, 0]]]


def inherited_sides(source: Domain, corners: Array) -> dict[str, Array]:
    """The names of `source` for facets that lie on its pieces."""
    pieces = Pieces.of(source)
    origins = Nearest(pieces)(corners.mean(axis=1)).pieces
    order = np.argsort(origins)
    heirs = np.split(order, np.searchsorted(origins[order], np.arange(1, len(pieces.rows))))
    return {
        name: np.concatenate([heirs[piece] for piece in which]) for name, which in pieces.names.items() if len(which)
    }


def _merged(domains: list[Domain]) -> Domain:
    """One polygon or mesh. Kept apart, parts that touch would have a wall between them."""
    from rmcx.geometry import areas, unions  # slow to import

    loose, parts, moved = reduce(_either, domains), list(map(_outward_facets, domains)), 0.0
    if loose.dimension == 2:
        corners, notes = areas.union_of(parts)
    else:
        errors = coordinate_errors(np.concatenate(parts).reshape(-1, 3))
        error = errors[errors <= ROUNDED * loose.extent].max(initial=0)
        corners, moved = unions.of_solids(parts, 2 * loose.resolution + _ACROSS * error)
        note = f"Solids that meet to within their last digit are snapped together, by moving their sides {moved:.1g}."
        notes = (note,) if moved and error else ()
    merged = faceted("polygon" if loose.dimension == 2 else "mesh", corners)
    merged = replace(merged, rounding=merged.rounding + 2 * moved, last_digit=loose.last_digit)
    return replace(merged, notes=loose.notes + notes, sides=partial(inherited_sides, loose, corners))


def plate(bounds: Array) -> Domain:
    """A box in space, one of whose sides has no length."""
    return replace(box(bounds), form="sheet")


def union(domains: list[Domain]) -> Domain:
    flat = [domain for domain in domains if domain.form in _FLAT_SIDED and domain.dimension in (2, 3)]
    if len(flat) > 1:
        domains = [_merged(flat), *(domain for domain in domains if domain.form not in _FLAT_SIDED)]
    return reduce(_either, domains)


def check_composite(domain: Domain) -> None:
    """Refuses one that is empty, or whose parts meet face to face where that leaves a wall of no thickness."""
    if len(domain.primitives) == 1 or domain.has_sheets:
        return
    if not (domain.shape.has_creases() or any(inverted for _, inverted in domain.parts)):
        return
    pieces = Pieces.of(domain)
    probes, (inner, outer) = pieces.all_probes, pieces.depths_beside(pieces.all_probes)
    if not ((inner > 0) & (outer <= 0)).any():
        raise InputError("is empty, or is all of space. Check the sizes and the order of its parts.")
    if (walled := (inner > 0) & (outer > 0) & (np.maximum(inner, outer) < 2 * pieces.epsilon)).any():
        place = ", ".join(f"{x:.6g}" for x in probes.points[np.argmax(walled)])
        raise InputError(f"two of its parts meet face to face at ({place}), which leaves a wall. Let them overlap.")

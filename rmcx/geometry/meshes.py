"""Closed triangle meshes: mended, checked, joined, and indexed."""

from dataclasses import replace
from functools import partial

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.geometry import mending
from rmcx.geometry.composites import inherited_sides
from rmcx.geometry.digits import last_digit_error
from rmcx.geometry.domains import Domain, faceted, sheet
from rmcx.geometry.pieces import corners_of
from rmcx.geometry.shells import shells_of
from rmcx.geometry.surfaces import Edges, area_of
from rmcx.geometry.unions import joined

# A crack is as wide as a few last places of a float32, or of a text with six digits. Relative to the mesh's extent:
_NARROWEST_CRACK, _WIDEST_CRACK = 1e-6, 2e-5
_LAST_PLACES = 4
_FAR_FROM_ORIGIN = 1e-3  # of the extent: up to this, the float32 rounding of a mesh that lies far out is allowed for


def _crack_width(points: Array) -> float:
    extent, as_single = np.ptp(points, axis=0).max(), np.finfo(np.float32).eps * np.abs(points).max()
    with np.errstate(over="ignore"):
        is_single = (points.astype(np.float32) == points).all()
    widths = [
        _NARROWEST_CRACK * extent,
        min(_LAST_PLACES * as_single, (_FAR_FROM_ORIGIN if is_single else _WIDEST_CRACK) * extent),
    ]
    if (in_text := _LAST_PLACES * last_digit_error(points)) <= _WIDEST_CRACK * extent:
        widths.append(in_text)
    return float(max(widths))


class _NoInside(InputError):
    """The triangles are sound, but bound no solid."""


def _refusal(vertices: Array, edges: Edges) -> InputError:
    a, b = (", ".join(f"{x:.8g}" for x in point) for point in vertices[edges.open[0]])
    among = f"among them the edge from ({a}) to ({b})"
    if not (edges.uses == 1).any():
        problem = f"the mesh has an inner wall: three triangles meet at {len(edges.open)} edges, {among}."
        return _NoInside(f"{problem} Remove the wall, or give each solid all of its own faces.")
    problem = f"the mesh is open, so it has no inside: {len(edges.open)} edges lack a triangle on one side, {among}."
    return _NoInside(f"{problem} Close the holes, or add 'repair: true' beside 'mesh' to have them capped.")


def _capped(vertices: Array, edges: Edges, gap: float) -> tuple[Array, str]:
    """The faces with a cap on each hole, and a note on those."""
    caps = [mending.cap(vertices, rim) for rim in mending.rims(edges.open)]
    areas = [area_of(vertices[cap]) for cap in caps]
    across = max(np.linalg.norm(np.ptp(vertices[cap], axis=(0, 1))) for cap in caps)
    note = (
        f"Capped {len(caps)} hole{'s' * (len(caps) > 1)} in the mesh, up to {across:.3g} across, with a total area of "
        f"{sum(areas):.3g}: {100 * sum(areas) / area_of(vertices[edges.faces]):.2g}% of the surface."
    )
    return mending.without_cracks(vertices, np.concatenate([edges.faces, *caps]), gap), note


def _closed(vertices: Array, faces: Array, gap: float, repair: bool) -> tuple[Edges, tuple[str, ...]]:
    if not len((edges := Edges(faces)).open):
        return edges, ()
    once = faces[np.sort(np.unique(np.sort(faces, axis=1), axis=0, return_index=True)[1])]
    attempts = [
        Edges(mending.without_cracks(vertices, listed, gap)) for listed in (once, faces)[: 1 + (len(once) < len(faces))]
    ]
    edges = min(attempts, key=lambda attempt: len(attempt.open))
    if not len(edges.open):
        return edges, ()
    if not (repair and (edges.uses == 1).any()):
        raise _refusal(vertices, edges)
    faces, note = _capped(vertices, edges, gap)
    if len((edges := Edges(faces)).open):
        raise InputError("the holes of the mesh could not be capped. Close them in a mesh editor.")
    return edges, (note,)


def _solid(vertices: Array, faces: Array, notes: tuple[str, ...], repair: bool) -> Domain:
    if not len(faces) or not np.isfinite(vertices).all() or faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError("has no triangles, or has some whose vertices are missing or are not numbers.")
    vertices, faces = mending.welded(vertices, faces)
    points = vertices[np.flatnonzero(np.bincount(faces.ravel()))]
    flat = _NoInside("the mesh is flat, so it has no inside. For a plane domain, use polygon.")
    if not len(faces) or np.linalg.matrix_rank(points - points[0]) < 3:
        raise flat
    gap = _crack_width(points)
    edges, repairs = _closed(vertices, faces, gap, repair)
    if not (shells := shells_of(vertices, edges)):
        raise flat
    corners, moved, cavities = joined(vertices, shells, gap)
    if cavities:
        note = f"A shell within another is taken as a cavity, of which the mesh has {cavities:,}."
        notes = (*notes, f"{note} If it is a solid, remove it from the file.")
    if corners is not None:
        notes = (*notes, f"The mesh has {len(shells)} shells. Those that touch or overlap are taken as their union.")
        domain, last_digit = faceted("mesh", corners), 2 * moved or last_digit_error(points)
        return replace(domain, last_digit=last_digit, notes=notes + repairs)
    faces = np.sort(np.concatenate(shells), axis=1)
    if len(faces) < len(edges.faces):
        notes = (
            *notes,
            f"{len(edges.faces) - len(faces):,} triangles of the mesh are repeats or inner walls, and are left out.",
        )
    return replace(faceted("mesh", vertices[faces[np.lexsort(faces.T[::-1])]]), notes=notes + repairs)


def _sides(written: Array, groups: dict[str, Array], solid: Domain) -> dict[str, Array]:
    """Mending and joining make other triangles. Each has the names of the one that it lies on, or else nearest to."""
    source = replace(faceted("mesh", written), sides=lambda: groups)
    return inherited_sides(source, corners_of(solid.facets, 3))


def mesh(
    vertices: Array,
    faces: Array,
    notes: tuple[str, ...] = (),
    groups: dict[str, Array] | None = None,
    *,
    repair: bool = False,
    may_be_sheet: bool = False,
) -> Domain:
    """The inside of a closed surface, however its triangles are oriented. With `repair`, holes are capped."""
    try:
        solid = _solid(vertices, faces, notes, repair)
    except _NoInside:
        if not (may_be_sheet and area_of(vertices[faces])):
            raise
        note = "The mesh is not closed, and is taken as a sheet without thickness."
        return replace(sheet(vertices[faces]), notes=(*notes, note))
    return replace(solid, sides=partial(_sides, vertices[faces], groups, solid)) if groups else solid

"""From the rings of an outline file to outer rings and holes that neither overlap nor leave slivers."""

from typing import NamedTuple

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.geometry import areas
from rmcx.geometry.polygons import check_rings
from rmcx.geometry.snapping import snapped
from rmcx.inputs.outline_files import Outline

_NO_AREA = 1e-12  # of a ring's length squared
_SAME = 1e-9  # relative, for areas and lengths that differ by rounding alone
_MANY = 1000  # polygons: more are joined by cancelling their shared edges, which is quicker but numbers the rest anew


class Assembled(NamedTuple):
    outers: list[Array]
    holes: list[Array]
    notes: tuple[str, ...] = ()


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _lengths(edges: Array) -> Array:
    return np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)


def _with_width(edges: Array, owners: Array, count: int) -> Array:
    """Which rings are more than a line. A ring that crosses itself may have a signed area of 0, but not so its fan."""
    a, b = (edges - edges[np.searchsorted(owners, owners), :1]).transpose(1, 0, 2)
    swept = np.bincount(owners, np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]), count)
    return swept > _NO_AREA * np.bincount(owners, _lengths(edges), count) ** 2


def _of_rings(kept: Array, edges: Array, owners: Array) -> tuple[Array, Array]:
    """The edges of the `kept` rings, which are numbered anew."""
    return edges[kept[owners]], (np.cumsum(kept) - 1)[owners[kept[owners]]]


def _check_each(edges: Array, owners: Array, rings: Array) -> None:
    for ring in np.flatnonzero(~shapely.is_simple(rings)):
        own = edges[owners == ring]
        check_rings(own, np.zeros(len(own), np.int64), np.array([False]))


def _united(edges: Array, owners: Array, is_hole: Array, rings: Array, polygons: Array | None) -> shapely.Geometry:
    if polygons is not None and polygons[-1] < _MANY:
        shapes = shapely.polygons(rings, indices=polygons)
        if shapely.is_valid(shapes).all():
            return shapely.union_all(shapes)
    return areas.enclosed(areas.oriented(edges, owners, is_hole))


def assembled(outline: Outline, name: str) -> Assembled:
    """Polygons that touch or overlap are joined. `name` is the file's, for the notes."""
    written, polygons, notes = list(outline.rings), outline.polygons, list(outline.notes)
    if len(written) == 1 or (polygons is not None and not polygons.any()):
        return Assembled(written[:1], written[1:], outline.notes)
    edges, owners = areas.edges_of_all(written)
    has_length = _lengths(edges) > 0
    edges, owners = edges[has_length], owners[has_length]
    if not _with_width(edges, owners, len(written)).any():
        raise InputError("has no area: the vertices of each ring lie on one line.")
    edges, owners, snap_notes, _ = snapped(edges, owners, outline.deviation)
    kept = _with_width(edges, owners, len(written))
    if not kept.all():
        notes.append(f"Left out of {name}, since they have no area: {_counted(int(np.sum(~kept)), 'ring')}.")
    edges, owners = _of_rings(kept, edges, owners)
    if polygons is None:
        is_hole, counts = areas.nesting(edges, owners)
        (edges, owners), is_hole = _of_rings(counts, edges, owners), is_hole[counts]
        kept[kept] = counts
        if is_hole.any():
            notes.append(f"A ring within another is taken as a hole, of which {name} has {is_hole.sum():,}.")
    else:
        is_hole = np.append(False, np.diff(polygons) == 0)[kept]
        polygons = np.unique(polygons[kept], return_inverse=True)[1]
    rings = shapely.linearrings(edges[:, 0], indices=owners)
    _check_each(edges, owners, rings)
    shape = _united(edges, owners, is_hole, rings, polygons)
    if abs(shape.length - _lengths(edges).sum()) <= _SAME * shape.length and not snap_notes:  # the file's order stays
        own = [written[ring] for ring in np.flatnonzero(kept)]
        outers, holes = ([ring for ring, flag in zip(own, is_hole, strict=True) if flag == side] for side in (0, 1))
    else:
        outers, holes = areas.rings_of(shape)
        if len(outers) < np.sum(~is_hole):
            notes.append(f"The polygons of {name} that touch or overlap are taken as their union.")
    if not outers:
        raise InputError("has no area: its holes take all of it.")
    if len(outers) > 1:
        notes.append(f"{name} has {len(outers):,} separate pieces, and the domain is all of them.")
    return Assembled(outers, holes, (*notes, *snap_notes))

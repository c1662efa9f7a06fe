"""Reads the outline of a plane domain: a table of points, an airfoil, GeoJSON, WKT, DXF, or an OBJ."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.dxf_files import read_dxf
from rmcx.inputs.loops import closed_loops
from rmcx.inputs.obj_files import read_obj
from rmcx.inputs.ring_tables import in_plane, read_rings
from rmcx.inputs.text import at_line, plain, read_text, suffix_of
from rmcx.inputs.wkt_text import holds_wkt, read_wkt

_FLAT = 1e-9  # of the extent: a drawing that is thinner lies in a plane


class Outline(NamedTuple):
    """The `rings`, and the number of each one's polygon, whose first ring is the outer one.

    Without `polygons`, the file does not say which rings are holes. Its arcs lie within `deviation` of the edges.
    `parts` are curves, each with a name for the edges that lie on it.
    """

    rings: Sequence[Array]
    polygons: Array | None = None
    notes: tuple[str, ...] = ()
    deviation: float = 0.0
    parts: tuple[tuple[str, Array], ...] = ()


def _table(path: Path) -> Outline:
    rings, notes = read_rings(path)
    return Outline(rings, notes=tuple(notes))


def _simple_parts(shape: Any) -> list[Any]:
    return [simple for part in shape.geoms for simple in _simple_parts(part)] if hasattr(shape, "geoms") else [shape]


def _outermost_first(rings: list[Array]) -> list[Array]:
    return sorted(rings, key=lambda ring: -np.ptp(ring, axis=0).max())


def _chains(lines: list[Array], path: Path) -> Outline:
    """Lines that meet at their ends, joined into rings. One ring alone may be left open, as in a table."""
    if not (lines := [line for line in lines if np.ptp(line, axis=0).any()]):
        raise InputError("holds no polygon, and no line that has a length.", place=str(path))
    closed = [line for line in lines if (line[0] == line[-1]).all()]
    rest = [shapely.linestrings(line) for line in lines if (line[0] != line[-1]).any()]
    if len(lines) == 1 or not rest:
        return Outline(_outermost_first(lines))
    merged = _simple_parts(shapely.line_merge(shapely.multilinestrings(rest)))
    for chain in merged if len(merged) + len(closed) > 1 else ():
        if not chain.is_closed:
            x, y = chain.coords[0]
            raise InputError(f"its lines end or branch at ({x:.8g}, {y:.8g}). Make closed loops.", place=str(path))
    return Outline(_outermost_first([*closed, *map(shapely.get_coordinates, merged)]))


def _lines_left_out(count: int, path: Path) -> tuple[str, ...]:
    return (f"{path.name} has areas, so its {count:,} line{'s are' if count > 1 else ' is'} left out.",) * (count > 0)


def _refuse_not_finite(points: Array, path: Path) -> None:
    if not np.isfinite(points).all():
        raise InputError("holds a NaN or an infinity. Correct that point.", place=str(path))


def _of_shapes(shapes: list[Any], path: Path) -> Outline:
    """Of their areas; or, if there are none, of their lines. Points are passed over."""
    parts = [
        part for shape in shapes for part in _simple_parts(shape) if not part.is_empty and shapely.get_dimensions(part)
    ]
    _refuse_not_finite(shapely.get_coordinates(parts), path)
    if parts and np.isfinite(points := shapely.get_coordinates(parts, include_z=True)).all():
        flat = in_plane(points, path) if not np.ptp(points, axis=0).all() else points[:, :2]  # z is then a height
        parts = list(shapely.set_coordinates(shapely.force_2d(parts), flat))
    areas, lines = ([part for part in parts if shapely.get_dimensions(part) == d] for d in (2, 1))
    if not areas:
        return _chains([shapely.get_coordinates(line) for line in lines], path)
    rings, polygons = shapely.get_rings(areas, return_index=True)
    return Outline(list(map(shapely.get_coordinates, rings)), polygons, _lines_left_out(len(lines), path))


def _json_shapes(item: Any) -> list[Any]:
    if not item:
        return []
    for members in ("features", "geometries"):
        if members in item:
            return [shape for member in item[members] for shape in _json_shapes(member)]
    return _json_shapes(item["geometry"]) if "geometry" in item else [shapely.geometry.shape(item)]


def _geojson(path: Path) -> Outline:
    try:
        shapes = _json_shapes(json.loads(plain(read_text(path))))
    except json.JSONDecodeError as error:
        raise at_line(path, error.lineno, f"not valid JSON: {error.msg}. Correct it, or export it again.") from None
    except InputError:
        raise
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        example = '{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}'
        raise InputError(f"is not valid GeoJSON. A polygon is written as {example}.", place=str(path)) from None
    return _of_shapes(shapes, path)


def _wkt(path: Path) -> Outline:
    shapes, deviation = read_wkt(plain(read_text(path)), path)
    outline = _of_shapes(shapes, path)
    note = f"The arcs of {path.name} are followed by chords, to within {deviation:.1g}."
    return outline._replace(deviation=deviation, notes=outline.notes + (note,) * bool(deviation))


def _obj(path: Path) -> Outline:
    """Its faces, or if it has none, its lines."""
    vertices, faces, lines, _ = read_obj(path)
    if not (len(lines) or len(faces)):
        raise InputError("holds no lines and no faces. Export the outline's edges too.", place=str(path))
    used = np.unique(np.concatenate(faces if len(faces) else lines))
    _refuse_not_finite(vertices[used], path)
    points = np.zeros((len(vertices), 2))
    points[used] = in_plane(vertices[used], path)
    if not len(faces):
        return _chains([points[line] for line in lines], path)
    return Outline([points[face] for face in faces], np.arange(len(faces)), _lines_left_out(len(lines), path))


def _dxf(path: Path, layers: Sequence[str]) -> Outline:
    """One that is not flat is seen from above."""
    curves, notes = read_dxf(path, layers)
    _refuse_not_finite(points := np.concatenate([curve.points for curve in curves]), path)
    is_flat = (sides := np.ptp(points, axis=0)) <= _FLAT * sides.max()
    axes = np.flatnonzero(~is_flat) if is_flat.sum() == 1 else [0, 1]
    parts = tuple((curve.layer, curve.points[:, axes]) for curve in curves)
    try:
        rings, gap = closed_loops([points for _, points in parts])
    except InputError as error:
        names = ", ".join(dict.fromkeys(name for name, _ in parts))
        remedy = f"Close the gap, remove that line, or choose among the layers {names} with the key layer."
        raise InputError(f"{error.problem} {remedy}", place=str(path)) from None
    notes += [f"{path.name} is not flat, and is seen from above."] * (not is_flat.any())
    notes += [f"Gaps of up to {gap:.1g} between the curves of {path.name} are closed."] * bool(gap)
    deviation = max(gap, *(curve.deviation for curve in curves))
    return Outline(_outermost_first(rings), notes=tuple(notes), deviation=deviation, parts=parts)


_READERS = {".geojson": _geojson, ".json": _geojson, ".wkt": _wkt, ".obj": _obj}


def is_drawing(given: Any) -> bool:
    return isinstance(given, Path) and suffix_of(given) == ".dxf"


def read_outline(path: Path, layers: Sequence[str] = ()) -> Outline:
    """Only a drawing has `layers`."""
    with np.errstate(invalid="ignore"):  # shapely warns of a NaN, which is refused here
        if is_drawing(path):
            return _dxf(path, layers)
        return (_READERS.get(suffix_of(path)) or (_wkt if holds_wkt(plain(read_text(path))) else _table))(path)

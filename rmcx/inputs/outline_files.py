"""Reads the outline of a plane domain: a table of points, an airfoil, GeoJSON, WKT, or the lines of an OBJ file."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs import airfoils, csv_numbers
from rmcx.inputs.obj_files import read_obj
from rmcx.inputs.text import at_line, plain, read_text, suffix_of

_FLAT = 1e-6  # of the outline's extent: a third coordinate that varies by less is constant, as float32 keeps it
_WKT_START = re.compile(
    r"\s*(SRID=\d+;\s*)?(?=(MULTI)?(POLYGON|LINESTRING)\b[ ZM]*\(|GEOMETRYCOLLECTION|LINEARRING)", re.I
)


def _in_plane(points: Array, path: Path) -> Array:
    """Of three coordinates, the two that vary."""
    if points.shape[1] == 2:
        return points
    extents = np.ptp(points, axis=0)
    constant = np.flatnonzero(extents <= _FLAT * extents.max())
    if not len(constant):
        problem = "has three coordinates, and none is constant, so it is no outline in a plane of two axes."
        raise InputError(f"{problem} Give two columns, or name them x and y in a header.", place=str(path))
    return np.delete(points, constant[-1], axis=1)


def _table(path: Path) -> Array:
    try:
        points = csv_numbers.read_table(path, 2, "xy")
    except InputError:
        with suppress(InputError):
            points = csv_numbers.read_table(path, 3, "xyz")
            return points
        if (pairs := airfoils.read_pairs(path)) is None:
            raise
        return pairs
    if not np.ptp(points, axis=0).all():  # a header has picked x and y from an outline that stands upright
        with suppress(InputError):
            return csv_numbers.read_table(path, 3, "xyz")
    return points


def _simple_parts(shape: Any) -> list[Any]:
    return [simple for part in shape.geoms for simple in _simple_parts(part)] if hasattr(shape, "geoms") else [shape]


def _outermost_first(rings: list[Array]) -> list[Array]:
    return sorted(rings, key=lambda ring: -np.ptp(ring, axis=0).max())


def _chains(lines: list[Array], path: Path) -> list[Array]:
    """Lines that meet at their ends, joined into rings. One ring alone may be left open, as in a table."""
    if len(lines) == 1:
        return lines
    merged = _simple_parts(shapely.line_merge(shapely.multilinestrings([shapely.linestrings(line) for line in lines])))
    for chain in merged if len(merged) > 1 else ():
        if not chain.is_closed:
            x, y = chain.coords[0]
            raise InputError(f"its lines end or branch at ({x:.8g}, {y:.8g}). Make closed loops.", place=str(path))
    return _outermost_first([shapely.get_coordinates(chain) for chain in merged])


def _rings_of(shape: Any, path: Path) -> list[Array]:
    """Of the one polygon that the shape's areas make up; or, if it has none, of its lines. Points are passed over."""
    parts = [part for part in _simple_parts(shape) if not part.is_empty]
    if shape.has_z and np.isfinite(points := shapely.get_coordinates(parts, include_z=True)).all():
        flat = _in_plane(points, path) if not np.ptp(points, axis=0).all() else points[:, :2]  # z is then a height
        parts = list(shapely.set_coordinates(shapely.force_2d(parts), flat))
    areas, lines = ([part for part in parts if shapely.get_dimensions(part) == d] for d in (2, 1))
    if len(areas) > 1 and shapely.is_valid(areas).all():
        areas = _simple_parts(shapely.union_all(areas))
    if len(areas) > 1:
        raise InputError(f"holds {len(areas)} separate polygons, and a domain is one. Keep one.", place=str(path))
    if areas:
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(areas[0])]
    if not lines:
        raise InputError("holds no polygon and no lines.", place=str(path))
    return _chains([shapely.get_coordinates(line) for line in lines], path)


def _json_shapes(item: Any) -> list[Any]:
    if not item:
        return []
    for members in ("features", "geometries"):
        if members in item:
            return [shape for member in item[members] for shape in _json_shapes(member)]
    return _json_shapes(item["geometry"]) if "geometry" in item else [shapely.geometry.shape(item)]


def _geojson(path: Path) -> list[Array]:
    try:
        shapes = _json_shapes(json.loads(plain(read_text(path))))
    except json.JSONDecodeError as error:
        raise at_line(path, error.lineno, f"not valid JSON: {error.msg}. Correct it, or export it again.") from None
    except InputError:
        raise
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        example = '{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}'
        raise InputError(f"is not valid GeoJSON. A polygon is written as {example}.", place=str(path)) from None
    return _rings_of(shapely.GeometryCollection(shapes), path)


def _wkt(path: Path) -> list[Array]:
    text = re.sub(r"(?i)SRID=\d+;", "", plain(read_text(path)))
    try:
        shapes = shapely.from_wkt(re.split(r"(?<=\))\s*\n\s*(?=[A-Za-z])", text.strip()))  # there may be one per line
    except shapely.errors.ShapelyError as error:
        problem = f"is not valid WKT ({str(error).strip()}). A polygon is written as POLYGON ((0 0, 1 0, 0 1, 0 0))."
        raise InputError(problem, place=str(path)) from None
    return _rings_of(shapely.GeometryCollection(list(shapes)), path)


def _obj(path: Path) -> list[Array]:
    """Its lines, or if it has none, the outline of its faces."""
    vertices, faces, lines, _ = read_obj(path)
    if not (lines or faces):
        raise InputError("holds no lines and no faces. Export the outline's edges too.", place=str(path))
    used = np.unique(np.concatenate(lines or faces))
    points = np.zeros((len(vertices), 2))
    points[used] = _in_plane(vertices[used], path)
    if lines:
        return _chains([points[line] for line in lines], path)
    return _rings_of(shapely.GeometryCollection([shapely.Polygon(points[face]) for face in faces]), path)


_READERS = {".geojson": _geojson, ".json": _geojson, ".wkt": _wkt, ".obj": _obj}


def read_outline(path: Path) -> list[Array]:
    """The outer ring, and then any holes."""
    if reader := _READERS.get(suffix_of(path)):
        rings = reader(path)
    elif _WKT_START.match(read_text(path)):
        rings = _wkt(path)
    else:
        rings = [airfoils.in_order(_in_plane(_table(path), path))]
    if not all(np.isfinite(ring).all() for ring in rings):
        raise InputError("holds a NaN or an infinity. Correct that point.", place=str(path))
    return rings

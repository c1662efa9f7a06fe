"""Follows the curves of a DXF drawing by chords, with its blocks in their places. The entities are those of ezdxf."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.arcs import MOST_CHORDS, chords_for

_PER_SPAN = 8  # chords of a spline at least, between two knots
_STRAIGHT = 1e-9  # a bulge that is rounding
_SPLINE_FRAME = 16  # the flag of a polyline's vertex that only steers its curve
_DEFAULT_LAYER = "0"  # in a block, it stands for the layer of the block's reference
_MOST_REFERENCES = 200_000


class Curve(NamedTuple):
    """Rows (x, y, z), whose chords lie within the `deviation` of it."""

    points: Array
    deviation: float
    layer: str = ""
    linetype: str = ""


def _conic(centre: Any, first_axis: Any, second_axis: Any, angles: tuple[float, float], share: float) -> Curve:
    """From the first angle, through the second."""
    if not angles[1]:
        return Curve(np.empty((0, 3)), 0.0)
    count, sagitta = chords_for(angles[1], share)
    t = angles[0] + angles[1] * np.arange(count + 1) / count
    points = np.array(centre) + np.outer(np.cos(t), first_axis) + np.outer(np.sin(t), second_axis)
    return Curve(points, sagitta * max(first_axis.magnitude, second_axis.magnitude))


def _arc(entity: Any, share: float) -> Curve:
    from ezdxf.math import arc_angle_span_deg

    plane, own = entity.ocs(), entity.dxf
    start, end = (own.start_angle, own.end_angle) if entity.dxftype() == "ARC" else (0.0, 360.0)
    angles = np.radians(start), np.radians(arc_angle_span_deg(start, end))
    return _conic(plane.to_wcs(own.center), plane.ux * own.radius, plane.uy * own.radius, angles, share)


def _ellipse(entity: Any, share: float) -> Curve:
    own = entity.construction_tool()
    return _conic(own.center, own.major_axis, own.minor_axis, (own.start_param, own.param_span), share)


def _spline(entity: Any, share: float) -> Curve:
    spline = entity.construction_tool()
    deviation = share * np.ptp(np.array(spline.control_points), axis=0).max()
    return Curve(np.array(list(spline.flattening(deviation, _PER_SPAN)) if deviation else np.empty((0, 3))), deviation)


def _bulged(vertices: list[tuple[float, float, float]], entity: Any, height: float, share: float) -> Curve:
    """Each vertex is (x, y, bulge). The bulge is the tangent of a quarter of the angle of the arc that starts there."""
    corners = [complex(x, y) for x, y, _ in vertices + vertices[:1] * entity.is_closed]
    points, deviation = corners[:1], 0.0
    for start, end, (*_, bulge) in zip(corners, corners[1:], vertices, strict=False):
        if abs(bulge) > _STRAIGHT and start != end:
            count, sagitta = chords_for(angle := 4 * np.arctan(bulge), share)
            from_centre = (end - start) / np.expm1(1j * angle)
            points += (start + from_centre * np.expm1(1j * angle * np.arange(1, count) / count)).tolist()
            deviation = max(deviation, sagitta * abs(from_centre))
        points.append(end)
    plane, flat = entity.ocs(), np.array(points, complex)
    axes = np.array([plane.ux, plane.uy, plane.uz])
    return Curve(np.column_stack([flat.real, flat.imag, np.full(len(flat), height)]) @ axes, deviation)


def _polyline(entity: Any, share: float) -> Curve:
    if entity.dxftype() == "LWPOLYLINE":
        return _bulged(entity.get_points("xyb"), entity, entity.dxf.elevation, share)
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if entity.is_2d_polyline:
        listed = [(each.location.x, each.location.y, each.bulge) for each in vertices]
        return _bulged(listed, entity, entity.dxf.elevation.z, share)
    return Curve(np.array([each.location for each in vertices + vertices[:1] * entity.is_closed]).reshape(-1, 3), 0.0)


_READERS: dict[str, Callable[[Any, float], Curve]] = {
    "LINE": lambda entity, share: Curve(np.array([entity.dxf.start, entity.dxf.end]), 0.0),
    "ARC": _arc,
    "CIRCLE": _arc,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "LWPOLYLINE": _polyline,
    "POLYLINE": _polyline,
}


def _is_mesh(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)


class Follower:
    """A chord lies within that `share` of its curve's radius. `others` counts what is no curve, by layer and type."""

    def __init__(self, share: float) -> None:
        self._share, self._chords, self._references = share, 0, 0
        self._blocks: list[str] = []  # those that are being placed, from the outermost
        self.others: Counter[tuple[str, str]] = Counter()

    def _placed(self, reference: Any, layer: str, linetype: str) -> Iterator[Curve]:
        name, block = reference.dxf.name, reference.block()
        if block is None or block.block.is_xref:
            raise InputError(f"the block '{name}' is missing, or lies in another file. Bind it into the drawing.")
        if name in self._blocks:
            raise InputError(f"the block '{name}' holds itself.")
        self._references += reference.mcount
        if self._references > _MOST_REFERENCES:
            raise InputError(f"places more than the limit of {_MOST_REFERENCES:,} blocks.")
        self._blocks.append(name)
        for each in reference.multi_insert() if reference.mcount > 1 else [reference]:
            matrix = np.array(list(each.matrix44().rows()))
            stretch = float(np.linalg.norm(matrix[:2, :3], 2))
            for curve in self.curves(block, layer, linetype):
                points = curve.points @ matrix[:3, :3] + matrix[3, :3]
                yield curve._replace(points=points, deviation=stretch * curve.deviation)
        self._blocks.pop()

    def curves(
        self, entities: Iterable[Any], layer: str = _DEFAULT_LAYER, linetype: str = "BYLAYER"
    ) -> Iterator[Curve]:
        """The last two are those of the reference to the block that holds the `entities`."""
        for entity in entities:
            kind, own = entity.dxftype(), entity.dxf
            own_layer = own.get("layer", _DEFAULT_LAYER) if own.is_supported("layer") else _DEFAULT_LAYER
            own_layer = layer if own_layer == _DEFAULT_LAYER else own_layer
            if (kind != "INSERT" and kind not in _READERS) or _is_mesh(entity) or own.invisible:
                self.others[own_layer, kind] += 1
                continue
            own_linetype = linetype if own.linetype.upper() == "BYBLOCK" else own.linetype
            if kind == "INSERT":
                yield from self._placed(entity, own_layer, own_linetype)
                continue
            curve = _READERS[kind](entity, self._share)
            self._chords += len(curve.points)
            if self._chords > MOST_CHORDS:
                raise InputError(f"its curves take more than the limit of {MOST_CHORDS:,} chords. Remove some.")
            if len(curve.points) > 1:
                yield curve._replace(layer=own_layer, linetype=own_linetype)

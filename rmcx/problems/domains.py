"""Reads the `domain` block of a problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, StrictInt, create_model

from rmcx.arrays import Array
from rmcx.errors import InputError, Key, under
from rmcx.expressions.scopes import Scope, describe
from rmcx.geometry import composites, domains
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.schema import Count, Model

if TYPE_CHECKING:
    from rmcx.geometry.assembly import Assembled
    from rmcx.inputs.outline_files import Outline

_MOST_SHAPES = 1000  # in one domain, however they are nested: each step of a walk asks them all
_MOST_DIMENSIONS = 2000  # of any shape: a step costs d, and a walk takes of order d steps
_MOST_OF_SPACE = 1000
_LISTS = ("intersection", "union", "difference")
_OF_OTHERS = (*_LISTS, "outside")


class _Ball(Model):
    center: Any
    radius: Any


class _Mesh(Model):
    vertices: Any
    faces: Any


class _Shapes(Model):
    box: Any = None
    ball: _Ball | None = None
    intersection: list[Any] | None = None
    union: list[Any] | None = None
    difference: list[Any] | None = None
    outside: Any = None
    space: Annotated[Count, Field(le=_MOST_OF_SPACE)] | None = None
    polygon: Any = None
    holes: list[Any] | None = None
    layer: Any = None
    mesh: Any = None
    repair: bool | None = None
    name: str | StrictInt | None = None
    may_be_sheet: ClassVar[bool] = False


def _check_dimension(d: int) -> None:
    if d > _MOST_DIMENSIONS:
        raise InputError(f"has {d:,} dimensions, more than the limit of {_MOST_DIMENSIONS:,}.")


def _box(scope: Scope, shapes: _Shapes) -> Domain:
    with under("box"):
        sides = shapes.box if values.is_list(shapes.box) else []
        if any(values.infinity(end) for side in sides for end in (side if values.is_list(side) else [side])):
            raise InputError(
                "must be finite. A half line is {outside: {box: [[-1, 0]]}}, and all of space {space: d}. "
                "Otherwise put that side far away."
            )
        bounds = values.box(scope, shapes.box, may_be_flat=shapes.may_be_sheet)
        _check_dimension(len(bounds))
        if not (flat := np.sum(bounds[:, 0] == bounds[:, 1])):
            return domains.box(bounds)
        if flat > 1 or len(bounds) != 3:
            raise InputError("a plate has three sides, of which only one may have no length.")
        return composites.plate(bounds)


def _ball(scope: Scope, shapes: _Shapes) -> Domain:
    assert shapes.ball
    with under("ball", "center"):
        center = values.vector(scope, shapes.ball.center)
        _check_dimension(len(center))
    with under("ball", "radius"):
        radius = scope.positive(shapes.ball.radius)
    return domains.ball(center, radius)


def _composite(key: str, scope: Scope, shapes: _Shapes) -> Domain:
    parts = []
    for index, part in enumerate(getattr(shapes, key)):
        with under(key, index):
            parts.append(_shape(scope, part, type(shapes)))
    with under(key):
        if len({part.dimension for part in parts}) != 1:
            raise InputError("expected one or more domains, all of one dimension.")
        domain = getattr(composites, key)(parts)
        sides = np.diff(domain.bounds)
        if (sides < 0).any() or np.sum(sides == 0) > domain.has_sheets:
            raise InputError("is empty: its parts do not overlap.")
    return domain


def _outside(scope: Scope, shapes: _Shapes) -> Domain:
    with under("outside"):
        return composites.outside(_shape(scope, shapes.outside, type(shapes)))


def _rings(scope: Scope, given: Any, layers: Sequence[str] = ()) -> tuple["Assembled", "Outline"]:
    """Also the outline from which they are assembled."""
    from rmcx.geometry.assembly import Assembled, assembled  # slow to import
    from rmcx.inputs.outline_files import Outline, read_outline

    if not isinstance(given, Path):
        return Assembled([values.rows(scope, given, "xy")], []), Outline([])
    outline = read_outline(given, layers)
    try:
        return assembled(outline, given.name), outline
    except InputError as error:
        raise InputError(error.problem, place=str(given)) from None


def _layers(shapes: _Shapes) -> list[str]:
    from rmcx.inputs.outline_files import is_drawing

    if shapes.layer is None:
        return []
    if not is_drawing(shapes.polygon):
        raise InputError("only a polygon from a DXF file has layers.", ("layer",))
    names = values.as_list(shapes.layer)
    if not names or not all(isinstance(name, str | int) for name in names):
        raise InputError(f"expected a name or a list of names, but got {describe(shapes.layer)}.", ("layer",))
    return list(map(str, names))


def _polygon(scope: Scope, shapes: _Shapes) -> Domain:
    from rmcx.geometry.polygons import polygon, with_parts

    layers = _layers(shapes)
    with under("polygon"):
        ((outer, *islands), own_holes, notes), outline = _rings(scope, shapes.polygon, layers)
    deviation, parts = outline.deviation, outline.parts
    holes: list[Array] = []
    keys: list[Key] = []
    for index, given in enumerate(shapes.holes or ()):
        with under("holes", index):
            cut_out, outline = _rings(scope, given)
        holes, keys = holes + cut_out.outers, keys + [("holes", index)] * len(cut_out.outers)
        islands, notes = islands + cut_out.holes, notes + cut_out.notes
        deviation, parts = max(deviation, outline.deviation), parts + outline.parts
    try:
        domain = polygon(outer, holes + own_holes, islands, deviation)
    except InputError as error:
        if error.key[0] == "holes":
            error.key = keys[number] if (number := int(error.key[1])) < len(keys) else ("polygon",)
        raise
    return replace(with_parts(domain, parts), notes=tuple(dict.fromkeys(notes + domain.notes)))


def _mesh(scope: Scope, shapes: _Shapes) -> Domain:
    from rmcx.geometry.meshes import mesh  # slow to import
    from rmcx.inputs.mesh_files import EXPECTED, read_mesh

    options: dict[str, Any] = {"repair": bool(shapes.repair), "may_be_sheet": shapes.may_be_sheet}
    with under("mesh"):
        if isinstance(shapes.mesh, Path):
            return mesh(*read_mesh(shapes.mesh), **options)
        if not isinstance(shapes.mesh, Mapping):
            raise InputError(f"expected {EXPECTED}, but got {describe(shapes.mesh)}.")
        listed = _Mesh(**shapes.mesh)
        faces = values.rows(scope, listed.faces, "ijk")
        if (faces % 1).any():
            raise InputError("expected whole numbers, counted from 0.", ("faces",))
        return mesh(values.rows(scope, listed.vertices, "xyz"), faces.astype(np.int64), **options)


# By its key, the reader of each sort of domain. A key that `_Shapes` does not declare may have any value.
_READERS: dict[str, Callable[[Scope, Any], Domain]] = {
    "box": _box,
    "ball": _ball,
    "polygon": _polygon,
    "mesh": _mesh,
    "outside": _outside,
    **{key: partial(_composite, key) for key in _LISTS},
}
_UNDECLARED: dict[str, Any] = {key: (Any, None) for key in _READERS if key not in _Shapes.model_fields}
_Block = create_model("_Block", __base__=_Shapes, **_UNDECLARED)


class _Conductor(_Block):  # type: ignore[valid-type, misc]
    may_be_sheet: ClassVar[bool] = True


def _count_shapes(block: Any) -> int:
    """Before any is built."""
    inner = [] if not isinstance(block, Mapping) else [v for k, v in block.items() if str(k).casefold() in _OF_OTHERS]
    return sum(_count_shapes(part) for parts in inner for part in values.as_list(parts)) or 1


def _shape(scope: Scope, block: Any, schema: type[_Shapes], *, may_be_space: bool = False) -> Domain:
    shapes = schema(**block) if isinstance(block, Mapping) else schema()
    if shapes.space:
        if not may_be_space or len(shapes.settings()) > 1:
            problem = "stands alone, as the domain of a parabolic problem or an integral."
            raise InputError(f"{problem} For the space around a body, use outside.", ("space",))
        return domains.space(shapes.space)
    given = [name for name in _READERS if getattr(shapes, name) is not None]
    if len(given) != 1:
        raise InputError(f"expected exactly one of {', '.join(_READERS)}, as in {{box: [[0, 1], [0, 1]]}}.")
    if shapes.holes and given != ["polygon"]:
        raise InputError("only a polygon has holes.", ("holes",))
    if shapes.layer is not None and given != ["polygon"]:
        raise InputError("only a polygon has layers.", ("layer",))
    if shapes.repair is not None and given != ["mesh"]:
        raise InputError("only a mesh can be repaired.", ("repair",))
    domain = _READERS[given[0]](scope, shapes)
    return domain if shapes.name is None else composites.titled(domain, str(shapes.name))


def read_domain(scope: Scope, block: Any, *, may_be_space: bool = False, may_be_sheet: bool = False) -> Domain:
    """A sheet is a box or a mesh without thickness."""
    if (count := _count_shapes(block)) > _MOST_SHAPES:
        problem = f"has {count:,} shapes, more than the limit of {_MOST_SHAPES:,}."
        raise InputError(f"{problem} A polygon may have any number of holes and islands, and a mesh of shells.")
    domain = _shape(scope, block, _Conductor if may_be_sheet else _Block, may_be_space=may_be_space)
    composites.check_composite(domain)
    return domain

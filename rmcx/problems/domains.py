"""Reads the `domain` block of a problem."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, create_model

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.expressions.scopes import Scope, describe
from rmcx.geometry import composites, domains
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.schema import Count, Model

_MOST_PARTS = 16
_MOST_DIMENSIONS = 1000  # of all of space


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
    space: Annotated[Count, Field(le=_MOST_DIMENSIONS)] | None = None
    polygon: Any = None
    holes: list[Any] | None = None
    mesh: Any = None
    repair: bool | None = None
    name: str | None = None


def _box(scope: Scope, shapes: _Shapes) -> Domain:
    with under("box"):
        sides = shapes.box if values.is_list(shapes.box) else []
        if any(values.infinity(end) for side in sides for end in (side if values.is_list(side) else [side])):
            raise InputError(
                "must be finite. A half line is {outside: {box: [[-1, 0]]}}, and all of space {space: d}. "
                "Otherwise put that side far away."
            )
        return domains.box(values.box(scope, shapes.box))


def _ball(scope: Scope, shapes: _Shapes) -> Domain:
    assert shapes.ball
    with under("ball", "center"):
        center = values.vector(scope, shapes.ball.center)
    with under("ball", "radius"):
        radius = scope.positive(shapes.ball.radius)
    return domains.ball(center, radius)


def _composite(key: str, scope: Scope, shapes: _Shapes) -> Domain:
    parts = []
    for index, part in enumerate(getattr(shapes, key)):
        with under(key, index):
            parts.append(_shape(scope, part))
    with under(key):
        if not 0 < len(parts) <= _MOST_PARTS or len({part.dimension for part in parts}) > 1:
            raise InputError(f"expected from 1 to {_MOST_PARTS} domains, all of one dimension.")
        domain = getattr(composites, key)(parts)
        if (domain.bounds[:, 0] >= domain.bounds[:, 1]).any():
            raise InputError("is empty: its parts do not overlap.")
    return domain


def _outside(scope: Scope, shapes: _Shapes) -> Domain:
    with under("outside"):
        return composites.outside(_shape(scope, shapes.outside))


def _rings(scope: Scope, given: Any) -> list[Array]:
    from rmcx.inputs.outline_files import read_outline  # slow to import

    return read_outline(given) if isinstance(given, Path) else [values.rows(scope, given, "xy")]


def _polygon(scope: Scope, shapes: _Shapes) -> Domain:
    from rmcx.geometry.polygons import polygon

    with under("polygon"):
        outer, *own_holes = _rings(scope, shapes.polygon)
    holes = []
    for index, given in enumerate(shapes.holes or ()):
        with under("holes", index):
            hole, *islands = _rings(scope, given)
            if islands:
                raise InputError("expected one ring, but this file has several. Give a file for each hole.")
        holes.append(hole)
    try:
        return polygon(outer, holes + own_holes)
    except InputError as error:
        if error.key[0] == "holes" and int(error.key[1]) >= len(holes):
            error.key = ("polygon",)
        raise


def _mesh(scope: Scope, shapes: _Shapes) -> Domain:
    from rmcx.geometry.meshes import mesh  # slow to import
    from rmcx.inputs.mesh_files import EXPECTED, read_mesh

    with under("mesh"):
        if isinstance(shapes.mesh, Path):
            return mesh(*read_mesh(shapes.mesh), repair=bool(shapes.repair))
        if not isinstance(shapes.mesh, Mapping):
            raise InputError(f"expected {EXPECTED}, but got {describe(shapes.mesh)}.")
        listed = _Mesh(**shapes.mesh)
        faces = values.rows(scope, listed.faces, "ijk")
        if (faces % 1).any():
            raise InputError("expected whole numbers, counted from 0.", ("faces",))
        return mesh(values.rows(scope, listed.vertices, "xyz"), faces.astype(np.int64), repair=bool(shapes.repair))


# By its key, the reader of each sort of domain. A key that `_Shapes` does not declare may have any value.
_READERS: dict[str, Callable[[Scope, Any], Domain]] = {
    "box": _box,
    "ball": _ball,
    "polygon": _polygon,
    "mesh": _mesh,
    "outside": _outside,
    **{key: partial(_composite, key) for key in ("intersection", "union", "difference")},
}
_UNDECLARED: dict[str, Any] = {key: (Any, None) for key in _READERS if key not in _Shapes.model_fields}
_Block = create_model("_Block", __base__=_Shapes, **_UNDECLARED)


def _shape(scope: Scope, block: Any, *, may_be_space: bool = False) -> Domain:
    shapes = _Block(**block) if isinstance(block, Mapping) else _Block()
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
    if shapes.repair is not None and given != ["mesh"]:
        raise InputError("only a mesh can be repaired.", ("repair",))
    domain = _READERS[given[0]](scope, shapes)
    return domain if shapes.name is None else composites.titled(domain, shapes.name)


def read_domain(scope: Scope, block: Any, *, may_be_space: bool = False) -> Domain:
    domain = _shape(scope, block, may_be_space=may_be_space)
    composites.check_composite(domain)
    return domain

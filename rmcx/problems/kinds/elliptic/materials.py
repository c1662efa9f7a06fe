"""Reads `materials`, and checks each within its own region."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import StrictInt

from rmcx.arrays import Array, as_rows
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.interfaces.media import Material, Media
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates, describe
from rmcx.geometry import composites
from rmcx.geometry.domains import Domain
from rmcx.geometry.regions import BACKGROUND, FIRST_BODY, Regions
from rmcx.problems import values
from rmcx.problems.domains import read_domain
from rmcx.problems.kinds.elliptic.boundary import place
from rmcx.problems.kinds.elliptic.conductivity import MOST_DIMENSIONS_OF_MATERIALS, refuse_jumps
from rmcx.problems.schema import Model

_MOST_MATERIALS = 200  # each step of a walk asks them all
_SHOWN = 6000  # points of the outlines, for the plot
_ONE_NUMBER = "must be one number or formula, since materials are isotropic."


class _Entry(Model):
    name: str | StrictInt | None = None
    domain: Any
    conductivity: Any = None
    f: Any = None
    c: Any = None


def _conductivity(scope: Scope, label: str, given: Any, d: int) -> Function:
    if values.is_list(given):
        raise InputError(_ONE_NUMBER)
    function = scope.entry(label, given, *coordinates(d))
    if function.callback:
        raise InputError("is differentiated, so it must be a number or an expression.")
    return function


def _entry(scope: Scope, number: int, block: Any, background: Material, d: int) -> tuple[Domain, Material]:
    if not isinstance(block, Mapping):
        raise InputError(f"expected a mapping such as {{domain: ..., conductivity: 50}}, but got {describe(block)}.")
    keys, label = _Entry(**block), f"materials[{number}]"
    material = background._replace(name=label if keys.name is None else str(keys.name))
    with under("domain"):
        if (body := read_domain(scope, keys.domain)).dimension != d:
            raise InputError(f"has the dimension {body.dimension}, but the problem's domain has {d}.")
    if keys.conductivity is not None:
        with under("conductivity"):
            conductivity = _conductivity(scope, f"{label}.conductivity", keys.conductivity, d)
        material = material._replace(conductivity=conductivity)
    for key in (key for key in ("f", "c") if getattr(keys, key) is not None):
        with under(key):
            own: dict[str, Any] = {key: scope.entry(f"{label}.{key}", getattr(keys, key), *coordinates(d))}
        material = material._replace(**own)
    return body, material


def _key_of(function: Function, key: str) -> tuple[str | int, ...]:
    """Where the user wrote it: a material may leave it to the problem."""
    label = function.key
    return ("materials", int(label[label.index("[") + 1 : label.index("]")]), key) if "[" in label else (key,)


def _check_presence(media: Media) -> None:
    regions = media.regions
    for index, body in enumerate(regions.bodies):
        if index + FIRST_BODY in media.present:
            continue
        if FIRST_BODY in Media(Regions(regions.boundary, [body]), media.materials[:2]).present:
            problem = "lies wholly within the materials before it, and the first that holds a point counts. Move it up."
        else:
            problem = f"lies outside the domain, which spans {place(regions.domain.bounds[:, 0])} to "
            problem += f"{place(regions.domain.bounds[:, 1])}. Check its place and its units, or remove it."
        raise InputError(problem, ("materials", index))


def _region_of(media: Media, number: int) -> Domain:
    """As a domain, for a search of its formulas."""
    regions, index = media.regions, number - FIRST_BODY
    own = [regions.domain, *regions.bodies[index : index + 1]] if index >= 0 else [regions.domain]
    return composites.difference([composites.intersection(own), *regions.bodies[: index if index >= 0 else None]])


def _check_region(media: Media, number: int) -> None:
    material, points = media.materials[number - BACKGROUND], media.points_in(number)
    for function in (material.f, material.c):
        function(*points)
    key = _key_of(material.conductivity, "conductivity")
    if (k := material.conductivity(*points)).min() <= 0:
        where = "" if material.conductivity.constant is not None else f" at {place(points[:, np.argmin(k)])}"
        remedy = "For a perfect insulator, cut it out of the domain, with flux: 0 on its surface."
        raise InputError(f"is {k.min():.6g}{where}, but must be positive. {remedy}", key)
    if material.conductivity.constant is None:
        with under(*key):
            refuse_jumps(material.conductivity, _region_of(media, number), points.T, offers_materials=True)


def _check_far_region(media: Media, far: float) -> None:
    material = media.materials[media.far_region - BACKGROUND]
    for key in ("conductivity", "c"):
        if (function := getattr(material, key)).constant is None:
            problem = "must be constant in the material that reaches to infinity. Put what varies into a bounded one."
            raise InputError(problem, _key_of(function, key))
    if material.f.constant != 0:
        problem = "must be 0 in the material that reaches to infinity. Put the source into a bounded one."
        raise InputError(problem, _key_of(material.f, "f"))
    if far and material.c.constant:
        raise InputError("cannot be chosen if c is negative far away: u then tends to 0. Remove it.", ("far",))


def read_materials(scope: Scope, listed: Any, data: EllipticData) -> Media:
    """`data` has the conditions, and the coefficients of the background."""
    assert data.conditions
    d, materials = data.domain.dimension, [Material("", data.diffusion[0], data.f, data.c)]
    bodies: list[Domain] = []
    if len(data.diffusion) > 1:
        raise InputError(_ONE_NUMBER, ("conductivity",))
    with under("materials"):
        if len(listed) > _MOST_MATERIALS:
            problem = f"has {len(listed):,} entries, more than the limit of {_MOST_MATERIALS}."
            raise InputError(f"{problem} Give those that are alike one union as their domain.")
        if d > MOST_DIMENSIONS_OF_MATERIALS:
            raise InputError(f"are for up to {MOST_DIMENSIONS_OF_MATERIALS} dimensions, but the domain has {d}.")
        for number, block in enumerate(listed):
            with under(number):
                body, material = _entry(scope, number, block, materials[0], d)
            bodies, materials = [*bodies, body], [*materials, material]
    media = Media(Regions(data.conditions.pieces, bodies), materials)
    _check_presence(media)
    for number in media.present:
        _check_region(media, number)
    if data.domain.is_unbounded:
        _check_far_region(media, data.far)
    return media


def at_worst(data: EllipticData, media: Media) -> EllipticData:
    """With the least conductivity and the largest c of any material, for the checks and models that know only one."""
    own = [(media.materials[number - BACKGROUND], media.points_in(number)) for number in media.present]
    k = min(material.conductivity(*points).min() for material, points in own)
    c = max(material.c(*points).max() for material, points in own)
    conductivity, decay, zero = (Function.of_constant(value, *data.f.variables) for value in (k, c, 0))
    return replace(data, diffusion=(conductivity,), c=decay, f=zero, drift=(zero,) * len(data.drift))


def by_material(data: EllipticData, media: Media) -> list[EllipticData]:
    """With the f, the c and the region of each."""
    own = [(media.materials[number - BACKGROUND], _region_of(media, number)) for number in media.present]
    return [replace(data, f=material.f, c=material.c, domain=region) for material, region in own]


def clearances(media: Media, points: Array) -> Array:
    """Lower bounds on the distances from rows of points to the materials' outlines."""
    return np.min([np.abs(body.locate(points)[0]) for body in media.regions.bodies], axis=0)


def outline_table(media: Media) -> dict[str, Array]:
    """Points on the edge of each material, within the domain or on its boundary."""
    sides, rng, rows = media.regions.sides, np.random.default_rng(0), []
    numbers = [number for number in media.present if number >= FIRST_BODY]
    for number in numbers:
        own = np.flatnonzero((sides.inner == number) | (sides.outer == number))
        rows.append(rng.permutation(own)[: max(_SHOWN // len(numbers), 1)])
    names = np.repeat([media.materials[number - BACKGROUND].name for number in numbers], list(map(len, rows)))
    points = as_rows(sides.probes.points[np.concatenate(rows)])
    return dict(zip(coordinates(len(points)), points, strict=True)) | {"material": names}

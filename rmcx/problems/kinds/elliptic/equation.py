"""Builds the coefficients of an elliptic equation, and checks that a diffusion process stands behind it."""

from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.gobet_menozzi import EllipticData
from rmcx.estimators.elliptic.walk_on_spheres import ScreenedPoisson
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.problems import values
from rmcx.problems.domains import read_domain


def function_list(scope: Scope, label: str, items: Any, names: tuple[str, ...]) -> tuple[Function, ...]:
    """One function per coordinate."""
    if not values.is_list(items) or len(items) != len(names):
        raise InputError(f"expected a list of {len(names)} entries, one per coordinate.")
    return scope.entries(label, items, *names)


def _diffusion(scope: Scope, given: Any, names: tuple[str, ...]) -> tuple[Function, ...]:
    if not values.is_list(given):
        return (scope.entry("diffusion", given, *names),)
    if len(given) != len(names):
        raise InputError(f"expected one expression, or a matrix with {len(names)} rows.")
    entries: tuple[Function, ...] = ()
    for index, row in enumerate(given):
        with under(index):
            entries += function_list(scope, f"diffusion[{index}]", row, names)
    first = entries[0].constant
    is_scalar = first is not None and [e.constant for e in entries] == list(first * np.eye(len(names)).ravel())
    return entries[:1] if is_scalar else entries


def build(scope: Scope, domain: Any, boundary: Any, f: Any, c: Any, drift: Any, diffusion: Any) -> EllipticData:
    with under("domain"):
        region = read_domain(scope, domain)
    names = coordinates(region.dimension)
    with under("drift"):
        drifts = function_list(scope, "drift", drift if values.is_list(drift) or drift else [0] * len(names), names)
    with under("diffusion"):
        diffusions = _diffusion(scope, diffusion, names)
    boundary, f, c = (scope.function(key, value, *names) for key, value in (("boundary", boundary), ("f", f), ("c", c)))
    return EllipticData(region, boundary, f, c, drifts, diffusions)


def _at(point: Array) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"


def check_coefficients(data: EllipticData, points: Array) -> None:
    """At `points` inside the domain: everything is finite, c ≤ 0, and the diffusion is positive definite."""
    for function in data.coefficients:
        function(*points.T)
    if (c := data.c(*points.T)).max() > 0:
        problem = f"is {c.max():.6g} at {_at(points[np.argmax(c)])}, but must be 0 or less everywhere"
        raise InputError(f"{problem}: with c > 0 the walks' weights grow, and their mean may not exist.", ("c",))
    if (least := data.diffusion_range(points)[0]).min() <= 0:
        problem = (
            f"is not positive definite at {_at(points[np.argmin(least)])}: its least eigenvalue is {least.min():.6g}"
        )
        raise InputError(f"{problem}. If the whole equation is negated, change every sign.", ("diffusion",))


def as_screened_poisson(data: EllipticData) -> ScreenedPoisson | None:
    """The equation in the form that walk on spheres takes, if it has that form."""
    c, diffusion = data.c.constant, data.diffusion[0].constant
    if c is None or diffusion is None or len(data.diffusion) > 1 or any(b.constant != 0 for b in data.drift):
        return None
    return ScreenedPoisson(data.domain, data.boundary, data.f, c, diffusion)

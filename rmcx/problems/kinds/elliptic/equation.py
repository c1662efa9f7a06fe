"""The keys of an elliptic equation, and the checks that a diffusion process stands behind it."""

from typing import Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.problems import values
from rmcx.problems.domains import read_domain
from rmcx.problems.equations import Equation
from rmcx.problems.kinds.elliptic.ties import on_boundary
from rmcx.problems.schema import Formula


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


class EllipticEquation(Equation):
    """diffusion · Δu + drift · ∇u + c u + f = 0 in a domain, with u = boundary on its edge."""

    kind: Literal["elliptic"] = "elliptic"
    domain: Any
    boundary: Formula
    f: Formula = 0
    c: Formula = 0
    drift: Any = None
    diffusion: Any = 1

    def build(self) -> EllipticData:
        scope = self.scope()
        with under("domain"):
            domain = read_domain(scope, self.domain)
        names = coordinates(domain.dimension)
        with under("drift"):
            has_drift = values.is_list(self.drift) or self.drift
            drift = function_list(scope, "drift", self.drift if has_drift else [0] * len(names), names)
        with under("diffusion"):
            diffusion = _diffusion(scope, self.diffusion, names)
        boundary, f, c = (scope.function(key, getattr(self, key), *names) for key in ("boundary", "f", "c"))
        return EllipticData(domain, on_boundary(boundary, domain), f, c, drift, diffusion)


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

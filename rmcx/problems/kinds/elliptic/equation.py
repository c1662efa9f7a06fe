"""The keys of an elliptic equation, and the checks that a diffusion process stands behind it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.exterior import SOURCE_REACH, enclosing_sphere
from rmcx.estimators.steps.growth import weights_grow
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.domains import read_domain
from rmcx.problems.equations import Equation
from rmcx.problems.kinds.elliptic import conductivity
from rmcx.problems.kinds.elliptic.boundary import place, read_conditions
from rmcx.problems.kinds.elliptic.ties import on_boundary
from rmcx.problems.schema import Constant, Formula
from rmcx.warning_codes import CodedWarning

_SINGULAR = 1e-10  # of the largest eigenvalue: one so far below 0 is rounding
_DECAYED = 1e-5  # of the source's largest effect


def function_list(scope: Scope, label: str, items: Any, names: tuple[str, ...]) -> tuple[Function, ...]:
    """One function of the `names` for each coordinate among them."""
    d = len(names) - ("t" in names)
    if not values.is_list(items) or len(items) != d:
        raise InputError(f"expected a list of {d} entries, one per coordinate.")
    return scope.entries(label, items, *names)


def _number_or_matrix(scope: Scope, key: str, given: Any, d: int, names: tuple[str, ...]) -> tuple[Function, ...]:
    """A diffusion may also be a diagonal."""
    if not values.is_list(given):
        return scope.entry_or_vector(key, given, *names) if key == "diffusion" else (scope.entry(key, given, *names),)
    if key == "diffusion" and len(given) == d and not any(map(values.is_list, given)):
        return scope.entries(key, given, *names)
    if len(given) != d:
        raise InputError(f"expected one expression, or a matrix with {d} rows.")
    entries: tuple[Function, ...] = ()
    for index, row in enumerate(given):
        with under(index):
            entries += function_list(scope, f"{key}[{index}]", row, names)
    first = entries[0].constant
    is_scalar = first is not None and [e.constant for e in entries] == list(first * np.eye(d).ravel())
    return entries[:1] if is_scalar else entries


class Coefficients(Equation):
    """The keys that an elliptic and a parabolic equation share."""

    domain: Any
    boundary: Any
    f: Formula = 0
    c: Formula = 0
    drift: Any = None
    diffusion: Any = 1
    conductivity: Any = None

    def _boundary(self, scope: Scope, domain: Domain, duration: float) -> tuple[Function, Conditions | None]:
        d, listed = domain.dimension, self.boundary
        names = coordinates(d) + ("t",) * (duration > 0)
        if isinstance(listed, Mapping):
            listed = [listed]
        if not values.is_list(listed):
            written = 0 if domain.form == "space" else listed
            if scope.on_boundary("boundary", written, d, timed=duration > 0).variables in (names, coordinates(d)):
                return on_boundary(scope.entry("boundary", written, *names), domain), None
            listed = [{"value": listed}]  # only pieces know their normals
        conditions = read_conditions(scope, listed, domain, duration)
        return conditions.as_function(names), conditions

    def _drift(self, scope: Scope, d: int, names: tuple[str, ...]) -> tuple[Function, ...]:
        with under("drift"):
            if values.is_list(self.drift):
                return function_list(scope, "drift", self.drift, names)
            entries = scope.entry_or_vector("drift", self.drift or 0, *names)
            if len(entries) < d and self.drift:
                raise InputError(
                    f"expected a list of {d} entries, one per coordinate, or a formula in X, as 1 + 0*X is."
                )
            return entries * (d // len(entries))

    def _motion(self, scope: Scope, d: int, names: tuple[str, ...]) -> tuple[tuple[Function, ...], ...]:
        """The drift and the diffusion."""
        drift = self._drift(scope, d, names)
        if self.conductivity is None:
            with under("diffusion"):
                return drift, _number_or_matrix(scope, "diffusion", self.diffusion, d, names)
        with under("conductivity"):
            if values.is_list(self.diffusion) or self.diffusion != 1:
                raise InputError("takes the place of diffusion. Remove one of the two.")
            entries = _number_or_matrix(scope, "conductivity", self.conductivity, d, names)
            return conductivity.with_slopes(drift, entries), entries

    def _source(self, scope: Scope, names: tuple[str, ...]) -> Function:
        return scope.function("f", self.f, *names)

    def _data(self, scope: Scope, domain: Domain, duration: float = 0.0) -> EllipticData:
        """With a `duration`, every function takes t after the coordinates."""
        names = coordinates(domain.dimension) + ("t",) * (duration > 0)
        drift, diffusion = self._motion(scope, domain.dimension, names)
        with under("boundary"):
            boundary, conditions = self._boundary(scope, domain, duration)
        f, c = self._source(scope, names), scope.function("c", self.c, *names)
        return EllipticData(domain, boundary, f, c, drift, diffusion, conditions)

    def _remarks(self, data: EllipticData, states: Array) -> tuple[list[str], list[CodedWarning]]:
        """Checks the coefficients at `states` inside the domain, and gives notes and warnings about them."""
        data.diffusion_rows(states.T)
        for function in (data.f, data.c):
            function(*states.T)
        if self.conductivity is None:
            check_positive(data, states, "diffusion")
            remarks = conductivity.remarks(data, states)
        else:
            check_positive(data, states, "conductivity")
            conductivity.check_conductivity(data, states)
            remarks = [], []
        if any(function.constant is None for function in data.drift):
            data.drift_rows(states.T)
        return remarks


class EllipticEquation(Coefficients):
    """diffusion · Δu + drift · ∇u + c u + f = 0 in a domain, with the conditions of `boundary` on its edge."""

    kind: Literal["elliptic"] = "elliptic"
    far: Constant | None = None

    def _far(self, scope: Scope, domain: Domain) -> float:
        if self.far is None:
            return 0.0
        if not domain.is_unbounded:
            raise InputError("is the value at infinity, and this domain is bounded. Remove it, or use outside.")
        if domain.dimension < 3:
            raise InputError("cannot be chosen in the plane or on a line, where u is bounded instead. Remove it.")
        return scope.number(self.far)

    def build(self) -> EllipticData:
        scope = self.scope()
        with under("domain"):
            domain = read_domain(scope, self.domain)
        with under("far"):
            far = self._far(scope, domain)
        return replace(self._data(scope, domain), far=far)


def check_positive(data: EllipticData, states: Array, key: str) -> None:
    """In all of space, a diffusion may vanish in some places or directions."""
    least, largest = data.diffusion_range(states)
    may_vanish = (
        key == "diffusion" and data.domain.form == "space" and any(each.constant != 0 for each in data.diagonal)
    )
    if (least < -_SINGULAR * largest).any() if may_vanish else least.min() <= 0:
        problem = (
            f"is not positive definite at {place(states[np.argmin(least)])}: its least eigenvalue is {least.min():.6g}"
        )
        if key == "conductivity" and len(data.diffusion) == 1:
            problem = f"is {least.min():.6g} at {place(states[np.argmin(least)])}, but must be positive everywhere"
        raise InputError(f"{problem}. If the whole equation is negated, change every sign.", (key,))


def check_growth(data: EllipticData, points: Array) -> None:
    """That a positive c leaves the walks' weights a variance."""
    if (c := data.c(*points.T)).max() <= 0:
        return
    problem = f"is {c.max():.6g} at {place(points[np.argmax(c)])}"
    if data.domain.is_unbounded:
        raise InputError(f"{problem}, but must be 0 or less in an unbounded domain.", ("c",))
    if weights_grow(data, points):
        problem += ", more than the limit of 0.4 times the first eigenvalue: the walks' weights would grow too fast for"
        raise InputError(f"{problem} an error bar. Use a smaller c or domain, or a classical solver.", ("c",))


def check_coefficients(data: EllipticData, points: Array) -> None:
    """At `points` inside the domain: all is finite, the diffusion is positive definite, and c is not too large."""
    for function in data.coefficients:
        function(*points.T)
    check_positive(data, points, "diffusion")
    check_growth(data, points)


def check_level(data: EllipticData, points: Array) -> None:
    """That something fixes the level of u: a value, a transfer, a negative c, or infinity."""
    conditions = data.conditions
    if not conditions or conditions.absorbs or (data.domain.is_unbounded and data.domain.dimension > 2):
        return
    if not (conditions.at_probes("transfer").any() or data.c(*points.T).any()):
        problem = "has only fluxes, so nothing fixes the level of u: with any solution, that plus a constant is one."
        raise InputError(f"{problem} Give some part a value or a transfer, or make c negative.", ("boundary",))


def check_far_field(data: EllipticData, points: Array) -> None:
    """That the solution of an unbounded problem has a limit."""
    if data.c.constant and data.far:
        raise InputError("cannot be chosen if c is negative: u then tends to -f/c by itself. Remove it.", ("far",))
    if data.c.constant or data.f.constant == 0:
        return
    (centre, radius), d = enclosing_sphere(data.domain), data.domain.dimension
    directions = np.random.default_rng(0).standard_normal((200, d))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    reaches = np.geomspace(1, SOURCE_REACH, 49)
    effects = [np.abs(data.f(*(centre + reach * radius * directions).T)).max() * reach**2 for reach in reaches]
    if effects[-1] > _DECAYED * max(*effects, np.abs(data.f(*points.T)).max()):
        raise InputError(
            "must fall off at least like 1/r^3 far away, or u has no limit there that can be found.", ("f",)
        )


def check_shell(shell: float, domain: Domain) -> None:
    if not domain.resolution <= shell < domain.size / 2:
        limits = f"between {domain.resolution:.2g}, where rounding begins, and half of the domain's size"
        raise InputError(f"must lie {limits}. Leave it out, to have it chosen.", ("shell",))

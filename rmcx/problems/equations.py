"""The blocks that describe an equation. Problem files and experiment configs share them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, SkipValidation

from rmcx.arrays import Array, Values
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.gobet_menozzi import EllipticData
from rmcx.estimators.heat.heat_walk import HeatData, Lattice
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import Cells
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates
from rmcx.problems import values
from rmcx.problems.kinds.elliptic import equation as elliptic_data
from rmcx.problems.kinds.ivp import equation as linear_systems
from rmcx.problems.schema import Constant, Count, Formula, Model

Numbers = SkipValidation[Sequence[str | float] | Array | Path | str | float]


class Equation(Model):
    define: Annotated[dict[str, Constant], BeforeValidator(lambda block: block or {})] = Field(default_factory=dict)

    def scope(self, **given: float) -> Scope:
        """The defined names, after any that a sweep gives."""
        return Scope(given | {name: value for name, value in self.define.items() if name not in given})


class Integrand(Equation):
    """∫ f over a box."""

    kind: Literal["integral"] = "integral"
    f: Formula
    domain: Any

    def build(self) -> tuple[Function, Array]:
        """The integrand, and the box as rows (low, high)."""
        scope, sides = self.scope(), self.domain
        with under("domain"):
            if isinstance(sides, dict):
                if [str(key).casefold() for key in sides] != ["box"]:
                    raise InputError("an integral's domain is a box: {box: [[low, high], ...]}.")
                (sides,) = sides.values()
            box = values.box(scope, sides)
        return scope.function("f", self.f, *coordinates(len(box))), box


class InitialValueEquation(Equation):
    """y' = A(t) y + f(t) with y(t0) = y0."""

    kind: Literal["ivp"] = "ivp"
    A: Any
    f: Any = 0
    y0: Numbers
    t0: Constant = 0

    def build(self) -> LinearSystem:
        return linear_systems.build(self.scope(), self.A, self.f, self.y0, self.t0)


class _OnInterval(Equation):
    interval: Numbers

    def _ends(self, scope: Scope) -> tuple[float, float]:
        with under("interval"):
            return values.interval(scope, self.interval)


class BoundaryValueEquation(_OnInterval):
    """y'' = q(t) y + f(t), with y given at both ends."""

    kind: Literal["bvp"] = "bvp"
    q: Formula = 0
    f: Formula = 0
    boundary: Numbers

    def build(self, **given: float) -> IntegralEquation:
        scope = self.scope(**given)
        with under("boundary"):
            left, right = map(float, values.vector(scope, self.boundary, 2))
        q, f = scope.function("q", self.q, "t"), scope.function("f", self.f, "t")
        return IntegralEquation.dirichlet(q, f, (*self._ends(scope), left, right))


class AverageEquation(_OnInterval):
    """y' = q(t) y + f(t), with the integral of y given."""

    q: Formula = 0
    f: Formula = 0
    integral: Constant

    def build(self) -> IntegralEquation:
        scope = self.scope()
        with under("integral"):
            integral = scope.number(self.integral)
        q, f = scope.function("q", self.q, "t"), scope.function("f", self.f, "t")
        return IntegralEquation.average(q, f, *self._ends(scope), integral)


class FredholmEquation(_OnInterval):
    """φ(t) = f(t) + ∫ kernel(t, s) φ(s) ds."""

    kind: Literal["fredholm"] = "fredholm"
    f: Formula
    kernel: Formula

    def build(self) -> IntegralEquation:
        scope = self.scope()
        f, kernel = scope.function("f", self.f, "t"), scope.function("kernel", self.kernel, "t", "s")
        return IntegralEquation.fredholm(f, kernel, *self._ends(scope))


class HeatEquation(_OnInterval):
    """u_t = u_xx + a u + f, on a lattice of spacing `dx` (by default a hundredth of the interval)."""

    kind: Literal["heat"] = "heat"
    interval: Numbers = (0, 1)
    dx: Constant | None = None
    initial: Formula
    boundary: Formula = 0
    a: Formula = 0
    f: Formula = 0

    def build(self) -> HeatData:
        scope = self.scope()
        low, high = self._ends(scope)
        with under("dx"):
            dx = (high - low) / 100 if self.dx is None else scope.number(self.dx)
            cells = (high - low) / dx if dx > 0 else 0
            if not 2 <= cells <= 1e9:
                raise InputError(f"must be from 1e-9 to 1/2 times the interval's length, but is {dx:g}.")
            if abs(cells - round(cells)) > 1e-6 * cells**0.5:
                raise InputError(f"must divide the interval into whole cells. Write {high - low:g}/{round(cells)}.")
        in_x_and_t = (scope.function(key, getattr(self, key), "x", "t") for key in ("boundary", "a", "f"))
        return HeatData(Lattice(low, high, round(cells)), scope.function("initial", self.initial, "x"), *in_x_and_t)


class PassageRegion(Equation):
    """Where a Brownian motion may go: between lower(t) and upper(t), from t = 0 to `horizon`."""

    kind: Literal["passage"] = "passage"
    lower: Formula | None = None
    upper: Formula | None = None
    horizon: Constant

    def build(self, starts: Values = 0.0) -> Region:
        """A barrier that is left out lies out of reach of the `starts`."""
        scope = self.scope()
        with under("horizon"):
            horizon = scope.positive(self.horizon)
        reach = 40 * math.sqrt(horizon)
        lower = scope.function("lower", np.min(starts) - reach if self.lower is None else self.lower, "t")
        upper = scope.function("upper", np.max(starts) + reach if self.upper is None else self.upper, "t")
        return Region.between(lower, upper, horizon)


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
        return elliptic_data.build(self.scope(), self.domain, self.boundary, self.f, self.c, self.drift, self.diffusion)


class TransportEquation(_OnInterval):
    """u_t + flux(u)_x = diffusion · u_xx on the whole line, seen through `cells` equal cells of `interval`."""

    kind: Literal["transport"] = "transport"
    initial: Formula
    flux: Formula = 0
    diffusion: Constant = 0
    time: Constant
    cells: Annotated[Count, Field(le=1e5)] = 100

    def build(self) -> ConservationLaw:
        scope = self.scope()
        with under("diffusion"):
            if (diffusion := scope.number(self.diffusion)) < 0:
                raise InputError(f"must be at least 0, but is {diffusion:g}.")
        with under("time"):
            time = scope.positive(self.time)
        initial, flux = scope.function("initial", self.initial, "x"), scope.function("flux", self.flux, "u")
        return ConservationLaw(initial, flux, diffusion, Cells(*self._ends(scope), self.cells), time)

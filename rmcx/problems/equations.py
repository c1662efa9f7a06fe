"""The blocks that describe an equation. Problem files and experiment configs share them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, SkipValidation

from rmcx.errors import InputError, under
from rmcx.estimators.integral_equations import IntegralEquation
from rmcx.estimators.systems import LinearSystem
from rmcx.problems import linear_systems, values
from rmcx.problems.expressions import Scope, coordinates
from rmcx.problems.schema import Constant, Formula, Model
from rmcx.sampling.arrays import Array
from rmcx.sampling.functions import Function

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
            nested = values.is_list(sides) and len(sides) and values.is_list(sides[0])
            box = np.array([values.interval(scope, side) for side in (sides if nested else [sides])])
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

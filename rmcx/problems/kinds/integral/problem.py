"""`kind: integral`: ∫ f between limits, or over any domain."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.integrals import integration, lattices, vegas
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.planning.method import Method
from rmcx.planning.methods.integrals import Integration
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.equations import Equation
from rmcx.problems.kinds.integral.regions import read_region
from rmcx.problems.schema import Formula
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import Found

_MOST_DIMENSIONS = {
    "trapezoid": 1,
    "sobol": integration.SOBOL_DIMENSIONS,
    "vegas": vegas.MOST_DIMENSIONS,
    "lattice": lattices.MOST_DIMENSIONS,
}


class Integrand(Equation):
    """∫ f over a box."""

    kind: Literal["integral"] = "integral"
    f: Formula
    domain: Any

    def build(self) -> tuple[Function, Array]:
        """The integrand, and the box as rows (low, high)."""
        scope = self.scope()
        with under("domain"):
            region = read_region(scope, self.domain)
            if region.substitution or region.is_empty:
                raise InputError("must be a finite box here: {box: [[low, high], ...]}, with low < high.")
        return scope.function("f", self.f, *coordinates(len(region.box))), region.box


@dataclass(frozen=True)
class _Posed:
    method: Integration
    exact: Array | None
    notes: tuple[str, ...]


class IntegralProblem(Problem, Integrand):
    """∫ f over `domain`: a list of limits, the outermost first, or any domain.

    `density`, if given, is the shape that importance sampling follows in place of |f|.
    """

    method: Annotated[
        Literal["auto", "plain", "stratified", "antithetic", "sobol", "importance", "trapezoid", "vegas", "lattice"],
        AnyCase,
    ] = "auto"
    density: Formula | None = None

    def _candidates(self, integral: integration.BoxIntegral) -> list[str]:
        d = integral.dimension
        if self.method == "trapezoid" and d > 1:
            raise InputError("trapezoid is for one variable. Use sobol or stratified.", ("method",))
        if d > _MOST_DIMENSIONS.get(self.method, d):
            problem = f"{self.method} has points for up to {_MOST_DIMENSIONS[self.method]:,} variables."
            raise InputError(f"{problem} Use auto, plain or antithetic.", ("method",))
        if self.method != "auto":
            return [self.method]
        methods = ["plain", "antithetic", "importance", "stratified", "sobol", "vegas", "lattice"]
        if (
            d == 1
            and np.isfinite(integral.f.unchecked(np.linspace(integral.box[0, 0], integral.box[0, 1], 1025))).all()
        ):
            methods.append("trapezoid")
        return [method for method in methods if d <= _MOST_DIMENSIONS.get(method, d)]

    def _check(self) -> _Posed:
        scope = self.scope()
        with under("domain"):
            region = read_region(scope, self.domain)
        names = coordinates(len(region.box))
        region = region.scaled_for(f := scope.function("f", self.f, *names))
        integral = region.integral(f)
        shape = None if self.density is None else region.integral(scope.function("density", self.density, *names))
        method = Integration(
            name=self.method,
            reason=self._reason("its pilot run had the least variance for the cost"),
            target=self._target,
            known=integral.f.constant is not None,
            is_corrected=region.is_rescaled,
            integral=integral,
            shape=shape,
            methods=self._candidates(integral),
            is_infinite=region.is_infinite,
        )
        return _Posed(method, self._exact_at((), np.empty((1, 0))), region.notes)

    def _methods(self, posed: _Posed) -> list[Method]:
        return [posed.method]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        (own,) = found
        return self._solution(own.method, own.estimates, {}, posed.exact, [*posed.notes, *self._notes_on(own)])

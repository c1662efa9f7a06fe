"""`kind: bvp`: y'' = p y' + q y + f, with a condition at each end."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.integral_equations import operators
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.expressions.scopes import Scope
from rmcx.planning.method import Method
from rmcx.problems import values
from rmcx.problems.base import AnyCase, named
from rmcx.problems.equations import IntervalEquation, Numbers
from rmcx.problems.kinds.bvp import walks
from rmcx.problems.kinds.bvp.ends import read_ends
from rmcx.problems.kinds.bvp.half_lines import cut_off
from rmcx.problems.kinds.fredholm import CHECKED_POINTS, Posed, SecondKind
from rmcx.problems.schema import Formula, Positive
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import NO_ESTIMATES, Found

_OF_THE_THESIS = ("coupled", "recursive")
_REASONS = {
    "wos": "q is too large for the Neumann series, but is constant, so its steps are exact",
    "euler": "there is a p, an end without a value, a q too large for the Neumann series, or a given step",
}
_ON_HALF_LINE = "the interval is infinite, and of the walks it is the first that takes these coefficients"


class BoundaryValueEquation(IntervalEquation):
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


def _converges(equation: IntegralEquation) -> bool:
    """Whether coupled splitting has a mean and a variance."""
    return operators.neumann_growth(equation) < 1 and operators.coupled_growth(equation, CHECKED_POINTS, 1) < 1


class BoundaryValueProblem(BoundaryValueEquation, SecondKind):
    """y'' = p(t) y' + q(t) y + f(t) on `interval`, at the points `at`.

    Each of the two ends in `boundary` is a value, {slope: s}, or a condition. `step` fixes the time step of `euler`.
    """

    p: Formula | None = None
    method: Annotated[Literal["auto", "coupled", "recursive", "wos", "euler"], AnyCase] = "auto"  # type: ignore[assignment]
    step: Positive | None = None
    _remedy: ClassVar[str] = "the method auto"

    def _interval(self, scope: Scope) -> tuple[float, float]:
        """Either end may be infinite."""
        written = list(self.interval) if values.is_list(self.interval) else []  # type: ignore[arg-type]
        if len(written) != 2 or not any(map(values.infinity, written)):
            return self._ends(scope)
        with under("interval"):
            low, high = (values.infinity(end) or scope.number(end) for end in written)
            if not low < high:
                raise InputError(f"expected [low, high] with low < high, but got [{low:g}, {high:g}].")
        return low, high

    def _points(self, scope: Scope, interval: tuple[float, float]) -> Array:
        at = values.points(scope, self.at, ["t"], [interval] if np.isfinite(interval).all() else None)
        inside = (interval[0] <= at[:, 0]) & (at[:, 0] <= interval[1])
        values.refuse_outside(at, inside, "the interval [{:g}, {:g}]".format(*interval))
        return at

    @property
    def _walk_method(self) -> str:
        return "euler" if self.method == "auto" and self.step else self.method

    def _on_half_line(self, equation: walks.Equation, at: Array) -> walks.Posed:
        if self.method in _OF_THE_THESIS:
            raise InputError(f"{self.method} needs a finite interval. Use auto.", ("method",))
        cut = cut_off(equation, at[:, 0], self._target)
        walks.check_uniqueness(cut.equation)
        posed = walks.pose(cut.equation, self._walk_method, cut.at[:, None], self._exact_at(["t"], at))
        return replace(posed, at=at, length=cut.length, bias=cut.bias, notes=(cut.note,))

    def _check(self) -> Posed | walks.Posed:  # type: ignore[override]
        scope = self.scope()
        interval, p = self._interval(scope), scope.function("p", 0 if self.p is None else self.p, "t")
        q, f = scope.function("q", self.q, "t"), scope.function("f", self.f, "t")
        with under("boundary"):
            left, right = read_ends(scope, self.boundary, interval)
        general = walks.Equation(p, q, f, interval, (left, right))
        if np.isinf(interval).any():
            return self._on_half_line(general, self._points(scope, interval))
        walks.check_uniqueness(general)
        is_plain = p.constant == 0 and "value" in left and "value" in right
        if self.method in _OF_THE_THESIS and not is_plain:
            raise InputError(f"{self.method} takes neither p nor a slope or a transfer. Use auto.", ("method",))
        if is_plain:
            equation = IntegralEquation.dirichlet(q, f, (*interval, left["value"], right["value"]))
            is_tuned = self.roulette or self.points
            if self.method in _OF_THE_THESIS or (
                self.method == "auto" and not self.step and (is_tuned or _converges(equation))
            ):
                return self._pose(equation)
        at = self._points(scope, interval)
        return walks.pose(general, self._walk_method, at, self._exact_at(["t"], at))

    def _methods(self, posed: Posed | walks.Posed) -> list[Method]:
        if isinstance(posed, Posed):
            return super()._methods(posed)
        reason = _ON_HALF_LINE if posed.notes else _REASONS[posed.method]
        return walks.methods_for(posed, self.step, self._reason(reason), self._target)

    def _answer(self, posed: Posed | walks.Posed, found: list[Found]) -> Solution:
        if isinstance(posed, Posed):
            return super()._answer(posed, found)
        points, notes = posed.points, [*posed.notes, *(note for each in found for note in self._notes_on(each))]
        own = found[0].estimates if found else NO_ESTIMATES
        own = replace(own, bias=own.bias + posed.bias, half_width=own.half_width + posed.bias)
        estimates = own.among(points.walked, points.given)
        return self._solution(posed.method, estimates, named(["t"], posed.at), posed.exact, notes)

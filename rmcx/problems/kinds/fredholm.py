"""`kind: fredholm`, and the methods that it shares with `kind: bvp` by way of a Green's function."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.integral_equations import loads, operators
from rmcx.estimators.integral_equations.equations import IntegralEquation, dirichlet_green
from rmcx.planning.method import Method
from rmcx.planning.methods.integral_equations import CoupledSplitting, Recursive
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import IntervalEquation
from rmcx.problems.schema import Constant, Count, Formula, Roulette
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import Found
from rmcx.warning_codes import Code, CodedWarning

_ROULETTE = 1.2
_DOUBLINGS = 6  # of the points of coupled splitting, that pilot runs may try
CHECKED_POINTS = 64  # the variance of coupled splitting only falls with more points than this


class AverageEquation(IntervalEquation):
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


class FredholmEquation(IntervalEquation):
    """φ(t) = f(t) + ∫ kernel(t, s) φ(s) ds."""

    kind: Literal["fredholm"] = "fredholm"
    f: Formula
    kernel: Formula

    def build(self) -> IntegralEquation:
        scope = self.scope()
        f, kernel = scope.function("f", self.f, "t"), scope.function("kernel", self.kernel, "t", "s")
        return IntegralEquation.fredholm(f, kernel, *self._ends(scope))


@dataclass(frozen=True)
class Posed:
    method: Method
    at: Array
    exact: Array | None
    warnings: list[CodedWarning]


class SecondKind(Problem):
    """`roulette` is the rate l, and `points` the size of a level of coupled splitting; both are chosen if left out."""

    at: Any
    method: Annotated[Literal["coupled", "recursive"], AnyCase] = "coupled"
    roulette: Roulette | None = None
    points: Annotated[Count, Field(le=100_000)] | None = None
    _remedy: ClassVar[str] = "a shorter interval, a smaller coefficient, or a classical solver"

    def build(self) -> IntegralEquation:
        raise NotImplementedError

    @property
    def _estimator(self) -> str:
        return "recursive" if self.method == "recursive" else "coupled"

    def _no_mean(self, growth: float, remedy: str) -> InputError:
        return InputError(
            f"the {self._estimator} estimator has no mean here: the spectral radius of its operator is {growth:.4g}, "
            f"and must be below 1 for the Neumann series to converge. Use {remedy}."
        )

    def _no_variance(self, growth: float, roulette: float, remedy: str) -> list[CodedWarning]:
        """A warning if the user asked for `samples`. A tolerance cannot be promised, so that is refused."""
        if growth < roulette:
            remedy = f"a roulette below {roulette / growth:.4g}, or {remedy}"
        problem = (
            f"the {self._estimator} estimator has infinite variance here, so no error bar holds: the spectral radius "
            f"of its second moment's operator is {growth:.4g}, and must be below 1. Use {remedy}."
        )
        if not self._target.samples:
            raise InputError(problem)
        return [CodedWarning(Code.INFINITE_VARIANCE, problem)]

    def _recursive(self, equation: IntegralEquation, **common: Any) -> tuple[Method, list[CodedWarning]]:
        roulette = self.roulette or _ROULETTE
        remedy = "the method coupled" if operators.neumann_growth(equation) < 1 else self._remedy
        mean, second, fourth = (operators.recursive_growth(equation, roulette, power) for power in (1, 2, 4))
        if mean >= 1:
            raise self._no_mean(mean, remedy)
        warnings = self._no_variance(second, roulette, remedy) if second >= 1 else []
        if second < 1 <= fourth:
            text = f"the samples have infinite kurtosis, so their error bar is itself noisy. Prefer {remedy}."
            warnings.append(CodedWarning(Code.INFINITE_KURTOSIS, text))
        return Recursive(equation=equation, roulette=roulette, **common), warnings

    def _coupled(self, equation: IntegralEquation, **common: Any) -> tuple[Method, list[CodedWarning]]:
        if (radius := operators.neumann_growth(equation)) >= 1:
            raise self._no_mean(radius, self._remedy)
        for first in [self.points] if self.points else [16, 32, CHECKED_POINTS]:
            if (growth := operators.coupled_growth(equation, min(first, CHECKED_POINTS), 1)) < 1:
                break
        # The fourth moment grows about like l³ · growth². Stay well inside that, too.
        roulette = self.roulette or (min(_ROULETTE, max(growth, 0.1) ** (-1 / 3)) if growth < 1 else _ROULETTE)
        warnings = []
        if roulette * growth >= 1:
            warnings = self._no_variance(roulette * growth, roulette, f"more points, {self._remedy}")
        points = [first] if self.points else [first << k for k in range(_DOUBLINGS)]
        return CoupledSplitting(equation=equation, roulette=roulette, points=points, **common), warnings

    def _check(self) -> Posed:
        return self._pose(self.build())

    def _pose(self, equation: IntegralEquation) -> Posed:
        a, b = equation.ends[:2]
        at = values.points(self.scope(), self.at, ["t"], [(a, b)])
        t, exact = at[:, 0], self._exact_at(["t"], at)
        values.refuse_outside(at, (a <= t) & (t <= b), f"the interval [{a:g}, {b:g}]")
        equation.free_term(t)
        known = ~loads.weights(equation, t).any(axis=1) & (equation.G is dirichlet_green or equation.K.constant == 0)
        known |= equation.q.constant == 0 and equation.r.constant == 0
        method, warnings = (self._recursive if self.method == "recursive" else self._coupled)(
            equation,
            name=self._estimator,
            reason=self._reason("the Neumann series of its Green's function converges, so it has no bias"),
            target=self._target,
            known=known,
            t=t,
        )
        return Posed(method, at, exact, warnings)

    def _methods(self, posed: Posed) -> list[Method]:
        return [posed.method]

    def _answer(self, posed: Posed, found: list[Found]) -> Solution:
        (own,), at = found, named(["t"], posed.at)
        return self._solution(own.method, own.estimates, at, posed.exact, self._notes_on(own), posed.warnings)


class FredholmProblem(FredholmEquation, SecondKind):
    """φ(t) = f(t) + ∫ kernel(t, s) φ(s) ds on `interval`, at the points `at`."""

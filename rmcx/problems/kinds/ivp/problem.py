"""`kind: ivp`: y' = A(t) y + f(t)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.odes.reversal import backwards
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.expressions.bounds import enclose
from rmcx.planning.method import Method
from rmcx.planning.methods.odes import LinearOde, Question
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.kinds.ivp.equation import InitialValueEquation
from rmcx.problems.schema import Index, Positive
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import Found, joined

_FEW_UNKNOWNS = 16  # up to this many, a walk on the indices cannot beat stepping them all
_MOST_RESULTS = 100_000
_LONGEST_SAMPLE = 2e9  # nanoseconds of the cost model


@dataclass(frozen=True)
class _Posed:
    questions: list[tuple[Question, list[str]]]  # forwards and backwards in time, each with its methods
    order: Array  # of their pairs, as the user listed them
    labels: dict[str, Array]
    exact: Array | None


def _is_at_rest(system: LinearSystem, times: Array) -> Array:
    """Whether y is still 0 at those times, since it began so and f has been 0."""
    parts = list(system.f.parts())
    if system.y0.any() or system.f.values.any() or any(part.callback for part in parts):
        return np.zeros(len(times), bool)
    bounds = [enclose(part, np.full((len(times), 1), system.t0), times[:, None]) for part in parts]
    return np.asarray(~np.any(bounds, axis=(0, 1))) if parts else np.ones(len(times), bool)


class InitialValueProblem(Problem, InitialValueEquation):
    """y' = A(t) y + f(t) with y(t0) = y0, at the times `at`, on either side of t0.

    `sigma` and `step` fix what a pilot would choose.
    """

    at: Any
    components: Annotated[Sequence[Index], BeforeValidator(values.as_list), Field(min_length=1)] | None = None
    method: Annotated[Literal["auto", "poisson", "adjoint", "rrmc"], AnyCase] = "auto"
    sigma: Positive | None = None
    step: Positive | None = None

    def _components(self, size: int, times: int) -> Array:
        if self.components is None and size * times > _MOST_RESULTS:
            raise InputError(f"is needed: all {size:,} unknowns are too many. List those you want.", ("components",))
        for position, component in enumerate(self.components or ()):
            if component >= size:
                raise InputError(f"must be from 0 to {size - 1}, but is {component}.", ("components", position))
        return np.array(self.components or range(size), np.int64)

    def _exact(self, size: int, times: Array, components: Array) -> Array | None:
        if self.exact is None:
            return None
        with under("exact"):
            if callable(self.exact):
                rows = np.array([np.ravel(self.exact(t)) for t in times], float)
            else:
                scope = self.scope()
                rows = np.transpose([scope.entry("exact", item, "t")(times) for item in values.as_list(self.exact)])
            if rows.shape[-1] not in (size, len(components)):
                raise InputError(
                    f"expected {len(components)} expressions, one per component, but got {rows.shape[-1]}."
                )
        return (rows[:, components] if rows.shape[1] == size else rows).ravel()

    def _candidates(self, question: Question) -> list[str]:
        system = question.system
        if self.method != "auto":
            return [self.method]
        if fixed := [method for method, setting in (("rrmc", self.step), ("poisson", self.sigma)) if setting]:
            return fixed
        if question.rounding_if_exact is not None:
            return ["rrmc"]
        if system.A.is_constant and system.size > _FEW_UNKNOWNS:
            return ["rrmc", "poisson", "adjoint"]
        return ["rrmc", "poisson"]

    def _affordable(self, question: Question) -> list[str]:
        """Those that can afford a sample at all, the cheapest first."""
        methods = self._candidates(question)
        cost = {method: next(question.candidates(method, self.step, self.sigma)).estimator.cost for method in methods}
        if feasible := [method for method in methods if cost[method].max() < _LONGEST_SAMPLE]:
            return sorted(feasible, key=lambda method: cost[method].sum())
        if self.step or self.sigma:
            raise InputError(
                "gives too many steps per sample. Remove it, to have it chosen.", ("step" if self.step else "sigma",)
            )
        raise InputError(
            f"{question.stiffness} One sample would take too long. Use a shorter time, or an implicit solver."
        )

    def _check(self) -> _Posed:
        system = self.build()
        t = values.points(self.scope(), self.at, ["t"])[:, 0]
        components, is_later = self._components(system.size, len(t)), t >= system.t0
        exact, slots = self._exact(system.size, t, components), np.empty(len(t), np.int64)
        questions: list[Question] = []
        for sign, chosen in ((1, is_later), (-1, ~is_later)):
            if chosen.any():
                times, own = np.unique(sign * t[chosen], return_inverse=True)
                slots[chosen] = own + sum(len(question.times) for question in questions)
                own_system = (system if sign > 0 else backwards(system)).with_events(times[-1])
                questions.append(Question(own_system, times, components, is_backwards=sign < 0))
        order = (slots[:, None] * len(components) + np.arange(len(components))).ravel()
        labels = {"t": np.repeat(t, len(components)), "component": np.tile(components, len(t))}
        return _Posed([(question, self._affordable(question)) for question in questions], order, labels, exact)

    def _method(self, question: Question, methods: list[str]) -> Method:
        system, (times, components) = question.system, question.pairs
        has_no_row = np.diff(system.starts) == 0
        is_fixed = has_no_row & (system.f.values == 0) & system.f.is_constant
        is_exact = methods == ["rrmc"] and question.rounding_if_exact is not None
        by_pilot = f"its pilot run had the least variance for the cost, among {', '.join(methods)}"
        return LinearOde(
            name=self.method,
            reason=self._reason(by_pilot if len(methods) > 1 else "no other fits the settings and the system"),
            target=self._target,
            known=(times == system.t0) | is_fixed[components] | _is_at_rest(system, times) | is_exact,
            is_corrected=system.events.has_pulses,
            ode=question,
            methods=methods,
            step=self.step,
            sigma=self.sigma,
        )

    def _methods(self, posed: _Posed) -> list[Method]:
        return [self._method(*each) for each in posed.questions]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        first, *backwards = (self._notes_on(each)[0] for each in found)
        notes = [first, *(f"Backwards in time: {note}" for note in backwards)]
        estimates = [each.estimates for each in found]
        return self._solution(found[0].method, joined(estimates).take(posed.order), posed.labels, posed.exact, notes)

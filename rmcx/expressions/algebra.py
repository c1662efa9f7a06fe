"""New functions from old ones: other arguments, other results, and fewer variables."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from rmcx.arrays import Values
from rmcx.expressions.callbacks import Wrapped
from rmcx.expressions.elementary import ON_ARRAYS
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COPY, OPERATIONS, Program, Step, Value
from rmcx.expressions.scopes import Scope
from rmcx.expressions.vectors import Entry


@lru_cache(maxsize=256)
def _parsed(text: str, variables: tuple[str, ...]) -> Function:
    return Scope().entry("", text, *variables)


class Writer:
    """Collects the steps of a new program. Every value gets a variable of its own."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._literals: list[float] = []

    def apply(self, operation: str, *operands: Value) -> Value:
        if not any(isinstance(operand, str) for operand in operands):
            with np.errstate(all="ignore"):
                if np.isfinite(folded := OPERATIONS[operation](*map(np.float64, operands))):
                    return float(folded)
        self._steps.append(Step(f"w{len(self._steps)}", operation, operands))
        return self._steps[-1].target

    def call(self, function: Function, arguments: Sequence[Value]) -> Value:
        assert function.program, "a Python function has no steps"
        self._literals += function.program.literals
        held = dict(zip(function.variables, arguments, strict=True))
        return function.program.run(held, float, lambda index, step, operands: self.apply(step.operation, *operands))

    def formula(self, text: str, **values: Value) -> Value:
        return self.call(_parsed(text, tuple(values)), list(values.values()))

    def function(self, label: str, variables: tuple[str, ...], result: Value) -> Function:
        """With only the steps that the `result` needs."""
        needed, steps = {result}, []
        for step in reversed(self._steps):
            if step.target in needed:
                steps.append(step)
                needed.update(step.operands)
        return Function.of_program(label, variables, Program(tuple(steps[::-1]), result, tuple(self._literals)))


class Evaluator:
    """Does on arrays what a `Writer` would write down. If it `may_overflow`, an infinite value is no fault."""

    def __init__(self, *, may_overflow: bool) -> None:
        self._may_overflow = may_overflow

    def call(self, function: Function, arguments: Sequence[Values]) -> Values:
        if not self._may_overflow:
            return function(*arguments)
        values = function.past_overflow(*arguments)
        if (is_undefined := np.isnan(values) & np.isfinite(arguments).all(axis=0)).any():
            function(*(argument[is_undefined] for argument in arguments))
        return values

    def formula(self, text: str, **values: Values) -> Values:
        return _parsed(text, tuple(values)).unchecked(*values.values())


def held_in(variables: Sequence[str]) -> dict[str, Value]:
    """How a program refers to its variables."""
    return {name: f"v_{name}" for name in variables}


def _wrapper(variables: Sequence[str], arguments: Sequence[str], result: str, inner: Any) -> Callable[..., Any]:
    namespace = {**ON_ARRAYS, "inner": inner}
    exec(f"def wrapper({', '.join(variables)}):\n v = inner({', '.join(arguments)})\n return {result}", namespace)
    return namespace["wrapper"]


def transformed(function: Function, variables: tuple[str, ...], arguments: Sequence[str], result: str) -> Function:
    """The function of `variables` that gives `result`, in which v is `function` at the `arguments`.

    These texts are rmcx's own, and read the same as formulas and as Python.
    """
    if function.callback:
        wrap = partial(_wrapper, variables, arguments, result)
        return Function(function.label, variables, callback=Wrapped(function.callback, wrap))
    writer = Writer()
    held = held_in(variables)
    value = writer.call(function, [held.get(text) or writer.formula(text, **held) for text in arguments])
    return writer.function(function.label, variables, writer.formula(result, v=value, **held))


def total(label: str, first: Function, second: Function) -> Function:
    """Of two expressions in the same variables."""
    writer, variables = Writer(), list(held_in(first.variables).values())
    terms = [writer.call(term, variables) for term in (first, second)]
    return writer.function(label, first.variables, writer.apply("+", *terms))


def terms_of(function: Function, most: int) -> list[Function]:
    """If it is a sum, also within a product or a numerator: its terms. A sum with more than `most` counts as one."""
    if not function.program:
        return []
    writer = Writer()

    def apply(index: int, step: Step, operands: Sequence[tuple[Value, list[Value]]]) -> tuple[Value, list[Value]]:
        whole, (_, first), (last, second) = (
            writer.apply(step.operation, *(each for each, _ in operands)),
            operands[0],
            operands[-1],
        )
        terms = first + second if step.operation in ("+", "-") else first if step.operation == COPY else []
        if step.operation in ("*", "/"):
            factors = second if step.operation == "*" else [last]
            terms = [writer.apply(step.operation, a, b) for a in first for b in factors]
        return whole, terms if 1 < len(terms) <= most else [whole]

    variables = {name: (held, [held]) for name, held in held_in(function.variables).items()}
    terms = function.program.run(variables, lambda number: (number, [number]), apply)[1]
    return [writer.function(function.label, function.variables, term) for term in terms] if len(terms) > 1 else []


def used_variables(function: Function) -> tuple[str, ...]:
    """A Python function may use any."""
    if isinstance(function, Entry):
        vector = function.vector
        return (
            *vector.variables[: vector.dimension],
            *(name for name, row in vector.used.items() if row >= vector.dimension),
        )
    if not function.program:
        return function.variables
    read = {function.program.result, *(operand for step in function.program.steps for operand in step.operands)}
    return tuple(name for name, held in held_in(function.variables).items() if held in read)

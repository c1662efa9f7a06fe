"""`X`, which stands for all the coordinates, and the functions that reduce it to one number.

A formula is first translated with `X` as a variable like any other. `unrolled` then writes its steps out coordinate by
coordinate, so that bounds, derivatives and searches need to know nothing of it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rmcx.errors import InputError
from rmcx.expressions.programs import COPY, Program, Step, Value

ALL = "X"
HELD = f"v_{ALL}"
MOST_STEPS = 200_000  # of an unrolled program
# The operations have names of their own, since `min` and `max` also compare two values.
OPERATION = {name: f"{name} of all" for name in ("sum", "prod", "mean", "min", "max", "norm")}
ON_ARRAYS: dict[str, Callable[..., Any]] = {
    operation: partial(np.linalg.norm if name == "norm" else getattr(np, name), axis=0)
    for name, operation in OPERATION.items()
}
_NAME = {operation: name for name, operation in OPERATION.items()}
_PAIRWISE = {"sum": "+", "prod": "*", "mean": "+", "min": "min", "max": "max", "norm": "+"}


def uses_all(program: Program) -> bool:
    return program.result == HELD or any(HELD in step.operands for step in program.steps)


def _nothing_to_reduce(name: str) -> InputError:
    alternative = ", or two arguments" if name in ("min", "max") else ""
    return InputError(f"{name} needs {ALL}, which stands for all the coordinates, as in {name}({ALL}^2){alternative}")


def is_vector(program: Program) -> bool:
    """Whether it has a value for each coordinate."""

    def apply(index: int, step: Step, operands: Sequence[bool]) -> bool:
        if step.operation in _NAME and not operands[0]:
            raise _nothing_to_reduce(_NAME[step.operation])
        return any(operands) and step.operation not in _NAME

    names = [each for step in program.steps for each in (*step.operands, program.result)] or [program.result]
    variables = {name[2:]: name == HELD for name in names if isinstance(name, str) and name.startswith("v_")}
    return program.run(variables, lambda number: False, apply)


class _Unroller:
    """A step with a value per coordinate waits until a reduction needs it. So few arrays are alive at a time."""

    def __init__(self, coordinates: Sequence[str]) -> None:
        self._coordinates = coordinates
        self._waiting: dict[Value, Step] = {}
        self.steps: list[Step] = []

    def _behind(self, value: Value) -> list[Step]:
        needed, steps = {value}, []
        for step in reversed(self._waiting.values()):
            if step.target in needed:
                steps.append(step)
                needed.update(step.operands)
        return steps[::-1]

    def at(self, coordinate: str, value: Value) -> Value:
        """Writes the steps of that value for one coordinate."""
        own = f"v_{coordinate}"
        for step in self._behind(value):
            self.steps.append(step._replace(operands=tuple(own if each == HELD else each for each in step.operands)))
        if len(self.steps) > MOST_STEPS:
            raise InputError(f"over all the coordinates, it has more than the limit of {MOST_STEPS:,} operations")
        return own if value == HELD else value

    def _reduce(self, name: str, value: Value, target: str) -> None:
        for axis, coordinate in enumerate(self._coordinates):
            term = self.at(coordinate, value)
            if name == "norm":
                self.steps.append(Step("square", "**", (term, 2.0)))
                term = "square"
            self.steps.append(Step(target, _PAIRWISE[name], (target, term)) if axis else Step(target, COPY, (term,)))
        if name == "mean":
            self.steps.append(Step(target, "/", (target, float(len(self._coordinates)))))
        if name == "norm":
            self.steps.append(Step(target, "sqrt", (target,)))

    def apply(self, index: int, step: Step, operands: Sequence[Value]) -> Value:
        own = Step(f"u{index}", step.operation, tuple(operands))
        if step.operation in _NAME:
            self._reduce(_NAME[step.operation], operands[0], own.target)
        elif any(each == HELD or each in self._waiting for each in operands):
            self._waiting[own.target] = own
        else:
            self.steps.append(own)
        return own.target


def unrolled(program: Program, variables: Sequence[str], dimension: int, axis: int = 0) -> Program:
    """The first `variables` are the coordinates. If it `is_vector`, this is its entry for that `axis`."""
    unroller = _Unroller(variables[:dimension])
    held: dict[str, Value] = {name: f"v_{name}" for name in (*variables, ALL)}
    result = unroller.at(variables[axis], program.run(held, float, unroller.apply))
    return Program(tuple(unroller.steps), result, program.literals)

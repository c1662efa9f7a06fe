"""Formulas with a value per coordinate, and many functions evaluated together, at a cost like their number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.expressions import reductions
from rmcx.expressions.callbacks import Callback
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COMPARISONS, OPERATIONS, Program, Step

MOST_UNROLLED = 8  # dimensions: in more, an entry with a reduction of its own would make the cost quadratic
_OPERATIONS = OPERATIONS | reductions.ON_ARRAYS
_STEP_NANOSECONDS = 2  # a model of one operation on one entry


def _apply(index: int, step: Step, operands: Sequence[Any]) -> Any:
    value = _OPERATIONS[step.operation](*operands)
    return 1.0 * value if step.operation in COMPARISONS else value


@dataclass(frozen=True, eq=False)
class Vector:
    """Its `program` has `X` among its variables. The first `dimension` of the `variables` are the coordinates."""

    program: Program
    variables: tuple[str, ...]
    dimension: int

    @cached_property
    def used(self) -> dict[str, int]:
        """The variables that it names one by one, with their rows."""
        read = {operand for step in self.program.steps for operand in step.operands}
        return {name: row for row, name in enumerate(self.variables) if f"v_{name}" in read}

    def __call__(self, rows: Array) -> Array:
        """A row per coordinate, from a row per variable."""
        held = {name: rows[row] for name, row in self.used.items()} | {reductions.ALL: rows[: self.dimension]}
        with np.errstate(all="ignore"):
            return self.program.run(held, np.float64, _apply)

    def entry(self, axis: int, *arguments: Values) -> Array:
        return self(np.array(np.broadcast_arrays(*arguments)))[axis]


@dataclass(frozen=True, kw_only=True)
class Entry(Function):
    """Of a vector in many dimensions. By itself it is like a Python function, and `Together` evaluates all at once."""

    vector: Vector
    axis: int

    @property
    def nanoseconds(self) -> float:
        return _STEP_NANOSECONDS * (1 + len(self.vector.program.steps))


def entries_of(label: str, vector: Vector) -> tuple[Function, ...]:
    variables, axes = vector.variables, range(vector.dimension)
    if vector.dimension <= MOST_UNROLLED:
        programs = (reductions.unrolled(vector.program, variables, vector.dimension, axis) for axis in axes)
        return tuple(Function.of_program(label, variables, program) for program in programs)
    callbacks = (Callback(label, partial(vector.entry, axis), is_vectorised=True) for axis in axes)
    return tuple(Entry(label, variables, callback=own, vector=vector, axis=axis) for axis, own in enumerate(callbacks))


def narrowed(function: Function) -> tuple[Function, Sequence[int]]:
    """As a function of only the variables that it reads, and their rows. That spares a call a thousand arguments."""
    if len(function.variables) <= MOST_UNROLLED or not (function.is_plain and function.program):
        return function, range(len(function.variables))
    read = {function.program.result, *(operand for step in function.program.steps for operand in step.operands)}
    rows = [row for row, name in enumerate(function.variables) if f"v_{name}" in read] or [0]
    return replace(function, variables=tuple(function.variables[row] for row in rows)), rows


class Together:
    """Functions of the same variables. Both have a row each, and a column per point."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self._functions = functions
        self._constants = np.array([function.constant or 0.0 for function in functions])
        self._singles: dict[int, tuple[Function, Sequence[int]]] = {}
        members: dict[Vector, list[tuple[int, int]]] = {}
        for row, function in enumerate(functions):
            if isinstance(function, Entry):
                members.setdefault(function.vector, []).append((row, function.axis))
            elif function.constant is None:
                self._singles[row] = narrowed(function)
        self._vectors = {vector: np.transpose(pairs) for vector, pairs in members.items()}

    def update(self, variables: Array, values: Array, *, is_checked: bool = True) -> None:
        """The rows that are not constant."""
        for vector, (rows, axes) in self._vectors.items():
            values[rows] = found = vector(variables) if len(axes) == vector.dimension else vector(variables)[axes]
            if is_checked and not np.isfinite(found).all():
                entry, column = np.argwhere(~np.isfinite(found))[0]
                function = self._functions[rows[entry]]
                raise function.not_finite(found[entry, column], variables[: len(function.variables), column])
        for row, (function, used) in self._singles.items():
            values[row] = (function if is_checked else function.unchecked)(*(variables[each] for each in used))

    def __call__(self, variables: Array, *, is_checked: bool = True) -> Array:
        values = np.empty((len(self._constants), *variables.shape[1:]))
        values.T[:] = self._constants
        self.update(variables, values, is_checked=is_checked)
        return values

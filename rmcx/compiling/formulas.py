"""A problem's formulas as a kernel of their own, for those that are needed at every step.

The kernel is one loop over the lanes, which LLVM vectorises. A formula's numbers are its arguments, so a new number
compiles nothing. Python functions are called on the rows instead, and are never compiled. Nor are formulas of many
variables, which NumPy evaluates.
"""

import math
import re
import sys
from collections.abc import Iterable, Sequence
from functools import cache
from types import ModuleType

import numpy as np

from rmcx.arrays import FloatRow, FloatRows, Precision
from rmcx.compiling.cache import source_file
from rmcx.compiling.decorators import Kernel
from rmcx.compiling.instructions import widely
from rmcx.compiling.keys import digest
from rmcx.compiling.scalar_functions import on_numbers
from rmcx.expressions.algebra import used_variables
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import SharedSteps
from rmcx.expressions.vectors import Entry, Together

_FLOAT = r"\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)"
_NUMBER = re.compile(rf"\(-?{_FLOAT}\)|(?<![\w.]){_FLOAT}")
_CALL = re.compile(r"(\w+)\(")
_OUR_NUMBERS = ("0.0", "1.0", repr(float(np.finfo(float).eps)))  # a user's are in brackets
_MOST_COMPILED = 12  # variables that the formulas of one kernel read
_POWERS = ("**", "pow(")  # the compiler has quicker ways for those whose exponent it knows


def _statements(functions: dict[int, Function]) -> list[str]:
    """Those that compute each function into `result_ROW`. A step that several share is made once."""
    shared, statements = SharedSteps(next(iter(functions.values())).variables), []
    for row, function in functions.items():
        assert function.program
        *steps, result = (shared.rest_of(function.program) if function.is_plain else function).statements
        statements += [*steps, f"result_{row} = {result.removeprefix('return ')}"]
    return statements


def _without_numbers(statements: list[str]) -> tuple[list[str], list[float]]:
    """The statements with `number_K` in the place of each number, and those numbers."""
    numbers: list[float] = []

    def name(match: re.Match[str]) -> str:
        if match[0] in _OUR_NUMBERS:
            return match[0]
        numbers.append(float(match[0].strip("()")))
        return f"number_{len(numbers) - 1}"

    return [line if any(p in line for p in _POWERS) else _NUMBER.sub(name, line) for line in statements], numbers


def _source(functions: dict[int, Function], rows: Sequence[int]) -> tuple[str, list[float]]:
    """rmcx writes it from checked programs, so no text of the user's is in it."""
    variables = next(iter(functions.values())).variables
    used = {name for each in functions.values() for name in (used_variables(each) if each.is_plain else variables)}
    statements, numbers = _without_numbers(_statements(functions))
    in_lane = [f"v_{name} = variables[{row}, w]" for row, name in zip(rows, variables, strict=True) if name in used]
    in_lane += statements
    in_lane += [f"values[{row}, w] = result_{row}" for row in functions]
    in_lane += [f"total = {' + '.join(f'result_{row}' for row in functions)}", "faults |= total - total != 0"]
    body = [
        *(f"number_{k} = numbers[{k}]" for k in range(len(numbers))),
        "faults = False",
        "for w in range(widely(n)):",
        *(f"    {line}" for line in in_lane),
        "return faults",
    ]
    heading = "def evaluate(variables: FloatRows, numbers: FloatRow, values: FloatRows, n: int) -> bool:"
    return "\n    ".join([heading, *body]) + "\n", numbers


@cache
def _kernel(source: str, is_single: bool) -> Kernel:
    """It returns whether the sum of its values in any lane is not finite."""
    precision: Precision = np.float32 if is_single else np.float64
    name = f"formula_{digest(source, precision.__name__)}"
    module = sys.modules[name] = ModuleType(name)  # Numba looks it up there, to load the kernel
    calls = on_numbers(set(_CALL.findall(source)) - {"evaluate", "range", "widely"}, precision)
    vars(module).update(calls, FloatRow=FloatRow, FloatRows=FloatRows, widely=widely)
    exec(compile(source, source_file(name, source), "exec"), vars(module))
    return Kernel(module.evaluate, allocates=False, precision=precision)


def _is_wide(functions: Iterable[Function]) -> bool:
    """Whether their kernel would grow with the dimension."""
    read: set[str] = set()
    for function in functions:
        read.update(used_variables(function) if function.program else ())
        if isinstance(function, Entry) or len(read) > _MOST_COMPILED:
            return True
    return False


class Formulas:
    """Functions of the same variables, evaluated together. Variables and values have a row each, and a column per lane.

    The variables are in the first rows of a table, or else in its `rows`. Both have this `precision`.
    """

    def __init__(
        self, functions: Sequence[Function], rows: Sequence[int] | None = None, precision: Precision = np.float64
    ) -> None:
        self.functions, self._precision, self._is_single = functions, precision, precision is np.float32
        self._rows = rows or range(max((len(function.variables) for function in functions), default=0))
        self.constants = np.array([function.constant or 0.0 for function in functions])
        varying = {row: function for row, function in enumerate(functions) if function.constant is None}
        self._on_arrays = Together(functions) if _is_wide(varying.values()) else None
        varying = {} if self._on_arrays else varying
        self._in_python = {row: function.callback for row, function in varying.items() if function.callback}
        self._compiled = {row: function for row, function in varying.items() if not function.callback}
        self._source, numbers = _source(self._compiled, self._rows) if self._compiled else ("", [])
        self._numbers = np.array(numbers, precision)
        if self._source:
            _kernel(self._source, self._is_single)  # defined here, it is known to the processes that are forked later

    def _call_python(self, variables: FloatRows, values: FloatRows, n: int) -> list[int]:
        """Returns the rows that may not be finite. A sum shows that sooner than a test of each value."""
        arguments = [variables[each, :n] for each in self._rows]
        with np.errstate(all="ignore"):
            for row, callback in self._in_python.items():
                values[row, :n] = callback.on_arrays(*arguments)
            return [row for row in self._in_python if not math.isfinite(np.add.reduce(values[row, :n]))]

    def update(self, variables: FloatRows, values: FloatRows, n: int) -> None:
        """In the first n lanes. The `values` must hold the `constants` already, since those rows are not written."""
        if self._on_arrays:
            own = variables[: len(self._rows), :n] if isinstance(self._rows, range) else variables[list(self._rows), :n]
            self._on_arrays.update(own, values[:, :n])
        suspect = self._call_python(variables, values, n) if self._in_python else []
        if self._source and _kernel(self._source, self._is_single)(variables, self._numbers, values, n):
            suspect += self._compiled
        for row in suspect:  # a checked call names the formula and the point, or copes with a huge angle
            values[row, :n] = self.functions[row](*(variables[each, :n] for each in self._rows))

    def __call__(self, variables: FloatRows, n: int | None = None) -> FloatRows:
        """New rows, for all columns or for the first n."""
        values = np.empty((len(self.functions), variables.shape[1] if n is None else n), self._precision)
        if len(self._compiled) + len(self._in_python) < len(values):
            values[:] = self.constants[:, None]
        self.update(variables, values, values.shape[1])
        return values

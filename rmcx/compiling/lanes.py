"""Walkers side by side, so that one step of them all is a loop without branches, which LLVM vectorises.

A table has a column, or lane, per walker, with its coordinates in the first rows. `lane_driver` runs the walks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.links import Formula, Numbers, calling
from rmcx.expressions.algebra import narrowed
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import SharedSteps

LANES = 128  # enough to fill the vector units, and few enough for the first-level cache
WIDTH = LANES + 8  # room for the spare lane, with every row still starting a cache line
SPARE = -1  # the last lane holds no walker: a walk may put a point there, to evaluate something at it


def _heading(name: str) -> str:
    return f"@inline\ndef {name}(table, first, row, count=1):\n"


@dataclass(frozen=True)
class OnLanes:
    """Functions of the first rows as the coefficient `evaluate(table, lane, row, count=1)`.

    It stores them from `row` on, in `count` lanes from `lane` on.
    """

    functions: tuple[Function, ...]

    def source(self, name: str) -> str:
        rows = {variable: row for row, variable in enumerate(self.functions[0].variables)}
        lines, definitions = [f"p{row} = table[{row}, lane]" for row in rows.values()], ""
        for i, function in enumerate(map(narrowed, self.functions)):
            value = f"{name}_{i}({', '.join(f'p{rows[variable]}' for variable in function.variables)})"
            if function.constant is None:
                definitions += function.source(f"{name}_{i}")
            lines.append(f"table[row + {i}, lane] = {value if function.constant is None else function.constant}")
        body = "".join(f"        {line}\n" for line in lines)
        return f"{definitions}{_heading(name)}    for lane in range(first, first + count):\n{body}"

    def stub(self, name: str, link: int) -> str:
        line = calling(link, "table", "address(table, 0, first)", "0", "address(table, row, first)", "count")
        return f"{_heading(name)}    {line}\n"

    def formula(self) -> Formula:
        """One loop without calls, which is quick to compile and is vectorised."""
        variables, numbers, lines = self.functions[0].variables, Numbers("number_{}"), []
        used = {variable for function in self.functions for variable in narrowed(function).variables}
        lines += [f"v_{name} = table[{row}, lane]" for row, name in enumerate(variables) if name in used]
        shared = SharedSteps(variables)  # the compiler cannot tell equal steps, once their numbers are taken out
        for i, function in enumerate(self.functions):
            rest = shared.rest_of(function.program) if function.program and function.is_plain else function
            *steps, result = numbers.taken_from(rest.statements)
            lines += [*steps, f"values[{i}, lane] = {result.removeprefix('return ')}"]
        body = [
            f"table = carray(pointer(inputs), ({len(variables)}, {WIDTH}))",
            f"values = carray(pointer(outputs), ({len(self.functions)}, {WIDTH}))",
            *(f"number_{k} = numbers[{k}]" for k in range(len(numbers.values))),
            "for lane in range(in_whole_vectors(count)):",
            *(f"    {line}" for line in lines),
        ]
        return Formula("", body, np.array(numbers.values))

    def interpreted(self) -> Callable[..., None]:
        functions, d = [function.interpreted() for function in self.functions], len(self.functions[0].variables)

        def evaluate(table: Array, first: int, row: int, count: int = 1) -> None:
            for lane in range(first, first + count):
                table[row : row + len(functions), lane] = [function(*table[:d, lane]) for function in functions]

        return evaluate

    def parts(self) -> Iterator[Function]:
        return iter(self.functions)


@inline
def copy_lane(source: Array, lane: int, target: Array, to_lane: int, rows: int) -> None:
    for row in range(rows):
        target[row, to_lane] = source[row, lane]

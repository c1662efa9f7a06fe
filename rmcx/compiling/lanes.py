"""Walkers side by side, so that one step of them all is a loop without branches, which LLVM vectorises.

A table has a column, or lane, per walker, with its coordinates in the first rows. `lane_driver` runs the walks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.expressions.algebra import narrowed
from rmcx.expressions.functions import Function

SPARE = -1  # the last lane holds no walker: a walk may put a point there, to evaluate something at it


@dataclass(frozen=True)
class OnLanes:
    """Functions of the first rows as the coefficient `evaluate(table, lane, row)`, which stores them from `row` on."""

    functions: tuple[Function, ...]

    def source(self, name: str) -> str:
        rows = {variable: row for row, variable in enumerate(self.functions[0].variables)}
        lines, definitions = [f"p{row} = table[{row}, lane]" for row in rows.values()], ""
        for i, function in enumerate(map(narrowed, self.functions)):
            value = f"{name}_{i}({', '.join(f'p{rows[variable]}' for variable in function.variables)})"
            if function.constant is None:
                definitions += function.source(f"{name}_{i}")
            lines.append(f"table[row + {i}, lane] = {value if function.constant is None else function.constant}")
        return f"{definitions}@inline\ndef {name}(table, lane, row):\n" + "".join(f"    {line}\n" for line in lines)

    def interpreted(self) -> Callable[[Array, int, int], None]:
        functions, d = [function.interpreted() for function in self.functions], len(self.functions[0].variables)

        def evaluate(table: Array, lane: int, row: int) -> None:
            table[row : row + len(functions), lane] = [function(*table[:d, lane]) for function in functions]

        return evaluate

    def parts(self) -> Iterator[Function]:
        return iter(self.functions)


@inline
def copy_lane(source: Array, lane: int, target: Array, to_lane: int, rows: int) -> None:
    for row in range(rows):
        target[row, to_lane] = source[row, lane]

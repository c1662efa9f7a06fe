"""Walkers side by side, so that one step of them all is a loop without branches, which LLVM vectorises.

A table has a column, or lane, per walker, with its coordinates in the first rows. `lane_driver` runs the walks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.expressions.functions import Function

SPARE = -1  # the last lane holds no walker: a walk may put a point there, to evaluate something at it


@dataclass(frozen=True)
class OnLanes:
    """Functions of position as the coefficient `evaluate(table, lane, row)`, which stores them from `row` on."""

    functions: tuple[Function, ...]

    def source(self, name: str) -> str:
        point = ", ".join(f"p{k}" for k in range(len(self.functions[0].variables)))
        lines = [f"p{k} = table[{k}, lane]" for k in range(len(self.functions[0].variables))]
        lines += [f"table[row + {i}, lane] = {name}_{i}({point})" for i in range(len(self.functions))]
        definitions = "".join(function.source(f"{name}_{i}") for i, function in enumerate(self.functions))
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

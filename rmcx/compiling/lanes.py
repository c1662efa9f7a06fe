"""Walkers side by side, so that one step of them all is a loop without branches, which LLVM vectorises.

A table has a column, or lane, per walker, with its coordinates in the first rows. A walker that ends hands its lane to
the next sample. When none is left the last lane moves in, so every walk that was started is finished: stopping any
earlier would favour the short ones.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.lane_streams import uniform
from rmcx.compiling.vector_math import log, on_circle
from rmcx.expressions.functions import Function

LANES = 128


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


def normal_sampler(d: int) -> Any:
    """`normals(streams, table, row, lanes)`: d standard normals per lane, by Box and Muller. An odd d adds a row."""

    @inline
    def normals(streams: Array, table: Array, row: int, lanes: int) -> None:
        for k in range(row, row + d, 2):
            for half in range(k, k + 2):
                for w in range(lanes):
                    table[half, w] = uniform(streams, w)
            for w in range(lanes):
                radius, (s, c) = np.sqrt(-2 * log(1 - table[k, w])), on_circle(table[k + 1, w])
                table[k, w], table[k + 1, w] = radius * s, radius * c

    return normals


def direction_sampler(d: int) -> Any:
    """`directions(streams, table, row, lanes)`: a uniform unit vector per lane, from `row` on. It needs d + 1 rows."""
    normals = normal_sampler(d)

    @inline
    def directions(streams: Array, table: Array, row: int, lanes: int) -> None:
        if d == 2 or d == 3:
            for k in range(d - 1):
                for w in range(lanes):
                    table[row + k, w] = uniform(streams, w)
            for w in range(lanes):
                s, c = on_circle(table[row, w])
                if d == 3:
                    z = 2 * table[row + 1, w] - 1
                    s, c, table[row + 2, w] = s * np.sqrt(1 - z * z), c * np.sqrt(1 - z * z), z
                table[row, w], table[row + 1, w] = s, c
        else:
            normals(streams, table, row, lanes)
            for w in range(lanes):
                square = 1e-300
                for k in range(d):
                    square += table[row + k, w] ** 2
                for k in range(d):
                    table[row + k, w] *= 1 / np.sqrt(square)

    return directions

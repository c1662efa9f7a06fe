"""The linear system y' = A(t) y + f(t), and the steps that its estimators share.

The random times of an estimator do not depend on the solution. So it draws a block of them, evaluates A and f at all of
them together, and then takes its steps in a kernel that knows no formula.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rmcx.arrays import Array, Indices, Row, Rows, columns
from rmcx.compiling.decorators import inline
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.features.events import NO_EVENTS, Events, events_of
from rmcx.expressions.functions import Entries, Function

# A block's table of coefficients stays in the second-level cache, unless it would have too few times for one step.
_MOST_TIMES, _MOST_NUMBERS, _FEWEST_TIMES = 1 << 15, 1 << 17, 256


@dataclass(frozen=True)
class LinearSystem:
    """y' = A(t) y + f(t) with y(t0) = y0. `A` holds the entries of the CSR pattern (`starts`, `columns`)."""

    starts: Array
    columns: Array
    A: Entries
    f: Entries
    y0: Array
    t0: float
    events: Events = NO_EVENTS

    def with_events(self, last: float) -> "LinearSystem":
        return replace(self, events=events_of([*self.A.parts(), *self.f.parts()], self.t0, last))

    @property
    def shares(self) -> Row:
        """Per cell of the events, the factor on the length of a step. Short cells get equal shares of the steps."""
        knots = self.events.knots
        if not len(knots):
            return np.ones(1)
        return np.minimum(self.events.widths * np.sum(self.events.widths < np.inf) / np.ptp(knots), 1)

    @property
    def size(self) -> int:
        return len(self.y0)

    @property
    def step_nanoseconds(self) -> float:
        """A model of the cost of one evaluation of A(t) y + f(t)."""
        return (
            12
            + len(self.columns)
            + 2 * self.size
            + sum(part.nanoseconds for part in (*self.A.parts(), *self.f.parts()))
        )

    def matrix(self, t: float) -> Any:
        return sparse.csr_array((self.A(t), self.columns, self.starts), shape=(self.size, self.size))


class Packed(NamedTuple):
    """A system for kernels. `values` has A's entries and then f's.

    Its entry `targets[j]` varies, and takes the row `sources[j]` of a table of `Coefficients`.
    """

    starts: Indices
    columns: Indices
    values: Row
    targets: Indices
    sources: Indices
    y0: Row


@lru_cache(maxsize=8)
def _constant_row(value: float, length: int) -> Row:
    """It is shared, and must only be read."""
    return np.full(length, value)


class Coefficients:
    """The entries of A and f that vary, as a table with a column per time."""

    def __init__(self, system: LinearSystem) -> None:
        self.system, arrays = system, []
        functions: list[Function] = []
        pairs = [np.empty((0, 2), np.int64)]  # of a target and a source
        both = ((system.A, 0), (system.f, len(system.A.values)))
        for entries, first in (each for each in both if not each[0].is_array_valued):
            for index, function in entries.varying.items():
                pairs.append(np.array([[first + index, len(functions)]]))
                functions.append(function)
            if entries.whole:
                pairs.append(columns(first + np.arange(len(entries.values)), len(functions)))
                functions.append(entries.whole)
        self.rows = len(functions)
        for entries, first in (each for each in both if each[0].is_array_valued):
            pairs.append(np.add.outer(np.arange(len(entries.values)), [first, self.rows]))
            arrays.append(entries)
            self.rows += len(entries.values)
        self._formulas, self._arrays = Formulas(functions), arrays
        self.targets, self.sources = np.array(np.concatenate(pairs).T, np.int64, order="C")

    @property
    def block(self) -> int:
        """How many times to take at once."""
        return max(min(_MOST_TIMES, _MOST_NUMBERS // max(self.rows, 1)), _FEWEST_TIMES)

    def __call__(self, times: Row) -> Rows:
        table = self._formulas(times[None])
        return np.concatenate([table, *(each.at_times(times) for each in self._arrays)]) if self._arrays else table

    def of_one_unknown(self, table: Rows) -> tuple[Row, Row]:
        """A and f at the times of that table."""
        A, f, count = self.system.A.values, self.system.f.values, table.shape[1]
        rows = [_constant_row(float(value), 1 << count.bit_length())[:count] for value in (A.sum(), f[0])]
        for target, source in zip(self.targets.tolist(), self.sources.tolist(), strict=True):
            rows[target == len(A)] = table[source]
        return rows[0], rows[1]

    def packed(self) -> Packed:
        """With its own copy of the values, which kernels overwrite."""
        system = self.system
        values = np.concatenate([system.A.values, system.f.values])
        return Packed(system.starts, system.columns, values, self.targets, self.sources, system.y0)


@inline
def load(system: Packed, table: Rows, time: int) -> None:
    """Brings the values to that column of the table."""
    for j in range(len(system.targets)):
        system.values[np.uint64(system.targets[j])] = table[np.uint64(system.sources[j]), time]


@inline
def slope(system: Packed, table: Rows, time: int, y: Row, out: Row) -> None:
    """Sets out = A(t) y + f(t), for that column of the table."""
    load(system, table, time)
    for i in range(len(y)):
        total = system.values[len(system.columns) + i]
        for k in range(np.uint64(system.starts[i]), np.uint64(system.starts[i + 1])):
            total += system.values[k] * y[np.uint64(system.columns[k])]
        out[i] = total


@inline
def assign(y: Array, x: Array) -> None:
    for i in range(len(y)):
        y[i] = x[i]


@inline
def add_scaled(y: Array, factor: float, x: Array) -> None:
    for i in range(len(y)):
        y[i] += factor * x[i]


@inline
def record(row: Array, slot: int, y: Array, components: Array) -> None:
    """Store y's `components` as the result for the time with index `slot`."""
    for c in range(len(components)):
        row[slot * len(components) + c] = y[components[c]]


def outputs(system: LinearSystem, times: Any, components: Array | None) -> tuple[Array, Array]:
    """The ascending output times and the components (by default all), typed as the kernels expect them."""
    chosen = np.arange(system.size) if components is None else components
    return np.array(times, float, ndmin=1), np.array(chosen, np.int64)

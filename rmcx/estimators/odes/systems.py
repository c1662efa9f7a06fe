"""The linear system y' = A(t) y + f(t), and the steps that its estimators share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from rmcx.arrays import Array
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Kernel
from rmcx.expressions.functions import Entries

# What a loop gets of a system: A's CSR row starts, columns and values, then the values of f, y0 and t0.
Packed = tuple[Array, Array, Array, Array, Array, float]


@dataclass(frozen=True)
class LinearSystem:
    """y' = A(t) y + f(t) with y(t0) = y0. `A` holds the entries of the CSR pattern (`starts`, `columns`)."""

    starts: Array
    columns: Array
    A: Entries
    f: Entries
    y0: Array
    t0: float

    @property
    def size(self) -> int:
        return len(self.y0)

    @property
    def is_scalar(self) -> bool:
        return self.size == len(self.columns) == 1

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

    def kernel(self, factory: Any, *arguments: Any, **options: Any) -> Kernel:
        """`factory(A, f, ...)` compiled for this system; its loop gets the packed system, then `arguments`."""
        packed = (self.starts, self.columns, self.A.values, self.f.values, self.y0, self.t0)
        return Kernel(factory, packed, *arguments, A=self.A, f=self.f, **options)


@kernel
def private(system: Packed) -> Packed:
    """The system with its own copies of the values that `A` and `f` overwrite, so that threads do not meet."""
    starts, columns, a, b, y0, t0 = system
    return starts, columns, a.copy(), b.copy(), y0, t0


def right_hand_side(A: Any, f: Any, is_scalar: bool = False) -> Any:
    """`slope(system, t, y, out)`, which sets out = A(t) y + f(t)."""

    @inline
    def slope(system: Packed, t: float, y: Array, out: Array) -> None:
        starts, columns, a, b, _, _ = system
        A(t, a)
        f(t, b)
        if is_scalar:
            out[0] = b[0] + a[0] * y[0]
            return
        for i in range(len(y)):
            total = b[i]
            for k in range(starts[i], starts[i + 1]):
                total += a[k] * y[columns[k]]
            out[i] = total

    return slope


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
    """The ascending output times and the components (by default all), typed as the loops expect them."""
    chosen = np.arange(system.size) if components is None else components
    return np.array(times, float, ndmin=1), np.array(chosen, np.int64)

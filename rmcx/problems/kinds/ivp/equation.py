"""y' = A(t) y + f(t): its keys, and all the ways to give A, f and y0."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.expressions.functions import Entries, Function
from rmcx.expressions.scopes import Scope, describe, python_function
from rmcx.inputs import matrix_files
from rmcx.problems import values
from rmcx.problems.equations import Equation, Numbers
from rmcx.problems.schema import Constant

_MAX_UNKNOWNS = 100_000_000


class InitialValueEquation(Equation):
    """y' = A(t) y + f(t) with y(t0) = y0."""

    kind: Literal["ivp"] = "ivp"
    A: Any
    f: Any = 0
    y0: Numbers
    t0: Constant = 0

    def build(self) -> LinearSystem:
        scope = self.scope()
        with under("t0"):
            start = scope.number(self.t0)
        with under("A"):
            starts, columns, entries = _matrix(scope, self.A, start)
        size = len(starts) - 1
        with under("y0"):
            listed = values.is_list(self.y0) or isinstance(self.y0, Path)
            initial = values.vector(scope, self.y0, size, "y0") if listed else np.full(size, scope.number(self.y0))
        with under("f"):
            source = _source(scope, self.f, size, start)
        return LinearSystem(starts.astype(np.int64), columns.astype(np.int64), entries, source, initial, start)


def _entries(functions: Sequence[Function]) -> Entries:
    varying = {index: function for index, function in enumerate(functions) if function.constant is None}
    return Entries(np.array([function.constant or 0.0 for function in functions], float), varying)


def _square(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"expected a square matrix, but its shape is {' x '.join(map(str, shape))}.")
    if shape[0] > _MAX_UNKNOWNS:
        raise InputError(f"has more than the limit of {_MAX_UNKNOWNS:,} rows.")
    return shape[0]


def _array_function(label: str, function: Callable[..., Any], shape: tuple[int, ...]) -> Entries:
    size = int(np.prod(shape))
    return Entries(np.zeros(size), whole=python_function(label, function, ("t",), size if shape else 0))


def _shape_of(label: str, function: Callable[..., Any], t0: float) -> tuple[int, ...]:
    python_function(label, function, ("t",))
    value = function(t0)
    return tuple(value.shape if sparse.issparse(value) else np.shape(value))


def _matrix(scope: Scope, A: Any, t0: float) -> tuple[Array, Array, Entries]:
    if isinstance(A, Path):
        A = matrix_files.read_matrix(A)
    if sparse.issparse(A) or (isinstance(A, np.ndarray) and A.dtype.kind not in "OU"):
        _square(A.shape)
        matrix = sparse.csr_array(A if sparse.issparse(A) else values.real_array(A), copy=True)
        try:
            matrix.check_format()  # the kernels trust these indices
        except ValueError as error:
            raise InputError(f"is not a valid sparse matrix: {error}.") from None
        matrix.sum_duplicates()
        return matrix.indptr, matrix.indices, Entries(values.real_array(matrix.data))
    if callable(A):
        shape = _shape_of("A", A, t0)
        n = _square(shape or (1, 1))
        return np.arange(n + 1) * n, np.tile(np.arange(n), n), _array_function("A", A, shape)
    rows = A if values.is_list(A) else [[A]]
    starts, columns, functions = [0], [], []
    for i, row in enumerate(rows):
        if not values.is_list(row):
            raise InputError(f"expected a row in [brackets], as in [[0, 1], [-1, 0]], but got {describe(row)}.", (i,))
        _square((len(rows), len(row)))
        for j, entry in enumerate(row):
            with under(i, j):
                function = scope.entry(f"A[{i}][{j}]", entry, "t")
            if function.constant != 0:
                columns.append(j)
                functions.append(function)
        starts.append(len(columns))
    _square((len(rows), len(rows)))
    return np.array(starts), np.array(columns), _entries(functions)


def _source(scope: Scope, f: Any, size: int, t0: float) -> Entries:
    if isinstance(f, Path) or (isinstance(f, np.ndarray) and f.dtype.kind not in "OU"):
        return Entries(values.vector(scope, f, size, "f"))
    if callable(f):
        if (shape := _shape_of("f", f, t0)) not in ((), (size,)):
            raise InputError(f"the Python function must return {size} values, but its result has the shape {shape}.")
        return Entries(np.zeros(size), whole=_array_function("f", f, shape).whole)
    if not values.is_list(f):
        function = scope.entry("f", f, "t")
        return Entries(np.full(size, function.constant or 0.0), whole=function if function.constant is None else None)
    if len(f) != size:
        raise InputError(f"expected {size} entries, one per row of A, but got {len(f)}.")
    return _entries(scope.entries("f", f, "t"))

"""Reads a Matrix Market file, strictly. SciPy's reader takes what it can from a faulty line, and says nothing."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # its subpackages load when they are first used

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.text import at_line, plain, read_text

_BANNER = re.compile(
    r"%+ *matrixmarket +matrix +(coordinate|array) +(real|double|integer|unsigned-integer|pattern|complex) +"
    r"(general|symmetric|skew-symmetric|hermitian)"
)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}  # the factor across the diagonal
_MOST_ROWS = 2**31 - 1


class _File:
    def __init__(self, path: Path) -> None:
        self.path, self._text = path, plain(read_text(path))
        first = next((n, line) for n, line in enumerate(io.StringIO(self._text + "\n?"), 1) if line.strip())
        if not (banner := _BANNER.fullmatch(" ".join(first[1].lower().split()))):
            raise at_line(path, first[0], "expected a banner like '%%MatrixMarket matrix coordinate real general'.")
        self.layout, self.field, self.symmetry = banner.groups()
        if self.field == "complex":
            raise at_line(
                path, first[0], "expected real numbers. Write a complex system as a real one of twice the size."
            )
        self._size_line, sizes = next(self._lines(), (first[0], []))
        wanted = ["rows", "columns", "entries"][: 3 if self.layout == "coordinate" else 2]
        if len(sizes) != len(wanted) or not all(re.fullmatch(r"\+?[0-9]{1,18}", size) for size in sizes):
            raise self.fault(-1, f"expected the numbers of {', '.join(wanted)}.")
        self.rows, self.columns, *self.promised = map(int, sizes)
        if max(self.rows, self.columns) > _MOST_ROWS or (self.mirror and self.rows != self.columns):
            raise self.fault(-1, f"a {self.symmetry} matrix cannot be {self.rows} x {self.columns}. Correct the sizes.")

    @property
    def mirror(self) -> int:
        return _MIRROR[self.symmetry]

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the fields of each line that has any: first the sizes, then the entries."""
        for number, line in enumerate(io.StringIO(self._text), 1):
            if fields := line.partition("%")[0].split():
                yield number, fields

    def fault(self, entry: int, problem: str) -> InputError:
        """At the line of an entry, or for -1 at that of the sizes."""
        line = next(islice(self._lines(), entry + 1, None))[0] if entry >= 0 else self._size_line
        return at_line(self.path, line, problem)

    def refuse(self, wrong: Array, problem: str) -> None:
        if wrong.any():
            raise self.fault(int(np.argmax(wrong)), problem)

    def _first_fault(self, width: int) -> InputError:
        for entry, (_, fields) in enumerate(islice(self._lines(), 1, None)):
            for field in fields:
                if foreign := re.search(r"[^-+.0-9eE]", field):
                    return self.fault(entry, f"{foreign[0]!r} cannot be part of a number. Write it like -1.5e3.")
                if not _NUMBER.fullmatch(field) or not np.isfinite(float(field)):
                    return self.fault(entry, f"{field!r} is not a finite number. Write it like -1.5e3.")
            if len(fields) != width:
                kind = f"'{self.layout} {self.field}'"
                return self.fault(entry, f"a line of a {kind} file has {width} numbers, not {len(fields)}. Correct it.")
        return InputError("is not a valid .mtx file.", place=str(self.path))

    def entries(self, width: int) -> Array:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "loadtxt: input contained no data")
                table = np.loadtxt(io.StringIO(self._text), comments="%", skiprows=self._size_line, ndmin=2)
        except ValueError:
            raise self._first_fault(width) from None
        if len(table) and (table.shape[1] != width or not np.isfinite(table).all()):
            raise self._first_fault(width)
        table = table.reshape(-1, width)
        if "integer" in self.field:
            self.refuse(table[:, -1] % 1 != 0, "the banner says 'integer', but this is not one. Write 'real' there.")
        return table

    def miscount(self, promised: int, found: int) -> InputError:
        problem = f"these sizes call for {promised:,} entries, but the file has {found:,}."
        return self.fault(-1, f"{problem} Correct them, or see whether the file was cut short.")


def _mirrored(file: _File, i: Array, j: Array, values: Array) -> Any:
    """Either triangle may be given. An entry that is given in both must agree, and counts once."""
    shape, given = (file.rows, file.columns), np.ones(len(i), bool)
    matrix, pattern = scipy.sparse.csr_array((values, (i, j)), shape), scipy.sparse.csr_array((given, (i, j)), shape)
    if not len(i):
        return matrix
    has_twin = pattern[j, i]
    problem = f"this entry and its mirror image do not fit a {file.symmetry} matrix. Give one, or write 'general'."
    file.refuse(has_twin & ~np.isclose(matrix[i, j], file.mirror * matrix[j, i], rtol=1e-12, atol=0), problem)
    lone = ~has_twin
    both_ways = np.append(i, j[lone]), np.append(j, i[lone])
    return scipy.sparse.coo_array((np.append(values, file.mirror * values[lone]), both_ways), shape)


def _coordinate(file: _File) -> Any:
    table = file.entries(2 if file.field == "pattern" else 3)
    if len(table) != file.promised[0]:
        raise file.miscount(file.promised[0], len(table))
    places = table[:, :2]
    outside = (places % 1 != 0) | (places < 1) | (places > [file.rows, file.columns])
    problem = f"not a valid .mtx entry: its row must be from 1 to {file.rows}, and its column from 1 to {file.columns}."
    file.refuse(outside.any(axis=1), problem)
    (i, j), values = places.T.astype(np.int64) - 1, np.ones(len(table)) if file.field == "pattern" else table[:, 2]
    return (
        _mirrored(file, i, j, values)
        if file.mirror
        else scipy.sparse.coo_array((values, (i, j)), (file.rows, file.columns))
    )


def _array(file: _File) -> Array:
    """Column after column. A symmetric matrix needs only its lower triangle, and a skew one no diagonal."""
    values, n = file.entries(1)[:, 0], file.rows
    if len(values) == file.rows * file.columns:
        matrix = values.reshape(file.columns, file.rows).T
        if file.mirror:
            problem = f"this entry and its mirror image do not fit a {file.symmetry} matrix. Write 'general'."
            file.refuse((matrix != file.mirror * matrix.T).T.ravel(), problem)
        return matrix
    promised = n * (n + file.mirror) // 2 if file.mirror else file.rows * file.columns
    if len(values) != promised:
        raise file.miscount(promised, len(values))
    matrix, (j, i) = np.zeros((n, n)), np.triu_indices(n, int(file.mirror < 0))
    matrix[j, i] = file.mirror * values
    matrix[i, j] = values
    return matrix


def read_matrix_market(path: Path) -> Any:
    """A sparse matrix, in which repeated entries add up, or an array."""
    file = _File(path)
    return _coordinate(file) if file.layout == "coordinate" else _array(file)

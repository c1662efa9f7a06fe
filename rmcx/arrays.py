"""Names for the array types in signatures."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Values = Any  # a number or an array of numbers: the arithmetic is the same for both
Index = Any  # an integer. Kernels make one unsigned to save the test for a negative index

# A kernel's arrays are C-contiguous and writable. These annotations give their element type and their number of axes.
Row = Annotated[Array, "float64", 1]
Rows = Annotated[Array, "float64", 2]
SingleRows = Annotated[Array, "float32", 2]
Indices = Annotated[Array, "int64", 1]
Words = Annotated[Array, "uint32", 1]
WordRows = Annotated[Array, "uint32", 2]
Flags = Annotated[Array, "bool", 1]

# These are in the precision of a wavefront, which is double or single. A kernel that takes them serves both.
EITHER = "float64 or float32"
Float = Annotated[float, EITHER, 0]
FloatRow = Annotated[Array, EITHER, 1]
FloatRows = Annotated[Array, EITHER, 2]
Precision = type[np.float64] | type[np.float32]


def columns(*values: Values) -> Array:
    """A float table with one column per argument; single numbers are repeated down their column."""
    return np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, values))).astype(float, order="C")


def as_samples(*rows: Array) -> Array:
    """A sample per column of these rows, or blocks of rows. Its columns are contiguous, as the moments need them."""
    return np.vstack(rows, dtype=float).T


def evenly_spread(length: int, count: int) -> Array:
    """So many indices into a list of that length, from its first to its last. A short list has them repeat."""
    return np.linspace(0, length - 1, count).astype(int)


def as_rows(points: Array) -> Rows:
    """A copy with one row per coordinate, of points that have a row each."""
    return np.array(points.T, float, order="C")


def by_first_column(tables: list[Array]) -> Array:
    """Their rows without that column, sorted by it. Rows with the same number there keep their order."""
    rows = np.concatenate(tables)
    return rows[np.argsort(rows[:, 0], kind="stable"), 1:]


def lanes_where(flags: Flags) -> Indices:
    """As `np.flatnonzero` of a row, in a third of its time, which counts at every step of a walk."""
    return flags.nonzero()[0]


def squared_distances(first: Array, second: Array) -> Array:
    """From each row of the one to each row of the other. SciPy's `cdist` takes longer to import than a small solve."""
    squares = np.zeros((len(first), len(second)))
    for own, others in zip(first.T, second.T, strict=True):
        squares += (own[:, None] - others) ** 2
    return squares

"""Tables that suit the processor's cache and its vector registers."""

from collections.abc import Callable

import numpy as np

from rmcx.arrays import Array, Precision

_LINE_BYTES = 64  # of the cache


def aligned_rows(
    rows: int, lanes: int, allocate: Callable[..., Array] = np.zeros, precision: Precision = np.float64
) -> Array:
    """Each row starts a line of the cache, and has an odd number of them, so that rows do not compete for the cache."""
    line = _LINE_BYTES // np.dtype(precision).itemsize
    width = (-(-lanes // line) | 1) * line
    memory = allocate(rows * width + line, precision)
    first = -(memory.__array_interface__["data"][0] // memory.itemsize) % line
    return memory[first : first + rows * width].reshape(rows, width)

"""Tables that suit the processor's cache and its vector registers."""

from collections.abc import Callable

import numpy as np

from rmcx.arrays import Array

_LINE = 8  # numbers in a line of the cache


def aligned_rows(rows: int, lanes: int, allocate: Callable[[int], Array] = np.zeros) -> Array:
    """Each row starts a line of the cache, and has an odd number of them, so that rows do not compete for the cache."""
    width = (-(-lanes // _LINE) | 1) * _LINE
    memory = allocate(rows * width + _LINE)
    first = -(memory.__array_interface__["data"][0] // memory.itemsize) % _LINE
    return memory[first : first + rows * width].reshape(rows, width)

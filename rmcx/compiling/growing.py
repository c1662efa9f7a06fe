"""Arrays that grow inside a kernel."""

import numpy as np

from rmcx.arrays import Array
from rmcx.compiling.decorators import allocating


@allocating
def doubled(array: Array) -> Array:
    """With room for as many rows again. A loop compiles several times as quickly as `np.concatenate`."""
    larger = np.empty((2 * len(array), *array.shape[1:]), array.dtype)
    for i in range(array.size):
        larger.flat[i] = array.flat[i]
    return larger

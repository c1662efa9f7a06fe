"""The simple random walk on a rectangular grid, which solves the discrete Laplace equation; and its exact solution.

`values[x, y]` is read where a walk first meets the rim of the grid. For the indicator of an exit set, the mean is the
probability of leaving through it. The estimate is unbiased, and work is counted in steps.

A step moves x + y and x - y by ±1 each, independently. So a walker that is m sites from the rim takes m steps at once,
from two counts of random bits.
"""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rmcx.arrays import Array, Rows
from rmcx.compiling.bits import heads
from rmcx.compiling.decorators import allocating_kernel
from rmcx.statistics.sources import Estimator


def inner_sites(values: Array) -> Array:
    """Rows (x, y), in the order of `values[1:-1, 1:-1].ravel()`."""
    return np.argwhere(np.ones_like(values[1:-1, 1:-1])) + 1


def lattice_walk(values: Array) -> Estimator:
    """One point per inner site."""
    return Estimator(partial(_walk, np.array(values, float, order="C")), inner_sites(values), 10 * min(values.shape))


@allocating_kernel
def _walk(values: Rows, rng: Generator, at: Rows) -> Rows:
    out = np.empty((len(at), 2))
    for i in range(len(at)):
        x, y, steps = int(at[i, 0]), int(at[i, 1]), 0
        while True:
            m = min(x, y, values.shape[0] - 1 - x, values.shape[1] - 1 - y)
            if m == 0:
                break
            along, across = heads(rng, m), heads(rng, m)
            x, y, steps = x + along + across - m, y + along - across, steps + m
        out[i, 0], out[i, 1] = values[x, y], steps
    return out


def exact_means(values: Array) -> Array:
    """`values` with each inner site set to the mean of its four neighbours, by a sparse solve."""
    rim = np.array(values, float)
    rim[1:-1, 1:-1] = 0
    load = rim[:-2, 1:-1] + rim[2:, 1:-1] + rim[1:-1, :-2] + rim[1:-1, 2:]
    along_x, along_y = (sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in load.shape)
    rim[1:-1, 1:-1] = spsolve(sparse.kronsum(along_y, along_x, "csc"), load.ravel()).reshape(load.shape)
    return rim

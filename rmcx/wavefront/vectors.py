"""NumPy on vectors that are columns, as those of walkers are."""

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Row, Rows

_NEVER_ZERO = 1e-300  # keeps a length that is 0 by chance from being divided by


def inner(first: Rows, second: Rows) -> Row:
    return np.einsum("kw,kw->w", first, second)


def normalise(vectors: Rows) -> Row:
    """In place. Returns their lengths before."""
    lengths = np.sqrt(inner(vectors, vectors))
    vectors /= lengths + _NEVER_ZERO
    return lengths


def across(rng: Generator, axes: Rows) -> Rows:
    """Uniform unit vectors at right angles to these unit vectors, in two dimensions or more."""
    if len(axes) == 2:
        return np.copysign(1.0, rng.random(axes.shape[1]) - 0.5) * np.array([-axes[1], axes[0]])
    vectors = rng.standard_normal(axes.shape)
    vectors -= inner(vectors, axes) * axes
    normalise(vectors)
    return vectors

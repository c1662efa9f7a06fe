"""Scrambled Sobol points, with the VEGAS map of each axis applied in the same compiled pass.

SciPy gives the direction numbers. Each replicate multiplies them by a random lower triangular matrix and adds a random
shift, both modulo 2 (Matoušek's scrambling), so each of its points is uniform.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import count_ones

_BITS, _BIN_BITS = 52, 10
BINS = 1 << _BIN_BITS  # of a bend, along each axis
_BLOCK_BITS = 14  # so many points at a time, as a power of 2: more would leave the cache, and fewer cost more calls
_BELOW_ONE = 1 - 2.0**-53


@lru_cache(maxsize=64)
def _directions(d: int, levels: int) -> Array:
    """Bit j of direction k on each axis, from the highest down. In Gray's order, point 2^(k+1) - 1 is direction k."""
    from scipy.stats import qmc  # slow to import

    engine, points = qmc.Sobol(d, scramble=False), [np.empty((0, d))]
    for k in range(levels):
        engine.fast_forward(2 ** (k + 1) - 1 - engine.num_generated)
        points.append(engine.random(1))
    return np.floor(np.concatenate(points).T[:, :, None] * 2.0 ** np.arange(1, levels + 1)) % 2 == 1


@kernel
def _bend(words: Annotated[Array, "int64", 2], cubics: Annotated[Array, "float64", 3], out: Rows) -> None:
    """Per axis, `words` has a shift and then directions. `out` gets the coordinates, and then the Jacobian."""
    d, count = len(words), out.shape[1]
    for i in range(count):
        out[d, i] = 1.0
    for axis in range(d):
        bits, pieces, x, jacobian = words[axis, 0], cubics[axis], out[axis], out[d]
        for i in range(count):
            if i:  # Gray's order changes the direction of the lowest bit of i
                bits ^= words[axis, np.uint64(count_ones(i ^ (i - 1)))]
            x[i] = (bits + 0.5) * 2.0**-_BITS
            if len(pieces):
                cell = np.uint64(bits >> (_BITS - _BIN_BITS))
                s, a, b, c = BINS * x[i] - np.int64(cell), pieces[cell, 0], pieces[cell, 1], pieces[cell, 2]
                x[i] = min(((a * s + b) * s + c) * s + pieces[cell, 3], _BELOW_ONE)
                jacobian[i] *= BINS * ((3 * a * s + 2 * b) * s + c)


class Net:
    """`cubics` has the shape (d, BINS, 4), or no bins: on each bin, x as a polynomial in the share of the bin."""

    def __init__(self, d: int, levels: int, cubics: Array, block_bits: int = _BLOCK_BITS) -> None:
        self._block_bits = block_bits
        self._bits, self._cubics = _directions(d, levels), np.require(cubics, float, ["C", "W"])

    def blocks(self, rng: Generator) -> Iterator[Array]:
        """One replicate of 2^levels points."""
        (d, levels, _), bits = self._bits.shape, self._block_bits
        diagonal = 1 << (_BITS - 1 - np.arange(levels))
        matrix = diagonal | rng.integers(diagonal, size=(d, levels))
        directions = np.bitwise_xor.reduce(self._bits * matrix[:, None, :], axis=2)
        words = np.column_stack([rng.integers(1 << _BITS, size=d), directions[:, :bits]]).copy()
        for block in range(1, 1 + 2 ** max(levels - bits, 0)):
            points = np.empty((d + 1, 1 << min(levels, bits)))
            _bend(words, self._cubics, points)
            yield points
            if (level := bits + (block & -block).bit_length() - 1) < levels:
                words[:, 0] ^= directions[:, level]

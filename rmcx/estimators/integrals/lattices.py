"""Randomly shifted rank-1 lattices, folded by the tent map. For a smooth f of few variables their order is about -2.

Point i is i z/n + Δ modulo 1, with n prime. z is chosen component by component, by Nuyens and Cools's fast method: in
the order of a primitive root's powers, the errors of all candidates are one circular correlation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, product

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array

MOST_DIMENSIONS = 20
_WEIGHT = 0.2  # of each further variable in an interaction, in the worst-case error that z makes small
_BLOCK = 1 << 14


@lru_cache(maxsize=64)
def prime_below(size: int) -> int:
    """The largest up to `size` for which n - 1 has only the factors 2, 3 and 5, and so has a quick transform."""
    powers = ([p**k for k in range(int(math.log(size, p)) + 1)] for p in (2, 3, 5))
    smooth = sorted((n for n in map(math.prod, product(*powers)) if n < size), reverse=True)
    return next(n + 1 for n in smooth if all((n + 1) % k for k in range(2, math.isqrt(n + 1) + 1)))


def _powers_of_a_root(n: int) -> Array:
    factors = [p for p in (2, 3, 5) if (n - 1) % p == 0]
    root, powers = next(g for g in count(1) if all(pow(g, (n - 1) // p, n) != 1 for p in factors)), np.ones(1, np.int64)
    while len(powers) < n - 1:
        powers = np.append(powers, powers * pow(root, len(powers), n) % n)
    return powers[: n - 1]


@lru_cache(maxsize=16)
def _generator(d: int, n: int) -> Array:
    powers, vector = _powers_of_a_root(n), []
    x = powers / n
    kernel, products = 2 * np.pi**2 * (x * x - x + 1 / 6), np.ones(n - 1)
    spectrum = np.fft.rfft(kernel)
    for _ in range(d):
        errors = np.fft.irfft(spectrum * np.conj(np.fft.rfft(products)), n - 1)
        best = int(np.argmin(np.round(errors - errors.min(), 6)))  # ties must not hang on the last digit
        vector.append(powers[best])
        products *= 1 + _WEIGHT * np.roll(kernel, -best)
    return np.array(vector)


@dataclass(frozen=True)
class Lattice:
    d: int
    size: int  # from `prime_below`

    def blocks(self, rng: Generator) -> Iterator[Array]:
        """One replicate, with the coordinates as rows, and then a row of weights."""
        z, n, shift = _generator(self.d, self.size)[:, None], self.size, rng.random((self.d, 1))
        first = z * np.arange(min(_BLOCK, n)) % n * (2 / n)
        for start in range(0, n, _BLOCK):
            block = np.ones((self.d + 1, min(_BLOCK, n - start)))
            x = np.add(first[:, : block.shape[1]], 2 * ((z * start % n / n + shift) % 1) - 2, out=block[:-1])
            np.abs(np.subtract(np.abs(x, out=x), 1, out=x), out=x)
            yield block

"""Many coin tosses from one random number."""

from numpy.random import Generator

from rmcx.compiling.decorators import inline
from rmcx.compiling.instructions import count_ones

WORD_BITS = 53  # the random bits of one float


@inline
def random_word(rng: Generator) -> int:
    return int(rng.random() * 2.0**WORD_BITS)


@inline
def heads(rng: Generator, tosses: int) -> int:
    """A binomial variable with p = 1/2."""
    count = 0
    while tosses > WORD_BITS:
        count += count_ones(random_word(rng))
        tosses -= WORD_BITS
    return count + count_ones(random_word(rng) >> (WORD_BITS - tosses))

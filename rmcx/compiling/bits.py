"""Many coin tosses from one random number."""

from typing import Any

from numba.extending import intrinsic, overload
from numpy.random import Generator

from rmcx.compiling.decorators import inline

WORD_BITS = 53  # the random bits of one float


def count_ones(word: int) -> int:
    return int(word).bit_count()


@intrinsic
def _popcount(context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@overload(count_ones)
def _compiled_count_ones(word: Any) -> Any:
    def implementation(word: Any) -> Any:
        return _popcount(word)

    return implementation


@inline
def random_word(rng: Generator) -> int:
    return int(rng.random() * 2.0**WORD_BITS)


@inline
def heads(rng: Generator, tosses: int) -> int:
    """A binomial variable with p = 1/2."""
    if tosses > 40 * WORD_BITS:
        return rng.binomial(tosses, 0.5)
    count = 0
    while tosses > WORD_BITS:
        count += count_ones(random_word(rng))
        tosses -= WORD_BITS
    return count + count_ones(random_word(rng) >> (WORD_BITS - tosses))

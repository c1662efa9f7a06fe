"""Ends the walks whose weight has faded, without bias: one in four goes on, with four times the weight."""

from numpy.random import Generator

from rmcx.compiling.jit import inline

FADED = 1e-4  # so small a weight that the roulette adds no variance to speak of
_SURVIVAL = 0.25


@inline
def after_roulette(rng: Generator, weight: float) -> float:
    """The weight to go on with, or 0."""
    if abs(weight) >= FADED:
        return weight
    return weight / _SURVIVAL if rng.random() < _SURVIVAL else 0.0

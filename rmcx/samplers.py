"""The classical ways of drawing from a distribution, and of turning samples back into a density.

Functions of the user's take and return NumPy arrays. `rng` is a NumPy `Generator`, a seed, or None for fresh entropy.
A *sampler* is a function `(size, rng) -> array`, such as `functools.partial(inversion, quantile)`.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from rmcx.errors import InputError

__all__ = ["box_muller", "histogram", "inversion", "linear_congruential", "mixture", "rejection", "sphere"]

_Array = NDArray[Any]
_Random = Generator | int | None
_Sampler = Callable[[int, Generator], _Array]
_FEWEST_PROPOSALS, _MOST_PROPOSALS, _HOPELESS = 10_000, 1_000_000, 10_000_000


def _count(name: str, value: float, least: int = 0) -> int:
    if not (value >= least and float(value).is_integer()):
        raise InputError(f"must be a whole number from {least} up, but is {value!r}.", (name,))
    return int(value)


def _values(name: str, function: Callable[[_Array], ArrayLike], x: _Array) -> _Array:
    values = np.broadcast_to(np.asarray(function(x), float), len(x))
    if not np.isfinite(values).all():
        raise InputError(f"is not finite at {x[np.argmin(np.isfinite(values))]}.", (name,))
    return values.copy()


def inversion(quantile: Callable[[_Array], ArrayLike], size: int, rng: _Random = None) -> _Array:
    """Samples of the distribution whose inverse distribution function is `quantile`. It is never asked for 0 or 1."""
    uniform = (np.random.default_rng(rng).integers(1 << 52, size=_count("size", size)) + 0.5) / (1 << 52)
    return _values("quantile", quantile, uniform)


def rejection(
    density: Callable[[_Array], ArrayLike],
    envelope: Callable[[_Array], ArrayLike],
    proposal: _Sampler,
    size: int,
    rng: _Random = None,
) -> tuple[_Array, float]:
    """Samples of `density`, and the share of proposals that were accepted: 1/A, for an envelope of area A.

    `proposal` draws from envelope/A. If the envelope is below the density at any proposal, of which there are at least
    10,000, that is an `InputError`. Where `proposal` never lands, the density counts as 0.
    """
    rng, size = np.random.default_rng(rng), _count("size", size, 1)
    kept, accepted, proposed = [], 0, 0
    while accepted < size:
        expected = 1.1 * (size - accepted) * (proposed + 1) / (accepted + 1)
        x = np.asarray(proposal(int(np.clip(expected, _FEWEST_PROPOSALS, _MOST_PROPOSALS)), rng))
        p, w = _values("density", density, x), _values("envelope", envelope, x)
        if (p < 0).any():
            raise InputError(f"is negative at {x[np.argmin(p)]}.", ("density",))
        if (p > w * (1 + 1e-12)).any():
            i = np.argmax(p - w)
            problem = f"does not cover the density: at {x[i]} it is {w[i]:.6g}, and the density is {p[i]:.6g}."
            raise InputError(f"{problem} Scale it up.", ("envelope",))
        hits = np.flatnonzero(w * rng.random(len(x)) < p)[: size - accepted]
        kept.append(x[hits])
        accepted += len(hits)
        proposed += hits[-1] + 1 if accepted == size else len(x)
        if not accepted and proposed >= _HOPELESS:
            raise InputError(f"none of {proposed:,} proposals was accepted. Fit it to the density.", ("envelope",))
    return np.concatenate(kept), float(size / proposed)


def mixture(weights: ArrayLike, components: Sequence[_Sampler], size: int, rng: _Random = None) -> _Array:
    """Samples of Σ weights[i] · pᵢ, where `components[i]` is a sampler of pᵢ."""
    rng, weights = np.random.default_rng(rng), np.asarray(weights, float)
    if weights.shape != (len(components),) or (weights < 0).any() or not abs(weights.sum() - 1) < 1e-9:
        raise InputError("expected one probability per component, with a sum of 1.", ("weights",))
    counts = rng.multinomial(_count("size", size), weights / weights.sum())
    return rng.permutation(np.concatenate([draw(int(n), rng) for draw, n in zip(components, counts, strict=True)]))


def box_muller(size: int, rng: _Random = None, *, mean: float = 0.0, deviation: float = 1.0) -> _Array:
    """Normal samples. Entries 2k and 2k + 1 are the cosine and the sine of one pair, and are independent."""
    size = _count("size", size)
    if not deviation >= 0:
        raise InputError(f"must be at least 0, but is {deviation!r}.", ("deviation",))
    first, second = np.random.default_rng(rng).random((2, (size + 1) // 2))
    radius, angle = np.sqrt(-2 * np.log1p(-first)), 2 * np.pi * second
    return mean + deviation * np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()[:size]


def sphere(size: int, rng: _Random = None) -> _Array:
    """Uniform points on the unit sphere in space, shape (size, 3): the azimuth and the height are uniform."""
    first, second = np.random.default_rng(rng).random((2, _count("size", size)))
    azimuth, z = 2 * np.pi * first, 1 - 2 * second
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z])


def linear_congruential(
    size: int, seed: int = 1, *, multiplier: int = 7**5, increment: int = 0, modulus: int = 2**31 - 1
) -> _Array:
    """The integers x₁, x₂, … of x ← (multiplier · x + increment) mod modulus. An exhibit: do not simulate with it."""
    x, multiplier, increment, modulus = map(operator.index, (seed, multiplier, increment, modulus))
    if not 1 < modulus <= 2**63:
        raise InputError(f"must be from 2 to 2^63, but is {modulus}.", ("modulus",))
    values = np.empty(_count("size", size), np.int64)
    for n in range(len(values)):
        values[n] = x = (multiplier * x + increment) % modulus
    return values


def histogram(
    samples: ArrayLike, low: float, high: float, cells: int, *, mass: ArrayLike | None = None
) -> tuple[_Array, _Array]:
    """The centres of equal cells, and the mass per length in each. A sample's `mass` is 1/len(samples) unless given.

    Samples outside [low, high] keep their mass, so the density integrates to the share that lies inside.
    """
    samples, cells = np.asarray(samples, float), _count("cells", cells, 1)
    if samples.ndim != 1 or not len(samples) or np.isnan(samples).any():
        raise InputError("expected one or more numbers, none of them NaN.", ("samples",))
    if not 0 < high - low < np.inf:
        raise InputError(f"expected low < high, but got {low!r} and {high!r}.")
    weights = np.broadcast_to(np.asarray(1 / len(samples) if mass is None else mass, float), samples.shape)
    masses, edges = np.histogram(samples, cells, (low, high), weights=weights)
    return (edges[:-1] + edges[1:]) / 2, masses * cells / (high - low)

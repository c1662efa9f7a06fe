"""Processes whose steps are exact at any length: each coordinate is a Brownian motion with a drift, or a geometric one.

The logarithm of a geometric one, with the drift μ x and the diffusion s x², has the drift μ - s and the diffusion s.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Array, Flags, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely
from rmcx.compiling.vector_math import exp
from rmcx.estimators.elliptic.equations import EllipticData, root_of
from rmcx.expressions.monomials import Monomial, monomial

_PER_AXIS, _PER_EXPONENTIAL, _PER_ENTRY = 4, 2, 0.1  # nanoseconds: a model of one step


@kernel
def _move(states: Rows, drift: Row, scales: Row, is_geometric: Flags, noise: Rows, time: Row, scale: Row) -> None:
    for k in range(len(drift)):
        x, own, b, sigma = states[k], noise[k], drift[k], scales[k]
        for w in range(widely(len(time) * (not is_geometric[k]))):
            x[w] += time[w] * b + sigma * scale[w] * own[w]
        for w in range(widely(len(time) * is_geometric[k])):
            x[w] *= exp(time[w] * b + sigma * scale[w] * own[w])


@dataclass(frozen=True)
class Motion:
    """Of the coordinates, or of the logarithms of those that are geometric. `covariance` is 2D, or its diagonal."""

    drift: Row
    covariance: Array
    is_geometric: Flags

    @cached_property
    def _mixing(self) -> Array | None:
        return root_of(self.covariance) if self.covariance.ndim == 2 else None

    @cached_property
    def _scales(self) -> Row:
        return np.ones(len(self.drift)) if self.covariance.ndim == 2 else np.sqrt(self.covariance.clip(0))

    @cached_property
    def deviations(self) -> Row:
        """Per root of time, along the principal axes."""
        return np.sqrt((np.linalg.eigvalsh(self.covariance) if self.covariance.ndim == 2 else self.covariance).clip(0))

    @property
    def nanoseconds(self) -> float:
        mixing = _PER_ENTRY * self.covariance.size * (self.covariance.ndim == 2)
        return _PER_AXIS * len(self.drift) + _PER_EXPONENTIAL * int(self.is_geometric.sum()) + mixing

    def mixed(self, normals: Rows, n: int) -> Rows:
        """The noise that `move` takes, from the first n columns of those."""
        return normals if self._mixing is None else self._mixing @ normals[: len(self.drift), :n]

    def move(self, states: Rows, noise: Rows, time: Row, scale: Row) -> None:
        """The first lanes, for so long each. The noise is multiplied by the `scale`: as a rule, the time's root."""
        _move(states, self.drift, self._scales, self.is_geometric, noise, time, scale)


def _factors(found: list[Monomial | None], powers: list[dict[str, float]]) -> Row | None:
    """If each has those powers, or is 0."""
    if not all(each and (each.powers == own or not each.factor) for each, own in zip(found, powers, strict=True)):
        return None
    return np.array([each.factor for each in found if each])


def exact_motion(data: EllipticData, starts: Array) -> Motion | None:
    """A geometric coordinate needs all of space, and `starts` at which it is not negative."""
    d, names, entries = data.domain.dimension, data.f.variables, data.diffusion
    is_matrix = len(entries) == d * d
    drift = list(map(monomial, data.drift))
    diagonal = list(map(monomial, entries[:: d + 1] if is_matrix else entries * (d // len(entries))))
    is_geometric = np.array([any(each and each.powers for each in pair) for pair in zip(drift, diagonal, strict=True)])
    if is_geometric.any() and (data.domain.form != "space" or (starts[:, :d][:, is_geometric] < 0).any()):
        return None
    own = [Monomial(1.0, {name: 1.0} if flag else {}) for name, flag in zip(names, is_geometric, strict=False)]
    b, D = _factors(drift, [each.powers for each in own]), _factors(diagonal, [each.times(each).powers for each in own])
    if b is None or D is None:
        return None
    covariance = 2 * D
    if data.correlation is not None:
        covariance = data.correlation * np.sqrt(np.outer(covariance, covariance).clip(0))
    elif is_matrix and d > 1:
        matrix = _factors(list(map(monomial, entries)), [one.times(other).powers for one in own for other in own])
        if matrix is None:
            return None
        covariance = matrix.reshape(d, d) + matrix.reshape(d, d).T
    return Motion(b - is_geometric * D, covariance, is_geometric)

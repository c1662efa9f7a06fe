"""The elliptic equations that the walks solve."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain


@dataclass(frozen=True)
class EllipticData:
    """`diffusion` is one function, for a multiple of the identity, or the d² entries of a matrix, row after row.

    If there are `conditions`, `boundary` gives their Dirichlet values.
    `far` is u at infinity, in an unbounded domain.
    """

    domain: Domain
    boundary: Function
    f: Function
    c: Function
    drift: tuple[Function, ...]
    diffusion: tuple[Function, ...]
    conditions: Conditions | None = None
    far: float = 0.0

    @property
    def reflects(self) -> bool:
        return bool(self.conditions and self.conditions.reflects)

    def quickened(self) -> "EllipticData":
        return replace(self, domain=self.domain.quickened())

    @property
    def coefficients(self) -> tuple[Function, ...]:
        return (self.f, self.c, *self.drift, *self.diffusion)

    def diffusion_at(self, *coordinates: Array) -> Array:
        """The symmetric part of D, which is all that the operator sees. Shape (d, d, ...)."""
        d, entries = self.domain.dimension, np.array([entry(*coordinates) for entry in self.diffusion])
        if len(entries) == 1:
            return np.multiply.outer(np.eye(d), entries[0])
        matrix = entries.reshape(d, d, *entries.shape[1:])
        return (matrix + matrix.swapaxes(0, 1)) / 2

    def diffusion_range(self, points: Array) -> tuple[Array, Array]:
        """The least and the largest eigenvalue of D at rows of points."""
        if len(self.diffusion) == 1:
            return self.diffusion[0](*points.T), self.diffusion[0](*points.T)
        eigenvalues = np.linalg.eigvalsh(self.diffusion_at(*points.T).T)
        return eigenvalues[:, 0], eigenvalues[:, -1]


@dataclass(frozen=True)
class ScreenedPoisson:
    """diffusion · Δu + c u + f = 0 with constants diffusion > 0 and c, and the rest as above."""

    domain: Domain
    boundary: Function
    f: Function
    c: float = 0.0
    diffusion: float = 1.0
    conditions: Conditions | None = None
    far: float = 0.0

    @property
    def length(self) -> float:
        """The scale on which u can change: the domain's, or that of a boundary layer."""
        return min(self.domain.size, (self.diffusion / abs(self.c)) ** 0.5 if self.c else np.inf)


def as_screened_poisson(data: EllipticData) -> ScreenedPoisson | None:
    """The equation in the form that walk on spheres takes, if it has that form."""
    c, diffusion = data.c.constant, data.diffusion[0].constant
    if c is None or diffusion is None or len(data.diffusion) > 1 or any(b.constant != 0 for b in data.drift):
        return None
    return ScreenedPoisson(data.domain, data.boundary, data.f, c, diffusion, data.conditions, data.far)

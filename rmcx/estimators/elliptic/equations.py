"""The elliptic equations that the walks solve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.expressions.functions import Function
from rmcx.expressions.vectors import Together
from rmcx.geometry.domains import Domain


def root_of(matrix: Array) -> Array:
    """R with R Rᵀ the matrix, or each of a stack of them. They may be singular."""
    eigenvalues, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(eigenvalues.clip(0))[..., None, :]


@dataclass(frozen=True)
class EllipticData:
    """`diffusion` is one function, for a multiple of the identity, the d entries of a diagonal, or the d² entries of
    a matrix, row after row. In all of space, a diagonal may have a constant matrix of `correlation`.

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
    correlation: Array | None = None

    @property
    def reflects(self) -> bool:
        return bool(self.conditions and self.conditions.reflects)

    def quickened(self) -> "EllipticData":
        return replace(self, domain=self.domain.quickened())

    @property
    def coefficients(self) -> tuple[Function, ...]:
        return (self.f, self.c, *self.drift, *self.diffusion)

    @property
    def has_matrix(self) -> bool:
        return len(self.diffusion) > self.domain.dimension

    @cached_property
    def diagonal(self) -> tuple[Function, ...]:
        d = self.domain.dimension
        return self.diffusion[:: d + 1] if self.has_matrix else self.diffusion * (d // len(self.diffusion))

    @cached_property
    def drift_rows(self) -> Together:
        return Together(self.drift)

    @cached_property
    def diffusion_rows(self) -> Together:
        return Together(self.diffusion)

    @cached_property
    def mixing(self) -> Array | None:
        """It gives independent normals the `correlation`."""
        return None if self.correlation is None else root_of(self.correlation)

    def diffusion_at(self, *coordinates: Array) -> Array:
        """The symmetric part of D, which is all that the operator sees. Shape (d, d, ...)."""
        d, entries = self.domain.dimension, self.diffusion_rows(np.array(np.broadcast_arrays(*coordinates)))
        if not self.has_matrix:
            return np.einsum("ij,j...->ij...", np.eye(d), np.broadcast_to(entries, (d, *entries.shape[1:])))
        matrix = entries.reshape(d, d, *entries.shape[1:])
        return (matrix + matrix.swapaxes(0, 1)) / 2

    def diffusion_range(self, points: Array) -> tuple[Array, Array]:
        """The least and the largest eigenvalue of D at rows of points, as if there were no `correlation`."""
        if not self.has_matrix:
            entries = self.diffusion_rows(points.T)
            return entries.min(axis=0), entries.max(axis=0)
        eigenvalues = np.linalg.eigvalsh(self.diffusion_at(*points.T).T)
        return eigenvalues[:, 0], eigenvalues[:, -1]

    def variances(self, points: Array) -> Array:
        """2 D_ii. It has a row per point, with one entry for all axes or one for each."""
        entries = self.diffusion_rows(points.T)
        return 2 * (entries[:: self.domain.dimension + 1] if self.has_matrix else entries).T.clip(0)

    def noise(self, points: Array, normals: Array) -> Array:
        """σ times those. All have a row per point."""
        if self.has_matrix:
            return np.einsum("wij,wj->wi", root_of(2 * self.diffusion_at(*points.T).T), normals)
        return np.sqrt(self.variances(points)) * (normals if self.mixing is None else normals @ self.mixing.T)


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

"""The subdomain solver: quadratic finite elements, by scikit-fem.

The operator is not in divergence form, so its weak form has the drift b - div D, and D must be continuous.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad, mul

from rmcx.arrays import Array
from rmcx.estimators.elliptic.equations import EllipticData


@dataclass(frozen=True)
class Piece:
    """Functions on a mesh, a column of `coefficients` each. `used` says which columns of the data they belong to."""

    corners: Array
    dofs: Array
    coefficients: Array
    used: Array

    def _local(self, triangles: Array, points: Array) -> tuple[Array, Array]:
        """Each point's coordinates in its triangle, as columns, and the matrix that gives them."""
        origin = self.corners[triangles, 0]
        inverse = np.linalg.inv(self.corners[triangles, 1:] - origin[:, None])
        return np.einsum("pi,pij->jp", points - origin, inverse), inverse

    def evaluate(self, triangles: Array, points: Array, coefficients: Array) -> Array:
        """Shape (points, columns)."""
        local, _ = self._local(triangles, points)
        total: Any = 0
        for i, dofs in enumerate(self.dofs[:, triangles]):
            value, _ = skfem.ElementTriP2().lbasis(local, i)
            total = total + value[:, None] * coefficients[dofs]
        return total

    def to_gradients(self, triangles: Array, points: Array) -> Any:
        """The sparse matrix from coefficients to gradients, two rows a point. Outside the mesh they are its edge's."""
        local, inverse = self._local(triangles, points)
        local = np.maximum(local, 0) / np.maximum(np.maximum(local, 0).sum(axis=0), 1)
        slopes = np.array([skfem.ElementTriP2().lbasis(local, i)[1] for i in range(len(self.dofs))])
        entries = np.einsum("pij,kjp->pik", inverse, slopes).reshape(-1, len(self.dofs))
        columns = self.dofs[:, triangles].T.repeat(2, axis=0)
        starts = np.arange(len(entries) + 1) * len(self.dofs)
        return csr_array((entries.ravel(), columns.ravel(), starts), shape=(len(entries), len(self.coefficients)))

    def combined(self, weights: Array) -> Array:
        """The coefficients, as one column, of the function that has these weights on the columns of the data."""
        return self.coefficients @ weights[self.used, None]


@skfem.BilinearForm
def _operator(u: Any, v: Any, w: Any) -> Array:
    return dot(mul(w.D, grad(u)), grad(v)) - dot(w.b, grad(u)) * v - w.c * u * v


@skfem.LinearForm
def _source(v: Any, w: Any) -> Array:
    return w.f * v


def solve(data: EllipticData, points: Array, triangles: Array, dirichlet: Callable[[Array], Array]) -> Piece:
    """One solution per column of `dirichlet(boundary points)` that is not 0. Only the first has the source f."""
    mesh = skfem.MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    x, y = np.asarray(basis.global_coordinates())
    D, step = data.diffusion_at, 1e-7 * data.domain.size + 1e3 * data.domain.resolution
    divergence = (D(x + step, y)[0] - D(x - step, y)[0] + D(x, y + step)[1] - D(x, y - step)[1]) / (2 * step)
    drift = np.array([b(x, y) for b in data.drift]) - divergence
    A = _operator.assemble(basis, D=D(x, y), b=drift, c=np.array(data.c(x, y))).tocsr()

    edge = basis.get_dofs().flatten()
    given, inner = dirichlet(basis.doflocs[:, edge].T), basis.complement_dofs(edge)
    used = np.union1d([0], np.flatnonzero(given.any(axis=0)))
    u = np.zeros((basis.N, len(used)))
    u[edge] = given[:, used]
    load = -(A @ u)
    load[:, 0] += _source.assemble(basis, f=np.array(data.f(x, y)))
    u[inner] = splu(A[inner][:, inner].tocsc()).solve(load[inner])
    return Piece(points[triangles], basis.element_dofs, u, used)

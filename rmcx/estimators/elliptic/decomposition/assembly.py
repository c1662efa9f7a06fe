"""The global solution of probabilistic domain decomposition, as a linear function of the nodal values.

It is linear in them, so each subdomain is solved once, for the data and for each of its nodes. Every later set of nodal
values then costs a matrix product, and their errors carry over to the field exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.decomposition import elements
from rmcx.estimators.elliptic.decomposition.elements import Piece
from rmcx.estimators.elliptic.decomposition.partition import Partition
from rmcx.estimators.elliptic.decomposition.triangulation import Triangulation
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.gradient_tables import SIDE, GradientTable, grid_over
from rmcx.expressions.functions import Function
from rmcx.sampling.sampler import Sampler

_BLOCK = 20_000


@dataclass(frozen=True)
class Assembly:
    data: EllipticData
    partition: Partition
    mesh: Triangulation
    pieces: list[Piece]

    @classmethod
    def of(cls, sampler: Sampler, data: EllipticData, partition: Partition, mesh_size: float) -> "Assembly":
        mesh, dirichlet = Triangulation.of(partition, mesh_size), partial(partition.boundary_data, data.boundary)
        tasks = [(data, *mesh.part(k), dirichlet) for k in range(len(partition.lines) + 1)]
        return cls(data, partition, mesh, sampler.map("subdomains", elements.solve, tasks))

    def _located(self, points: Array) -> Iterator[tuple[Piece, Array, Array]]:
        """Blocks of points: their piece, their rows, and their triangles within it."""
        found = self.mesh.find(points)
        for k, piece in enumerate(self.pieces):
            rows, own = np.flatnonzero(self.mesh.subdomain[found] == k), np.flatnonzero(self.mesh.subdomain == k)
            for start in range(0, len(rows), _BLOCK):
                block = rows[start : start + _BLOCK]
                yield piece, block, np.searchsorted(own, found[block])

    def values(self, nodal: Array, points: Array, *, homogeneous: bool = False) -> Array:
        """ũ. With `homogeneous`, f and g are 0: for the signs of β, that gives w̄ of (39)."""
        out, weights = np.empty(len(points)), _weights(nodal, homogeneous)
        for piece, rows, triangles in self._located(points):
            out[rows] = piece.evaluate(triangles, points[rows], piece.combined(weights))[:, 0]
        return out

    @cached_property
    def _to_table(self) -> list[tuple[Piece, Array, Any]]:
        """Blocks of a table's grid: their piece, their rows, and the matrix that gives their gradients."""
        grid = grid_over(self.data.domain.bounds)
        return [(piece, rows, piece.to_gradients(within, grid[rows])) for piece, rows, within in self._located(grid)]

    def gradient_table(self, nodal: Array, *, homogeneous: bool = False) -> GradientTable:
        """That of `values`. Each level of an iteration asks for one."""
        gradients, weights = np.empty((SIDE * SIDE, 2)), _weights(nodal, homogeneous)
        for piece, rows, matrix in self._to_table:
            gradients[rows] = (matrix @ piece.combined(weights)).reshape(-1, 2)
        return GradientTable.on_grid(gradients.reshape(SIDE, SIDE, 2), self.data.domain.bounds)

    def propagate(self, points: Array, stderr: Array, bias: Array) -> tuple[Array, Array]:
        """The standard error and the bound on the bias that those of the nodes give at `points`."""
        out = np.empty((2, len(points)))
        for piece, rows, triangles in self._located(points):
            influence, nodes = piece.evaluate(triangles, points[rows], piece.coefficients[:, 1:]), piece.used[1:] - 1
            out[:, rows] = np.linalg.norm(influence * stderr[nodes], axis=1), np.abs(influence) @ bias[nodes]
        return out[0], out[1]

    def skewness(self, points: Array, stderr: Array, skewness: Array) -> Array:
        """That of the field at `points`, from that of the nodal means. Their third cumulants add up."""
        out = np.empty(len(points))
        for piece, rows, triangles in self._located(points):
            influence, nodes = piece.evaluate(triangles, points[rows], piece.coefficients[:, 1:]), piece.used[1:] - 1
            noise = influence * stderr[nodes]
            total = np.linalg.norm(noise, axis=1, keepdims=True)
            out[rows] = (noise / np.where(total > 0, total, np.inf)) ** 3 @ skewness[nodes]
        return out

    def interpolation_errors(self, sampler: Sampler, nodal: Array) -> Array:
        """An estimate for each subdomain, which the noise of `nodal` hardly affects.

        Solved as one, the two subdomains beside a line give a function that is as smooth along it as u is. The error of
        interpolating that function stands for u's, and by the maximum principle it is no larger off the line.
        """
        lines = self.partition.lines
        dirichlet = partial(_with_nodal_values, self.partition, self.data.boundary, nodal)
        tasks = [(self.data, *self.mesh.part(k, k + 1), dirichlet) for k in range(len(lines))]
        pairs, errors = sampler.map("interpolation error", elements.solve, tasks), np.zeros(len(lines) + 1)
        for cut in self.partition.cuts:
            k, points = int(np.searchsorted(lines, cut.x)), cut.points(8)
            own = np.flatnonzero(np.isin(self.mesh.subdomain, (k, k + 1)))
            triangles = np.searchsorted(own, self.mesh.find(points[1:-1]))
            v = self.data.boundary(*points[[0, -1]].T).repeat([1, len(points) - 1])
            v[1:-1] = pairs[k].evaluate(triangles, points[1:-1], pairs[k].coefficients)[:, 0]
            errors[k : k + 2] = np.maximum(errors[k : k + 2], np.abs(cut.weights(points[:, 1]) @ v[::8] - v).max())
        return errors


def _weights(nodal: Array, homogeneous: bool = False) -> Array:
    """On the columns of the data: f and g first, and then each node."""
    return np.concatenate([[not homogeneous], nodal])


def _with_nodal_values(partition: Partition, g: Function, nodal: Array, points: Array) -> Array:
    return partition.boundary_data(g, points) @ _weights(nodal)[:, None]

"""A Delaunay mesh of a plane domain that has the boundary and the cuts among its edges."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, KDTree

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.elliptic.decomposition.partition import Partition
from rmcx.geometry.areas import edges_of
from rmcx.geometry.outlines import outline

_HALVINGS = 25


@dataclass(frozen=True)
class Triangulation:
    """`subdomain` is that of each of the `triangles`, or -1 for those that lie outside the domain."""

    points: Array
    triangles: Array
    subdomain: Array
    _delaunay: Delaunay
    _origin: Array

    @classmethod
    def of(cls, partition: Partition, size: float) -> "Triangulation":
        """With edges of about `size`. A required edge that Delaunay's rule leaves out is halved until it is there."""
        domain, origin = partition.domain, partition.domain.bounds.mean(axis=1)
        cuts = [edges_of(cut.points(2))[:-1] for cut in partition.cuts]
        edges = np.concatenate([outline(domain, partition.lines, size / 4), *cuts])
        while (long := np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1) > size).any():
            edges = _halved(edges, long)
        # Four far points keep the boundary off the convex hull, where rounding would leave slivers.
        far = origin + np.ptp(domain.bounds, axis=1).max() * np.array([[-2, -2], [2, -2], [2, 2], [-2, 2]])
        free = np.concatenate([_lattice(partition, size), far])
        for _ in range(_HALVINGS):
            corners, ends = np.unique(edges.reshape(-1, 2), axis=0, return_inverse=True)
            points = np.concatenate([corners, free])
            delaunay = Delaunay(points - origin)
            triangles = np.sort(delaunay.simplices, axis=1).astype(np.int64)
            present = triangles[:, [[0, 1], [1, 2], [0, 2]]] @ [len(points), 1]
            missing = ~np.isin(np.sort(ends.reshape(-1, 2), axis=1) @ [len(points), 1], present)
            if not missing.any():
                centres = points[triangles].mean(axis=1)
                strip = np.searchsorted(partition.lines, centres[:, 0])
                return cls(points, triangles, np.where(domain.locate(centres, 0)[0] > 0, strip, -1), delaunay, origin)
            edges = _halved(edges, missing)  # the halves come first
            if missing.sum() > 100_000:
                break
        x, y = edges[0, 0]
        raise InputError(f"is too narrow near ({x:.6g}, {y:.6g}) to be meshed. Use wos or euler.", ("domain",))

    def find(self, points: Array) -> Array:
        """The triangle that holds each point; for a point outside the mesh, one that is close by."""
        found, inside = self._delaunay.find_simplex(points - self._origin), np.flatnonzero(self.subdomain >= 0)
        if (lost := (found < 0) | (self.subdomain[found] < 0)).any():
            middles = (self.points[self.triangles[inside]] + self.points[np.roll(self.triangles[inside], 1, 1)]) / 2
            found[lost] = inside[KDTree(middles.reshape(-1, 2)).query(points[lost])[1] // 3]
        return found

    def part(self, *subdomains: int) -> tuple[Array, Array]:
        """The points and triangles of these subdomains, as a mesh of its own with the triangles in the same order."""
        used, triangles = np.unique(self.triangles[np.isin(self.subdomain, subdomains)], return_inverse=True)
        return self.points[used], triangles.reshape(-1, 3)


def _halved(edges: Array, which: Array) -> Array:
    a, b = edges[which, 0], edges[which, 1]
    return np.concatenate([np.stack([a, (a + b) / 2], axis=1), np.stack([(a + b) / 2, b], axis=1), edges[~which]])


def _lattice(partition: Partition, size: float) -> Array:
    """The points of a triangular lattice that keep clear of the boundary and the cuts."""
    (left, right), (bottom, top) = partition.domain.bounds
    x, y = np.meshgrid(np.arange(left, right, size), np.arange(bottom, top, size * np.sqrt(0.75)))
    x[1::2] += size / 2
    points = np.column_stack([x.ravel(), y.ravel()])
    points = points[partition.domain.locate(points, size)[0] > 0.6 * size]
    return points[np.abs(points[:, :1] - partition.lines).min(axis=1) > 0.6 * size]

"""A triangle surface as rows of vertex indices: which triangles hang together, and which way they face."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rmcx.arrays import Array


def groups_of(count: int, first: Array, second: Array) -> Array:
    """A label for each of `count` items, the same for those that are linked by the pairs (first, second)."""
    links = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def members(labels: Array) -> list[Array]:
    """The indices that have each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def doubled_areas(corners: Array) -> Array:
    """Along the normals."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def area_of(corners: Array) -> float:
    return float(np.linalg.norm(doubled_areas(corners), axis=1).sum() / 2)


@dataclass(frozen=True)
class Edges:
    """The sides of the `faces`. Side k of face f has the index 3 f + k, and runs from corner k to the next."""

    faces: Array

    @cached_property
    def ends(self) -> Array:
        return self.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)

    @cached_property
    def _distinct(self) -> tuple[Array, Array, Array]:
        low, high = self.ends.min(axis=1), self.ends.max(axis=1)
        keys = low * (high.max(initial=0) + 1) + high
        return np.unique(keys, return_index=True, return_inverse=True, return_counts=True)[1:]

    @property
    def edge(self) -> Array:
        """For each side, the number of the edge that it lies on."""
        return self._distinct[1]

    @property
    def uses(self) -> Array:
        """For each edge, how many sides lie on it."""
        return self._distinct[2]

    @property
    def open(self) -> Array:
        """The edges with an odd number of triangles, as pairs of vertices."""
        return np.sort(self.ends[self._distinct[0][self.uses % 2 == 1]], axis=1)

    @cached_property
    def _twins(self) -> tuple[Array, Array]:
        """The two sides of each edge that has just two."""
        sides = np.flatnonzero(self.uses[self.edge] == 2)
        first, second = sides[np.argsort(self.edge[sides], kind="stable")].reshape(-1, 2).T
        return first, second

    @cached_property
    def patches(self) -> Array:
        """A label for each face. A patch ends wherever the surface branches."""
        return groups_of(len(self.faces), self._twins[0] // 3, self._twins[1] // 3)

    def turned_alike(self) -> Array:
        """The faces, with some turned over so that those of one patch all face the same way."""
        (first, second), n = self._twins, len(self.faces)
        disagree = self.ends[first, 0] == self.ends[second, 0]
        # Each face is here twice, as it is and turned over. Neighbours that disagree are linked crosswise.
        same_way, other_way = second // 3 + n * disagree, second // 3 + n * ~disagree
        labels = groups_of(2 * n, np.append(first // 3, first // 3 + n), np.append(same_way, other_way))
        return np.where((labels[:n] > labels[n:])[:, None], self.faces[:, ::-1], self.faces)

"""Closed triangle meshes: welded, checked, and indexed."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.geometry import cells
from rmcx.geometry.domains import Domain


def _welded(vertices: Array, faces: Array) -> tuple[Array, Array]:
    """Vertices that are one point up to rounding become one vertex, as an STL file or a texture seam needs."""
    vertices, same = np.unique(vertices + 0.0, axis=0, return_inverse=True)
    pairs = KDTree(vertices).query_pairs(1e-9 * np.ptp(vertices, axis=0).max(), output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(vertices),) * 2)
    _, group = connected_components(graph, directed=False)
    return vertices[np.unique(group, return_index=True)[1]], group[same.ravel()][faces].astype(np.int64)


def _open_edges(faces: Array, vertices: int) -> Array:
    """The edges with an odd number of triangles, as pairs of vertices."""
    pairs = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    edges, uses = np.unique(pairs @ [vertices, 1], return_counts=True)
    return np.column_stack(np.divmod(edges[uses % 2 == 1], vertices))


def mesh(vertices: Array, faces: Array) -> Domain:
    """The inside of a closed surface, however its triangles are oriented. A surface within another makes a cavity."""
    if not len(faces) or not np.isfinite(vertices).all() or faces.min() < 0 or faces.max() >= len(vertices):
        raise InputError("has no triangles, or has some whose vertices are missing or are not numbers.")
    vertices, faces = _welded(vertices, faces)
    faces = np.sort(faces, axis=1)
    faces = faces[(np.diff(faces, axis=1) > 0).all(axis=1)]  # a repeated vertex leaves no triangle
    distinct = np.unique(faces, axis=0)
    if not len(_open_edges(distinct, len(vertices))):  # else a repeated triangle may be a wall between two solids
        faces = distinct
    if len(open_edges := _open_edges(faces, len(vertices))):
        a, b = (", ".join(f"{x:.8g}" for x in point) for point in vertices[open_edges[0]])
        raise InputError(
            f"the mesh is open, so it has no inside: {len(open_edges)} edges lack a triangle on one side, among them "
            f"the edge from ({a}) to ({b}). Close the holes."
        )
    corners = vertices[faces]
    if not len(faces) or np.linalg.matrix_rank(corners.reshape(-1, 3) - corners[0, 0]) < 3:
        raise InputError("the mesh is flat, so it has no inside.")
    return Domain("mesh", cells.build(corners), np.column_stack([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]))

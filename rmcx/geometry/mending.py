"""Closes a triangle surface: the seams and cracks that rounding left, T-junctions, and on request real holes."""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from rmcx.arrays import Array
from rmcx.geometry.surfaces import Edges, groups_of
from rmcx.inputs.faces import triangulate

_SEAM = 1e-9  # of the mesh's extent: vertices that are closer than this are one, wherever they are
_MOST_PASSES = 6  # over T-junctions: each splits one side of a triangle, and the pieces may have more


def _merged(vertices: Array, faces: Array, among: Array, gap: float) -> Array:
    """The faces, after those of the vertices `among` that are within `gap` have become one."""
    pairs = among[KDTree(vertices[among], balanced_tree=False).query_pairs(gap, output_type="ndarray")]
    group = groups_of(len(vertices), *pairs.T)
    faces = np.unique(group, return_index=True)[1][group][faces]
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]  # a repeated vertex leaves no triangle


def welded(vertices: Array, faces: Array) -> tuple[Array, Array]:
    """With one vertex for each point, as an STL file or a texture seam needs."""
    order = np.lexsort(vertices.T[::-1])
    is_new = np.append(True, (np.diff(vertices[order], axis=0) != 0).any(axis=1))
    renumbered = np.empty(len(order), np.int64)
    renumbered[order] = np.cumsum(is_new) - 1
    vertices, faces = vertices[order[is_new]] + 0.0, renumbered[faces]
    used = np.flatnonzero(np.bincount(faces.ravel()))
    return vertices, _merged(vertices, faces, used, _SEAM * np.ptp(vertices[used], axis=0).max())


def _on_edges(vertices: Array, edges: Array, gap: float) -> dict[tuple[int, int], list[int]]:
    """For each of the `edges` that has any: the ends of the others that lie on it, in order along it."""
    loose, (a, b) = np.unique(edges), vertices[edges.T]
    near = KDTree(vertices[loose]).query_ball_point((a + b) / 2, np.linalg.norm(b - a, axis=1) / 2)
    edge, vertex = np.repeat(np.arange(len(edges)), list(map(len, near))), loose[np.concatenate(near).astype(int)]
    along, offset = (b - a)[edge], vertices[vertex] - a[edge]
    share = np.sum(offset * along, axis=1) / np.sum(along**2, axis=1)
    is_on = (np.linalg.norm(offset - share[:, None] * along, axis=1) <= gap) & (vertex != edges[edge].T).all(axis=0)
    found = defaultdict(list)
    for index in np.flatnonzero(is_on)[np.argsort(share[is_on])]:
        found[tuple(edges[edge[index]].tolist())].append(int(vertex[index]))
    return found


def _split_at_junctions(vertices: Array, faces: Array, edges: Array, gap: float) -> Array:
    """Each triangle that has a vertex on one of its open `edges` becomes a fan, in its place in the list."""
    junctions, pieces, places = _on_edges(vertices, edges, gap), [], []
    for index in np.flatnonzero(np.isin(faces, edges).sum(axis=1) > 1) if junctions else ():
        for turn in range(3):
            a, b, apex = np.roll(faces[index], turn).tolist()
            if between := junctions.get((a, b)) or junctions.get((b, a), [])[::-1]:
                row = [a, *between, b]
                pieces += [(row[k], row[k + 1], apex) for k in range(len(row) - 1)]
                places += [index] * (len(row) - 1)
                break
    if not pieces:
        return faces
    kept = np.setdiff1d(np.arange(len(faces)), places)
    faces = np.concatenate([faces[kept], pieces])[np.argsort(np.append(kept, places), kind="stable")]
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def without_cracks(vertices: Array, faces: Array, gap: float) -> Array:
    """Only the rims of openings are touched, and only where they are within `gap` of each other."""
    if len(edges := Edges(faces).open):
        faces = _merged(vertices, faces, np.unique(edges), gap)
    for _ in range(_MOST_PASSES):
        if not len(edges) or not len(edges := Edges(faces).open):
            break
        faces, before = _split_at_junctions(vertices, faces, edges, gap), faces
        if faces is before:
            break
    return faces


def rims(edges: Array) -> list[list[int]]:
    """The open `edges` as loops of vertices. Every vertex has an even number of them, so none is left over."""
    neighbours = defaultdict(list)
    for a, b in edges.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    loops = []
    for start in list(neighbours):
        trail = {start: None}  # in the order of the walk
        while neighbours[last := next(reversed(trail))]:
            step = neighbours[last].pop()
            neighbours[step].remove(last)
            if step in trail:
                loop = list(trail)[list(trail).index(step) :]
                loops.append(loop)
                for vertex in loop[1:]:
                    del trail[vertex]
            else:
                trail[step] = None
    return loops


def cap(vertices: Array, rim: list[int]) -> Array:
    """Triangles that close a hole: within its outline if that can be seen whole from one side, or else a fan."""
    triangles = triangulate(vertices[rim], [range(len(rim))])[0]
    # A vertex on a straight stretch may be left out. That makes a T-junction, which is mended like any other.
    if len(triangles) != len(np.unique(triangles)) - 2:
        triangles = np.column_stack([np.zeros(len(rim) - 2, int), np.arange(1, len(rim) - 1), np.arange(2, len(rim))])
    return np.array(rim)[triangles]

"""Takes a closed triangle surface apart into shells, each the surface of one solid or of one cavity.

Solids that touch share edges, where the surface branches. Files list one solid after another, so the list is first cut
wherever all before is closed. The orientation of the triangles is never trusted.
"""

import numpy as np

from rmcx.arrays import Array
from rmcx.geometry.surfaces import Edges, doubled_areas, groups_of, members

_RAY = np.array([0.5412, 0.3141, 0.7801])  # along no edge or face that people draw
_EPSILON = 1e-4  # of a triangle's size: far enough to leave a twin that lies on it, near enough to meet nothing else


def _runs(edges: Edges) -> list[Array]:
    """The faces, cut into closed runs. The marks of the edges that are used twice cancel."""
    marks = np.random.default_rng(0).integers(2**63, size=len(edges.uses))[edges.edge]
    ends = np.flatnonzero(np.bitwise_xor.accumulate(marks)[2::3] == 0) + 1
    return np.split(edges.faces, ends[:-1])


def _without_doubles(faces: Array) -> Array:
    """A triangle that is listed twice is a slip if the surface is closed without the second, and else an inner wall."""
    _, first, counts = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True)
    if len(first) == len(faces):
        return faces
    once = faces[np.sort(first)]
    return faces[np.sort(first[counts % 2 == 1])] if len(Edges(once).open) else once


def _encloses(corners: Array, point: Array) -> bool:
    """Whether a ray from the point crosses the triangles an odd number of times."""
    a, b, c = (corners - point).transpose(1, 0, 2)
    sides = np.sign([np.cross(a, b) @ _RAY, np.cross(b, c) @ _RAY, np.cross(c, a) @ _RAY])
    ahead = np.sign(np.sum(np.cross(a, b) * c, axis=1))
    return bool(((sides == ahead) & (ahead != 0)).all(axis=0).sum() % 2)


def _facing_out(vertices: Array, faces: Array, patches: Array) -> Array:
    """For a closed surface whose patches each face one way. A patch with the same on both sides is no boundary."""
    corners = vertices[faces] - vertices[faces[0, 0]]
    areas = doubled_areas(corners)
    if not np.ptp(patches):
        return faces if np.sum(areas * corners[:, 0]) > 0 else faces[:, ::-1]
    kept, sizes = [faces[:0]], np.linalg.norm(areas, axis=1)
    for patch in members(patches):
        largest = patch[np.argmax(sizes[patch])]
        centre, step = corners[largest].mean(axis=0), _EPSILON * areas[largest] / np.sqrt(sizes[largest] or 1)
        in_front, behind = _encloses(corners, centre + step), _encloses(corners, centre - step)
        if in_front != behind:
            kept.append(faces[patch] if behind else faces[patch, ::-1])
    return np.concatenate(kept)


def _shells_of_run(vertices: Array, edges: Edges) -> list[Array]:
    """A patch that is closed is a shell. The others make one with those that they meet."""
    faces, patches = edges.turned_alike(), edges.patches
    branching = np.flatnonzero(edges.uses[edges.edge] > 2)
    pairs, uses = np.unique([patches[branching // 3], edges.edge[branching]], axis=1, return_counts=True)
    patch, edge = pairs[:, uses % 2 == 1]
    count = patches.max() + 1
    shells = groups_of(count + len(edges.uses), patch, count + edge)[patches]
    return [_facing_out(vertices, faces[shell], patches[shell]) for shell in members(shells)]


def shells_of(vertices: Array, edges: Edges) -> list[Array]:
    """The faces of each shell, facing out of it."""
    if (edges.uses == 2).all():
        return _shells_of_run(vertices, edges)
    runs = [Edges(faces) for run in _runs(edges) if len(faces := _without_doubles(run))]
    return [shell for run in runs for shell in _shells_of_run(vertices, run) if len(shell)]

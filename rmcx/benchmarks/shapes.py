"""Inputs of any size for the benchmarks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull

from rmcx.arrays import Array


def star(vertices: int) -> Array:
    """The polygon r = 1 + 0.3 cos 7θ."""
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return (1 + 0.3 * np.cos(7 * angle))[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def icosphere(subdivisions: int) -> dict[str, Array]:
    """The unit sphere in 20 · 4^subdivisions triangles."""
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, a, b * golden], shift) for a in (-1, 1) for b in (-1, 1) for shift in range(3)]
    vertices = np.array(corners) / np.hypot(1, golden)
    faces = ConvexHull(vertices).simplices
    for _ in range(subdivisions):
        edges, index = np.unique(np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_inverse=True)
        (a, b, c), (ab, bc, ca), middles = faces.T, len(vertices) + index.reshape(-1, 3).T, vertices[edges].sum(axis=1)
        vertices = np.concatenate([vertices, middles / np.linalg.norm(middles, axis=1, keepdims=True)])
        faces = np.concatenate([np.column_stack(t) for t in ((a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca))])
    return {"vertices": vertices, "faces": faces}


def signed_network(unknowns: int) -> Any:
    """Five entries of ±0.2 at random places in each row, and -1 on the diagonal."""
    rng, rows = np.random.default_rng(0), np.arange(unknowns).repeat(5)
    links = (rng.choice([-0.2, 0.2], len(rows)), (rows, rng.integers(unknowns, size=len(rows))))
    return sparse.csr_array(links, shape=(unknowns, unknowns)) - sparse.eye_array(unknowns, format="csr")

"""The boundary of a disc, a box or a polygon, as straight edges."""

import numpy as np

from rmcx.arrays import Array, columns
from rmcx.geometry import facets
from rmcx.geometry.areas import edges_of
from rmcx.geometry.domains import Domain
from rmcx.geometry.shapes import Ball


def _circle(disc: Ball, lines: Array, longest: float) -> Array:
    (x, y), radius = disc.centre, disc.radius
    breaks, upper = np.concatenate([[x + radius], lines[::-1], [x - radius]]), []
    angles = np.arccos(np.clip((breaks - x) / radius, -1, 1))
    for first, start, stop in zip(breaks, angles, angles[1:], strict=False):
        arc = np.linspace(start, stop, int(np.ceil((stop - start) * radius / longest)), endpoint=False)
        upper.append(columns(np.concatenate([[first], x + radius * np.cos(arc[1:])]), radius * np.sin(arc)))
    half = np.concatenate(upper)
    return edges_of(np.concatenate([half, [[x - radius, 0]], half[:0:-1] * [1, -1]]) + np.array([0, y]))


def has_outline(domain: Domain) -> bool:
    return domain.dimension == 2 and domain.form in ("ball", "box", "polygon")


def outline(domain: Domain, lines: Array, longest: float) -> Array:
    """Shape (edges, 2, 2), with a vertex exactly wherever the boundary crosses one of the vertical `lines`.

    A circle becomes a polygon whose edges are at most `longest`.
    """
    if isinstance(domain.shape, Ball):
        return _circle(domain.shape, lines, longest)
    if domain.form == "box":
        (left, right), (bottom, top) = domain.bounds
        edges = edges_of(np.array([[left, bottom], [right, bottom], [right, top], [left, top]]))
    else:
        edges = np.stack([domain.facets[:, corner : corner + 2] for corner in (facets.A, facets.B)], axis=1)
    for x in lines:
        edges[..., 0] = np.where(np.abs(edges[..., 0] - x) <= 100 * domain.resolution, x, edges[..., 0])
        crosses = np.sign(edges[:, 0, 0] - x) * np.sign(edges[:, 1, 0] - x) < 0
        a, b = edges[crosses, 0], edges[crosses, 1]
        middle = columns(np.full(len(a), x), a[:, 1] + (x - a[:, 0]) / (b - a)[:, 0] * (b - a)[:, 1])
        edges = np.concatenate([edges[~crosses], np.stack([a, middle], axis=1), np.stack([middle, b], axis=1)])
    return edges

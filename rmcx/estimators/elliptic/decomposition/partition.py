"""Vertical cuts through a plane domain, the nodes on them, and the multiquadrics that join those."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import RBFInterpolator

from rmcx.arrays import Array, columns
from rmcx.errors import InputError
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import has_jumps
from rmcx.geometry.domains import Domain
from rmcx.geometry.outlines import has_outline, outline


@dataclass(frozen=True)
class Cut:
    """One piece of a vertical line inside the domain. `y` has its two ends, and between them its `nodes`."""

    x: float
    y: Array
    nodes: slice
    shape: float  # the ε of the multiquadric √(1 + ε²r²)

    def weights(self, y: Array) -> Array:
        """The interpolator R of Definition 5, as a matrix from the values at `self.y` to those at `y`."""
        centres, y = ((values[:, None] - self.y[0]) * self.shape for values in (self.y, y))
        return RBFInterpolator(centres, np.eye(len(centres)), kernel="multiquadric", epsilon=1)(y)

    def points(self, per_gap: int = 20) -> Array:
        """Points from end to end, of which every `per_gap`th is a node or an end."""
        return columns(self.x, np.linspace(self.y[0], self.y[-1], per_gap * (len(self.y) - 1) + 1))


@dataclass(frozen=True)
class Partition:
    """Subdomain k is the part of the domain between `lines[k - 1]` and `lines[k]`."""

    domain: Domain
    lines: Array
    cuts: list[Cut]

    @classmethod
    def of(cls, domain: Domain, subdomains: int, nodes: int, shape: float | None = None) -> "Partition":
        """Strips of equal width. The longest piece of each line gets `nodes`, and the others in proportion.

        Without a `shape`, a multiquadric is four gaps wide. Flatter ones are more accurate, but amplify the noise.
        """
        if not has_outline(domain):
            raise InputError("domain decomposition needs a disc, a box or a polygon in the plane. Use euler.")
        lines = _lines(domain, subdomains)
        corners, cuts, count = outline(domain, lines, domain.size / 4).reshape(-1, 2), [], 0
        for x in lines:
            levels = np.unique(corners[corners[:, 0] == x, 1])
            inside = domain.locate(columns(x, (levels[:-1] + levels[1:]) / 2), 0)[0] > 100 * domain.resolution
            pieces = [piece for piece, keep in zip(pairwise(levels), inside, strict=True) if keep]
            for low, high in pieces:
                own = int(np.ceil(nodes * (high - low) / np.ptp(pieces, axis=1).max() - 1e-9))
                y, gap = np.linspace(low, high, own + 2, retstep=True)
                cuts.append(Cut(float(x), y, slice(count, count + own), shape or 0.25 / gap))
                count += own
        return cls(domain, lines, cuts)

    @cached_property
    def nodes(self) -> Array:
        return np.concatenate([columns(cut.x, cut.y[1:-1]) for cut in self.cuts])

    @property
    def overshoot(self) -> float:
        """γ_R of Definition 10: the largest interpolated value, for nodal values of ±1 and exact ends."""
        return max(float(np.abs(cut.weights(cut.points()[:, 1])[:, 1:-1]).sum(axis=1).max()) for cut in self.cuts)

    def boundary_data(self, g: Function, points: Array) -> Array:
        """At points on the edge of a subdomain, the matrix B for which u = B · (1, nodal values)."""
        data, on_cut = np.zeros((len(points), 1 + len(self.nodes))), np.zeros(len(points), bool)
        x, y = points.T
        for cut in self.cuts:
            here = (np.abs(x - cut.x) <= self.domain.resolution) & (cut.y[0] < y) & (y < cut.y[-1])
            if here.any():
                weights = cut.weights(y[here])
                data[here, 0] = weights[:, [0, -1]] @ g(*self._on_boundary(columns(cut.x, cut.y[[0, -1]]), g).T)
                data[:, 1:][here, cut.nodes] = weights[:, 1:-1]
                on_cut |= here
        data[~on_cut, 0] = g(*self._on_boundary(points[~on_cut], g).T)
        return data

    def _on_boundary(self, points: Array, g: Function) -> Array:
        """The mesh follows a circle by chords. Smooth data may be read on those, but a comparison needs the circle."""
        return self.domain.locate(points)[1] if g.callback or has_jumps(g) else points


def _lines(domain: Domain, subdomains: int) -> Array:
    """A line that would just miss a corner of a polygon runs through it, so as to leave no sliver."""
    lines, width = np.linspace(domain.bounds[0, 0], domain.bounds[0, 1], subdomains + 1, retstep=True)
    if domain.form != "polygon":
        return lines[1:-1]
    corners = outline(domain, np.empty(0), np.inf)[:, 0, 0]
    nearest = np.array([corners[np.argmin(np.abs(corners - x))] for x in lines])
    return np.where(np.abs(nearest - lines) < 0.02 * width, nearest, lines)[1:-1]

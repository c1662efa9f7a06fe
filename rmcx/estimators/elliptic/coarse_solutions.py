"""A rough solution by finite differences, whose gradient is a control variate for walks in time steps.

Bernal and Acebrón take theirs from an earlier, looser run. Any guess keeps the estimate unbiased, so this one is
simple. A neighbour beyond the boundary is extrapolated through the value there, and a drift is fitted exponentially.
"""

from itertools import combinations, product

import numpy as np
from scipy import ndimage, sparse, special
from scipy.sparse.linalg import splu

from rmcx.arrays import Array, Values
from rmcx.errors import InputError
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.gradient_tables import GradientTable

# By dimension, for a solve of some 50 ms. Each axis gets an even number, which keeps a singular centre off the grid.
_NODES = {1: 1000, 2: 5000, 3: 5000}
_FEWEST_ACROSS = 8
_NEAREST = 0.05  # of a cell: a node that is closer to the boundary counts as on it

Stencil = list[tuple[int, Values]]  # for each neighbour, the offset of its index and its weights


def _counts(bounds: Array) -> Array:
    """The cells are about square."""
    sides, d = np.ptp(bounds, axis=1), len(bounds)
    shares = sides / np.exp(np.log(sides).mean())
    counts = np.maximum(shares * _NODES[d] ** (1 / d), _FEWEST_ACROSS)
    counts[counts.argmax()] *= min(_NODES[d] / counts.prod(), 1)
    return 2 * np.ceil(np.maximum(counts, _FEWEST_ACROSS) / 2).astype(int)


class Grid:
    """u is unknown at the `free` nodes."""

    def __init__(self, data: EllipticData) -> None:
        bounds = data.domain.bounds
        self._data, self.counts = data, _counts(bounds)
        self.h = np.ptp(bounds, axis=1) / (self.counts - 1)
        axes = [np.linspace(low, high, count) for (low, high), count in zip(bounds, self.counts, strict=True)]
        self._points = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
        self._depth = data.domain.locate(self._points, 2 * self.h.max())[0]
        self.is_free = np.pad(np.ones(self.counts - 2, bool), 1).ravel() & (self._depth > _NEAREST * self.h.min())
        self._free, self._number = np.flatnonzero(self.is_free), np.cumsum(self.is_free) - 1
        self._strides = np.append(np.cumprod(self.counts[:0:-1])[::-1], 1)

    def _operator(self) -> Stencil:
        data, h, strides, at = self._data, self.h, self._strides, self._points[self._free].T
        D, centre, stencil = data.diffusion_at(*at), data.c(*at), []
        for k, b in enumerate(data.drift):
            for sign in (1, -1):
                weights = D[k, k] / h[k] ** 2 / special.exprel(-sign * b(*at) * h[k] / D[k, k])
                stencil.append((sign * strides[k], weights))
                centre = centre - weights
        for i, j in combinations(range(len(h)), 2) if len(data.diffusion) > 1 else ():
            for one, other in product((1, -1), repeat=2):
                stencil.append((one * strides[i] + other * strides[j], one * other * D[i, j] / (2 * h[i] * h[j])))
        return [(0, centre), *stencil]

    def _applied(self, stencil: Stencil) -> tuple[sparse.csc_array, Array]:
        """The matrix on the free nodes, and what the boundary adds."""
        free, entries, columns, known = self._free, [], [], np.zeros(len(self._free))
        for offset, weights in stencil:
            weights, is_cut = np.broadcast_to(weights, len(free)).copy(), ~self.is_free[free + offset]
            if is_cut.any():
                here, beyond = free[is_cut], free[is_cut] + offset
                share = np.clip(self._depth[here] / (self._depth[here] - self._depth[beyond]), _NEAREST, 1)
                crossings = self._points[here] + share[:, None] * (self._points[beyond] - self._points[here])
                known[is_cut] += (
                    weights[is_cut] / share * self._data.boundary(*self._data.domain.locate(crossings)[1].T)
                )
                weights[is_cut] *= 1 - 1 / share
            entries.append(weights)
            columns.append(self._number[np.where(is_cut, free, free + offset)])
        places = np.tile(np.arange(len(free)), len(stencil)), np.concatenate(columns)
        return sparse.csc_array((np.concatenate(entries), places), (len(free), len(free))), known

    def _solution(self) -> Array:
        matrix, known = self._applied(self._operator())
        return splu(matrix, "MMD_AT_PLUS_A").solve(-self._data.f(*self._points[self._free].T) - known)

    def _everywhere(self, values: Array) -> Array:
        """A node that is not free has the values of the nearest that is."""
        is_fixed = ~self.is_free.reshape(self.counts)
        nearest = ndimage.distance_transform_edt(is_fixed, self.h, return_distances=False, return_indices=True)
        return values[self._number.reshape(self.counts)[*nearest]]

    def values_at(self, points: Array) -> Array:
        places = (points - self._data.domain.bounds[:, 0]) / self.h
        return ndimage.map_coordinates(self._everywhere(self._solution()), places.T, order=1, mode="nearest")

    def slopes(self) -> Array:
        """At every node."""
        u, slopes = self._solution(), []
        for stride, h in zip(self._strides, self.h, strict=True):
            difference, known = self._applied([(stride, 0.5 / h), (-stride, -0.5 / h)])
            slopes.append(difference @ u + known)
        return self._everywhere(np.column_stack(slopes))


def coarse_gradient(data: EllipticData) -> GradientTable | None:
    """None if the grid misses the domain, meets a singularity of the data, or has too many dimensions."""
    if data.domain.dimension not in _NODES:
        return None
    grid = Grid(data)
    if not grid.is_free.any():
        return None
    try:
        with np.errstate(all="ignore"):
            table = GradientTable.on_grid(grid.slopes(), data.domain.bounds)
    except (InputError, RuntimeError):  # the second is for a singular matrix
        return None
    return table if np.isfinite(table.values).all() else None

"""u_t = Δu + f(u) with radial data in d dimensions, by finite volumes in the radius. No walk is involved."""

from collections.abc import Callable

import numpy as np
from scipy import integrate, sparse

from rmcx.arrays import Array

_CELLS = 4000  # the error is of second order in their width, and 6e-6 of u in a hundred dimensions
_BEYOND = 8  # deviations of one coordinate, by which the last cell lies beyond a path's usual distance


def at_origin(d: int, f: Callable[[Array], Array], initial: Callable[[Array], Array], times: Array) -> Array:
    edges = np.linspace(0, np.sqrt(2 * times.max()) * (np.sqrt(d) + _BEYOND), _CELLS + 1)
    ratios = edges[:-1] / edges[1:]
    through_outer = d / (edges[1:] * (1 - ratios**d) * edges[1])  # that face's area, over the volume and the width
    inward, outward = through_outer * ratios ** (d - 1), np.append(through_outer[:-1], 0)
    laplacian = sparse.diags([inward[1:], -inward - outward, outward[:-1]], [-1, 0, 1]).tocsr()
    solved = integrate.solve_ivp(
        lambda t, u: laplacian @ u + f(u),
        [0, times.max()],
        initial((edges[:-1] + edges[1:]) / 2),
        "LSODA",
        times,
        lband=1,
        uband=1,
        rtol=1e-9,
        atol=1e-12,
    )
    return solved.y[0]

"""Distances in a polygon with few edges. Trying each edge on all lanes at once is quicker than asking the tree."""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.compiling.lane_driver import Action, Sweep
from rmcx.geometry.cells import Cells
from rmcx.geometry.facets import A, B
from rmcx.geometry.queries import Form

_NEVER_ZERO = 1e-300  # an edge may have no length


def measuring(form: Form, by_tree: Action, row: int, *, signed: bool) -> Action:
    """`by_tree` puts a walker's clearance into that `row`, or if it is `signed` its depth. This does the same."""
    if form != "polygon":
        return by_tree

    @inline
    def try_edge(cells: Cells, edge: int, S: Array, first: int, count: int) -> None:
        """The row has the least squared distance so far. Its sign turns with each edge to the right of the walker."""
        ax, ay, by = cells.facets[edge, A], cells.facets[edge, A + 1], cells.facets[edge, B + 1]
        ex, ey = cells.facets[edge, B] - ax, by - ay
        inverse = 1 / (ex * ex + ey * ey + _NEVER_ZERO)
        for w in range(first, first + count):
            px, py, so_far = S[0, w] - ax, S[1, w] - ay, S[row, w]
            t = (px * ex + py * ey) * inverse
            t = 0.0 if t < 0 else 1.0 if t > 1 else t
            square = (px - t * ex) ** 2 + (py - t * ey) ** 2
            least = abs(so_far) if abs(so_far) < square else square
            if signed:
                is_crossed = ((ay > S[1, w]) != (by > S[1, w])) & ((ex * py > ey * px) == (ey > 0))
                least = np.copysign(least, -so_far if is_crossed else so_far)
            S[row, w] = least

    @inline
    def run(rng: Generator, given: Any, S: Array, first: int, count: int) -> None:
        if not given.shape.is_direct:
            for w in range(first, first + count):
                by_tree(rng, given, S, w)
            return
        for w in range(first, first + count):
            S[row, w] = -np.inf
        for edge in range(len(given.shape.facets)):
            try_edge(given.shape, edge, S, first, count)
        for w in range(first, first + count):
            S[row, w] = np.copysign(np.sqrt(abs(S[row, w])), S[row, w])

    return Sweep(run)

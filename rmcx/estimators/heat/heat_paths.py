"""The heat walk in two halves, so that one set of paths serves many equations: Pinillo Esquivel, 4.1.7 and 4.1.8.

A path depends on the lattice, the start and the clock alone. It is stored as rows (site, time, moves, is the exit): its
source points in order and then its exit, each with the number of moves made since the start.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.estimators.heat.heat_walk import Clock, HeatData, Lattice, advance, first_site, walk_nanoseconds
from rmcx.statistics.sources import Draw, Estimator

SITE, TIME, MOVES, IS_EXIT = range(4)


def paths(lattice: Lattice, clock: Clock, x: Values, t: Values, *, blocks: bool = True) -> Estimator:
    """One point per (x, t). A sample is the rows of a path."""
    draw = Kernel(_paths, lattice.cells, clock, blocks=blocks)
    return Estimator(draw, columns(lattice.site(x), t), walk_nanoseconds(lattice, clock, t, blocks))


def _paths(blocks: bool) -> Loop:
    @kernel
    def loop(rng: Generator, at: Array, cells: int, clock: Clock) -> Array:
        rows = [0.0][:0]
        for sample in range(len(at)):
            site, t, total, ended = first_site(rng, at[sample, 0]), at[sample, 1], 0, False
            while not ended:
                site, t, moves, _ = advance(rng, site, t, cells, clock, blocks)
                total, ended = total + moves, site == 0 or site == cells or t == 0
                for value in (float(site), t, float(total), 1.0 * ended):
                    rows.append(value)
        return np.array(rows).reshape(-1, 4)

    return loop


def thin(rng: Generator, rows: Array, clock: Clock, share: float) -> tuple[Array, Clock]:
    """Keep each source point with probability `share`. The events that go are taken off a₀ as well."""
    keep = (rows[:, IS_EXIT] == 1) | (rng.random(len(rows)) < share)
    dropped = (1 - share) * clock.source_rate
    return rows[keep], clock._replace(source_rate=clock.source_rate - dropped, a0=clock.a0 - dropped)


def evaluate(rows: Array, clock: Clock, data: HeatData, rng: Generator | None = None) -> Array:
    """Rows (estimate, source points), one per path. Blurred data need `rng`."""
    site, t = rows[:, SITE], rows[:, TIME]
    x, source = data.lattice.position(site), rows[:, IS_EXIT] == 0
    on_boundary = (site == 0) | (site == data.lattice.cells)
    if data.blurred and rng:
        x = np.where(on_boundary, x, x + data.lattice.dx * rng.triangular(-1, 0, 1, len(x)))
    collected, factor = np.empty(len(rows)), np.zeros(len(rows))
    collected[source] = data.f(x[source], t[source]) / clock.source_rate
    factor[source] = (data.a(x[source], t[source]) + clock.a0) / clock.source_rate
    collected[on_boundary] = data.boundary(x[on_boundary], t[on_boundary])
    collected[~source & ~on_boundary] = data.initial(x[~source & ~on_boundary])
    if clock.move_weight != 1:
        collected *= clock.move_weight ** rows[:, MOVES]
    return Kernel(_sum_along_paths, factor, source).compute(collected)


def _sum_along_paths() -> Loop:
    @kernel
    def loop(rng: Any, collected: Array, factor: Array, source: Array) -> Array:
        out, path, weight = np.zeros((len(source) - source.sum(), 2)), 0, 1.0
        for i in range(len(source)):
            out[path, 0] += weight * collected[i]
            out[path, 1] += source[i]
            path, weight = (path, weight * factor[i]) if source[i] else (path + 1, 1.0)
        return out

    return loop


def evaluated_paths(data: HeatData, clock: Clock, x: Values, t: Values, *, blocks: bool = True) -> Estimator:
    """Both halves, chunk by chunk. The coefficients are evaluated by NumPy, so a new equation compiles nothing."""
    source = paths(data.lattice, clock, x, t, blocks=blocks)
    return Estimator(partial(_draw, source.draw, clock, data), source.at, 1.5 * source.nanoseconds)


def _draw(draw_paths: Draw, clock: Clock, data: HeatData, rng: Generator, at: Array) -> Array:
    return evaluate(draw_paths(rng, at), clock, data, rng)

"""The heat walk in two halves, so that one set of paths serves many equations: Pinillo Esquivel, 4.1.7 and 4.1.8.

A path depends on the lattice, the start and the clock alone. It is stored as rows (site, time, moves, is the exit): its
source points in order and then its exit, each with the number of moves made since the start.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Flags, Row, Rows, Values, columns
from rmcx.compiling.decorators import allocating_kernel, kernel
from rmcx.compiling.growing import doubled
from rmcx.estimators.heat.heat_walk import Clock, HeatData, Lattice, advance, first_site, walk_nanoseconds
from rmcx.statistics.sources import Estimator

SITE, TIME, MOVES, IS_EXIT = range(4)


@allocating_kernel
def _walk(cells: int, clock: Clock, blocks: bool, rng: Generator, at: Rows) -> tuple[Rows, Row]:
    """The rows of the paths, and the work of each."""
    rows, used, work = np.empty((2 * len(at), 4)), 0, np.zeros(len(at))
    for sample in range(len(at)):
        site, t, total, ended = first_site(rng, at[sample, 0]), at[sample, 1], 0, False
        while not ended:
            site, t, moves, more = advance(rng, site, t, cells, clock, blocks)
            total, ended = total + moves, site == 0 or site == cells or t == 0
            if used == len(rows):
                rows = doubled(rows)
            rows[used, SITE], rows[used, TIME], rows[used, MOVES], rows[used, IS_EXIT] = site, t, total, ended
            work[sample], used = work[sample] + more, used + 1
    return rows[:used], work


def _rows(cells: int, clock: Clock, blocks: bool, rng: Generator, at: Array) -> Array:
    return _walk(cells, clock, blocks, rng, at)[0]


def paths(lattice: Lattice, clock: Clock, x: Values, t: Values, *, blocks: bool = True) -> Estimator:
    """One point per (x, t). A sample is the rows of a path."""
    draw = partial(_rows, lattice.cells, clock, blocks)
    return Estimator(draw, columns(lattice.site(x), t), walk_nanoseconds(lattice, clock, t, blocks))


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
    out = np.zeros((len(source) - source.sum(), 2))
    _sum_along_paths(collected, factor, source, out)
    return out


@kernel
def _sum_along_paths(collected: Row, factor: Row, source: Flags, out: Rows) -> None:
    path, weight = 0, 1.0
    for i in range(len(source)):
        out[path, 0] += weight * collected[i]
        out[path, 1] += source[i]
        path, weight = (path, weight * factor[i]) if source[i] else (path + 1, 1.0)


def _draw(data: HeatData, clock: Clock, blocks: bool, counts_blocks: bool, rng: Generator, at: Array) -> Array:
    rows, work = _walk(data.lattice.cells, clock, blocks, rng, at)
    samples = evaluate(rows, clock, data, rng)
    return columns(samples[:, 0], work) if counts_blocks else samples


def walk(data: HeatData, clock: Clock, x: Values, t: Values, *, blocks: bool = True) -> Estimator:
    """Both halves, chunk by chunk, for one point per (x, t). Work is counted in blocks."""
    return replace(paths(data.lattice, clock, x, t, blocks=blocks), draw=partial(_draw, data, clock, blocks, True))


def evaluated_paths(data: HeatData, clock: Clock, x: Values, t: Values, *, blocks: bool = True) -> Estimator:
    """The same, with the work counted in source points, as it is for stored paths."""
    source = paths(data.lattice, clock, x, t, blocks=blocks)
    return Estimator(partial(_draw, data, clock, blocks, False), source.at, 1.5 * source.nanoseconds)

"""One component of y' = A y + f(t) for a large, sparse, constant A, by a walk on the indices.

This is the adjoint form with its vector kept at one nonzero entry, as in section 4.1 of Pinillo Esquivel. Let r_i be
the sum of |A_ij| over j ≠ i. Going back in time, a walker leaves i at the rate q_i = max(r_i, -A_ii), for j with
probability |A_ij|/r_i. Its weight grows at the rate g_i = A_ii + q_i while it stays, and is multiplied by sign(A_ij)
r_i/q_i when it jumps. It collects weight · f on the way, and weight · y0 at the end.

Unbiased, at a cost that does not depend on the number of unknowns. A weight is at most exp(max g · t): for a diagonally
dominant A with a negative diagonal that is 1, while for an oscillatory A the variance grows exponentially in t. Work is
counted in stays.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, columns
from rmcx.compiling.decorators import allocating_kernel, inline, kernel
from rmcx.estimators.odes.systems import Coefficients, LinearSystem
from rmcx.statistics.sources import Estimator


class _Graph(NamedTuple):
    """`source_rows` has the row of each entry of f in the table of coefficients, or -1 if that entry is constant."""

    starts: Indices
    targets: Indices
    cumulative: Row
    rates: Rows
    y0: Row
    f: Row
    source_rows: Indices
    has_source: bool
    stops: Row  # 0 and the events of f, from t0: a stay is cut at each, and goes on afresh


@dataclass(frozen=True)
class IndexWalk:
    """`rates` has the rows (q, g, r). `cumulative` has the running sums of |A_ij| in each row, signed like A_ij."""

    system: LinearSystem
    rates: Array
    cumulative: Array

    @classmethod
    def on(cls, system: LinearSystem) -> "IndexWalk":
        cumulative = np.empty(len(system.columns))
        _running_sums(system.starts, system.columns, system.A.values, cumulative)
        ends = system.starts[1:]
        r = np.where(ends > system.starts[:-1], np.abs(np.append(cumulative, 0)[ends - 1]), 0)
        diagonal = system.matrix(system.t0).diagonal()
        q = np.where(r > 0, np.maximum(r, -diagonal), 0)
        return cls(system, columns(q, diagonal + q, r), cumulative)

    @property
    def growth(self) -> float:
        """The fastest rate at which a weight can grow."""
        return float(self.rates[:, 1].max())

    def estimator(self, t: Values, component: Values) -> Estimator:
        """One point per (t, component)."""
        system, at = self.system, columns(t, component)
        coefficients, source_rows = Coefficients(system), np.full(system.size, -1)
        source_rows[coefficients.targets - len(system.columns)] = coefficients.sources
        has_source = not system.f.is_constant or bool(system.f.values.any())
        arrays = system.starts, system.columns, self.cumulative, self.rates, system.y0, system.f.values, source_rows
        draw = partial(
            _draw, _Graph(*arrays, has_source, np.append(0.0, system.events.distinct - system.t0)), coefficients
        )
        rate = np.maximum(self.rates[at[:, 1].astype(int), 0], self.rates[:, 0].mean())
        return Estimator(
            draw, at, (70 if has_source else 35) * (1 + system.events.extra_steps + rate * (at[:, 0] - system.t0))
        )


@kernel
def _running_sums(starts: Indices, targets: Indices, entries: Row, cumulative: Row) -> None:
    for i in range(len(starts) - 1):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += abs(entries[k]) if targets[k] != i else 0.0
            cumulative[k] = np.copysign(total, entries[k])


@inline
def _pick(graph: _Graph, i: int, level: float) -> int:
    """The first entry of row i whose running sum is above that level."""
    low, high = graph.starts[i], graph.starts[i + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if abs(graph.cumulative[middle]) > level else (middle + 1, high)
    return low


@allocating_kernel
def _walk(graph: _Graph, rng: Generator, walkers: Rows, first: int, out: Rows, stays: Rows) -> tuple[int, int]:
    """From the walk `first` on. Each has a row (time left, index, weight) in `walkers`.

    Where f varies, a stay gives a column (walk, index, time, factor on f) of `stays`. Once that is full, the walk that
    is under way is put back. Returns that walk, and the number of stays.
    """
    count = 0
    for walk in range(first, len(walkers)):
        left, i, weight = walkers[walk, 0], int(walkers[walk, 1]), walkers[walk, 2]
        while True:
            if count == stays.shape[1]:
                walkers[walk, 0], walkers[walk, 1], walkers[walk, 2] = left, i, weight
                return walk, count
            q, g, r = graph.rates[i, 0], graph.rates[i, 1], graph.rates[i, 2]
            stop = graph.stops[max(np.searchsorted(graph.stops, left) - 1, 0)] if graph.source_rows[i] >= 0 else 0.0
            stay = min(rng.standard_exponential() / q, left - stop) if q > 0 else left - stop
            out[walk, 1] += 1
            if graph.has_source:  # ∫ e^(g s) f ds over the stay, from one s with a density proportional to e^(g s)
                gain = np.expm1(g * stay) if g else 0.0
                factor = weight * (gain / g if gain else stay)
                if graph.source_rows[i] < 0:
                    out[walk, 0] += factor * graph.f[i]
                else:
                    s = np.log1p(rng.random() * gain) / g if gain else rng.random() * stay
                    stays[0, count], stays[1, count] = walk, i
                    stays[2, count], stays[3, count], count = left - min(s, stay), factor, count + 1
            if g:
                weight *= np.exp(g * stay)
            if stay == left - stop:
                left = stop
                if not left:
                    break
                continue
            entry = _pick(graph, i, r * rng.random())
            left, i, weight = left - stay, graph.targets[entry], weight * np.copysign(r / q, graph.cumulative[entry])
        out[walk, 0] += weight * graph.y0[i]
    return len(walkers), count


def _draw(graph: _Graph, coefficients: Coefficients, rng: Generator, at: Array) -> Array:
    t0, first = coefficients.system.t0, 0
    walkers, out, stays = columns(at[:, 0] - t0, at[:, 1], 1), np.zeros((len(at), 2)), np.empty((4, coefficients.block))
    while first < len(at):
        first, count = _walk(graph, rng, walkers, first, out, stays)
        (walks, indices), (elapsed, factors) = stays[:2, :count].astype(np.int64), stays[2:, :count]
        f = coefficients(t0 + elapsed)[graph.source_rows[indices], np.arange(count)]
        np.add.at(out[:, 0], walks, factors * f)
    return out

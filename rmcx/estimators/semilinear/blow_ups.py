"""The place at which u would blow up first. Paths from far away seldom get there, and would not show that it does."""

import numpy as np

from rmcx.arrays import Array, Row
from rmcx.estimators.steps.processes import Process
from rmcx.expressions.vectors import Together

_TRIES, _ROUNDS = 2048, 40
_SCALES = -3, 3  # powers of 10, of the paths' spread


def hottest(process: Process, states: Array, time: float, side: int) -> Row:
    """The state at that `time`, above the place where Euler's step from the start goes furthest to that side.

    It is a random search, from the pilot `states` and the origin. The source of the `process` has `initial` for u.
    """
    assert process.final
    rng, d, formulas = np.random.default_rng(0), process.dimension, Together([process.final, process.data.f])

    def best_of(places: Array) -> Row:
        rows = process.within_edges(np.vstack([places.T, np.zeros(len(places))]))
        rows = rows.compress(process.depths(rows.T) > 0, axis=1)
        with np.errstate(all="ignore"):
            reached = side * ([1, time] @ formulas(rows, is_checked=False))
        return rows[:d, np.argmax(np.nan_to_num(reached, nan=-np.inf))]

    spread, best = states[:, :d].std(axis=0), best_of(np.vstack([states[:, :d], np.zeros(d)]))
    for _ in range(_ROUNDS):
        moves = 10 ** rng.uniform(*_SCALES, (tries := max(_TRIES // d, _ROUNDS), 1)) * rng.standard_normal((tries, d))
        best = best_of(np.vstack([best, best + spread * moves]))
    return np.append(best, time)

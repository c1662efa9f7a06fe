"""The walkers of a wavefront (Laine, Karras and Aila, Megakernels Considered Harmful).

A walk is a Python loop whose body moves all walkers by one step, through a few small kernels. A walker is a column, or
lane, of one table. When it ends, its lane goes to a walk that has not yet started. Every walk is finished: stopping
any earlier would favour the short ones.
"""

import threading
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from rmcx.arrays import Array, Indices, Row, Rows, Values
from rmcx.compiling.decorators import kernel
from rmcx.compiling.vector_math import widely

LANES = 8192  # enough to repay the interpreter's time per kernel, and few enough for the second-level cache
POSITIVE = float(np.finfo(float).tiny)  # a threshold that only positive numbers reach
_LINE = 8  # numbers in a line of the processor's cache
_GROUP = 64  # lanes that `_retire` looks over at once

_thread = threading.local()


class Halted(Exception):
    """Nobody waits for this walk any more."""


def halt_on(event: threading.Event) -> None:
    """From now on, this thread's walks raise `Halted` once the event is set."""
    _thread.halt = event


def aligned_rows(rows: int, lanes: int) -> Rows:
    """Zeros. Each row starts a cache line, and has an odd number of them, so that rows do not compete for the cache."""
    width = (-(-lanes // _LINE) | 1) * _LINE
    memory = np.zeros(rows * width + _LINE)
    first = -(memory.__array_interface__["data"][0] // memory.itemsize) % _LINE
    return memory[first : first + rows * width].reshape(rows, width)


@kernel
def _retire(table: Rows, margin: Row, threshold: float, n: int, ended: Rows, now: int, leaving: Indices) -> int:
    """The last two rows are `walk` and `steps`, and `now` is the round. Returns the number of lanes still in use."""
    found = 0
    for first in range(0, n, _GROUP):
        group, size, staying = margin[first:], min(_GROUP, n - first), 0
        for w in range(widely(size)):
            staying += group[w] >= threshold
        for w in range(size if staying < size else 0):
            leaving[found] = first + w
            found += not group[w] >= threshold
    for entry in range(found - 1, -1, -1):  # from the last, so that a walker that moves into a lane is one that stays
        lane, n = np.uint64(leaving[entry]), n - 1
        walk = np.uint64(table[-2, lane])
        table[-1, lane] += now
        for row in range(len(table)):
            ended[row, walk] = table[row, lane]
            table[row, lane] = table[row, np.uint64(n)]
    return n


class Wavefront:
    """One walk per column of `position`, of which up to `lanes` are under way at a time.

    Each of the `fields` is a number, a row with an entry per walk, or a block of rows. It becomes an attribute, which
    is that row or block of the table: its first `count` lanes hold walkers. `ended` has the same attributes, with a
    column per walk, in the order of their starts. A walk that has taken `most_steps` is cut off.
    """

    position: Rows
    walk: Row  # each lane's column in `ended`
    steps: Row  # while a walk is under way, less the present round

    def __init__(self, lanes: int | None, position: Array, most_steps: float = np.inf, **fields: Values) -> None:
        self.walks, self._most_steps = position.shape[1], most_steps
        self.lanes = min(lanes or self.walks, self.walks)
        fields = {"position": position, **fields, "walk": np.arange(self.walks), "steps": 0.0}
        heights = [len(value) if np.ndim(value) == 2 else 1 for value in fields.values()]
        self._table, self._all = aligned_rows(sum(heights), self.lanes), np.empty((sum(heights), self.walks))
        self._leaving = np.empty(self.lanes + 1, np.int64)
        self.ended, first = SimpleNamespace(), 0
        for (name, value), height in zip(fields.items(), heights, strict=True):
            rows = slice(first, first + height) if np.ndim(value) == 2 else first
            self._all[rows] = value
            setattr(self, name, self._table[rows])
            setattr(self.ended, name, self._all[rows])
            first += height
        self.is_cut_off = np.zeros(self.walks, bool)
        self.count = self.round = self._started = 0
        self._halt = getattr(_thread, "halt", None)

    if TYPE_CHECKING:

        def __getattr__(self, field: str) -> Array: ...

    def spare(self, rows: int) -> Rows:
        """A block of rows for values that are used up before any walker retires."""
        return aligned_rows(rows, self.lanes)

    def next_round(self) -> int:
        """Starts new walks in the free lanes, and returns the number of lanes in use. It is 0 when all have ended."""
        if self._halt and self._halt.is_set():
            raise Halted
        self.round += 1
        if self.round > self._most_steps:
            self._cut_off()
        if new := min(self.lanes - self.count, self.walks - self._started):
            walks = slice(self._started, self._started + new)
            self.ended.steps[walks] -= self.round
            self._table[:, self.count : self.count + new] = self._all[:, walks]
            self.count, self._started = self.count + new, walks.stop
        return self.count

    def retire(self, margin: Row, threshold: float = POSITIVE) -> int:
        """Ends the walks whose `margin` is below the threshold, or is NaN. Returns the number of lanes still in use."""
        self.count = _retire(self._table, margin, threshold, self.count, self._all, self.round, self._leaving)
        return self.count

    def restart(self) -> None:
        """Lets every walk go on from where it has ended."""
        self._started = 0

    def _cut_off(self) -> None:
        walks = self.walk[: self.count].astype(np.int64)
        steps_left = self._most_steps - (self.round + self.steps[: self.count])
        self.is_cut_off[walks[steps_left <= 0]] = True
        self.retire(steps_left)

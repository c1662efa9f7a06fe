"""The walkers of a wavefront (Laine, Karras and Aila, Megakernels Considered Harmful).

A walk is a Python loop whose body moves all walkers by one step, through a few small kernels. A walker is a column, or
lane, of one table. When it ends, its lane goes to a walk that has not yet started. Every walk is finished: stopping
any earlier would favour the short ones.
"""

import threading
from collections.abc import Collection
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from rmcx.arrays import Array, Indices, Row, Rows, Values
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import count_ones, widely
from rmcx.errors import TooLong
from rmcx.wavefront.memory import aligned_rows

POSITIVE = float(np.finfo(float).tiny)  # a threshold that only positive numbers reach
_WALK, _STEPS = range(2)  # the first rows of the table
_GROUP = 64  # lanes whose margins make one word of bits

_thread = threading.local()


class Halted(Exception):
    """Nobody waits for this walk any more."""


def halt_on(event: threading.Event) -> None:
    """From now on, this thread's walks raise `Halted` once the event is set."""
    _thread.halt = event


@kernel
def _start(table: Rows, n: int, new: int, starts: Rows, first: int, sources: Indices, constants: Row, now: int) -> None:
    """After the first n lanes, from the column `first` of `starts` on. Each row of the table takes its source row of
    that, or its constant if the source is -1. By default, the walks are numbered in order.
    """
    for row in range(len(table)):
        lanes, source, value, step = table[row, n:], sources[row], constants[row], 0
        if row == _WALK:
            value, step = first, 1
        for i in range(widely(new if source < 0 else 0)):
            lanes[i] = value + step * i
        for i in range(new if source >= 0 else 0):
            lanes[i] = starts[np.uint64(source), np.uint64(first + i)]
        for i in range(new if row == _STEPS else 0):
            lanes[i] -= now


@kernel
def _retire(
    table: Rows, n: int, margin: Row, threshold: float, ended: Rows, done: int, now: int, leaving: Indices
) -> int:
    """The first rows of those that leave are appended to the `done` columns of `ended`. Returns their number."""
    found = 0
    for first in range(0, n, _GROUP):
        group, bits = margin[first:], 0
        for w in range(widely(min(_GROUP, n - first))):
            bits |= (not group[w] >= threshold) << w
        while bits:
            leaving[found], found = first + count_ones(~bits & (bits - 1)), found + 1
            bits &= bits - 1
    for row in range(len(table) if found else 0):
        values, results, is_kept = table[row], ended[min(row, len(ended) - 1), done:], row < len(ended)
        for i in range(found):  # from the last, so that a walker that moves into a lane is one that stays
            lane = np.uint64(leaving[np.uint64(found - 1 - i)])
            if is_kept:
                results[i] = values[lane]
            values[lane] = values[np.uint64(n - 1 - i)]
    steps = ended[_STEPS, done:]
    for i in range(found):
        steps[i] += now
    return found


@kernel
def _scatter(block: Rows, walks: Indices, out: Rows) -> None:
    for row in range(len(block)):
        for i in range(len(walks)):
            out[row, np.uint64(walks[i])] = block[row, i]


class Wavefront:
    """One walk per column of `position`, of which up to `lanes` are under way at a time.

    Each of the `fields` is a number, a row with an entry per walk, or a block of rows with one column or one per walk.
    It becomes an attribute, which is that row or block of the table: its first `count` lanes hold walkers.

    `ended` has the same attributes, apart from the `transient` ones, with a column per walk in the order of their ends.
    A walk that has taken `most_steps` is cut off; or if all `must_end`, it raises `TooLong`.
    """

    position: Rows
    walk: Row  # its number
    steps: Row  # while a walk is under way, less the present round

    def __init__(
        self,
        lanes: int,
        position: Array,
        most_steps: float = np.inf,
        transient: Collection[str] = (),
        must_end: bool = False,
        **fields: Values,
    ) -> None:
        self.walks, self.lanes, self._most_steps = position.shape[1], min(lanes, position.shape[1]), most_steps
        self._must_end = must_end
        fields = {"walk": 0.0, "steps": 0.0, "position": position, **fields}
        blocks = {name: np.atleast_2d(fields[name]) for name in sorted(fields, key=lambda name: name in transient)}
        self._table = aligned_rows(sum(map(len, blocks.values())), self.lanes)
        kept = len(self._table) - sum(len(blocks[name]) for name in transient)
        self._ended, self.ended, first = aligned_rows(kept, self.walks, np.empty), SimpleNamespace(), 0
        for name, block in blocks.items():
            rows = slice(first, first + len(block)) if np.ndim(fields[name]) == 2 else first
            setattr(self, name, self._table[rows])
            if name not in transient:
                setattr(self.ended, name, self._ended[rows, : self.walks])
            first += len(block)
        self._start_from(list(blocks.values()))
        self._leaving, self._halt = np.empty(self.lanes, np.int64), getattr(_thread, "halt", None)
        self.is_cut_off = np.zeros(self.walks, bool)  # by a walk's number
        self.count = self.round = 0

    if TYPE_CHECKING:

        def __getattr__(self, field: str) -> Array: ...

    def _start_from(self, blocks: list[Array]) -> None:
        """Blocks of one column are the same for all walks, and take no memory."""
        own = [block for block in blocks if block.shape[1] > 1]
        is_own = np.concatenate([np.full(len(block), block.shape[1] > 1) for block in blocks])
        self._starts = np.empty((np.count_nonzero(is_own), self.walks))
        if own:
            np.concatenate(own, out=self._starts)
        self._sources = np.where(is_own, np.cumsum(is_own) - 1, -1)
        self._constants = np.concatenate([block[:, 0] for block in blocks], dtype=float)
        self._started = self._done = 0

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
        if self._started < self.walks and (new := min(self.lanes - self.count, self.walks - self._started)):
            _start(
                self._table, self.count, new, self._starts, self._started, self._sources, self._constants, self.round
            )
            self.count, self._started = self.count + new, self._started + new
        return self.count

    def retire(self, margin: Row, threshold: float = POSITIVE) -> int:
        """Ends the walks whose `margin` is below the threshold, or is NaN. Returns the number of lanes still in use."""
        found = _retire(self._table, self.count, margin, threshold, self._ended, self._done, self.round, self._leaving)
        self.count, self._done = self.count - found, self._done + found
        return self.count

    def _cut_off(self) -> None:
        steps_left = self._most_steps - (self.round + self.steps[: self.count])
        if self._must_end and (steps_left <= 0).any():
            place = ", ".join(f"{x:.4g}" for x in self.position[:3, np.argmin(steps_left)])
            problem = f"one has not ended within the limit of {self._most_steps:,.0f} steps, and may never"
            raise TooLong(f"{problem}. It was last at ({place}). Setting max_samples raises the limit")
        self.is_cut_off[self.walk[: self.count][steps_left <= 0].astype(np.int64)] = True
        self.retire(steps_left)

    def restart(self) -> None:
        """Lets every walk go on from where it has ended."""
        kept = len(self._ended)
        self._start_from([self._ended[:, : self.walks], self._constants[kept:, None]])

    def samples(self, *columns: Array) -> Array:
        """A row per walk, in the order of their numbers, from columns or blocks of them in the order of `ended`.

        Its columns are contiguous, as the moments need them.
        """
        blocks, first = [np.require(np.atleast_2d(block), float, ["C", "W"]) for block in columns], 0
        samples, walks = np.empty((sum(map(len, blocks)), self.walks)), self.ended.walk.astype(np.int64)
        for block in blocks:
            _scatter(block, walks, samples[first:])
            first += len(block)
        return samples.T

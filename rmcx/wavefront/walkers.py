"""The walkers of a wavefront (Laine, Karras and Aila, Megakernels Considered Harmful).

A walk is a Python loop whose body moves all walkers by one step, through a few small kernels. A walker is a column, or
lane, of one table. When it ends, its lane goes to a walk that has not yet started. Every walk is finished: stopping
any earlier would favour the short ones.
"""

import threading
from collections.abc import Callable, Collection
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from rmcx.arrays import Array, Float, FloatRow, FloatRows, Indices, Precision, Row, Rows, Values, WordRows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import WORD_BITS, bits_below, count_ones, widely
from rmcx.errors import TooLong
from rmcx.wavefront.memory import aligned_rows

POSITIVE = float(np.finfo(float).tiny)  # a threshold that only positive numbers reach
_WALK, _STEPS = range(2)  # the first rows of the table
_REFILL_AT = 0.98  # of the lanes. Where walks are long, most rounds are then spared the call that starts new ones

_thread = threading.local()


class Halted(Exception):
    """Nobody waits for this walk any more."""


def halt_on(event: threading.Event) -> None:
    """From now on, this thread's walks raise `Halted` once the event is set."""
    _thread.halt = event


@kernel
def _start(
    table: FloatRows, n: int, new: int, starts: FloatRows, first: int, sources: Indices, constants: FloatRow, now: Float
) -> None:
    """After the first n lanes, from the column `first` of `starts` on. Each row of the table takes its source row of
    that, or its constant if the source is -1. The walks are numbered in order.
    """
    numbers, steps = table[_WALK, n:], table[_STEPS, n:]
    for row in range(_STEPS, len(table)):
        lanes, source, value = table[row, n:], sources[row], constants[row]
        for i in range(widely(new if source < 0 else 0)):
            lanes[i] = value
        for i in range(new if source >= 0 else 0):
            lanes[i] = starts[np.uint64(source), np.uint64(first + i)]
    for i in range(new):
        numbers[i], steps[i] = np.int32(first + i), steps[i] - now


@kernel
def _retire(
    table: FloatRows, n: int, margin: FloatRow, threshold: float, ended: FloatRows, now: Float, room: WordRows
) -> int:
    """The first rows of those that leave go to their walks' columns of `ended`. Returns their number."""
    leaving, walks, found = room[0], room[1], 0
    for first in range(0, n - WORD_BITS + 1, WORD_BITS):
        bits = bits_below(margin, first, threshold)
        while bits:
            leaving[np.uint64(found)], found = first + count_ones(~bits & (bits - 1)), found + 1
            bits &= bits - 1
    for w in range(n - n % WORD_BITS, n):
        if not margin[w] >= threshold:
            leaving[found], found = w, found + 1
    for i in range(found):
        walks[i] = np.int32(table[_WALK, leaving[i]])
        ended[0, walks[i]] = table[_STEPS, leaving[i]] + now
    for row in range(1, len(ended) if found else 0):
        values, results = table[_STEPS + row], ended[row]
        for i in range(found):
            results[walks[i]] = values[leaving[i]]
    for row in range(len(table) if found else 0):
        values, last = table[row], table[row, n - found :]
        for i in range(found - 1, -1, -1):  # from the last, so that a walker that moves into a lane is one that stays
            values[leaving[np.uint64(i)]] = last[np.uint64(i)]
    return found


class Wavefront:
    """One walk per column of `position`, of which up to `lanes` are under way at a time.

    Each of the `fields` is a number, a row with an entry per walk, or a block of rows with one column or one per walk.
    It becomes an attribute, which is that row or block of the table: its first `count` lanes hold walkers.

    `ended` has the same attributes, apart from `walk` and the `transient` ones, with a column for each walk.
    An `unmoved` field is the same for all walks, or is written anew after each `retire`, so it stays out of the table.
    A walk that has taken `most_steps` is cut off; or if all `must_end`, it raises `TooLong`.

    The table may be in single `precision`, for up to 2²⁴ walks and rounds.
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
        unmoved: Collection[str] = (),
        must_end: bool = False,
        precision: Precision = np.float64,
        **fields: Values,
    ) -> None:
        self.walks, self.lanes, self._most_steps = position.shape[1], min(lanes, position.shape[1]), most_steps
        self._must_end, self.precision = must_end, precision
        for name in unmoved:
            rows = self.spare(len(np.atleast_2d(value := fields.pop(name))), np.empty)
            rows[:] = value
            setattr(self, name, rows if np.ndim(value) == 2 else rows[0])
        fields = {"walk": 0.0, "steps": 0.0, "position": position, **fields}
        blocks = {name: np.atleast_2d(fields[name]) for name in sorted(fields, key=lambda name: name in transient)}
        self._table = self.spare(sum(map(len, blocks.values())))
        kept = len(self._table) - sum(len(blocks[name]) for name in transient)
        self._ended = aligned_rows(kept - _STEPS, self.walks, np.empty, precision)
        self.ended, first = SimpleNamespace(), 0
        for name, block in blocks.items():
            is_block = np.ndim(fields[name]) == 2
            setattr(self, name, self._table[first : first + len(block)] if is_block else self._table[first])
            if name != "walk" and name not in transient:
                rows = self._ended[first - _STEPS :, : self.walks]
                setattr(self.ended, name, rows[: len(block)] if is_block else rows[0])
            first += len(block)
        self._start_from(list(blocks.values()))
        self._room, self._halt = np.empty((2, self.lanes), np.uint32), getattr(_thread, "halt", None)
        self.is_cut_off = np.zeros(self.walks, bool)  # by a walk's number
        self.count = self.round = 0
        self._refill_at = int(_REFILL_AT * self.lanes)

    if TYPE_CHECKING:

        def __getattr__(self, field: str) -> Array: ...

    def _start_from(self, blocks: list[Array]) -> None:
        """Blocks of one column, or of one that is broadcast, are the same for all walks, and take no memory."""
        blocks = [block if block.strides[1] else block[:, :1] for block in blocks]
        own = [block for block in blocks if block.shape[1] > 1]
        is_own = np.concatenate([np.full(len(block), block.shape[1] > 1) for block in blocks])
        self._starts = np.empty((np.count_nonzero(is_own), self.walks), self.precision)
        if own:
            np.concatenate(own, out=self._starts)
        self._sources = np.where(is_own, np.cumsum(is_own) - 1, -1)
        self._constants = np.concatenate([block[:, 0] for block in blocks], dtype=self.precision)
        self._started = 0

    def spare(self, rows: int, allocate: Callable[..., Array] = np.zeros) -> FloatRows:
        """A block of rows for values that are used up before any walker retires."""
        return aligned_rows(rows, self.lanes, allocate, self.precision)

    def next_round(self) -> int:
        """Starts new walks in the free lanes, and returns the number of lanes in use. It is 0 when all have ended."""
        if self._halt and self._halt.is_set():
            raise Halted
        self.round += 1
        if self.round > self._most_steps:
            self._cut_off()
        if self.count <= self._refill_at and (new := min(self.lanes - self.count, self.walks - self._started)):
            _start(
                self._table, self.count, new, self._starts, self._started, self._sources, self._constants, self.round
            )
            self.count, self._started = self.count + new, self._started + new
        return self.count

    def retire(self, margin: FloatRow, threshold: float = POSITIVE) -> int:
        """Ends the walks whose `margin` is below the threshold, or is NaN. Returns the number of lanes still in use."""
        self.count -= _retire(self._table, self.count, margin, threshold, self._ended, self.round, self._room)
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
        self._starts, self._started = self._ended, 0  # a walk reads its column before it writes there
        self._sources[:] = -1
        self._sources[_STEPS:][: len(self._ended)] = np.arange(len(self._ended))

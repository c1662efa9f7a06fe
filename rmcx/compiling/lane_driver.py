"""Runs walks in lanes. A `Walk` says how one walker starts, steps and ends; all the bookkeeping is here.

A round makes each of the walk's checks, draws its noise, and makes its moves. A walker that ends hands its lane to the
next sample. When none is left the last lane moves in, so every walk that was started is finished: stopping any earlier
would favour the short ones.

A walker is its column and nothing else. So a time, a normal or a weight is one more row, a reflection is one more move,
and the driver is free to reorder the walkers between their checks and their moves. `crowds` says why it does.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import crowds, curves
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Loop
from rmcx.compiling.lane_noise import Noise
from rmcx.compiling.lane_streams import new_streams, uniform
from rmcx.compiling.lanes import LANES, WIDTH, copy_lane
from rmcx.compiling.vector_math import widely

FEW_LANES = 8
_SKEW = 80  # spare columns: rows whose length is a power of 2 would compete for the same lines of the cache
# The rows of the ledger: a lane's sample, the round in which it started, and the lanes that need a closer look.
_SAMPLE, _BORN, _DOUBTFUL = range(3)

# `action(rng, given, S, w)` changes the walker in lane w of the table S. `given` is the walk's own tuple of arguments.
# The driver loops over the lanes for each action apart, so that one with branches does not keep the others scalar.
Action = Any


class Sweep(NamedTuple):
    """An action with its own loop over the lanes: `run(rng, given, S, first, count)`."""

    run: Any


def reading(evaluate: Any, row: int) -> Sweep:
    """Stores the values of an `OnLanes` from `row` on. All lanes share one call."""

    @inline
    def read(rng: Generator, given: Any, S: Array, first: int, count: int) -> None:
        evaluate(S, first, row, count)

    return Sweep(read)


class Check(NamedTuple):
    """After the `measures`, a walker goes on if `is_clear(S, w)`, which must be cheap and may err towards False.

    For the others, `ends(rng, given, S, w, out, sample)` decides. If it returns True it has written `out[sample]`, all
    but the last column, in which the driver counts the steps. If most rounds find all walkers clear, `is_seldom` saves
    time by asking that first.
    """

    measures: Sequence[Action]
    is_clear: Any
    ends: Any
    is_seldom: bool = False


class Walk(NamedTuple):
    """A walker has `rows` numbers, and `start(given, S, w, at, sample)` sets them up from `at[sample]`. It must start
    clear of every check but the last, since it may take over a lane when the earlier ones are already made.

    A sorted walker takes its `kept` rows along from its checks to its next moves. They begin with those that it is
    sorted by. Its other rows must be the same for all walkers, or be written before they are read. The rows `extras`
    get uniforms only when the walks are sorted, and are read with `crowds.extra`.

    With `traced` rows, the loop takes one sample and returns those rows as they stood in each round. Fewer `lanes` suit
    a walk that cannot be vectorised and reads large tables, since each walker's part of those then stays in the cache.
    """

    rows: int
    start: Any
    checks: Sequence[Check]
    noises: Sequence[Noise]
    moves: Sequence[Action]
    kept: Sequence[int]
    extras: Sequence[int] = ()
    traced: int = 0
    lanes: int = LANES


@inline
def _nothing(rng: Generator, given: Any, S: Array, w: int) -> None:
    pass


@inline
def _index(number: int) -> int:
    """Tells the compiler that it is not negative, which saves a test wherever it is used."""
    return max(number, 0)


def _in_one_lane(action: Action) -> Action:
    if not isinstance(action, Sweep):
        return action
    run = action.run

    @inline
    def alone(rng: Generator, given: Any, S: Array, w: int) -> None:
        run(rng, given, S, w, 1)

    return alone


def _in_turn(actions: Sequence[Action]) -> Action:
    if len(actions) < 2:
        return actions[0] if actions else _nothing
    first, rest = actions[0], _in_turn(actions[1:])

    @inline
    def both(rng: Generator, given: Any, S: Array, w: int) -> None:
        first(rng, given, S, w)
        rest(rng, given, S, w)

    return both


def _on_all(actions: Sequence[Action]) -> Any:
    """`(rng, given, S, lanes)`: each action in all lanes."""
    if not actions:
        return _nothing
    first, rest = actions[0], _on_all(actions[1:])
    if isinstance(first, Sweep):
        run = first.run

        @inline
        def at_once(rng: Generator, given: Any, S: Array, lanes: int) -> None:
            run(rng, given, S, 0, lanes)
            rest(rng, given, S, lanes)

        return at_once

    @inline
    def sweep(rng: Generator, given: Any, S: Array, lanes: int) -> None:
        for w in range(widely(lanes)):
            first(rng, given, S, w)
        rest(rng, given, S, lanes)

    return sweep


def _drawing(noises: Sequence[Noise]) -> Any:
    """`(streams, S, lanes, drawn)`: noise in all lanes, from fresh uniforms in the `drawn` ones."""
    (row, uniforms, transform, _), is_last = noises[0], len(noises) == 1
    rest: Any = None if is_last else _drawing(noises[1:])

    @inline
    def draw(streams: Array, S: Array, lanes: int, drawn: int) -> None:
        for k in range(row, row + uniforms):
            for w in range(widely(drawn)):
                S[k, w] = uniform(streams, w)
        transform(S, lanes)
        if not is_last:
            rest(streams, S, lanes, drawn)

    return draw


def _dealing_plan(walk: Walk) -> Array:
    """For `crowds.deal`. The best strides go to the first rows of the table, and within a noise to its angles."""
    plan = []
    for row, uniforms, _, angles in sorted(walk.noises, key=lambda noise: noise.row):
        plan += [(k, True) for k in angles] + [(k, False) for k in range(row, row + uniforms) if k not in angles]
    return np.array(plan + [(k, False) for k in walk.extras], np.int64)


def _checking(walk: Walk, number: int) -> Any:
    """Makes the checks from `number` on, and returns the lanes in use and the samples started after them."""
    (measures, is_clear, ends, is_seldom), start, rows = walk.checks[number], walk.start, walk.rows
    measure = _on_all(measures)
    catch_up = _in_turn([_in_one_lane(action) for check in walk.checks[: number + 1] for action in check.measures])
    is_last = number + 1 == len(walk.checks)
    rest: Any = None if is_last else _checking(walk, number + 1)

    @inline
    def check(
        rng: Generator, given: Any, S: Array, ledger: Array, at: Array, out: Array, now: int, lanes: int, started: int
    ) -> tuple[int, int]:
        measure(rng, given, S, lanes)
        doubtful = unclear = 0
        if is_seldom:
            for w in range(widely(lanes)):
                unclear += not is_clear(S, w)
        for w in range(lanes if unclear or not is_seldom else 0):
            ledger[_DOUBTFUL, doubtful] = w
            doubtful += not is_clear(S, w)
        for entry in range(doubtful - 1, -1, -1):  # from the last, so that a lane that moves in is already checked
            w = _index(ledger[_DOUBTFUL, entry])
            while not is_clear(S, w) and ends(rng, given, S, w, out, _index(ledger[_SAMPLE, w])):
                out[_index(ledger[_SAMPLE, w]), -1] = now - ledger[_BORN, w]
                if started == len(at):
                    lanes -= 1
                    copy_lane(S, lanes, S, w, rows)
                    ledger[_SAMPLE, w], ledger[_BORN, w] = ledger[_SAMPLE, lanes], ledger[_BORN, lanes]
                    break
                ledger[_SAMPLE, w], ledger[_BORN, w] = started, now
                start(given, S, w, at, _index(started))
                catch_up(rng, given, S, w)
                started += 1
        if is_last:
            return lanes, started
        return rest(rng, given, S, ledger, at, out, now, lanes, started)

    return check


def drive(walk: Walk) -> Loop:
    """`loop(rng, at, columns, given, order, links)`, for a `WalkKernel`, which supplies the last two.

    It makes one walk per row of `at`, each giving `columns` numbers. Sorted walkers pass through the same lanes, a
    tableful at a time: they leave for one side of the `crowd` after their checks, and come from the other for their
    moves.
    """
    rows, start, traced, most_lanes = walk.rows, walk.start, walk.traced, walk.lanes
    check, draw, move = _checking(walk, 0), _drawing(walk.noises), _on_all(walk.moves)
    kept, plan = np.array(walk.kept, np.int64), _dealing_plan(walk)

    @kernel
    def loop(rng: Generator, at: Array, columns: int, given: Any, order: crowds.Order, links: Array) -> Array:
        out, S, is_sorted = np.zeros((len(at), columns)), np.zeros((rows + 1, WIDTH)), order.axes > 0
        for k in range(len(links)):
            S[rows, k] = links[k]
        S[rows, crowds.SORTED] = is_sorted
        ledger, path, shifts = np.zeros((3, LANES), np.int64), np.empty((0, traced)), np.zeros(len(plan))
        size = len(at) * is_sorted
        crowd, ranks = (
            np.empty((2, len(kept) + 1, size + _SKEW)),
            np.empty((3, curves.BINS_PER_POINT * size + _SKEW), np.uint32),
        )
        streams = new_streams(rng, min(most_lanes, len(at)))
        now = lanes = started = side = waiting = taken = checked = 0
        while not order.halt[0]:
            if not lanes:
                lanes = min(most_lanes, len(at) - started)
                for w in range(lanes):
                    ledger[_SAMPLE, w] = started + w
                    start(given, S, w, at, started + w)
                started += lanes
            lanes, refilled = check(rng, given, S, ledger, at, out, now, lanes, len(at) if is_sorted else started)
            if traced:
                path = np.concatenate((path, S[:traced, :1].T))
            if is_sorted:
                crowds.put(S, ledger[_SAMPLE], lanes, kept, crowd[side], checked)
                checked, lanes = checked + lanes, 0
                if started < len(at):
                    continue
                if checked and taken == waiting:
                    curves.sort(crowd[side], checked, order.axes, order.table, ranks[0], ranks[1], ranks[2])
                    for k in range(len(plan)):
                        shifts[k] = rng.random()
                    now, side, waiting, taken, checked = now + 1, 1 - side, checked, 0, 0
                lanes = min(most_lanes, waiting - taken)
                crowds.take(S, ledger[_SAMPLE], lanes, kept, crowd[1 - side], ranks[0], taken)
                crowds.deal(S, lanes, plan, order.strides, shifts, taken)
                taken += lanes
            else:
                now, started = now + 1, refilled
            if not lanes:
                break
            draw(streams, S, lanes, 0 if is_sorted else lanes)
            move(rng, given, S, lanes)
        return np.ascontiguousarray(path) if traced else out

    return loop

"""The steps of RRMC and the times of their inner calls, a block at a time. Neither depends on the solution.

The calls are drawn depth by depth for all steps together. So no branch depends on a random number, which the processor
would guess wrongly about once per call.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Indices, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import scratch, widely
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.wavefront.memory import aligned_rows
from rmcx.wavefront.streams import STREAMS, Streams, fill, new_streams

# Room for the calls of n steps. A step makes k inner ones or more with probability 1/k!, so by Chernoff's bound they
# exceed 8 n + 200 with a probability below 1e-170.
_ROOM_PER_STEP, _SPARE_ROOM = 2 + 8, 200
_ROUNDING = 1e-14  # a span that exceeds whole steps by no more than this share gets no further one
_TIMES_PER_STEP = 4  # its two ends, and e - 1 inner calls on average
# The rows of a block of steps. SLOT is the result that a step ends on, or -1. H is the step, or a longer LENGTH.
SAMPLE, SLOT, IS_FIRST, START, LENGTH, H = range(6)


class Calls(NamedTuple):
    """A call is `taus` after the start of the step that `owns` it, and was made by its `callers` entry.

    The first entries are the outer calls at the ends of the steps, and the next stand for their starts. The inner calls
    follow by depth. Each step has its `innermost` one. It has an entry of the first depth even if it is that itself.
    """

    taus: Row
    times: Row
    owners: Indices
    callers: Indices
    innermost: Indices


@kernel
def _lay_out(h: Rows, edges: Row, shares: Row, slots: Indices, cursor: Indices, steps: Rows) -> int:
    """The `cursor` has the next step's sample, span and number. Returns how many steps it has put into the block.

    Each span between two `edges` has its `shares` of the step, and leads to the result of its slot.
    """
    sample, span, j, count = cursor[0], cursor[1], cursor[2], 0
    while sample < len(h) and count < steps.shape[1]:
        whole, step = edges[span + 1] - edges[span], h[sample, 0] * shares[span]
        last = max(np.ceil(whole * (1 - _ROUNDING) / step), 1.0) - 1  # the number of the span's last step
        taken, edge = int(min(last + 1 - j, steps.shape[1] - count)), edges[span]
        for i in range(widely(taken)):
            own = np.uint64(count + i)
            steps[SAMPLE, own], steps[IS_FIRST, own], steps[SLOT, own] = sample, span + j + i == 0, -1
            steps[START, own], steps[LENGTH, own], steps[H, own] = edge + (j + i) * step, step, step
        count, j = count + taken, j + taken
        if j > last:
            end, length = count - 1, whole - last * step
            steps[SLOT, end], steps[LENGTH, end], steps[H, end] = slots[span], length, max(step, length)
            span, j = span + 1, 0
        sample, span = (sample + 1, 0) if span == len(edges) - 1 else (sample, span)
    cursor[0], cursor[1], cursor[2] = sample, span, j
    return count


@kernel
def _draw_calls(
    streams: Streams,
    steps: Rows,
    count: int,
    taus: Row,
    times: Row,
    owners: Indices,
    callers: Indices,
    innermost: Indices,
) -> int:
    """Returns their number. One uniform serves both draws of a call: given that h U < τ, which has probability τ/h,
    h U is uniform on (0, τ).
    """
    starts, lengths, longest = steps[START], steps[LENGTH], steps[H]
    uniforms = scratch(np.float64, STREAMS)
    at_starts, first_taus, first_times = times[count:], taus[2 * count :], times[2 * count :]
    first_owners, first_callers = owners[2 * count :], callers[2 * count :]
    for block in range(0, count, STREAMS):
        fill(streams, first_taus[block:], min(STREAMS, count - block))
    for step in range(count):  # the first depth apart, so that it is vectorised. A τ of 0 stands for no call
        tau = longest[step] * first_taus[step]
        taus[step], first_taus[step] = lengths[step], tau if tau < lengths[step] else 0.0
    for step in range(count):
        times[step], at_starts[step] = starts[step] + lengths[step], starts[step]
    for step in range(count):
        first_times[step], first_owners[step], first_callers[step] = starts[step] + first_taus[step], step, step
    first, stop, used = 2 * count, 3 * count, 3 * count
    while first < stop:
        deeper = used
        for block in range(first, stop, STREAMS):
            fill(streams, uniforms, min(STREAMS, stop - block))
            for i in range(min(STREAMS, stop - block)):
                caller, new = np.uint64(block + i), np.uint64(used)
                own = np.uint64(owners[caller])
                tau = longest[own] * uniforms[i]
                is_made = tau < taus[caller]
                taus[new], times[new], owners[new], callers[new] = tau, starts[own] + tau, own, caller
                innermost[own] = used if is_made else block + i
                used += is_made
        first, stop = deeper, used
    for step in range(count):
        deepest = innermost[step]
        innermost[step] = deepest if first_taus[step] else step
    return used


def _spans(system: LinearSystem, times: Row) -> tuple[Row, Row, Indices]:
    """The edges are t0, the times of the results, and the events."""
    knots = np.setdiff1d(system.events.knots[1:-1], times)
    order = np.argsort(ends := np.append(times, knots), kind="stable")
    edges = np.append(system.t0, ends[order])
    return edges, system.shares[system.events.cells(edges[:-1], 1)[0]], np.where(order < len(times), order, -1)


def blocks(rng: Generator, system: LinearSystem, times: Row, h: Rows, size: int) -> Iterator[tuple[Rows, Calls]]:
    """Of about `size` calls, for a sample per row of `h`. A block holds until the next is asked for."""
    steps = aligned_rows(H + 1, size // _TIMES_PER_STEP, np.empty)
    room = _ROOM_PER_STEP * steps.shape[1] + _SPARE_ROOM
    calls = Calls(np.empty(room), np.empty(room), *(np.empty(room, np.int64) for _ in range(3)))
    spans, cursor, streams = _spans(system, times), np.zeros(3, np.int64), new_streams(rng)
    while cursor[0] < len(h):
        count = _lay_out(h, *spans, cursor, steps)
        used = _draw_calls(streams, steps, count, *calls)
        yield steps, calls._replace(times=calls.times[:used], innermost=calls.innermost[:count])

"""Recursion in recursion for y' = A(t) y + f(t): Pinillo Esquivel, Examples 3.2.1 and 3.2.3.

The outer recursion takes steps of length h. Within a step from (t_n, y_n), with τ = t - t_n and S uniform on (t_n, t),

    Y(t) = y_n + τ F + τ² D/2 + h B(τ/h) (A(S) Y(S) + f(S) - F - (S - t_n) D).

Plain RRMC has F = D = 0, and an RMSE of order h^1.5. The control variate F + (s - t_n) D is the line through the slope
at t_n and the slope after one Euler step; for smooth A and f it gives order h^2.5. Both are unbiased for every h, since
Y is affine in y_n. Like explicit solvers, both blow up where h ‖A‖ is above about 1. Work is counted in inner calls,
e per full step. Steps end on the events of A and f, and are shorter between two that are close.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, columns
from rmcx.compiling.decorators import allocating_kernel, inline, kernel
from rmcx.estimators.odes.systems import Coefficients, LinearSystem, Packed, assign, outputs, record, slope
from rmcx.statistics.sources import Estimator

_LONGEST_CHAIN = 200  # a chain of calls is this long with probability 1/200!, which is below the smallest float
_ROUNDING = 1e-14  # a span that exceeds whole steps by no more than this share gets no further one
# The columns of a block of steps. SLOT is the result that a step leads to, or -1, and DEPTH counts its inner calls.
_SAMPLE, _SLOT, _IS_FIRST, _IS_LAST, _LENGTH, _H, _DEPTH = range(7)


class _Block(NamedTuple):
    """A row per step. A and f are needed at the `times`, which are `taus` after the start of their step: with a
    control at the two ends of each step, and then at its inner calls from the outermost on.
    """

    steps: Rows
    taus: Row
    times: Row


class _Spans(NamedTuple):
    """The `edges` are t0, the times of the results, and the events. Each span between two has its `shares` of the
    step, and leads to the result of its slot.
    """

    edges: Row
    shares: Row
    slots: Indices


def _spans(system: LinearSystem, times: Row) -> _Spans:
    knots = np.setdiff1d(system.events.knots[1:-1], times)
    order = np.argsort(ends := np.append(times, knots), kind="stable")
    edges = np.append(system.t0, ends[order])
    return _Spans(edges, system.shares[system.events.cells(edges[:-1], 1)[0]], np.where(order < len(times), order, -1))


@allocating_kernel
def _draw_steps(
    rng: Generator, h: Rows, spans: _Spans, control: bool, cursor: Indices, block: _Block
) -> tuple[int, int]:
    """The `cursor` has the next step's sample, span and number.

    Returns how many steps and how many times it has put into the block.
    """
    (steps, taus, times), edges = block, spans.edges
    sample, slot, j, count, used = cursor[0], cursor[1], cursor[2], 0, 0
    while sample < len(h) and count < len(steps) and used + _LONGEST_CHAIN < len(taus):
        span, step, first = edges[slot + 1] - edges[slot], h[sample, 0] * spans.shares[slot], used
        is_last = (j + 1) * step >= span * (1 - _ROUNDING)
        start, length = edges[slot] + j * step, span - j * step if is_last else step
        if control and length:
            taus[used], taus[used + 1], used = 0.0, length, used + 2
        # One uniform serves both draws: given that h U < τ, which has probability τ/h, h U is uniform on (0, τ).
        tau, depth, longest = length, 0, max(step, length)
        inner = longest * rng.random()
        while inner < tau:
            taus[used], tau, used, depth = inner, inner, used + 1, depth + 1
            inner = longest * rng.random()
        for entry in range(first, used):
            times[entry] = start + taus[entry]
        row = steps[count]
        row[_SAMPLE], row[_SLOT], row[_IS_FIRST], row[_IS_LAST] = sample, spans.slots[slot], slot + j == 0, is_last
        row[_LENGTH], row[_H], row[_DEPTH], count = length, longest, depth, count + 1
        slot, j = (slot + 1, 0) if is_last else (slot, j + 1)
        sample, slot = (sample + 1, 0) if slot == len(edges) - 1 else (sample, slot)
    cursor[0], cursor[1], cursor[2] = sample, slot, j
    return count, used


@inline
def _advance(system: Packed, table: Rows, taus: Row, first: int, step: Row, control: bool, room: Rows) -> int:
    """Replaces y by Y at the step's end. Its times begin at the column `first`, and the next step's is returned."""
    y, F, D, Y, dY = room[0], room[1], room[2], room[3], room[4]
    length, h, depth = step[_LENGTH], step[_H], int(step[_DEPTH])
    if control:
        slope(system, table, first, y, F)
        for i in range(len(y)):
            Y[i] = y[i] + length * F[i]
        slope(system, table, first + 1, Y, dY)
        for i in range(len(y)):
            D[i] = (dY[i] - F[i]) / length
        first += 2
    tau = taus[first + depth - 1] if depth else length
    for i in range(len(y)):
        Y[i] = y[i] + tau * (F[i] + 0.5 * tau * D[i])
    for level in range(depth - 1, -1, -1):
        inner, tau = tau, taus[first + level - 1] if level else length
        slope(system, table, first + level, Y, dY)
        for i in range(len(y)):
            Y[i] = y[i] + (tau * (F[i] + 0.5 * tau * D[i]) + h * (dY[i] - F[i] - inner * D[i]))
    assign(y, Y)
    return first + depth


@kernel
def _take_steps(
    system: Packed, table: Rows, steps: Rows, taus: Row, control: bool, components: Indices, room: Rows, out: Rows
) -> None:
    """The first row of `room` keeps y between blocks."""
    first = 0
    for entry in range(len(steps)):
        step = steps[entry]
        result = out[int(step[_SAMPLE])]
        if step[_IS_FIRST]:
            assign(room[0], system.y0)
        if step[_LENGTH]:
            first = _advance(system, table, taus, first, step, control, room)
            result[-1] += step[_DEPTH] + 1
        if step[_IS_LAST] and step[_SLOT] >= 0:
            record(result, int(step[_SLOT]), room[0], components)


def _draw(
    coefficients: Coefficients, times: Row, components: Indices, control: bool, rng: Generator, at: Array
) -> Array:
    system, packed, size = coefficients.system, coefficients.packed(), coefficients.block
    out, room = np.zeros((len(at), len(times) * len(components) + 1)), np.zeros((5, system.size))
    block = _Block(np.empty((size, _DEPTH + 1)), np.empty(size), np.empty(size))
    spans, cursor = _spans(system, times), np.zeros(3, np.int64)
    while cursor[0] < len(at):
        count, used = _draw_steps(rng, at, spans, control, cursor, block)
        table = coefficients(block.times[:used])
        _take_steps(packed, table, block.steps[:count], block.taus, control, components, room, out)
    return out


def rrmc(
    system: LinearSystem, times: Values, step: Values, *, control: bool, components: Array | None = None
) -> Estimator:
    """One point per step length. A sample holds the components at each of the ascending `times`."""
    times, components = outputs(system, times, components)
    steps = len(times) + 3 * system.events.extra_steps + (times[-1] - system.t0) / np.asarray(step)
    draw = partial(_draw, Coefficients(system), times, components, control)
    return Estimator(draw, columns(step), steps * (5 if control else 3) * system.step_nanoseconds)

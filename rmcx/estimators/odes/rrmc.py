"""Recursion in recursion for y' = A(t) y + f(t): Pinillo Esquivel, Examples 3.2.1 and 3.2.3.

The outer recursion takes steps of length h. Within a step from (t_n, y_n), with τ = t - t_n and S uniform on (t_n, t),

    Y(t) = y_n + τ F + τ² D/2 + h B(τ/h) (A(S) Y(S) + f(S) - F - (S - t_n) D).

Plain RRMC has F = D = 0, and an RMSE of order h^1.5. The control variate F + (s - t_n) D is the line through the slope
at t_n and the slope after one Euler step; for smooth A and f it gives order h^2.5. Both are unbiased for every h, since
Y is affine in y_n. Like explicit solvers, both blow up where h ‖A‖ is above about 1. Work is counted in inner calls,
e per full step. Steps end on the events of A and f, and are shorter between two that are close.
"""

from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, columns
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import fma
from rmcx.estimators.odes.rrmc_calls import IS_FIRST, LENGTH, SAMPLE, SLOT, Calls, H, blocks
from rmcx.estimators.odes.systems import Coefficients, LinearSystem, Packed, assign, outputs, record, slope
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.memory import aligned_rows

Affine = tuple[float, float]  # a factor on y, and an offset


@inline
def _advance(system: Packed, table: Rows, calls: Calls, step: int, h: float, control: bool, room: Rows) -> int:
    """Replaces y by Y at the step's end, and returns the number of calls."""
    y, F, D, Y, dY = room[0], room[1], room[2], room[3], room[4]
    count, length, unread = len(calls.innermost), calls.taus[step], 0 if control else 2 * len(calls.innermost)
    if control:
        slope(system, table, count + step, y, F)
        for i in range(len(y)):
            Y[i] = y[i] + length * F[i]
        slope(system, table, step, Y, dY)
        for i in range(len(y)):
            D[i] = (dY[i] - F[i]) / length
    call, made = calls.innermost[step], 1
    tau = calls.taus[call]
    for i in range(len(y)):
        Y[i] = y[i] + tau * (F[i] + 0.5 * tau * D[i])
    while call != step:
        slope(system, table, call - unread, Y, dY)
        call, made = calls.callers[call], made + 1
        inner, tau = tau, calls.taus[call]
        for i in range(len(y)):
            Y[i] = y[i] + (tau * (F[i] + 0.5 * tau * D[i]) + h * (dY[i] - F[i] - inner * D[i]))
    assign(y, Y)
    return made


@kernel
def _take_steps(
    system: Packed, table: Rows, steps: Rows, calls: Calls, control: bool, components: Indices, room: Rows, out: Rows
) -> None:
    """The first row of `room` keeps y between blocks."""
    for step in range(len(calls.innermost)):
        result = out[int(steps[SAMPLE, step])]
        if steps[IS_FIRST, step]:
            assign(room[0], system.y0)
        if steps[LENGTH, step]:
            result[-1] += _advance(system, table, calls, step, steps[H, step], control, room)
        if steps[SLOT, step] >= 0:
            record(result, int(steps[SLOT, step]), room[0], components)


@inline
def _correction(a: float, f: float, tau: float, h: float, F: Affine, D: Affine, inner: Affine) -> Affine:
    """h (A Y + f - F - τ D) for a call at τ, whose Y has the `inner` correction."""
    Y1, Y0 = 1 + tau * (F[0] + 0.5 * tau * D[0]) + inner[0], tau * (F[1] + 0.5 * tau * D[1]) + inner[1]
    return h * (a * Y1 - F[0] - tau * D[0]), h * (a * Y0 + f - F[1] - tau * D[1])


@kernel
def _scalar_gains(
    a: Row, f: Row, steps: Rows, taus: Row, owners: Indices, innermost: Indices, control: bool, room: Rows
) -> None:
    """For one unknown, each step is y += gain · y + offset. Neither number depends on y, so no step waits for another.

    The rows of `room` become those two and the number of calls. The others hold F and D, as factors on y and offsets.
    """
    gain, offset, made, F1, F0, D1, D0 = room[0], room[1], room[2], room[3], room[4], room[5], room[6]
    count = len(innermost)
    lengths, longest, unread = steps[LENGTH], steps[H], 0 if control else 2 * count
    for step in range(count if control else 0):
        start, inverse = np.uint64(count + step), 1 / lengths[step] if lengths[step] else 0.0
        F1[step], F0[step] = a[start], f[start]
        D1[step] = (a[step] - a[start]) * inverse + a[step] * a[start]
        D0[step] = (f[step] - f[start]) * inverse + a[step] * f[start]
    for step in range(count):
        gain[step], offset[step], made[step] = 0.0, 0.0, 1.0 * (lengths[step] > 0) + (innermost[step] != step)
    for call in range(unread + len(a) - 1, 3 * count - 1, -1):  # from the innermost, whose correction is 0
        own, tau, time = np.uint64(owners[np.uint64(call)]), taus[np.uint64(call)], np.uint64(call - unread)
        F, D, inner = (F1[own], F0[own]), (D1[own], D0[own]), (gain[own], offset[own])
        gain[own], offset[own] = _correction(a[time], f[time], tau, longest[own], F, D, inner)
        made[own] += 1
    first_a, first_f, first_taus = a[2 * count - unread :], f[2 * count - unread :], taus[2 * count :]
    for step in range(count):  # the first depth apart, so that it is vectorised
        F, D, inner = (F1[step], F0[step]), (D1[step], D0[step]), (gain[step], offset[step])
        weight = longest[step] * (innermost[step] != step)
        gain[step], offset[step] = _correction(first_a[step], first_f[step], first_taus[step], weight, F, D, inner)
    for step in range(count):
        gain[step] += lengths[step] * (F1[step] + 0.5 * lengths[step] * D1[step])
        offset[step] += lengths[step] * (F0[step] + 0.5 * lengths[step] * D0[step])


@kernel
def _apply_gains(steps: Rows, count: int, room: Rows, y0: float, y: float, out: Rows) -> float:
    """Returns y after the last step."""
    samples, slots, are_first = steps[SAMPLE], steps[SLOT], steps[IS_FIRST]
    gain, offset, made = room[0], room[1], room[2]
    calls = 0.0
    for step in range(count):
        if are_first[step]:
            y = y0
        y, calls = fma(gain[step], y, y + offset[step]), calls + made[step]
        if slots[step] >= 0 or step == count - 1:
            out[int(samples[step]), -1] += calls
            calls = 0.0
        if slots[step] >= 0:
            out[int(samples[step]), int(slots[step])] = y
    return y


def _draw(
    coefficients: Coefficients, times: Row, components: Indices, control: bool, rng: Generator, at: Array
) -> Array:
    system, packed, y = coefficients.system, coefficients.packed(), 0.0
    out, is_scalar = np.zeros((len(at), len(times) * len(components) + 1)), system.size == len(components) == 1
    room = aligned_rows(7, coefficients.block) if is_scalar else np.zeros((5, system.size))
    for steps, calls in blocks(rng, system, times, at, coefficients.block):
        count = len(calls.innermost)
        table = coefficients(calls.times if control else calls.times[2 * count :])  # the ends serve only the control
        if is_scalar:
            a, f = coefficients.of_one_unknown(table)
            _scalar_gains(a, f, steps, calls.taus, calls.owners, calls.innermost, control, room)
            y = _apply_gains(steps, count, room, float(system.y0[0]), y, out)
        else:
            _take_steps(packed, table, steps, calls, control, components, room, out)
    return out


def rrmc(
    system: LinearSystem, times: Values, step: Values, *, control: bool, components: Array | None = None
) -> Estimator:
    """One point per step length. A sample holds the components at each of the ascending `times`."""
    times, components = outputs(system, times, components)
    steps = len(times) + 3 * system.events.extra_steps + (times[-1] - system.t0) / np.asarray(step)
    draw = partial(_draw, Coefficients(system), times, components, control)
    return Estimator(draw, columns(step), steps * (5 if control else 3) * system.step_nanoseconds)

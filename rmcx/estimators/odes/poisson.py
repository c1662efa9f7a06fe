"""Main Poisson for y' = A(t) y + f(t): Pinillo Esquivel, Definition 2.6.5, in its three forms.

At each event s of a Poisson process of rate σ, y gains (A(s) y + f(s))/σ. This is unbiased for every σ > 0, with an
RMSE of order σ^-1/2 at σ(t - t0) steps. A mode with eigenvalue λ has its second moment grow at the rate
2 Re λ + |λ|²/σ, so a σ that is small against |λ| gives huge variance. The three forms have one distribution; they
differ in cost. Work is counted in events.

Within a pulse of A or f, the process follows a `_Clock` that runs fast: its rate is higher, and its gains are smaller.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Indices, Row, Rows, Values, by_first_column, columns
from rmcx.compiling.decorators import inline, kernel
from rmcx.compiling.instructions import scratch, widely
from rmcx.compiling.vector_math import log
from rmcx.estimators.odes.systems import (
    Coefficients,
    LinearSystem,
    Packed,
    add_scaled,
    assign,
    load,
    outputs,
    record,
    slope,
)
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.streams import STREAMS, Streams, new_streams, uniform


class _Clock:
    """It reads 0 at t0, and runs at one over the system's share of a step."""

    def __init__(self, system: LinearSystem) -> None:
        self._t0, self._knots, self._shares = system.t0, system.events.knots, system.shares[1:-1]
        self._readings = np.append(0, np.cumsum(np.diff(self._knots) / self._shares))

    def readings(self, times: Row) -> Row:
        return np.interp(times, self._knots, self._readings) if len(self._knots) else times - self._t0

    def times(self, readings: Row) -> tuple[Row, Row]:
        """Also the factors on the gains there."""
        if not len(self._knots):
            return self._t0 + readings, np.ones(len(readings))
        cells = np.searchsorted(self._readings[1:-1], readings)
        return self._knots[cells] + (readings - self._readings[cells]) * self._shares[cells], self._shares[cells]


class _Events(NamedTuple):
    """A block of events, at the times `elapsed`. Those of the sample `first` + i end before the entry `stops[i]`.

    The first sample has come as far as `since` in earlier blocks. The last one may go on in the next.
    """

    first: int
    since: float
    stops: Indices
    elapsed: Row


@kernel
def _draw_events(
    streams: Streams, sigma: Row, spans: Row, now: float, stops: Indices, elapsed: Row
) -> tuple[int, bool]:
    """Until `elapsed` is full. Returns the number of samples that it has reached, and whether the last one goes on."""
    waits, unused, count = scratch(np.float64, STREAMS), 0, 0
    for sample in range(len(spans)):
        mean, span = 1 / sigma[sample], spans[sample]
        while count < len(elapsed):
            if not unused:
                for i in range(widely(STREAMS)):
                    waits[i] = -log(1 - uniform(streams, i))
                unused = STREAMS
            unused -= 1
            now += mean * waits[np.uint64(unused)]
            if now >= span:
                break
            elapsed[np.uint64(count)], count = now, count + 1
        stops[sample], now = count, 0.0
        if count == len(elapsed):
            return sample + 1, True
    return len(spans), False


def _blocks(rng: Generator, sigma: Row, spans: Row, size: int) -> Iterator[_Events]:
    first, since, goes_on = 0, 0.0, True
    stops, elapsed, streams = np.empty(len(spans), np.int64), np.empty(size), new_streams(rng)
    while goes_on:
        reached, goes_on = _draw_events(streams, sigma[first:], spans[first:], since, stops, elapsed)
        yield _Events(first, since, stops[:reached], elapsed[: stops[reached - 1]])
        first, since = first + reached - 1, float(elapsed[-1])


@kernel
def _go_forward(
    system: Packed,
    table: Rows,
    shares: Row,
    events: _Events,
    sigma: Row,
    spans: Row,
    components: Indices,
    room: Rows,
    out: Rows,
) -> None:
    """`spans` are the clock's readings at the results. `room` keeps y between blocks. Any rows after its second get y
    after each event.
    """
    y, dy, event = room[0], room[1], 0
    for i in range(len(events.stops)):
        sample, since = events.first + i, 0.0 if i else events.since
        if not since:
            assign(y, system.y0)
        out[sample, -1] += events.stops[i] - event
        step = 1 / sigma[sample]
        for slot in range(len(spans)):
            while event < events.stops[i] and events.elapsed[event] <= spans[slot]:
                slope(system, table, event, y, dy)
                add_scaled(y, step * shares[event], dy)
                if len(room) > 2:
                    assign(room[2 + event], y)
                event += 1
            if spans[slot] >= since:
                record(out[sample], slot, y, components)


def _forward(
    coefficients: Coefficients, times: Row, components: Indices, trace: bool, rng: Generator, at: Array
) -> Array:
    system, packed, sigma = coefficients.system, coefficients.packed(), at[:, 0].copy()
    clock = _Clock(system)
    out, spans = np.zeros((len(at), len(times) * len(components) + 1)), clock.readings(times)
    room = np.empty((2 + coefficients.block * trace, system.size))
    paths = [columns(np.arange(len(at)), sigma, 0, system.t0, *system.y0)] if trace else []
    for events in _blocks(rng, sigma, np.full(len(at), spans[-1]), coefficients.block):
        s, shares = clock.times(events.elapsed)
        _go_forward(packed, coefficients(s), shares, events, sigma, spans, components, room, out)
        if trace:
            entries = np.arange(len(s))
            own = np.searchsorted(events.stops, entries, side="right")
            samples = events.first + own
            numbers = out[samples, -1] - (events.stops[own] - 1 - entries)
            paths.append(np.column_stack([samples, sigma[samples], numbers, s, room[2 : 2 + len(s)]]))
    return by_first_column(paths) if trace else out


@inline
def _pull_back(system: Packed, step: float, v: Row, before: Row) -> float:
    """One event of the backward forms: v becomes v (I + A/σ). Returns v·f/σ, with the v from before."""
    assign(before, v)
    source = 0.0
    for i in range(len(v)):
        share = before[i] * step
        source += share * system.values[len(system.columns) + i]
        for k in range(np.uint64(system.starts[i]), np.uint64(system.starts[i + 1])):
            v[np.uint64(system.columns[k])] += share * system.values[k]
    return source


@kernel
def _go_backward(
    system: Packed, table: Rows, shares: Row, events: _Events, at: Rows, W: Rows, room: Rows, out: Rows
) -> None:
    """The rows of W start as the unit vectors from the sample's component on. W and the sources so far, which are in
    the first row of `room`, are kept between blocks.
    """
    sources, spare, first = room[0], room[1], 0
    for i in range(len(events.stops)):
        sample = events.first + i
        for row in range(len(W) if i or not events.since else 0):
            sources[row] = 0.0
            for j in range(len(spare)):
                W[row, j] = j == at[sample, 1] + row
        step = 1 / at[sample, 2]
        for event in range(first, events.stops[i]):
            load(system, table, event)
            for row in range(len(W)):
                sources[row] += _pull_back(system, step * shares[event], W[row], spare)
        for row in range(len(W)):
            out[sample, row] = sources[row]
            for j in range(len(spare)):
                out[sample, row] += W[row, j] * system.y0[j]
        out[sample, -1] += events.stops[i] - first
        first = events.stops[i]


def _backward(coefficients: Coefficients, count: int, rng: Generator, at: Array) -> Array:
    """So many components, for rows (t, first component, σ)."""
    system, packed, (t, _, sigma) = coefficients.system, coefficients.packed(), at.T.copy()
    W, room, out = np.empty((count, system.size)), np.empty((2, system.size)), np.zeros((len(at), count + 1))
    spans = (clock := _Clock(system)).readings(t)
    for events in _blocks(rng, sigma, spans, coefficients.block):
        own = spans[events.first : events.first + len(events.stops)]
        times, shares = clock.times(np.repeat(own, np.diff(events.stops, prepend=0)) - events.elapsed)
        _go_backward(packed, coefficients(times), shares, events, at, W, room, out)
    return out


def _tail(coefficients: Coefficients, t: float, rng: Generator, at: Array) -> Array:
    return _backward(coefficients, coefficients.system.size, rng, columns(t, 0, at[:, 0]))


def _cost(system: LinearSystem, t: Values, sigma: Values) -> Values:
    return (2 + np.asarray(sigma) * (t - system.t0)) * system.step_nanoseconds


def forward(system: LinearSystem, times: Values, sigma: Values, components: Array | None = None) -> Estimator:
    """One point per σ. A sample holds the components at each of the ascending `times`, all from one path."""
    times, components = outputs(system, times, components)
    draw = partial(_forward, Coefficients(system), times, components, False)
    return Estimator(draw, columns(sigma), _cost(system, times[-1], sigma) + 10 * len(times) * len(components))


def forward_paths(system: LinearSystem, t: float, sigma: Values) -> Estimator:
    """The paths of `forward`, as rows (σ, number of the event, s, y...). Each path opens with event 0 at t0."""
    draw = partial(_forward, Coefficients(system), *outputs(system, t, None), True)
    return Estimator(draw, columns(sigma), 3 * _cost(system, t, sigma))


def tail(system: LinearSystem, t: float, sigma: Values) -> Estimator:
    """Code 2.6.9: backwards in time, with the product of the factors in a matrix. One point per σ."""
    draw = partial(_tail, Coefficients(system), t)
    return Estimator(draw, columns(sigma), system.size * _cost(system, t, sigma))


def adjoint(system: LinearSystem, t: Values, component: Values, sigma: Values) -> Estimator:
    """Code 2.6.11: one component, from one row of the tail form's matrix. One point per (t, component, σ)."""
    at = columns(t, component, sigma)
    return Estimator(partial(_backward, Coefficients(system), 1), at, _cost(system, at[:, 0], at[:, 2]))

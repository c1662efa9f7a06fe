"""Pilot paths, for the states that a process is likely to visit. They check its coefficients and choose its steps."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, evenly_spread
from rmcx.estimators.features.pilot_samples import pilot_sample, whole_range
from rmcx.estimators.features.regions import Box
from rmcx.estimators.steps.processes import Process

_PILOT_PATHS, _ROUNDS = 256, 48
_MOST_COORDINATES, _FEWEST_PATHS = 8192, 16  # of all paths, in many dimensions
_MOST_EVENTS = 200  # within one round: the paths are only rough
_MOST_SEARCHED = 3  # dimensions: in more, the search of each entry of the drift would take too long


@dataclass(frozen=True)
class PilotStates:
    """`states` are spread over where walks go, and have the `depths`.

    The drift `may_be_singular`; at the `unusual` states a search has found it to be extreme.
    """

    states: Array
    depths: Array
    unusual: Array
    may_be_singular: bool

    @property
    def bounds(self) -> Array:
        return np.column_stack([self.states.min(axis=0), self.states.max(axis=0)])


def _shares_of_push(process: Process, states: Array, h: Array, push: Array) -> Array:
    """A stiff drift would throw a path to and fro. It stops where the drift turns round, by linear interpolation."""
    ahead, back = states.copy(), push.copy()
    ahead[:, : process.dimension] += push
    ahead = process.within_edges(ahead.T).T
    inside = process.depths(ahead) > 0
    back[inside] = h[inside] * process.drift_at(ahead[inside])
    along, turned = np.sum(push * push, axis=1), np.sum(push * back, axis=1)
    return np.divide(along, along - turned, out=np.ones(len(push)), where=turned < 0)[:, None]


def _stepped(process: Process, now: Array, h: Array, rng: np.random.Generator) -> Array:
    """A step that would leave the domain is not taken."""
    d = process.dimension
    push = h * process.drift_at(now)
    share = _shares_of_push(process, now, h, push)
    move = share * push + np.sqrt(share * h) * process.data.noise(now, rng.standard_normal(push.shape))
    ahead = now + np.column_stack([move, process.direction * h])
    stays = ~(process.depths(ahead) > 0)
    ahead[stays, :d] = now[stays, :d]
    return process.within_edges(ahead.T).T


def _through_events(process: Process, now: Array, h: Array, rng: np.random.Generator) -> Array:
    """The same time, in steps that end on the events. Those of a path that a barrier has swept over are left out."""
    now, left, lanes = now.copy(), h.copy(), np.arange(len(now))
    for turn in range(_MOST_EVENTS, -1, -1):
        times = now[lanes, -1]
        stops = process.events.cells(times, process.direction)[1]
        ends_on_event = (np.abs(stops - times) < left[lanes, 0]) & (turn > 0)
        part = np.where(ends_on_event, np.abs(stops - times), left[lanes, 0])[:, None]
        now[lanes], left[lanes] = _stepped(process, now[lanes], part, rng), left[lanes] - part
        lanes = lanes[ends_on_event]
        now[lanes, -1] = stops[ends_on_event]
        if not len(lanes := lanes[process.depths(now[lanes]) > 0]):
            break
    return now


def _by_pilot_paths(process: Process, starts: Array) -> Array:
    paths = int(np.clip(_MOST_COORDINATES // process.dimension, _FEWEST_PATHS, _PILOT_PATHS))
    rng, states = np.random.default_rng(0), [starts[evenly_spread(len(starts), paths)]]
    h = process.durations(states[0])[:, None] / _ROUNDS
    while len(states) < _ROUNDS and len(now := states[-1]):
        ahead = _through_events(process, now, h, rng)
        is_left = process.depths(ahead) > 0  # a barrier may have swept over one
        states.append(ahead[is_left])
        h = h[is_left]
    return np.concatenate(states)


def _between_barriers(process: Process, starts: Array) -> Array:
    assert process.barriers
    rng, count = np.random.default_rng(0), _PILOT_PATHS * _ROUNDS
    width = float(np.ptp([barrier(*starts[0]) for barrier in process.barriers]))
    rate = process.data.diffusion[0](*starts.T).max() / width**2 + np.abs(process.drift_at(starts)).max() / width
    times = rng.random(count) ** 4 / (rate or 1.0)  # mostly early ones, which more walks live to see
    lower, upper = (barrier.unchecked(0.0, times) for barrier in process.barriers)
    return np.column_stack([lower + rng.random(count) * (upper - lower), times])[lower < upper]


def _in_domain(process: Process, starts: Array) -> Array:
    points = process.data.domain.interior_points(starts[:, : process.dimension])[0]
    if not process.is_timed:
        return points
    return np.column_stack([points, starts[:, -1].max() * np.random.default_rng(0).random(len(points))])


def _unusual(process: Process, region: Box) -> tuple[Array, bool]:
    found, is_bounded = [np.empty((0, len(region.bounds)))], True
    for b in {b.statements or b.label: b for b in process.data.drift if b.constant is None}.values():
        look = pilot_sample(b, region) if process.dimension <= _MOST_SEARCHED else None
        is_bounded &= look.is_bounded if look else bool(np.isfinite(whole_range(b, region)).all())
        if look and look.usual:
            found.append(look.points[process.depths(look.points) > 0])
    return np.concatenate(found), not is_bounded


def pilot_states(process: Process, starts: Array) -> PilotStates:
    if process.final and (process.barriers or process.data.domain.is_unbounded):
        return pilot_at(process, _by_pilot_paths(process, starts))
    spread = (_between_barriers if process.barriers else _in_domain)(process, starts)
    return pilot_at(process, np.concatenate([starts, spread]))


def pilot_at(process: Process, states: Array) -> PilotStates:
    bounds = np.column_stack([states.min(axis=0), states.max(axis=0)])
    if not process.data.domain.is_unbounded:
        bounds[: process.dimension] = process.data.domain.bounds
    return PilotStates(states, process.depths(states), *_unusual(process, Box(bounds)))


def with_events(process: Process, starts: Array, last: float) -> tuple[Process, PilotStates]:
    """The events up to the time `last` are looked for where the pilot states are, and in turn move those."""
    pilot = pilot_states(process, starts)
    process = process.with_events(last, pilot.bounds[:-1])
    return process, pilot_states(process, starts) if process.events else pilot

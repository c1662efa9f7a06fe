"""Pilot paths, for the states that a process is likely to visit. They check its coefficients and choose its steps."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, evenly_spread
from rmcx.estimators.features.pilot_samples import pilot_sample, whole_range
from rmcx.estimators.features.regions import Box
from rmcx.estimators.steps.processes import Process

_PILOT_PATHS, _ROUNDS = 256, 48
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
    inside = process.depths(ahead) > 0
    back[inside] = h[inside] * process.drift_at(ahead[inside])
    along, turned = np.sum(push * push, axis=1), np.sum(push * back, axis=1)
    return np.divide(along, along - turned, out=np.ones(len(push)), where=turned < 0)[:, None]


def _by_pilot_paths(process: Process, starts: Array) -> Array:
    """Rough paths, with isotropic noise. A step that would leave the domain is not taken."""
    rng, d = np.random.default_rng(0), process.dimension
    states = [starts[evenly_spread(len(starts), _PILOT_PATHS)]]
    h = process.durations(states[0])[:, None] / _ROUNDS
    while len(states) < _ROUNDS and len(now := states[-1]):
        variance = 2 * h * np.maximum(process.data.diffusion_range(now)[1], 0)[:, None]
        push = h * process.drift_at(now)
        share = _shares_of_push(process, now, h, push)
        move = share * push + np.sqrt(share * variance) * rng.standard_normal(push.shape)
        ahead = now + np.column_stack([move, process.direction * h])
        stays = ~(process.depths(ahead) > 0)
        ahead[stays, :d] = now[stays, :d]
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
    for b in (b for b in process.data.drift if b.constant is None):
        look = pilot_sample(b, region) if process.dimension <= _MOST_SEARCHED else None
        is_bounded &= look.is_bounded if look else bool(np.isfinite(whole_range(b, region)).all())
        if look and look.usual:
            found.append(look.points[process.depths(look.points) > 0])
    return np.concatenate(found), not is_bounded


def pilot_states(process: Process, starts: Array) -> PilotStates:
    if process.final and (process.barriers or process.data.domain.is_unbounded):
        states = _by_pilot_paths(process, starts)
    else:
        states = np.concatenate([starts, (_between_barriers if process.barriers else _in_domain)(process, starts)])
    bounds = np.column_stack([states.min(axis=0), states.max(axis=0)])
    if not process.data.domain.is_unbounded:
        bounds[: process.dimension] = process.data.domain.bounds
    return PilotStates(states, process.depths(states), *_unusual(process, Box(bounds)))

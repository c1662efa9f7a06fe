"""A passage without a horizon: whether its exit is sure, where it spends its time, and which events it may meet."""

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.features.events import events_of
from rmcx.estimators.passage import occupation
from rmcx.estimators.passage.occupation import Coefficients, Occupation
from rmcx.estimators.steps.pilot_states import PilotStates, pilot_at, pilot_states
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_sizes import NO_BARRIER
from rmcx.expressions.algebra import transformed, used_variables
from rmcx.expressions.functions import Function

_AGES = np.geomspace(1e-12, 1e12, 9)  # the times up to which coefficients that vary are averaged
_PHASES = 0.5 + 0.5 * (np.arange(32) * 0.6180339887 % 1)  # shares of such an age, in step with no period
_SETTLED = 0.1  # of an age: a mean time below this is one in which the averages hold
_STATES = 12_000
_PATIENCE = (1000, 100, 10)  # in the times that the pilot states span: how far events are followed, if not too many
_SEARCHED = 1e3  # in distances from the barrier to the starts: how far jumps and layers are looked for


def is_steady(process: Process) -> bool:
    data = process.data
    return not any("t" in used_variables(each) for each in (*data.drift, *data.diffusion, *(process.barriers or ())))


def _own_barriers(process: Process, starts: Array) -> list[Function]:
    return [barrier for barrier in process.barriers or () if abs(barrier(*starts[0])) < NO_BARRIER]


def _averaged(process: Process, volatility: Function, barrier: Function, age: float) -> Coefficients:
    """In the frame that moves with the barrier."""
    t = age * _PHASES[:, None] if age else np.zeros((1, 1))
    shift = barrier.unchecked(0.0, t) - barrier(0.0, 0.0)
    speed = (barrier.unchecked(0.0, age) - barrier.unchecked(0.0, age / 2)) / (age / 2) if age else 0.0

    def coefficients(x: Array) -> tuple[Array, Array]:
        sigma = volatility.unchecked(t, x + shift)
        size = np.sqrt(np.mean(sigma**2, axis=0)) if age else np.abs(sigma[0])
        return process.data.drift[0].unchecked(x + shift, t).mean(axis=0) - speed, np.sign(sigma.mean(axis=0)) * size

    return coefficients


def _knots(process: Process, low: float, high: float) -> Array:
    """The places at which a coefficient jumps or has a thin layer. They are found as events in time are."""
    along = [transformed(each, ("t",), ["t", "0.0"], "v") for each in (*process.data.drift, *process.data.diffusion)]
    return events_of(along, low, high).knots


def steady_occupation(process: Process, volatility: Function, starts: Array) -> Occupation | None:
    barriers, x = _own_barriers(process, starts), starts[:, 0]
    coefficients, (first, *other) = _averaged(process, volatility, barriers[0], 0), (float(b(0, 0)) for b in barriers)
    if other:
        return occupation.between(first, other[0], coefficients, x, _knots(process, first, other[0]))
    far = first + _SEARCHED * (x[np.argmax(np.abs(x - first))] - first)
    return occupation.beside(first, coefficients, x, _knots(process, min(first, far), max(first, far)))


def _settled_occupation(process: Process, volatility: Function, barrier: Function, starts: Array) -> Occupation | None:
    """That of the earliest age from which on the averaged motion would always exit well within its age."""
    found = None
    for age in _AGES[::-1]:
        coefficients = _averaged(process, volatility, barrier, age)
        if found is None and not np.isfinite(coefficients(starts[:, 0])).all():  # it has overflowed by then
            continue
        own = occupation.beside(float(barrier(0, 0)), coefficients, starts[:, 0], np.empty(0))
        if own is None or own.mean_time > _SETTLED * age:
            return found and (own or found)
        found = own
    return found


def _beside_one(process: Process, volatility: Function, starts: Array) -> PilotStates:
    (barrier,), rng = _own_barriers(process, starts), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        if is_steady(process):
            found = steady_occupation(process, volatility, starts)
        else:
            found = _settled_occupation(process, volatility, barrier, starts)
    if found is None:
        problem = "is missing. With one barrier, the motion must be drawn towards it, so that its exit is sure"
        raise InputError(f"{problem} and takes a finite time on average. This one is not. Add a horizon.", ("horizon",))
    times = found.mean_time * rng.random(_STATES) ** 2
    x = found.quantiles(rng.random(_STATES)) + barrier(0.0, times) - barrier(0, 0)
    return pilot_at(process, np.concatenate([starts, np.column_stack([x, times])]))


def prepared(process: Process, volatility: Function, starts: Array) -> tuple[Process, PilotStates]:
    """With its events, and its pilot states."""
    has_two = len(_own_barriers(process, starts)) == 2
    pilot = pilot_states(process, starts) if has_two else _beside_one(process, volatility, starts)
    for patience in _PATIENCE:
        timed = process.with_events(patience * pilot.bounds[-1, 1], pilot.bounds[:-1])
        if not timed.events.unfollowed:
            break
    return timed, pilot

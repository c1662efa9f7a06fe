"""Step sizes: the longest that resolves a process, and the limits that shorten it locally."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.boundaries.conditions import MIXED
from rmcx.estimators.steps.pilot_states import PilotStates
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_rows import StepLimits

_FEWEST_STEPS = 4  # to the end of a walk's time, or within that in which a drift or the diffusion changes by itself
_STEPS_ACROSS = 4  # to cross the inner radius, by drift or per axis by diffusion
_STEPS_PER_DECAY = 2  # within the time in which c changes the weight by a factor e
_USUAL = 0.9  # the quantile of the states that the longest step suits. At the others, steps shrink
_SINGULAR = 30  # a drift of up to so many times the diffusion over the depth belongs to the boundary
_NEARLY_ALL = 0.999  # a quantile, which leaves out the very pole of a singularity inside
_DIFFERENCE = 1e-4  # of the pilot states' extent, for slopes
_MOSTLY = 0.5  # of the states: with fewer outside pulses, those are what is usual
_GRADED = 0.25  # of the inner radius: steps shrink within this distance of a junction
NO_BARRIER = 1e50  # a depth beyond this is that to a barrier which was left out


@dataclass(frozen=True)
class StepSizes:
    """`rate` is one over the longest step. `bounds` hold the states that are usual."""

    rate: float
    bounds: Array
    local: StepLimits

    def longest_steps(self, durations: Array) -> Array:
        return 1 / np.maximum(self.rate, _FEWEST_STEPS / durations)


def _inner_radius(process: Process, pilot: PilotStates) -> float:
    """The length on which the boundary is flat; infinite for none, or for a single barrier."""
    domain = process.data.domain
    if process.barriers:
        lower, upper = (barrier(*pilot.states[0]) for barrier in process.barriers)
        return float(upper - lower) / 2 if upper - lower < NO_BARRIER else np.inf
    if domain.is_unbounded:
        return domain.size / 2 if domain.dimension > 1 and domain.form != "space" else np.inf
    return float(pilot.depths.max())


def _changes_by_axis(process: Process, states: Array) -> tuple[Array, Array]:
    """The same if the axes differ, perhaps even in their units. Each is then measured by its own noise."""
    d, data, moved = process.dimension, process.data, states.copy()
    normals = np.random.default_rng(0).standard_normal((len(states), d))
    noise, variances = data.noise(states, normals), data.variances(states)
    spreads = np.ptp(states[:, :d], axis=0)
    root = _DIFFERENCE / (np.divide(np.sqrt(variances), spreads, out=0 * variances, where=spreads > 0).max() or 1.0)
    moved[:, :d] += root * noise
    moved = process.within_edges(np.where((process.depths(moved) > 0)[:, None], moved, states).T).T
    units = np.where(spreads > 0, spreads, np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        pushed = np.linalg.norm((process.drift_at(moved) - process.drift_at(states)) / units, axis=1)
        of_drift = pushed / np.linalg.norm(root * noise / units, axis=1)
        changed = (data.variances(moved) - variances) / (root * variances.mean(axis=0))
        of_diffusion = np.nan_to_num(changed**2 / 2).mean(axis=1)
    return np.nan_to_num(of_drift, posinf=0.0), np.nan_to_num(of_diffusion, posinf=0.0)


def _changes(process: Process, states: Array, size: float) -> tuple[Array, Array]:
    """Per state, the rates at which a walker's own motion changes the drift and the diffusion that it meets."""
    d, data, step = process.dimension, process.data, _DIFFERENCE * size
    if data.domain.form == "space" and (len(data.diffusion) > 1 or process.edges is not None):
        return _changes_by_axis(process, states)
    directions, moved = np.random.default_rng(0).standard_normal((len(states), d)), states.copy()
    moved[:, :d] += step * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    inside = process.depths(moved) > 0
    moved[~inside] = states[~inside]
    drift, diffusion = process.drift_at(states), data.diffusion_range(states)[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        of_drift = np.linalg.norm(process.drift_at(moved) - drift, axis=1) / step
        of_drift = np.fmin(of_drift, np.sum(drift * drift, axis=1) / diffusion)  # a weak one is lost in the noise
        of_diffusion = d * (data.diffusion_range(moved)[1] - diffusion) ** 2 / (diffusion * step**2)
    return np.nan_to_num(of_drift, posinf=0.0), np.nan_to_num(of_diffusion, posinf=0.0)


def _of_layers(process: Process, pilot: PilotStates, size: float) -> float:
    """The rate of the thinnest layer in the drift. Steps across one are wrong in a way that does not show as a bias.

    A singularity on the boundary is no layer: a walker feels it from afar, and its steps shrink by themselves.
    """
    if not pilot.may_be_singular:
        return float(_changes(process, np.concatenate([pilot.states, pilot.unusual]), size)[0].max())
    states, rates = pilot.states, _changes(process, pilot.states, size)[0]
    is_layer = rates * np.minimum(pilot.depths, size) ** 2 > _SINGULAR * process.data.diffusion_range(states)[1]
    return float(np.quantile(rates * is_layer, _NEARLY_ALL))


def _has_junctions(process: Process) -> bool:
    """Whether a value meets a wall at more than a right angle, or may do so."""
    conditions = process.data.conditions
    if not (conditions and conditions.reflects and conditions.absorbs) or process.dimension == 1:
        return False
    return process.data.domain.form != "box" or bool((conditions.roles == MIXED).any())


def _usual(values: Array) -> float:
    return float(np.quantile(values, _USUAL))


def _apart_from_pulses(process: Process, pilot: PilotStates) -> tuple[PilotStates, Array]:
    """A pulse has short steps of its own, so it has no say in the others. Also returns the states within pulses."""
    is_apart, is_unusual = (~process.events.are_in_pulses(states[:, -1]) for states in (pilot.states, pilot.unusual))
    if is_apart.mean() < _MOSTLY:
        return pilot, pilot.states[:0]
    within = np.concatenate([pilot.states[~is_apart], pilot.unusual[~is_unusual]])
    return replace(
        pilot, states=pilot.states[is_apart], depths=pilot.depths[is_apart], unusual=pilot.unusual[is_unusual]
    ), within


def _steps_in_pulses(process: Process, states: Array, size: float) -> float:
    """That the coarsest walk takes between two events."""
    widths = process.events.widths[process.events.cells(states[:, -1], 1)[0]]
    if not (has_width := widths < np.inf).any():
        return 1.0
    return max(_FEWEST_STEPS * _usual(np.maximum(*_changes(process, states[has_width], size)) * widths[has_width]), 1.0)


def step_sizes_for(process: Process, pilot: PilotStates) -> StepSizes:
    bounds, (pilot, in_pulses) = pilot.bounds, _apart_from_pulses(process, pilot)
    data, d, states = process.data, process.dimension, pilot.states
    inner = _inner_radius(process, pilot)
    radius = inner if inner < np.inf else float(np.ptp(pilot.bounds[:d], axis=1).max()) / 2 or 1.0
    speeds, diffusions = np.linalg.norm(process.drift_at(states), axis=1), data.diffusion_range(states)[1]
    rates = [
        _STEPS_ACROSS * d * _usual(diffusions) / inner**2,
        _STEPS_ACROSS * _usual(speeds) / radius,
        _STEPS_PER_DECAY * _usual(np.abs(data.c(*states.T))),
        _FEWEST_STEPS * _usual(np.maximum(*_changes(process, states, radius))),
        _FEWEST_STEPS * _of_layers(process, pilot, radius),
        _FEWEST_STEPS / float(process.durations(states).max()),
    ]
    if data.reflects:  # the drift of a step that is mirrored must stay below its noise
        rates.append(float(np.median(speeds**2 / diffusions)))
    if process.barriers and inner == process.end == np.inf:  # nothing else may set a time
        rates.append(_FEWEST_STEPS / bounds[-1, 1])
    rate = max(rates)
    local = StepLimits(
        speed=rate * radius / _STEPS_ACROSS,
        decay=rate / _STEPS_PER_DECAY,
        diffusion=rate * inner**2 / (_STEPS_ACROSS * d),
        graded=_GRADED * radius * _has_junctions(process),
        longest=1 / rate,
        between_events=_steps_in_pulses(process, in_pulses, radius) / rate,
    )
    return StepSizes(rate, bounds, local)

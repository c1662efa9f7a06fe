"""The source f(x, t, u) + c u of a semilinear equation, less a part a + λ u that the paths take over.

Picard's iteration converges the sooner, the smaller the slope in u that is left. Its noisy iterates may also stray to
where f is huge or undefined. So f reads them within bounds that hold for u by the comparison principle, which leaves
the solution as it is (Beck, Hornung, Hutzenthaler, Jentzen and Kruse).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Row, Rows
from rmcx.estimators.steps.processes import Process
from rmcx.expressions.bounds import enclose
from rmcx.expressions.functions import Function
from rmcx.expressions.vectors import Together, narrowed

HUGE = 1e50  # in the place of a value that overflows. Its fourth moment is still a number
_LEVELS = 1e-4 * (2.0 ** np.arange(0, 55, 1 / 16) - 1)  # beyond the data's range, in units of its size
_ROUNDING = 1e-12  # of that size: a bound so near to 0 is 0
_MARGIN = 1 / 2  # of the bounds' distance. A bound that u reaches would put a kink into f
_STATES, _STEPS = 256, 64  # of the ODE u' = f, which shows the usual slopes
_DIFFERENCE = 1e-6  # of the size of u
_MOST_GROWTH = 5  # of the weights' logarithm, beyond which the levels would have to cancel too much
_LOWER = (0, 1 / 2, 1, 3 / 2)  # of the slope that is left: lower shifts, which damp the noise
_EASY, _DEEP = 0.7, 8  # those are tried if the levels peak later than the first, and need no more than the second
_CONTRACTION, _FORGOTTEN = 0.5, 7  # a ratio of the levels that their bound allows for, and a logarithm of the decay
_IF_CONTRACTION = 5  # levels that are measured even then, for the paths that the ODE does not stand for
_NEARLY_ALL = 0.9  # a quantile of the states


@dataclass(frozen=True)
class Reaction:
    """`f` takes the coordinates, t and u, and `c` the same but u. `shift` is λ, and `level` is a.

    `runaway` is 1 or -1 if f might take bounded data to that infinity in the time, and else 0.
    """

    f: Function
    c: Function
    shift: float = 0.0
    level: float = 0.0
    bounds: tuple[float, float] = (-np.inf, np.inf)
    runaway: int = 0
    least_depth: float = 0.0

    @cached_property
    def _narrow(self) -> tuple[Function, list[int]]:
        function, rows = narrowed(self.f)
        return function, list(rows)

    @cached_property
    def _c(self) -> Together:
        return Together([self.c])

    def _arguments(self, states: Rows, u: Row) -> list[Row]:
        return [u if row == len(self.f.variables) - 1 else states[row] for row in self._narrow[1]]

    def unchecked(self, states: Rows, u: Row) -> Row:
        linear = (self._c(states)[0] - self.shift) * u - self.level
        return self._narrow[0].unchecked(*self._arguments(states, u)) + linear

    def __call__(self, states: Rows, u: Row) -> Row:
        """Where u has run away it is `HUGE`, and any other value that is no number is an error."""
        u = u.clip(max(self.bounds[0], -HUGE), min(self.bounds[1], HUGE))
        values = self.unchecked(states, u)
        if (is_undefined := np.isnan(values) & (np.abs(u) < np.sqrt(HUGE))).any():
            self._narrow[0](*(each[is_undefined] for each in self._arguments(states, u)))
        return np.nan_to_num(values, nan=HUGE).clip(-HUGE, HUGE)


def _range_over(function: Function, box: Array) -> tuple[float, float]:
    if not function.program:
        return -np.inf, np.inf
    box = np.vstack([box, np.tile([-1.0, 1.0], (len(function.variables), 1))])[: len(function.variables)]  # normals
    low, high = enclose(function, box[None, :, 0], box[None, :, 1])
    return float(low[0]), float(high[0])


def _range_of_data(process: Process, box: Array) -> tuple[float, float]:
    """Of the initial and the boundary values. A flux may lead beyond them."""
    data, initial = process.data, process.final
    assert initial
    entries, first = data.conditions.entries if data.conditions else (), np.vstack([box[:-1], [0, 0]])
    if any(entry.flux.constant != 0 for entry in entries):
        return -np.inf, np.inf
    values = [entry.value or entry.ambient for entry in entries if entry.condition != "flux"]
    values += [data.boundary] * (not entries and data.domain.form != "space")
    timed = [_range_over(each, box if "t" in each.variables else box[:-1]) for each in values]
    ranges = np.array([_range_over(initial, first), *timed])
    return ranges[:, 0].min(), ranges[:, 1].max()


def _reach(reaction: Reaction, box: Array, start: float, size: float, side: int) -> float:
    """How far u' = f can go from the `start` to that side, with f at its worst over the box and each stretch of u."""
    ends = start + side * size * np.append(0, _LEVELS)
    cells = np.sort([ends[:-1], ends[1:]], axis=0)
    low, high = (np.column_stack([np.tile(box[:, k], (cells.shape[1], 1)), cells[k]]) for k in range(2))
    with np.errstate(all="ignore"):
        linear = np.nan_to_num(np.multiply.outer(_range_over(reaction.c, box), cells)).reshape(4, -1)
        speeds = side * enclose(reaction.f, low, high)[side > 0] + (side * linear).max(axis=0)
        times = np.cumsum(np.where(speeds <= 0, np.inf, np.nan_to_num(np.ptp(cells, axis=0) / speeds)))
    is_late = times >= box[-1, 1]
    return float(ends[1:][np.argmax(is_late)]) if is_late.any() else side * np.inf


def _with_bounds(reaction: Reaction, process: Process, states: Rows, last: float) -> Reaction:
    domain = process.data.domain
    box = np.tile([-np.inf, np.inf], (domain.dimension, 1)) if domain.is_unbounded else domain.bounds
    box = np.vstack([box if process.edges is None else process.edges, [0, last]])
    ends = np.array(_range_of_data(process, box))
    size = np.abs(ends).max(initial=0, where=np.isfinite(ends)) or 1.0
    ends[np.abs(ends) < _ROUNDING * size] = 0
    for k, side in enumerate((-1, 1)):
        is_known = reaction.f.program and np.isfinite(ends[k])
        ends[k] = _reach(reaction, box, ends[k], size, side) if is_known else side * np.inf
        reaction = replace(reaction, runaway=side) if is_known and np.isinf(ends[k]) else reaction
    margin = _MARGIN * max(np.ptp(ends) if np.isfinite(ends).all() else 0.0, size)
    for k, side in enumerate((-1, 1)):
        beyond = ends[k] + side * margin * np.linspace(0, 1, states.shape[1])
        with np.errstate(all="ignore"):
            ends[k] = beyond[-1] if np.isfinite(reaction.unchecked(states, beyond)).all() else ends[k]
    return replace(reaction, bounds=(float(ends[0]), float(ends[1])))


class _Solved(NamedTuple):
    """The ODE u' = f from each state, with a row per step. All is NaN after a blow-up."""

    u: Array
    f: Array
    slopes: Array


def _solved(reaction: Reaction, states: Rows, u: Row, duration: float) -> _Solved:
    """By the exponential Euler method."""
    found, h, size = _Solved(*np.empty((3, _STEPS, len(u)))), duration / _STEPS, np.abs(u).mean() or 1.0
    with np.errstate(all="ignore"):
        for step in range(_STEPS):
            f, change = reaction.unchecked(states, u), _DIFFERENCE * (np.abs(u) + size)
            slope = (reaction.unchecked(states, u + change) - f) / change
            found.u[step], found.f[step], found.slopes[step] = u, f, slope
            u = (u + f * np.where(slope, np.expm1(np.minimum(slope * h, 1)) / slope, h)).clip(*reaction.bounds)
    return found


def _usual(values: Row) -> float:
    return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0


def _slope_left(ode: _Solved, shift: float) -> float:
    """On average over the time."""
    with np.errstate(all="ignore"):
        left = np.nan_to_num(np.abs(ode.slopes - shift), nan=HUGE).clip(0, HUGE).mean(axis=0)
    return float(np.quantile(left, _NEARLY_ALL))


def _with_shift(reaction: Reaction, ode: _Solved, shift: float, duration: float) -> Reaction:
    """And with the level at which the linear part ends where the ODE does.

    With R the slope that is left times the duration, level l goes like Rˡ/l!. Only beyond its peak do the levels
    say how much is still to come, unless a negative shift makes the iteration a contraction that forgets the start.
    """
    with np.errstate(all="ignore"):
        weights = np.exp(shift * duration * np.linspace(1, 0, _STEPS))  # of each step's f in the last u
        level = _usual(weights @ (ode.f - shift * ode.u) / weights.sum())
    peak, decay = _slope_left(ode, shift) * duration, -shift * duration
    is_contraction = peak <= _CONTRACTION * decay and decay - peak >= _FORGOTTEN
    depth = min(peak + np.sqrt(peak), _IF_CONTRACTION if is_contraction else np.inf)
    return replace(reaction, shift=shift, level=float(np.clip(level, -HUGE, HUGE)), least_depth=float(depth))


def prepared(f: Function, process: Process, states: Rows, last: float, loss: float) -> list[Reaction]:
    """Up to the time `last`, for paths that visit the `states` and leave the domain at about the rate `loss`.

    There are several where the ODE is a poor guide to the best shift. The first has its own.
    """
    assert process.final
    states = states[:, np.linspace(0, states.shape[1] - 1, _STATES).astype(int)]
    reaction = _with_bounds(Reaction(f, process.data.c), process, states, last)
    duration, first = 1 / max(1 / last, loss), np.vstack([states[:-1], np.zeros(_STATES)])
    ode = _solved(reaction, states, Together([process.final])(first)[0], duration)
    with np.errstate(all="ignore"):
        shift = min(_usual(ode.slopes.mean(axis=0)), _MOST_GROWTH / last + loss / 2)
    slope = _slope_left(ode, shift)
    shifts = [shift - share * slope for share in (_LOWER if slope * duration > _EASY else (0,))]
    usual, *others = (_with_shift(reaction, ode, each, duration) for each in shifts)
    return [usual, *(each for each in others if each.least_depth <= _DEEP)]

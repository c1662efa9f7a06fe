"""The cells that resolve a formula's smooth pulses and ramps in time.

Each part of the formula is a signal of its own, so a pulse shows however large the rest is. A part that depends on the
position too is stood for by its bounds over the region. Cells are halved until each signal is nearly level on each:
first by interval bounds, which miss nothing, and then again by the values found, which exaggerate nothing. A pulse is
where the cells come out far shorter than elsewhere.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.features.switch_times import JUMPING, at_state
from rmcx.expressions.bounds import Interval, enclose
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COPY, Step

_OF_RANGE = 0.25  # of a signal's range: by so much it may change within a cell
_OF_MASS = 0.005  # of the area under one of its pulses: the same for that change times the cell's length
_FIRST_CELLS, _MOST_NUMBERS, _HALVINGS = 1024, 2_000_000, 36
_ROUNDING = 1e-11  # of a signal's size
_SHORTER, _SHORT = 8, 1 / 100  # than the usual cell, and of the span: a pulse has cells below both
_SUMS = ("+", "-", COPY)  # these make no pulse of their own

Signals = Callable[[Array], Array]  # a row per signal, at those times
Tops = Callable[[Array, Array], Array]  # the same of upper bounds, between those times


def _watched_steps(function: Function) -> list[int]:
    """A front that moves, such as x < t or tanh(x - t), reaches each place at another time, and is left out.

    The exponential of a sum is no front, but a product of a factor in space and one in time.
    """
    assert function.program
    watched = []

    def apply(index: int, step: Step, operands: Sequence[set[str]]) -> set[str]:
        uses = set().union(*operands)
        is_mixed = uses >= {"time", "place"}
        is_scaling = step.operation in ("*", "/") and not all(operands) and bool(operands[0] or step.operation == "*")
        if step.operation in _SUMS:
            return uses | {"sum"} if is_mixed else uses
        if is_scaling:
            return uses
        if is_mixed and (step.operation in JUMPING or ("sum" in uses and step.operation != "exp")):
            uses.add("front")
        if "time" in uses and "front" not in uses and step.operation not in JUMPING:
            watched.append(index)
        return uses - {"sum"}

    uses = {name: {"time" if name == "t" else "place"} for name in function.variables}
    function.program.run(uses, lambda value: set(), apply)
    return watched


def _of_formula(function: Function, box: Array, steps: list[int]) -> tuple[Signals, Tops]:
    """Each step gives two signals: its upper bound over the region, and minus its lower one."""
    axis = function.variables.index("t")

    def envelopes(start: Array, stop: Array) -> Array:
        low, high = (np.tile(side, (len(start), 1)) for side in box.T)
        low[:, axis], high[:, axis] = start, stop
        rows: list[Array] = []

        def watch(index: int, bounds: Interval) -> None:
            if index in steps:
                rows.extend(np.broadcast_arrays(bounds.high, -bounds.low, start)[:2])

        enclose(function, low, high, watch)
        return np.array(rows)

    return lambda t: envelopes(t, t), envelopes


def _limits(edges: Array, values: Array) -> tuple[Array, Array]:
    """Per signal, for the change in a cell and for that times its length."""
    widths, is_finite = np.diff(edges), np.isfinite(values)
    known = np.where(is_finite, values, np.nan)
    known[~is_finite.any(axis=1)] = 0
    evenly = np.searchsorted(edges, np.linspace(edges[0], edges[-1], 65)[1::2])
    heights = np.nan_to_num(np.abs(known - np.median(np.nan_to_num(known[:, evenly]), axis=1, keepdims=True)))
    size = np.nanmax(known, axis=1) - np.nanmin(known, axis=1)
    count = np.maximum(np.nansum(np.abs(np.diff(known)), axis=1) / (2 * size + np.finfo(float).tiny), 1)
    least = _ROUNDING * np.nanmax(np.abs(known), axis=1)
    mass = np.minimum(heights[:, 1:], heights[:, :-1]) @ widths
    return np.maximum(_OF_RANGE * size, least)[:, None], np.maximum(_OF_MASS * mass / count, least * widths.max())[
        :, None
    ]


def _are_coarse(changes: Array, widths: Array, limits: tuple[Array, Array]) -> Array:
    return np.asarray(((changes > limits[0]) | (changes * widths > limits[1])).any(axis=0))


def _explored(edges: Array, signals: Signals, tops: Tops | None) -> tuple[Array, Array]:
    """Times that take in every pulse, and the signals there."""
    values, shortest = signals(edges), np.ptp(edges) / _FIRST_CELLS / 2.0**_HALVINGS
    highest = tops(edges[:-1], edges[1:]) if tops else np.maximum(values[:, 1:], values[:, :-1])
    while values.size < _MOST_NUMBERS:
        widths, middles = np.diff(edges), (edges[:-1] + edges[1:]) / 2
        changes = np.where(
            np.isfinite(values[:, 1:] + values[:, :-1]), highest - np.minimum(values[:, 1:], values[:, :-1]), 0
        )
        is_long = (widths > shortest) & (middles > edges[:-1]) & (middles < edges[1:])
        if not len(split := np.flatnonzero(is_long & _are_coarse(changes, widths, _limits(edges, values)))):
            break
        edges = np.insert(edges, split + 1, middles[split])
        values = np.insert(values, split + 1, signals(middles[split]), axis=1)
        highest = np.insert(highest, split + 1, 0, axis=1)
        new = np.concatenate([first := split + np.arange(len(split)), first + 1])
        highest[:, new] = tops(edges[new], edges[new + 1]) if tops else np.maximum(values[:, new], values[:, new + 1])
    return edges, values


def _coarsest(edges: Array, values: Array, fixed: Array) -> Array:
    """The fewest of the `edges` that will do, with those that are `fixed`."""
    limits, known = _limits(edges, values), np.where(np.isfinite(values), values, np.nan)
    kept = np.searchsorted(edges, fixed)
    while True:
        ends = known[:, kept[1:]]
        changes = np.fmax(np.fmax.reduceat(known[:, :-1], kept[:-1], axis=1), ends)
        changes -= np.fmin(np.fmin.reduceat(known[:, :-1], kept[:-1], axis=1), ends)
        split = np.flatnonzero(_are_coarse(changes, np.diff(edges[kept]), limits) & (np.diff(kept) > 1))
        if not len(split):
            return edges[kept]
        middles = np.searchsorted(edges, (edges[kept[split]] + edges[kept[split + 1]]) / 2)
        kept = np.union1d(kept, np.clip(middles, kept[split] + 1, kept[split + 1] - 1))


def _around_pulses(knots: Array, fixed: Array) -> Array:
    widths, span = np.diff(knots), knots[-1] - knots[0]
    usual = np.sort(widths)[np.searchsorted(np.cumsum(np.sort(widths)), span / 2)]
    is_new = ~(np.isin(knots[:-1], fixed) | np.isin(knots[1:], fixed))
    if not (is_new & (widths < min(usual / _SHORTER, _SHORT * span))).any():
        return np.empty(0)
    return np.union1d(knots[:-1][widths < usual], knots[1:][widths < usual])


def pulse_times(function: Function, box: Array, state: Array, fixed: Array) -> Array:
    """The ends of the cells around its pulses. `fixed` has the ends of the span, and both sides of each jump.

    The `box` holds its variables. A Python function is read at the one `state` in that.
    """
    at_centre = at_state(function, state)
    if not function.program:
        signals, tops = at_centre, None
    elif steps := _watched_steps(function):
        signals, tops = _of_formula(function, box, steps)
    else:
        return np.empty(0)
    with np.errstate(all="ignore"):
        edges, values = _explored(np.union1d(np.linspace(fixed[0], fixed[-1], _FIRST_CELLS + 1), fixed), signals, tops)
        is_defined = np.isfinite(at_centre(edges)).all(axis=0)
        is_defined = is_defined | ~is_defined.any()  # the state may be outside the domain
        values[:, ~is_defined] = np.nan
        times = [_around_pulses(_coarsest(edges, signal[None], fixed), fixed) for signal in values]
    return np.intersect1d(np.concatenate(times), edges[is_defined])  # no step may end on a pole

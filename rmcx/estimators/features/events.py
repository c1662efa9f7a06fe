"""The times on which steps must end: both sides of each jump of a formula, and a few within each smooth pulse."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rmcx.arrays import Array, Row
from rmcx.estimators.features.pulses import pulse_times
from rmcx.estimators.features.switch_times import TooMany, switch_times
from rmcx.expressions.algebra import used_variables
from rmcx.expressions.functions import Function
from rmcx.warning_codes import Code, CodedWarning

MOST_KNOTS = 60_000
_INSTANT = 32 * np.finfo(float).eps  # of the largest time: compiled code may put a jump so far from where NumPy does
_OFF_CENTRE = [0.4871, 0.5129]  # the centre itself is often a pole
_FEW = 4
_PULSE = 0.01  # of the span: what is shorter, even steps could miss


@dataclass(frozen=True)
class Events:
    """The `knots` go from the start of the span to its end, or are empty if nothing happens.

    The cells between them that are no longer than an `instant` hold a jump. The formulas in `unfollowed` have too many.
    """

    knots: Row = field(default_factory=lambda: np.empty(0))
    instant: float = 0.0
    unfollowed: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return len(self.knots) > 0

    @cached_property
    def widths(self) -> Row:
        """Of the cells, with one more before the knots and one after. An instant counts as infinite, as those do."""
        widths = np.diff(self.knots)
        return np.concatenate([[np.inf], np.where(widths > self.instant, widths, np.inf), [np.inf] * bool(self)])

    @cached_property
    def is_instant(self) -> Array:
        """For the same cells."""
        return np.concatenate([[False], np.diff(self.knots) <= self.instant, [False] * bool(self)]).astype(bool)

    @property
    def distinct(self) -> Row:
        """The knots within the span, with one for each jump."""
        firsts = np.flatnonzero(~self.is_instant[:-1])  # of each run of knots that only instants part
        lasts = np.flatnonzero(~self.is_instant[1:])
        middles = (firsts + lasts) // 2
        return self.knots[middles[(middles > 0) & (middles < len(self.knots) - 1)]]

    @property
    def has_pulses(self) -> bool:
        return bool(self) and bool(self.widths.min() < _PULSE * np.ptp(self.knots))

    @property
    def extra_steps(self) -> int:
        """For a cost model, to which a few make no difference."""
        return max(len(self.distinct) - _FEW, 0)

    def are_in_pulses(self, times: Array) -> Array:
        if not self:
            return np.zeros(len(times), bool)
        cells = self.cells(times, 1)[0]
        return self.is_instant[cells] | (self.widths[cells] < _PULSE * np.ptp(self.knots))

    def cells(self, times: Array, direction: float) -> tuple[Array, Array]:
        """The cell that a step from each time goes into, and the time at which that ends."""
        cells = np.searchsorted(self.knots, times, "right" if direction > 0 else "left")
        return cells, np.concatenate([[-np.inf], self.knots, [np.inf]])[cells + (direction > 0)]

    @property
    def warnings(self) -> list[CodedWarning]:
        problem = f"jumps or pulses so often that steps cannot end on each: the limit is {MOST_KNOTS:,} times."
        remedy = "What happens between two steps may be missed. Ask for a shorter time, or use its mean."
        return [CodedWarning(Code.UNRESOLVED_EVENTS, f"{key} {problem} {remedy}") for key in self.unfollowed]


NO_EVENTS = Events()


def _knots_of(function: Function, span: Array, region: Array, margin: float) -> Array:
    others = [k for k, name in enumerate(function.variables) if name != "t"]
    box = np.tile([-1.0, 1.0], (len(function.variables), 1))  # which also suits the components of a normal
    box[others[: len(region)]] = region[: len(others)]
    state = box @ _OFF_CENTRE
    jumps = switch_times(function, span, state)
    fixed = np.union1d(np.clip(np.add.outer(jumps, [-margin, 0, margin]), *span), span)
    knots = np.union1d(fixed, pulse_times(function, box, state, fixed))
    if len(knots) > MOST_KNOTS:
        raise TooMany
    return knots


def events_of(functions: Iterable[Function], start: float, stop: float, region: Array | None = None) -> Events:
    """Between those times. `region` has the rows (low, high) of the variables other than t."""
    span, margin = np.array([start, stop], float), _INSTANT * max(abs(start), abs(stop))
    distinct = {each.statements or each.label: each for each in functions}
    timed = {key: each for key, each in distinct.items() if "t" in used_variables(each)}
    knots, unfollowed = span, []
    for function in timed.values() if stop > start else ():
        try:
            knots = np.union1d(knots, _knots_of(function, span, np.empty((0, 2)) if region is None else region, margin))
        except TooMany:
            unfollowed.append(function.key)
    return Events(knots if len(knots) > 2 else np.empty(0), 3 * margin, tuple(unfollowed))

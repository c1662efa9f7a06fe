"""Interval arithmetic: bounds on a formula over whole boxes, for many boxes at once.

The bounds hold up to rounding. They may be far too wide where a variable occurs twice, but they close in on the true
range as a box shrinks. Where a function is undefined on part of a box, they are those of the rest.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.expressions.elementary import ON_ARRAYS
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COPY, Step

_GAMMA_LEAST_AT = 1.4616321449683623  # the one minimum of Γ for x > 0


class Interval(NamedTuple):
    low: Values
    high: Values

    def holds(self, value: Values) -> Array:
        return np.asarray((self.low <= value) & (value <= self.high))


def _hull(*values: Values) -> Interval:
    """A NaN, from 0 · ∞ or the like, is passed over."""
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def _choose(condition: Array, a: Interval, b: Interval) -> Interval:
    return Interval(np.where(condition, a.low, b.low), np.where(condition, a.high, b.high))


_ANYTHING = Interval(-np.inf, np.inf)


def _monotone(function: Callable[[Values], Values], low: float, high: float, a: Interval) -> Interval:
    """For a function that is defined from `low` to `high`."""
    return _hull(function(np.clip(a.low, low, high)), function(np.clip(a.high, low, high)))


def _abs(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))


def _plus(a: Interval, b: Interval) -> Interval:
    return Interval(a.low + b.low, a.high + b.high)


def _minus(a: Interval, b: Interval) -> Interval:
    return Interval(a.low - b.high, a.high - b.low)


def _times(a: Interval, b: Interval) -> Interval:
    return _hull(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b))


def _inverse(a: Interval) -> Interval:
    low, high = np.where(a.high == 0, -np.inf, np.divide(1, a.high)), np.where(a.low == 0, np.inf, np.divide(1, a.low))
    return _choose((a.low < 0) & (a.high > 0), _ANYTHING, Interval(low, high))


def _square(a: Interval) -> Interval:
    size = _abs(a)
    return Interval(size.low * size.low, size.high * size.high)


def _power(a: Interval, b: Interval) -> Interval:
    if np.ndim(b.low) == 0 and b.low == b.high and b.low % 1 == 0:
        base = a if b.low % 2 else _abs(a)
        raised = _hull(*(np.power(side, abs(b.low)) for side in base))
        return raised if b.low >= 0 else _inverse(raised)
    positive = _hull(*(np.power(np.maximum(x, 0), y) for x in a for y in b))
    may_be_whole = np.floor(b.high) >= b.low  # then a negative base has a power too
    largest = _hull(*(np.power(x, y) for x in _abs(a) for y in b)).high
    return _choose((a.low < 0) & may_be_whole, Interval(-largest, largest), positive)


def _meets(a: Interval, offset: float, period: float) -> Array:
    """Whether the interval holds one of the points offset + k period."""
    return np.floor((a.high - offset) / period) >= np.ceil((a.low - offset) / period)


def _wave(function: Callable[[Values], Values], crest: float, a: Interval) -> Interval:
    ends = _hull(function(a.low), function(a.high))
    low = np.where(_meets(a, crest + np.pi, 2 * np.pi), -1.0, ends.low)
    return Interval(low, np.where(_meets(a, crest, 2 * np.pi), 1.0, ends.high))


def _tan(a: Interval) -> Interval:
    return _choose(_meets(a, np.pi / 2, np.pi), _ANYTHING, _hull(np.tan(a.low), np.tan(a.high)))


def _gamma(a: Interval) -> Interval:
    inner = np.clip(_GAMMA_LEAST_AT, a.low, a.high)
    return _choose(a.low <= 0, _ANYTHING, _hull(*map(ON_ARRAYS["gamma"], (a.low, inner, a.high))))


def _bessel(function: Callable[[Values], Values], a: Interval) -> Interval:
    """Neither J₀ and J₁ nor their second derivatives exceed 1 in size."""
    ends, sag = _hull(function(a.low), function(a.high)), np.square(a.high - a.low) / 8
    return Interval(np.fmax(ends.low - sag, -1.0), np.fmin(ends.high + sag, 1.0))


def _angle(y: Interval, x: Interval) -> Interval:
    corners = _hull(*(np.arctan2(up + 0.0, right) for up in y for right in x))
    meets_cut = (x.low <= 0) & y.holds(0.0) & ((y.low < 0) | (x.high >= 0))
    return _choose(meets_cut, Interval(np.where(y.low < 0, -np.pi, 0.0), np.pi), corners)


def _modulo(a: Interval, b: Interval) -> Interval:
    turns = _hull(*(np.floor_divide(x, y) for x in a for y in b))
    any_rest = Interval(np.minimum(b.low, 0), np.maximum(b.high, 0))
    return _choose((turns.low == turns.high) & ~b.holds(0.0), _minus(a, _times(turns, b)), any_rest)


def _truth(surely: Values, possibly: Values) -> Interval:
    return Interval(1.0 * surely, 1.0 * possibly)


def _equal(a: Interval, b: Interval) -> Interval:
    return _truth((a.low == b.high) & (a.high == b.low), (a.low <= b.high) & (b.low <= a.high))


def _where(condition: Interval, a: Interval, b: Interval) -> Interval:
    never = (condition.low == 0) & (condition.high == 0)
    return _choose(never, b, _choose(condition.holds(0.0), _hull(*a, *b), a))


_EVERYWHERE = "exp expm1 sinh tanh cbrt sign floor ceil erf erfc atan arctan asinh arcsinh"
_DOMAINS = {
    **dict.fromkeys(_EVERYWHERE.split(), (-np.inf, np.inf)),
    **dict.fromkeys(["log", "ln", "log2", "log10", "sqrt", "k0"], (0.0, np.inf)),
    **dict.fromkeys(["asin", "arcsin", "acos", "arccos", "atanh", "arctanh", "erfinv"], (-1.0, 1.0)),
    **dict.fromkeys(["acosh", "arccosh"], (1.0, np.inf)),
    "log1p": (-1.0, np.inf),
}
RULES: dict[str, Callable[..., Interval]] = {
    **{name: partial(_monotone, ON_ARRAYS[name], *domain) for name, domain in _DOMAINS.items()},
    **{"+": _plus, "-": _minus, "*": _times, "/": lambda a, b: _times(a, _inverse(b)), COPY: lambda a: a},
    **{"**": _power, "pow": _power, "%": _modulo, "mod": _modulo, "atan2": _angle, "arctan2": _angle},
    **{"sin": partial(_wave, np.sin, np.pi / 2), "cos": partial(_wave, np.cos, 0.0), "tan": _tan},
    **{"abs": _abs, "gamma": _gamma, "where": _where, "==": _equal},
    "cosh": lambda a: Interval(*map(np.cosh, _abs(a))),
    "i0": lambda a: Interval(*(np.fmin(ON_ARRAYS["i0"](side), np.inf) for side in _abs(a))),
    **{name: partial(_bessel, ON_ARRAYS[name]) for name in ("j0", "j1")},
    "hypot": lambda a, b: Interval(*map(np.hypot, _abs(a), _abs(b))),
    "min": lambda a, b: Interval(*map(np.minimum, a, b)),
    "max": lambda a, b: Interval(*map(np.maximum, a, b)),
    "<": lambda a, b: _truth(a.high < b.low, a.low < b.high),
    "<=": lambda a, b: _truth(a.high <= b.low, a.low <= b.high),
    ">": lambda a, b: _truth(a.low > b.high, a.high > b.low),
    ">=": lambda a, b: _truth(a.low >= b.high, a.high >= b.low),
    "!=": lambda a, b: _minus(Interval(1.0, 1.0), _equal(a, b)),
}


def enclose(
    function: Function, low: Array, high: Array, watch: Callable[[int, Interval], None] | None = None
) -> Interval:
    """Bounds over the boxes whose corners are the rows of `low` and `high`. `watch` sees those of every step."""
    assert function.program, "a Python function has no bounds"

    def apply(index: int, step: Step, operands: Sequence[Interval]) -> Interval:
        is_square = (step.operation, step.operands[-1]) in (("*", step.operands[0]), ("**", 2.0))
        bounds = _square(operands[0]) if is_square else RULES[step.operation](*operands)
        bounds = Interval(np.fmax(bounds.low, -np.inf), np.fmin(bounds.high, np.inf))  # NaN means unknown
        if watch:
            watch(index, bounds)
        return bounds

    lows, highs = np.ascontiguousarray(low.T), np.ascontiguousarray(high.T)
    variables = {name: Interval(lows[k], highs[k]) for k, name in enumerate(function.variables)}
    with np.errstate(all="ignore"):
        result = function.program.run(variables, lambda value: Interval(value, value), apply)
    return Interval(*(np.broadcast_to(side, len(low)) for side in result))

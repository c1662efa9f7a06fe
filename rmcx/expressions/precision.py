"""A formula at one point with hundreds of digits, for where rounding has spoilt it, as in 1/(1 - cos(x)) near 0."""

import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from rmcx.expressions.programs import COMPARISONS, COPY, OPERATIONS, Program, Step

_DIGITS = 400  # enough for the square of the least scale that a float can have
_LARGEST = 1e300  # of an argument: beyond, a value is infinite, and its exponential could not be held


@cache
def _arithmetic() -> tuple[Any, dict[str, Callable[..., Any]]]:
    import mpmath  # slow to import, and seldom needed

    context = mpmath.MPContext()
    context.dps = _DIGITS
    names = "sin cos tan sinh cosh tanh exp expm1 log ln log1p log10 sqrt sign floor ceil hypot erf erfc gamma"
    rules = {
        name: getattr(context, name)
        for name in [*names.split(), "asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh"]
    }
    rules |= {"arc" + name[1:]: rule for name, rule in rules.items() if name.startswith("a")}
    rules |= {name: OPERATIONS[name] for name in ("+", "-", "*", "/", "**", "%", COPY, *COMPARISONS)}
    rules |= {"pow": operator.pow, "mod": operator.mod, "abs": abs, "min": min, "max": max}
    return context, rules | {"where": lambda condition, a, b: a if condition else b}


def precisely(program: Program, point: dict[str, float]) -> float:
    """NaN where it is undefined. The other functions take the digits of a float."""
    context, rules = _arithmetic()

    def apply(index: int, step: Step, operands: Sequence[Any]) -> Any:
        if step.operation != "where" and not all(abs(operand) < _LARGEST for operand in operands):
            return context.nan
        try:
            if step.operation in rules:
                return context.mpf(rules[step.operation](*operands))
            with np.errstate(all="ignore"):
                return context.mpf(float(OPERATIONS[step.operation](*map(float, operands))))
        except (ArithmeticError, ValueError, TypeError):  # the last is for a complex value
            return context.nan

    return float(program.run({name: context.mpf(float(x)) for name, x in point.items()}, context.mpf, apply))

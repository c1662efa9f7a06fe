"""A formula in an arithmetic that neither overflows nor underflows: each value carries the logarithm of its size.

So exp(-x²) still falls far from 0, which tells a search where to go, and exp(x)/(1 + exp(x))² is 0 and not ∞/∞.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.expressions.programs import COPY, OPERATIONS, Program, Step

_LEAST_NORMAL = np.finfo(float).tiny
_REPORT_RANGE = ("+", "-", "*", "/", "**", "abs", COPY)  # NumPy tells when these overflow or underflow


class Wide(NamedTuple):
    """`value` is the float, which may have become 0 or infinite. Its sign is right even then."""

    value: Array
    log: Array


def _of(value: Values) -> Wide:
    value = np.asarray(value, float)
    return Wide(value, np.log(np.abs(value)))


def _sum(a: Wide, b: Wide, sign: float) -> tuple[Array, Array]:
    top, b_sign = np.maximum(a.log, b.log), sign * np.copysign(1, b.value)
    scaled = np.copysign(np.exp(a.log - top), a.value) + b_sign * np.exp(b.log - top)
    return np.where(np.isinf(top), top, top + np.log(np.abs(scaled))), scaled


def _rule(operation: str, value: Array, a: Wide, b: Wide) -> tuple[Array, Array] | None:
    """The logarithm, and something with the sign, where the float is out of range."""
    if operation in ("+", "-"):
        return _sum(a, b, 1 if operation == "+" else -1)
    if operation in ("*", "/"):
        return a.log + (b.log if operation == "*" else -b.log), np.copysign(1, a.value) * np.copysign(1, b.value)
    if operation in ("**", "pow"):
        return a.log * b.value + 0 * np.copysign(1, a.value) ** b.value, np.copysign(1, a.value) ** b.value
    if operation in ("exp", "expm1", "cosh", "sinh", "i0"):
        size = a.value if operation.startswith("exp") else np.abs(a.value) - np.log(2) * operation.endswith("h")
        return size if operation == "exp" else np.where(np.isinf(value), size, np.log(np.abs(value))), value
    if operation in ("erfc", "k0"):
        return np.where(a.value > 1, -(a.value ** (1 + (operation == "erfc"))), np.log(value)), value
    if operation in ("sqrt", "abs", COPY):
        return a.log / (1 + (operation == "sqrt")) + np.where(np.isnan(value), np.nan, 0), value
    return None


def _apply(index: int, step: Step, operands: Sequence[Wide]) -> Wide:
    a, b = operands[0], operands[-1]
    if step.operation == "where":
        return Wide(*(np.where(a.value, one, other) for one, other in zip(operands[1], b, strict=True)))
    if step.operation in ("log", "ln"):
        return _of(np.where(a.value >= 0, a.log, np.nan))
    plain = _of(1.0 * OPERATIONS[step.operation](*(each.value for each in operands)))
    is_normal = (np.abs(plain.value) >= _LEAST_NORMAL) & (np.abs(plain.value) < np.inf)
    if is_normal.all() or not (found := _rule(step.operation, plain.value, a, b)):
        return plain
    log, sign = found
    return Wide(np.where(is_normal, plain.value, np.copysign(np.exp(log), sign)), np.where(is_normal, plain.log, log))


def _widened(value: Wide | Values) -> Wide:
    return value if isinstance(value, Wide) else _of(value)


def _apply_in_range(index: int, step: Step, operands: Sequence[Wide | Values]) -> Wide | Values:
    """Plain floats serve until a step leaves their range, since the logarithms cost ten times as much."""
    if step.operation in _REPORT_RANGE and not any(isinstance(each, Wide) for each in operands):
        with suppress(FloatingPointError), np.errstate(over="raise", under="raise"):
            return OPERATIONS[step.operation](*operands)
    return _apply(index, step, [_widened(each) for each in operands])


def widely_evaluated(program: Program, variables: dict[str, Values]) -> Wide:
    arrays: dict[str, Wide | Values] = {name: np.asarray(value, float) for name, value in variables.items()}
    with np.errstate(all="ignore"):
        return _widened(program.run(arrays, np.float64, _apply_in_range))

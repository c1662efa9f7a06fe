"""Formulas for points that rounding has moved off a boundary.

On the unit circle, x^2 + y^2 comes out as 1 or a neighbour of 1, so `>= 1` would be true by chance. Here each value
carries a running bound on its error, and two values that agree within their bounds are equal. The same holds for the
other jumps (sign, floor, ceil, mod, the cut of atan2), and for the edge of a function's domain, as in sqrt(1 - x^2).

The bounds are as tight as rounding allows, so that a margin of the user's own, as in y > 1 - 1e-12, keeps its meaning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COMPARISONS, COPY, Program, Step, Value, as_source

_RELATIVE = float(np.finfo(float).eps)  # the error of one operation, or of a constant, with a factor 2 to spare
_POWERS, _MODULI = ("**", "pow"), ("%", "mod")
_ANGLES, _STAIRS = ("atan2", "arctan2"), ("floor", "ceil")
_SINES = ("asin", "acos", "arcsin", "arccos")
_JUMPS = (*COMPARISONS, "sign", *_STAIRS, *_MODULI, *_ANGLES)
_NEVER_NEGATIVE, _KEEPING_SIGNS = ("abs", "exp", "hypot", "sqrt"), ("+", "*", COPY)
_MARGIN_REACH = 100  # in errors of a coordinate: a number that is small on this scale is there as a margin


def _error_of(value: Value) -> str:
    return f"e_{value}" if isinstance(value, str) else repr(_RELATIVE * abs(value))


def _is_root(step: Step) -> bool:
    if step.operation in _POWERS:
        return not isinstance(step.operands[1], str) and step.operands[1] % 1 != 0
    return step.operation == "sqrt"


def _cannot_be_negative(step: Step, are_known: list[bool]) -> bool:
    """Even after rounding, if the operands that `are_known` cannot."""
    if step.operation in _POWERS:
        return are_known[0] or (not isinstance(step.operands[1], str) and step.operands[1] % 2 == 0)
    is_square = step.operation == "*" and step.operands[0] == step.operands[1]
    return is_square or step.operation in _NEVER_NEGATIVE or (step.operation in _KEEPING_SIGNS and all(are_known))


def _sensitive(program: Program) -> list[bool]:
    """Per step, whether rounding can move it over a jump or out of its domain. The root of a sum of squares is safe."""
    known: dict[Value, bool] = {}
    answers = []
    for step in program.steps:
        are_known = [known.get(each, False) if isinstance(each, str) else each >= 0 for each in step.operands]
        answers.append(step.operation in _JUMPS or step.operation in _SINES or (_is_root(step) and not are_known[0]))
        known[step.target] = _cannot_be_negative(step, are_known)
    return answers


def _value(step: Step) -> Iterator[str]:
    """Statements that put a sensitive step's value in `value`."""
    a, ea = as_source(step.operands[0]), _error_of(step.operands[0])
    b, eb = as_source(step.operands[-1]), _error_of(step.operands[-1])
    settled = step._replace(operands=("settled", *step.operands[1:]))
    if step.operation in COMPARISONS:
        yield f"settled = where(1.0 * (abs({a} - {b}) < {ea} + {eb}), {b}, {a})"
    elif step.operation == "sign" or step.operation in _ANGLES:
        yield f"settled = where(1.0 * (abs({a}) <= {ea}), 0.0, {a})"
    elif step.operation in _STAIRS:
        yield f"nearest = floor({a} + 0.5)"
        yield f"settled = where(1.0 * (abs({a} - nearest) <= {ea}), nearest, {a})"
    elif step.operation in _MODULI:
        yield f"nearest = floor({a} / {b} + 0.5)"
        yield f"settled = where(1.0 * (abs({a} - nearest * {b}) <= {ea} + abs(nearest) * {eb}), 0.0, {a})"
    elif step.operation in _SINES:
        yield f"settled = where(1.0 * (abs({a}) <= 1.0 + {ea}), min(max({a}, -1.0), 1.0), {a})"
    else:
        yield f"settled = where(1.0 * ({a} >= -{ea}), max({a}, 0.0), {a})"
    yield f"value = {settled.expression}"


def _by_trial(step: Step) -> Iterator[str]:
    """The change of the value when each operand is moved by its error. A move out of the domain does not count."""
    yield "error = 0.0"
    for place, operand in enumerate(step.operands):
        for side in "+-" if isinstance(operand, str) else "":
            moved = (*step.operands[:place], "moved", *step.operands[place + 1 :])
            yield f"moved = {operand} {side} {_error_of(operand)}"
            yield f"change = abs({step._replace(operands=moved).expression} - value)"
            yield "error = where(1.0 * (change > error), change, error)"


def _error(step: Step) -> Iterator[str]:
    """Statements that put in `error` what the operands' errors do to `value`."""
    operation, errors = step.operation, [_error_of(operand) for operand in step.operands]
    a, b, ea, eb = as_source(step.operands[0]), as_source(step.operands[-1]), errors[0], errors[-1]
    if operation in (*COMPARISONS, "sign", *_STAIRS):
        yield "error = 0.0"
    elif operation in ("+", "-", "min", "max", "hypot", "abs", "sin", "cos", COPY):
        yield f"error = {' + '.join(errors)}"
    elif operation == "*":
        yield f"error = abs({a}) * {eb} + abs({b}) * {ea} + {ea} * {eb}"
    elif operation == "/":
        yield f"error = ({ea} + abs(value) * {eb}) / abs({b})"
    elif operation == "where":
        yield f"error = where({a}, {errors[1]}, {errors[2]})"
    elif operation in _MODULI:
        yield f"error = {ea} + abs(nearest) * {eb}"
    elif operation in _ANGLES:
        yield f"error = ({ea} + {eb}) / hypot({a}, {b})"
    else:
        yield from _by_trial(step)


def _needs_error(program: Program, sensitive: list[bool]) -> list[bool]:
    """Per step, whether a sensitive step reads its value, directly or through others."""
    needed: set[Value] = set()
    answers = []
    for step, is_sensitive in zip(program.steps[::-1], sensitive[::-1], strict=True):
        answers.append(step.target in needed)
        needed.discard(step.target)
        if answers[-1] or is_sensitive:
            needed.update(step.operands)
    return answers[::-1]


def has_jumps(function: Function) -> bool:
    return function.program is not None and any(step.operation in _JUMPS for step in function.program.steps)


def has_margin(function: Function, error: float) -> bool:
    """Whether the formula allows for such an error by itself, with a number like 1e-9 or 0.999999."""
    for literal in function.program.literals if function.program else ():
        gaps = abs(literal), abs(literal - float(f"{literal:.2g}"))
        if any(0 < gap <= _MARGIN_REACH * error for gap in gaps):
            return True
    return False


def up_to_rounding(function: Function, errors: Sequence[float]) -> Function:
    """`errors` bounds how far each variable may be off, beyond its own last digit. A Python function is left as is."""
    program = function.program
    if program is None or not any(sensitive := _sensitive(program)):
        return function
    lines = [
        f"e_v_{name} = {float(error)!r} + {_RELATIVE!r} * abs(v_{name})"
        for name, error in zip(function.variables, errors, strict=True)
    ]
    for step, is_sensitive, needs_error in zip(program.steps, sensitive, _needs_error(program, sensitive), strict=True):
        lines += _value(step) if is_sensitive else [f"value = {step.expression}"]
        if needs_error:
            lines += _error(step)
            lines.append(f"e_{step.target} = error + {_RELATIVE!r} * abs(value)")
        lines.append(f"{step.target} = value")
    return replace(function, statements=(*lines, program.statements[-1]))


def as_written(function: Function) -> Function:
    """The function that `up_to_rounding` was given."""
    return replace(function, statements=function.program.statements) if function.program else function

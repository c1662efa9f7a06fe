"""Where a condition can change: functions whose zeros take in all of its jumps."""

import math

from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COMPARISONS, COPY, Program, Step

_SWITCH = "switch"


def _vanishing_at_jumps(step: Step) -> list[Step]:
    """Steps that compute such a function for one operation; none if it has no jumps."""
    wave = [Step(_SWITCH, "*", (_SWITCH, math.pi)), Step(_SWITCH, "sin", (_SWITCH,))]
    first = Step(_SWITCH, COPY, step.operands[:1])
    if step.operation in COMPARISONS:
        return [Step(_SWITCH, "-", step.operands)]
    if step.operation in ("sign", "atan2", "arctan2"):
        return [first]
    if step.operation in ("floor", "ceil"):
        return [first, *wave]
    return [Step(_SWITCH, "/", step.operands), *wave] if step.operation in ("%", "mod") else []


def switches_of(condition: Function) -> list[Function]:
    """Some are themselves made of truth values, and so are constant between the zeros of the others."""
    steps = condition.program.steps if condition.program else ()
    programs = [
        Program((*steps[:i], *last), _SWITCH) for i, step in enumerate(steps) if (last := _vanishing_at_jumps(step))
    ]
    return [Function.of_program(condition.label, condition.variables, program) for program in programs]

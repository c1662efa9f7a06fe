"""Recognises a formula that is a number times powers of its variables, where those are positive."""

from collections.abc import Sequence
from typing import NamedTuple

from rmcx.expressions import reductions
from rmcx.expressions.functions import Function
from rmcx.expressions.programs import COPY, Program, Step
from rmcx.expressions.vectors import Entry


class Monomial(NamedTuple):
    factor: float
    powers: dict[str, float]

    def times(self, other: "Monomial") -> "Monomial":
        powers = {name: self.powers.get(name, 0) + other.powers.get(name, 0) for name in self.powers | other.powers}
        factor = self.factor * other.factor
        return Monomial(factor, {name: power for name, power in powers.items() if power and factor})

    def to_the(self, exponent: float) -> "Monomial | None":
        if (self.factor < 0 and exponent % 1) or (self.factor == 0 and exponent < 0):
            return None
        powers = {name: power * exponent for name, power in self.powers.items() if exponent}
        return Monomial(self.factor**exponent, powers)


def _apply(index: int, step: Step, operands: Sequence[Monomial | None]) -> Monomial | None:
    first, last = operands[0], operands[-1]
    if first is None or last is None:
        return None
    match step.operation:
        case "*":
            return first.times(last)
        case "/":
            return (inverse := last.to_the(-1)) and first.times(inverse)
        case "+" | "-" if first.powers == last.powers:
            return Monomial(first.factor + (1 if step.operation == "+" else -1) * last.factor, first.powers)
        case "**" | "pow" if not last.powers:
            return first.to_the(last.factor)
        case "sqrt":
            return first.to_the(1 / 2)
        case "abs":
            return Monomial(abs(first.factor), first.powers)
    return first if step.operation == COPY else None


def _of_program(program: Program, own: str) -> Monomial | None:
    """`own` is the coordinate that X stands for."""
    read = {program.result, *(operand for step in program.steps for operand in step.operands)}
    names = [each[2:] for each in read if isinstance(each, str) and each.startswith("v_")]
    variables: dict[str, Monomial | None] = {
        name: Monomial(1.0, {own if name == reductions.ALL else name: 1.0}) for name in names
    }
    try:
        return program.run(variables, lambda number: Monomial(number, {}), _apply)
    except OverflowError:
        return None


def monomial(function: Function) -> Monomial | None:
    if isinstance(function, Entry):
        return _of_program(function.vector.program, function.variables[function.axis])
    return _of_program(function.program, "") if function.program else None

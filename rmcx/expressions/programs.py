"""A formula as a row of single operations, which can be written out as Python or run in another arithmetic."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from rmcx.expressions.elementary import ON_ARRAYS

Value = float | str  # a constant, or the name of the local variable that holds the value
T = TypeVar("T")

COPY = "copy"
COMPARISONS: dict[str, Callable[..., Any]] = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"**": operator.pow, "%": operator.mod},
    COPY: operator.pos,
    **COMPARISONS,
    **ON_ARRAYS,
}
_WHOLE_POWERS = range(1, 17)  # written as integers, these become a few products
# NumPy would call pow for these, which takes ten times as long. Adding 0 makes -0 positive.
_QUICK_POWERS: dict[Value, str] = {-0.5: "1.0 / sqrt({0} + 0.0)", 3.0: "{0} * {0} * {0}"}


def as_source(value: Value) -> str:
    return value if isinstance(value, str) else f"({value!r})"


class Step(NamedTuple):
    target: str
    operation: str
    operands: tuple[Value, ...]

    @property
    def expression(self) -> str:
        texts = [as_source(operand) for operand in self.operands]
        if self.operation == COPY:
            return texts[0]
        if self.operation in ON_ARRAYS:
            return f"{self.operation}({', '.join(texts)})"
        if self.operation == "**" and self.operands[1] in _QUICK_POWERS:
            return _QUICK_POWERS[self.operands[1]].format(texts[0])
        if self.operation == "**" and self.operands[1] in _WHOLE_POWERS:
            texts[1] = str(int(self.operands[1]))
        text = f" {self.operation} ".join(texts)
        return f"1.0 * ({text})" if self.operation in COMPARISONS else text


@dataclass(frozen=True)
class Program:
    """The variable x is held in `v_x`. `literals` are the numbers as the user wrote them, before any were combined."""

    steps: tuple[Step, ...]
    result: Value
    literals: tuple[float, ...] = ()

    @property
    def statements(self) -> tuple[str, ...]:
        return (*(f"{step.target} = {step.expression}" for step in self.steps), f"return {as_source(self.result)}")

    def run(
        self, variables: dict[str, T], constant: Callable[[float], T], apply: Callable[[int, Step, Sequence[T]], T]
    ) -> T:
        """The result, if `apply(index, step, operands)` carries out each step."""
        held = {f"v_{name}": value for name, value in variables.items()}

        def fetch(value: Value) -> T:
            return held[value] if isinstance(value, str) else constant(value)

        for index, step in enumerate(self.steps):
            held[step.target] = apply(index, step, [fetch(operand) for operand in step.operands])
        return fetch(self.result)


class SharedSteps:
    """Rewrites programs of these `variables` that run one after the other, so that none repeats an earlier step."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._variables: dict[str, Value] = {name: f"v_{name}" for name in variables}
        self._made: dict[str, Step] = {}

    def _apply(self, index: int, step: Step, operands: Sequence[Value]) -> Value:
        new = Step(f"shared_{len(self._made)}", step.operation, tuple(operands))
        return self._made.setdefault(new.expression, new).target

    def rest_of(self, program: Program) -> Program:
        """Its steps that are yet to be made. They may read the results of earlier ones."""
        made = len(self._made)
        result = program.run(self._variables, float, self._apply)
        return Program(tuple(self._made.values())[made:], result)

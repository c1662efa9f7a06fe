"""A coefficient whose code is written for the problem at hand, around some of its functions."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmcx.compiling.lanes import WIDTH
from rmcx.compiling.links import RESULTS, Formula, Numbers, calling
from rmcx.expressions.functions import Function

_PARAMETERS = "labels, piece, S, p"  # row p of the table S has the point and then the time, and the next row the normal
_CALL = re.compile(r"NAME_(\d+)\(([^()]*)\)")


def _definition(name: str, parameters: str, lines: list[str]) -> str:
    return f"def {name}({parameters}):\n" + "".join(f"    {line}\n" for line in lines)


@dataclass(frozen=True)
class Template:
    """`lines` are the body of a function of (labels, piece, S, p). In them, `NAME_k` stands for function k.

    It reads that piece's row of labels, and the rows p and p + 1 of a walk's table. It returns values of the
    types that `results` names.
    """

    lines: tuple[str, ...]
    functions: tuple[Function, ...]
    results: tuple[str, ...]

    def _whole(self, name: str) -> str:
        return _definition(name, _PARAMETERS, [line.replace("NAME", name) for line in self.lines])

    def source(self, name: str) -> str:
        definitions = "".join(function.source(f"{name}_{k}") for k, function in enumerate(self.functions))
        return f"{definitions}@inline\n{self._whole(name)}"

    def stub(self, name: str, link: int) -> str:
        line = calling(
            link, "S", "address(S, p, 0)", "address(labels, piece, 0)", f"address(S, -1, {RESULTS})", "labels.shape[1]"
        )
        results = ", ".join(f"{kind}(S[-1, {RESULTS + k}])" for k, kind in enumerate(self.results))
        return "@inline\n" + _definition(name, _PARAMETERS, [line, f"return {results}"])

    def formula(self) -> Formula:
        numbers = Numbers("numbers[{}]")
        definitions: list[str] = []

        def called(match: re.Match[str]) -> str:
            function, name = self.functions[int(match[1])], f"part_{len(definitions)}"
            if function.constant is not None:
                return numbers.name_for(function.constant)
            parameters = ", ".join(f"v_{variable}" for variable in function.variables)
            definitions.append(_definition(name, f"numbers, {parameters}", numbers.taken_from(function.statements)))
            return f"{name}(numbers, {match[2]})"

        lines = [_CALL.sub(called, line) for line in self.lines]
        definitions.append(_definition("whole", f"numbers, {_PARAMETERS}", lines))
        results = ", ".join(f"values[{k}]" for k in range(len(self.results)))
        views = f"carray(pointer(labels), (1, count)), 0, carray(pointer(inputs), (2, {WIDTH})), 0"
        body = ["values = pointer(outputs)", f"{results} = whole(numbers, {views})"]
        return Formula("".join(f"@inline\n{each}" for each in definitions), body, np.array(numbers.values))

    def interpreted(self) -> Callable[..., Any]:
        namespace: dict[str, Any] = {f"own_{k}": function.interpreted() for k, function in enumerate(self.functions)}
        exec(self._whole("own"), namespace)  # rmcx wrote these lines; no text of the user's is in them
        return namespace["own"]

    def parts(self) -> Iterator[Function]:
        return iter(self.functions)

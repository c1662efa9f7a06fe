"""A coefficient whose code is written for the problem at hand, around some of its functions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from rmcx.expressions.functions import Function


@dataclass(frozen=True)
class Template:
    """`lines` are the body of a function of `parameters`. In them, `NAME_k` stands for function k."""

    parameters: str
    lines: tuple[str, ...]
    functions: tuple[Function, ...]

    def _definition(self, name: str) -> str:
        return f"def {name}({self.parameters}):\n" + "".join(
            f"    {line.replace('NAME', name)}\n" for line in self.lines
        )

    def source(self, name: str) -> str:
        definitions = "".join(function.source(f"{name}_{k}") for k, function in enumerate(self.functions))
        return f"{definitions}@inline\n{self._definition(name)}"

    def interpreted(self) -> Callable[..., Any]:
        namespace: dict[str, Any] = {f"own_{k}": function.interpreted() for k, function in enumerate(self.functions)}
        exec(self._definition("own"), namespace)  # rmcx wrote these lines; no text of the user's is in them
        return namespace["own"]

    def parts(self) -> Iterator[Function]:
        return iter(self.functions)

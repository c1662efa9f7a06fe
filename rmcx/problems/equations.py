"""What all equations share. An equation is the block that problem files and experiment configs both have."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, SkipValidation

from rmcx.arrays import Array
from rmcx.errors import under
from rmcx.expressions.scopes import Scope
from rmcx.problems import values
from rmcx.problems.schema import Constant, Model

Numbers = SkipValidation[Sequence[str | float] | Array | Path | str | float]


class Equation(Model):
    define: Annotated[dict[str, Constant], BeforeValidator(lambda block: block or {})] = Field(default_factory=dict)

    def scope(self, **given: float) -> Scope:
        """The defined names, after any that a sweep gives."""
        return Scope(given | {name: value for name, value in self.define.items() if name not in given})


class IntervalEquation(Equation):
    interval: Numbers

    def _ends(self, scope: Scope) -> tuple[float, float]:
        with under("interval"):
            return values.interval(scope, self.interval)

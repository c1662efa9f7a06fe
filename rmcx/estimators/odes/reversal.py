"""Backwards in time: z(s) = y(-s) solves z' = -A(-s) z - f(-s), forwards from s = -t0."""

from dataclasses import replace
from typing import Any

from rmcx.estimators.odes.systems import LinearSystem
from rmcx.expressions.algebra import transformed
from rmcx.expressions.functions import Entries, Function


class _Reversed(Function):
    """Its messages have the user's times and signs."""

    def place(self, point: Any) -> str:
        return super().place([0 - point[0]])

    def remark(self, point: Any) -> str:
        return f"{self.key} reaches {-float(self.unchecked(*point)):.3g} near {self.place(point)}"


def _function(function: Function) -> Function:
    return _Reversed(**vars(transformed(function, ("t",), ["-t"], "-v")))


def _entries(entries: Entries) -> Entries:
    varying = {index: _function(function) for index, function in entries.varying.items()}
    return Entries(-entries.values, varying, entries.whole and _function(entries.whole))


def backwards(system: LinearSystem) -> LinearSystem:
    return replace(system, A=_entries(system.A), f=_entries(system.f), t0=-system.t0)

"""What solving a problem returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from rmcx.arrays import Array
from rmcx.statistics.estimates import Estimates


@dataclass(frozen=True)
class Result:
    """One estimate. `half_width` is that of its confidence interval, and includes the method's `bias`.

    `at` is a number or a list of coordinates, and None for an integral. `component` is set for an `ivp`; `exact` and
    `error` (estimate - exact) are set if the problem gives `exact`.
    """

    at: float | list[float] | None
    estimate: float
    stderr: float
    half_width: float
    bias: float
    samples: int
    component: int | None = None
    exact: float | None = None
    error: float | None = None


@dataclass(frozen=True)
class Solution:
    """`tables["solution"]` holds the `results` as columns, which is the better form for many points.

    `converged` is False if a tolerance was not reached. `notes` say what was chosen and what the error bars cover.
    """

    method: str
    tables: dict[str, dict[str, Array]]
    confidence: float
    converged: bool
    warnings: list[str]
    notes: list[str]
    paths: list[Path] = field(default_factory=list)

    @cached_property
    def results(self) -> list[Result]:
        columns = {name: column.tolist() for name, column in self.tables["solution"].items()}
        axes = [columns.pop(name) for name in coordinate_names(self.tables["solution"])]
        at: list[Any] = [None] if not axes else axes[0] if len(axes) == 1 else list(map(list, zip(*axes, strict=True)))
        rows = zip(at, *columns.values(), strict=True)
        return [Result(point, **dict(zip(columns, row, strict=True))) for point, *row in rows]


def coordinate_names(table: dict[str, Array]) -> list[str]:
    return [name for name in table if name not in Result.__dataclass_fields__]


def solution_from(
    method: str,
    estimates: Estimates,
    confidence: float,
    at: dict[str, Array],
    exact: Array | None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    **tables: dict[str, Array],
) -> Solution:
    """`at` has the columns that say which result a row is; `tables` are further CSV files."""
    table = at | {"estimate": estimates.value, "stderr": estimates.stderr, "half_width": estimates.half_width}
    table |= {"bias": estimates.bias, "samples": estimates.samples}
    if exact is not None:
        table |= {"exact": exact, "error": estimates.value - exact}
    all_warnings = [*warnings, *estimates.warnings, *filter(None, [estimates.shortfall])]
    return Solution(method, {"solution": table, **tables}, confidence, not estimates.shortfall, all_warnings, [*notes])

"""What solving a problem returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rmcx.arrays import Array
from rmcx.reporting import notebooks
from rmcx.reporting.exhibits import Exhibit
from rmcx.reporting.tables import VECTORS, all_results, coordinate_names
from rmcx.statistics.estimates import Estimates, joined
from rmcx.warning_codes import CodedWarning, as_lists, from_lists

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Result:
    """One estimate. `half_width` is that of its confidence interval, and includes the method's `bias`.

    `at` is a number or a list of coordinates, and None for an integral. `component` is set for an `ivp`; `exact` and
    `error` (estimate - exact) are set if the problem gives `exact`. The last two have an entry per coordinate, and
    are set if it asks for the gradient.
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
    gradient: list[float] | None = None
    gradient_half_width: list[float] | None = None


@dataclass(frozen=True)
class Solution:
    """`tables["solution"]` holds the `results` as columns, which is the better form for many points.

    `converged` is False if a tolerance was not reached. `notes` say what was chosen and what the error bars cover.
    Each of the `warnings` has its entry in `warning_codes`.
    """

    method: str
    tables: dict[str, dict[str, Array]]
    confidence: float
    converged: bool
    warnings: list[str]
    notes: list[str]
    paths: list[Path] = field(default_factory=list)
    warning_codes: list[str] = field(default_factory=list)

    @cached_property
    def results(self) -> list[Result]:
        columns = {name: column.tolist() for name, column in self.tables["solution"].items()}
        names = coordinate_names(self.tables["solution"])
        axes = [columns.pop(name) for name in names]
        for vector in VECTORS if any(name.startswith(VECTORS) for name in columns) else ():
            entries = [columns.pop(f"{vector}_{name}") for name in names if name != "t"]
            columns[vector] = list(map(list, zip(*entries, strict=True)))
        at: list[Any] = [None] if not axes else axes[0] if len(axes) == 1 else list(map(list, zip(*axes, strict=True)))
        rows = zip(at, *columns.values(), strict=True)
        return [Result(point, **dict(zip(columns, row, strict=True))) for point, *row in rows]

    @cached_property
    def totals(self) -> dict[str, Result]:
        """By name. They are the rows of `tables["totals"]`."""
        columns = {name: column.tolist() for name, column in self.tables.get("totals", {"total": np.empty(0)}).items()}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {
            row.pop("total"): Result(None, **{k: v for k, v in row.items() if k != "total" and v == v}) for row in rows
        }

    def plot(self) -> "Figure":
        """The figure that a result folder has."""
        from rmcx.reporting import rendering, solution_plots  # Matplotlib is slow to import

        return rendering.drawn(lambda: solution_plots.plot_solution(self.tables, self.confidence))

    def to_pandas(self, table: str = "solution") -> Any:
        return notebooks.data_frame(self.tables, table)

    def _repr_html_(self) -> str:
        caption = f"By {self.method}, with intervals at {100 * self.confidence:g}%."
        shown = Exhibit(caption, all_results(self.tables), digits=6)
        return notebooks.page([shown], self.warnings, self.notes)


def _columns(estimates: Estimates, exact: Array | None) -> dict[str, Array]:
    table = {"estimate": estimates.value, "stderr": estimates.stderr, "half_width": estimates.half_width}
    table |= {"bias": estimates.bias, "samples": estimates.samples}
    return table if exact is None else table | {"exact": exact, "error": estimates.value - exact}


def _with_remarks(solution: Solution, estimates: Estimates, question: str) -> Solution:
    own = [each.prefixed(f"for {question}, ") for each in [*estimates.warnings, estimates.shortfall] if each]
    solution = replace(solution, **as_lists(from_lists(vars(solution)) + own))
    return replace(solution, converged=solution.converged and not estimates.shortfall)


def solution_from(
    method: str,
    estimates: Estimates,
    confidence: float,
    at: dict[str, Array],
    exact: Array | None,
    notes: Sequence[str] = (),
    warnings: Sequence[CodedWarning] = (),
    **tables: dict[str, Array],
) -> Solution:
    """`at` has the columns that say which result a row is; `tables` are further CSV files."""
    table = at | _columns(estimates, exact)
    all_warnings = [*warnings, *estimates.warnings, *filter(None, [estimates.shortfall])]
    tables, converged = {"solution": table, **tables}, not estimates.shortfall
    return Solution(method, tables, confidence, converged, notes=[*notes], **as_lists(all_warnings))


def with_gradient(solution: Solution, slopes: Estimates, names: Sequence[str]) -> Solution:
    """`slopes` has a result per point and coordinate, by point first."""
    table = dict(solution.tables["solution"])
    for vector, values in zip(VECTORS, (slopes.value, slopes.half_width), strict=True):
        table |= {f"{vector}_{name}": values[axis :: len(names)] for axis, name in enumerate(names)}
    notes = list(dict.fromkeys([*solution.notes, *slopes.notes]))
    return _with_remarks(
        replace(solution, tables=solution.tables | {"solution": table}, notes=notes), slopes, "the gradient"
    )


def with_totals(solution: Solution, totals: Mapping[str, tuple[Estimates, float]]) -> Solution:
    """Each has its exact value, or NaN."""
    if not totals:
        return solution
    for name, (estimates, _) in totals.items():
        solution = _with_remarks(solution, estimates, f"the total {name}")
    parts, exact = zip(*totals.values(), strict=True)
    table = {"total": np.array(list(totals))} | _columns(
        joined(parts), None if np.isnan(exact).all() else np.array(exact)
    )
    return replace(solution, tables=solution.tables | {"totals": table})

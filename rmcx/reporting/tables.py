"""Tidy tables, and their CSV form."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError

Table = dict[str, Array]  # columns of equal length, by name
Tables = dict[str, Table]

# A spreadsheet runs a cell that starts with one of these as a formula. An apostrophe in front keeps it text.
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")
VECTORS = ("gradient", "gradient_half_width")  # a solution's table has a column of each per coordinate
_OF_A_RESULT = ("estimate", "stderr", "half_width", "bias", "samples", "component", "total", "exact", "error")


def coordinate_names(solution: Table) -> list[str]:
    return [name for name in solution if name not in _OF_A_RESULT and not name.startswith(VECTORS)]


def table(**columns: Any) -> Table:
    """A table from columns that broadcast against each other; more than one axis is flattened."""
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    return {name: array.ravel() for name, array in zip(columns, arrays, strict=True)}


def stack(tables: Sequence[Mapping[str, Any]]) -> Table:
    """Tables with the same columns, or single rows, one below the other."""
    return {name: np.concatenate([np.atleast_1d(part[name]) for part in tables]) for name in tables[0]}


def padded_stack(tables: Sequence[Table]) -> Table:
    """A column that some of them lack is empty there. One with any text is all text."""
    data = {}
    for name in dict.fromkeys(name for part in tables for name in part):
        has_text = any(part[name].dtype.kind == "U" for part in tables if name in part)
        gaps = [np.full(len(next(iter(part.values()))), "" if has_text else np.nan) for part in tables]
        columns = [part.get(name, gap) for part, gap in zip(tables, gaps, strict=True)]
        data[name] = np.concatenate([column.astype(str) if has_text else column for column in columns])
    return data


def all_results(tables: Tables) -> Table:
    """Of a solution: those at its points, and below them its totals, whose names are the first column."""
    if "totals" not in tables:
        return tables["solution"]
    totals = tables["totals"] | {"total": tables["totals"]["total"].astype(str)}  # a file may have given numbers
    data = padded_stack([each for each in (tables["solution"], totals) if len(each["estimate"])])
    return {"total": data["total"]} | data


def rename(data: Table, **new_names: str) -> Table:
    return {new_names.get(name, name): column for name, column in data.items()}


def select(data: Table, rows: Array) -> Table:
    return {name: column[rows] for name, column in data.items()}


def where(data: Table, **wanted: Any) -> Table:
    return select(data, np.logical_and.reduce([data[name] == value for name, value in wanted.items()]))


def groups(data: Table, column: str) -> Iterator[tuple[Any, Table]]:
    """The rows of each value of `column`, in the order of first appearance."""
    for value in dict.fromkeys(data[column].tolist()):
        yield value, where(data, **{column: value})


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA) else value
    return "" if value is None or value != value else repr(int(value) if isinstance(value, bool) else value)


def to_csv(data: Table) -> str:
    """Floats are written in their shortest form that reads back exactly; a missing value is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, data))
    writer.writerows(zip(*(map(_cell, column.tolist()) for column in data.values()), strict=True))
    return text.getvalue()


def _column(cells: Sequence[str]) -> Array:
    for convert in (int, lambda cell: float(cell or "nan")):
        try:
            return np.array([convert(cell) for cell in cells])
        except ValueError:
            pass
    return np.array([cell.removeprefix("'") for cell in cells])


def read_csv(path: Path) -> Table:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = filter(None, csv.reader(file))
        columns = list(zip(*rows, strict=True)) or [()] * len(header)
        return {name.removeprefix("'"): _column(cells) for name, cells in zip(header, columns, strict=True)}
    except (OSError, ValueError, csv.Error):
        raise InputError("is missing or is not as rmcx wrote it. Repeat the run.", place=str(path)) from None

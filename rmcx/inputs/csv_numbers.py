"""Reads a table of numbers from a CSV file as people and spreadsheets save it."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.number_marks import is_number, to_numbers
from rmcx.inputs.text import at_line, plain, read_text

Row = tuple[int, list[str]]  # the line number, and the cells

_COMMA_DECIMAL = re.compile(r"[-+]?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
# A unit: anything in brackets, a dash for none, or symbols whose only digits are powers or the 1 of 1/s.
_UNIT = re.compile(r"[(\[].*[)\]]|-+|(1 ?/ ?)?([^-+.,0-9]|(?<=[^\W\d])(\^|\*\*)?-?[0-9](?![0-9.,]))+")
_COORDINATE = re.compile(r"([txyz]|x[0-9]+)\s*([(\[].*)?", re.IGNORECASE)
_MISSING = {"nan", "inf", "-inf", "infinity", "na", "n/a", "#n/a", "null", "none"}


def _is_label(cell: str) -> bool:
    """Whether a cell can be a title or a column's name, rather than a mistyped number."""
    if (
        is_number(cell)
        or cell.casefold() in _MISSING
        or re.fullmatch(r"#[A-Z/0]+[!?]|\S* ?[-+]?[0-9]+[.,][0-9]+ ?\S*", cell)
    ):
        return False
    return not re.match(r"[-+.,0-9]", cell) or bool(re.search(r"[^\W\d]{3}", cell))


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        if delimiter == " ":
            cells = [cell.strip('"') for cell in line.split()]
        else:
            quoted = '"' in line
            cells = (
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                if quoted
                else line.split(delimiter)
            )
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _without_empty_columns(rows: list[Row], start: int) -> list[Row]:
    """Those that are empty in all rows from `start` on. Their headings go too, unless one names a coordinate."""
    if all(all(cells) for _, cells in rows[start:]):
        return rows
    used = {i for _, cells in rows[start:] for i, cell in enumerate(cells) if cell}
    used |= {i for _, cells in rows[:start] for i, cell in enumerate(cells) if _COORDINATE.fullmatch(cell)}
    return [(line, [cell for i, cell in enumerate(cells) if i in used or i > max(used)]) for line, cells in rows]


def _is_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) and cell.casefold() not in _MISSING and cell[0] != "#" for cell in cells if cell)


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """Judged by the last lines, since a title may hold any punctuation."""
    body = [re.sub(r'"[^"]*"', "0", line).strip() for _, line in lines if re.search(r"(?<![^\W\d])[0-9]", line)][-20:]
    body = [line for line in body if not re.search(r"[^\W\d]{2}", line)] or body
    for delimiter in ";\t|":
        if any(delimiter in line for line in body):
            return delimiter
    if any(re.search(r"[0-9.] +[-+.0-9]", line) for line in body):
        return " "
    return ","


def _as_names(heading: list[str]) -> list[str]:
    """Without their units."""
    return [re.sub(r"\s*[(\[].*", "", cell).casefold() for cell in heading]


class Table:
    """Its `headings` and `rows`. Lines that match `separator` are left out, and `separators` has them by number."""

    def __init__(self, path: Path, separator: re.Pattern[str] | None = None) -> None:
        self.path = path
        numbered = enumerate(plain(read_text(path)).split("\n"), 1)
        self.lines = [
            (n, line) for n, line in numbered if line.strip() and not re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", line)
        ]
        self.separators = {n: line for n, line in self.lines if separator.fullmatch(line)} if separator else {}
        self.lines = [(n, line) for n, line in self.lines if n not in self.separators]
        declared = self.lines and re.fullmatch(r'"?sep=(.)"?', self.lines[0][1], re.IGNORECASE)
        self.delimiter = declared[1] if declared else _delimiter(self.lines)
        self.split(self.delimiter)

    def split(self, delimiter: str) -> None:
        try:
            rows = _split(self.lines, delimiter)
        except csv.Error as error:
            raise InputError(f"is not a CSV file: {error}.", place=str(self.path)) from None
        start = next((i for i, (_, cells) in enumerate(rows) if not self._is_heading(cells, delimiter)), len(rows))
        if 0 < start < len(rows) and _is_units(rows[start][1]):
            start += 1
        elif start > 1 and not _is_units(rows[start - 1][1]):
            # Below a header, a number with a word beside it is a faulty row, not one more heading.
            start -= any(re.search(r"(?<![\w^])[0-9]", cell) for cell in rows[start - 1][1])
        rows = _without_empty_columns(rows, start)
        self.headings, self.rows = [cells for _, cells in rows[:start]], rows[start:]
        if not self.rows:
            raise InputError("holds no numbers.", place=str(self.path))

    @staticmethod
    def _is_heading(cells: list[str], delimiter: str) -> bool:
        if delimiter == " ":  # a title's words are not cells
            return _is_label(cells[0])
        return all(_is_label(cell) for cell in cells if cell)

    def fail(self, line: int, problem: str) -> InputError:
        return at_line(self.path, line, problem)

    @property
    def names(self) -> list[str]:
        """Those of the columns: the first of the longest headings."""
        return _as_names(max(self.headings, key=len, default=[]))

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def columns_named(self, names: Sequence[str]) -> list[int]:
        """Their numbers, if a header has all of `names`."""
        for found in map(_as_names, self.headings):
            for wanted in (list(names), [f"x{i + 1}" for i in range(len(names))]):
                if wanted and all(found.count(name) == 1 for name in wanted):
                    self.check_width(len(found), exact=False)
                    return [found.index(name) for name in wanted]
        return []

    def _picked(self, picks: list[int]) -> list[Row]:
        return [(line, [cells[i] if i < len(cells) else "" for i in picks]) for line, cells in self.rows]

    def keep_named(self, names: Sequence[str]) -> None:
        """If a header has all of `names`, keep just those columns, in that order."""
        if picks := self.columns_named(names):
            self.rows = self._picked(picks)

    def check_width(self, width: int, *, exact: bool = True) -> None:
        for line, cells in self.rows:
            if len(cells) > width or (exact and len(cells) < width):
                hint = ""
                if self.delimiter == "," and len(cells) > width:
                    hint = " If a comma here is a decimal comma, write a point, or separate the columns with ';'."
                raise self.fail(line, f"expected {width} value{'s' * (width > 1)}, but found {len(cells)}.{hint}")

    def numbers(self, picks: list[int] | None = None) -> Array:
        """Those of all columns, or of the `picks`."""
        cells = [(line, cell) for line, row in (self._picked(picks) if picks else self.rows) for cell in row]
        return np.array(to_numbers(self.path, cells, self.delimiter)).reshape(len(self.rows), -1)


def read_table(path: Path, width: int | None = None, names: Sequence[str] = ()) -> Array:
    """Shape (rows, width). Titles and a header are skipped; one with `names` selects and orders the columns."""
    table = Table(path)
    table.keep_named(names)
    table.check_width(width or len(table.rows[0][1]))
    return table.numbers()


def read_vector(path: Path, name: str, length: int | None = None) -> Array:
    """A list of numbers, saved as one column or as one row. `length` is the expected one, if known."""
    table = Table(path)
    if table.delimiter == "," and all(_COMMA_DECIMAL.fullmatch(",".join(cells)) for _, cells in table.rows):
        widths = {len(cells) for _, cells in table.rows}
        one_heading = bool(table.headings) and len(table.headings[-1]) == 1
        if widths == {1, 2} or (widths == {2} and (one_heading or length == len(table.rows))):
            table.rows = [(line, [",".join(cells)]) for line, cells in table.rows]  # one column, with decimal commas
        elif widths == {2} and len(table.rows) == 1 and length != 2:
            table.check_width(1)
    table.keep_named([name])
    if len(table.rows) > 1:
        table.check_width(1)
    return table.numbers().ravel()

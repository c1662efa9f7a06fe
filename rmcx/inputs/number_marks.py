"""Cells to numbers, whichever marks a file has for decimals and for thousands."""

import math
import re
from pathlib import Path

from rmcx.inputs.text import at_line

Cell = tuple[int, str]  # the line number, and the text

_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?P<mark>[., '’])[0-9]{3}((?P=mark)[0-9]{3})*((?!(?P=mark))[.,][0-9]*)?")
_OTHER = {".": ",", ",": "."}


def is_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def _thousands_mark(cells: list[Cell], delimiter: str) -> str:
    """'.' or ',' if the cells prove that it groups thousands, as 1,234.5 and 1,234,567 do; or else ''."""
    for _, text in cells:
        if not _PLAIN.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)) and grouped["mark"] in _OTHER:
            return grouped["mark"]
    # A spreadsheet that separates its columns by commas and has decimal points puts "1,234" in quotes.
    with_comma = [text for _, text in cells if "," in text]
    if delimiter == "," and with_comma and all(map(_GROUPED.fullmatch, with_comma)):
        return "," if any("." in text and not _GROUPED.fullmatch(text) for _, text in cells) else ""
    return ""


def _ungrouped(text: str, thousands: str) -> str:
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped["mark"] == thousands or grouped["mark"] not in _OTHER):
        return text.replace(grouped["mark"], "")
    return text


def _refuse_ambiguous(path: Path, cells: list[Cell], delimiter: str, thousands: str) -> None:
    """For cells from which the thousands marks are gone."""
    first = {mark: next((line for line, text in cells if mark in text), 0) for mark in _OTHER}
    if thousands and first[thousands]:
        problem = (
            f"{thousands!r} marks decimals here, and thousands elsewhere. Use one decimal mark, and no separators."
        )
        raise at_line(path, first[thousands], problem)
    if all(first.values()):
        problem = f"line {first['.']} has a decimal point and line {first[',']} a decimal comma, so one may be a "
        raise at_line(
            path, max(first.values()), problem + "thousands separator. Use one decimal mark, and no separators."
        )
    with_comma = [text for _, text in cells if "," in text]
    if with_comma and not thousands and delimiter != ";" and all(map(_GROUPED.fullmatch, with_comma)):
        raise at_line(path, first[","], f"the comma in {with_comma[0]!r} may mark decimals or thousands. Use a point.")


def to_numbers(path: Path, cells: list[Cell], delimiter: str) -> list[float]:
    thousands = ""
    if any("," in text or not _PLAIN.fullmatch(text) for _, text in cells):
        thousands = _thousands_mark(cells, delimiter)
        cells = [(line, _ungrouped(text, thousands)) for line, text in cells]
    numbers = []
    for line, text in cells:
        if not _PLAIN.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
            raise at_line(path, line, f"{text!r} is not a finite number. Write it like 1234.5, with no units.")
        numbers.append(number)
    _refuse_ambiguous(path, cells, delimiter, thousands)
    return numbers

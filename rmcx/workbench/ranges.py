"""The values of `--vary`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rmcx.errors import InputError
from rmcx.expressions.scopes import Scope
from rmcx.inputs.documents import Layer

MOST_RUNS = 100_000
_DIGITS = 12  # of a value in a range: 0.3 and not 0.30000000000000004
_FORMS = "Write a,b,c or lin:LOW:HIGH:N or log:LOW:HIGH:N."


@dataclass(frozen=True)
class Varied:
    """A dotted key and its values. Those of a range may be rounded, should the key want whole numbers."""

    key: str
    values: list[Any]
    is_range: bool = False

    @property
    def place(self) -> str:
        return f"--vary {self.key}"

    def layer(self, value: Any) -> Layer:
        return Layer(
            self.place, value, root=tuple(int(part) if part.isdecimal() else part for part in self.key.split("."))
        )

    def rounded(self) -> "Varied":
        return replace(self, values=list(dict.fromkeys(map(round, self.values))))


def _items(text: str) -> Iterator[str]:
    """Cut at the commas that no bracket encloses."""
    depth = start = 0
    for index, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            yield text[start:index]
            start = index + 1
    yield text[start:]


def _range(scale: str, limits: list[str]) -> list[Any]:
    if len(limits) != 3:
        raise InputError(f"is no range. {_FORMS}")
    low, high, count = map(Scope().number, limits)
    if not (1 <= count <= MOST_RUNS and count.is_integer()):
        raise InputError(f"the range is empty or too long. N must be a whole number from 1 to {MOST_RUNS:,}.")
    if scale == "log" and min(low, high) <= 0:
        raise InputError("a log range needs positive ends. Use lin, or move them.")
    values = (np.geomspace if scale == "log" else np.linspace)(low, high, int(count))
    if scale == "lin":  # a value that should be 0 is off by the rounding of the ends
        values[np.abs(values) < 10.0**-_DIGITS * max(abs(low), abs(high))] = 0
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def _values(key: str, text: str) -> tuple[list[Any], bool]:
    scale, *limits = text.strip().split(":")
    if limits and scale.casefold() in ("lin", "log"):
        return _range(scale.casefold(), limits), True
    if re.fullmatch(r"\w*(:[^:\s,]+){2,}", text.strip()):
        raise InputError(f"is no range. {_FORMS}")
    if not all(item.strip() for item in _items(text)):
        raise InputError(f"has an empty value. {_FORMS}")
    return [Layer.from_assignment(f"{key}={item}").data for item in _items(text)], False


def varied(key: str, values: Any) -> Varied:
    """`values` is text as on the command line, or a sequence."""
    key = str(key).strip()
    try:
        if not all(key.split(".")):
            raise InputError("expected KEY=VALUES, such as samples=log:1e3:1e5:5.")
        if not isinstance(values, str) and not np.iterable(values):
            raise InputError(f"expected a list of values. {_FORMS}")
        found, is_range = _values(key, values) if isinstance(values, str) else (list(values), False)
        found = [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in found]
        if not found:
            raise InputError("has no values. Give at least one.")
        if len(set(map(repr, found))) < len(found):
            raise InputError("holds a value twice. Give each once, and use --repeats for more runs.")
    except InputError as error:
        raise InputError(error.problem, place=f"--vary {key}".strip()) from None
    return Varied(key, found, is_range)


def from_option(text: str) -> Varied:
    key, equals, values = text.partition("=")
    if not equals:
        raise InputError("expected KEY=VALUES, such as samples=log:1e3:1e5:5.", place=f"--vary {text}")
    return varied(key, values)

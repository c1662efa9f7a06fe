"""Finds the geometries of well-known text (WKT), by itself or in a table's column, and follows its arcs by chords."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.arcs import MOST_CHORDS, chords_for
from rmcx.inputs.text import at_line

_STRAIGHT = 1e-9  # the sine of a turn that is rounding
_EXAMPLE = "A polygon is written as POLYGON ((0 0, 1 0, 0 1, 0 0))."

_LINEAR = {
    **dict.fromkeys(("CURVEPOLYGON", "TRIANGLE"), "POLYGON"),
    **dict.fromkeys(("MULTISURFACE", "POLYHEDRALSURFACE", "TIN"), "MULTIPOLYGON"),
    **dict.fromkeys(("CIRCULARSTRING", "COMPOUNDCURVE"), "LINESTRING"),
    "MULTICURVE": "MULTILINESTRING",
}
_TYPES = "|".join([*_LINEAR, "(?:MULTI)?(?:POINT|LINESTRING|POLYGON)", "LINEARRING", "GEOMETRYCOLLECTION"])
_TAG = rf"\b({_TYPES})\s*(ZM|Z|M)?\s*"
_START = re.compile(rf"{_TAG}(?=\(|EMPTY\b)", re.IGNORECASE)
_VERTEX = r"\(\s*[-+.0-9][-+.0-9eE]*\s+[-+.0-9][-+.0-9eE\s]*[,)]"
_EVIDENCE = re.compile(rf"{_TAG}(EMPTY\b|\(\s*\(|{_VERTEX})", re.IGNORECASE)
_TOKEN = re.compile(rf"{_TAG}|EMPTY\b|[(),]|[^(),\s][^(),]*", re.IGNORECASE)


def holds_wkt(text: str) -> bool:
    return any(not found[1].upper().endswith("POINT") for found in _EVIDENCE.finditer(_without_comments(text)))


def _without_comments(text: str) -> str:
    return re.sub(r"(?m)^[ \t]*#.*", "", text)


def _turn(u: complex, v: complex) -> float:
    return (u.conjugate() * v).imag


def _arc(start: complex, middle: complex, end: complex) -> tuple[Array, float]:
    """Its vertices after the start, and their chords' sagitta. With equal ends it is the circle across `middle`."""
    u, v = middle - start, end - start
    if v and abs(_turn(u, v)) <= _STRAIGHT * abs(u) * abs(v):
        return np.array([end]), 0.0
    if v:
        to_centre = 1j * (abs(v) ** 2 * u - abs(u) ** 2 * v) / (2 * _turn(u, v))
        sense = np.sign(_turn(u, v))
        angle = sense * (sense * np.angle(1 - v / to_centre) % (2 * np.pi))
    else:
        to_centre, angle = u / 2, 2 * np.pi
    chords, sagitta = chords_for(angle)
    inner = start - to_centre * np.expm1(1j * angle * np.arange(1, chords) / chords)
    return np.append(inner, end), abs(to_centre) * sagitta


class _Straightener:
    """Rewrites a geometry as one of those types that have only straight edges."""

    def __init__(self) -> None:
        self.deviation, self._vertices = 0.0, 0

    def _chords(self, written: list[str]) -> list[str]:
        """A height or a measure keeps the value that it has at the start of its arc."""
        rows = [vertex.split() for vertex in written]
        if len(rows) < 3 or len(rows) % 2 == 0 or min(map(len, rows)) < 2:
            raise ValueError("an arc needs three points, and each further one two more")
        points, vertices = [complex(float(x), float(y)) for x, y, *_ in rows], written[:1]
        for k in range(0, len(rows) - 2, 2):
            arc, sagitta = _arc(*points[k : k + 3])
            self.deviation, self._vertices = max(self.deviation, sagitta), self._vertices + len(arc)
            if self._vertices > MOST_CHORDS:
                raise InputError(f"its arcs take more than the limit of {MOST_CHORDS:,} chords. Straighten some.")
            vertices += [" ".join([repr(z.real), repr(z.imag), *rows[k][2:]]) for z in arc.tolist()]
        return vertices

    def _item(self, token: re.Match[str], tokens: Iterator[re.Match[str]]) -> tuple[str, str]:
        """The tag and the rest of the geometry, the list or the vertex that starts with `token`."""
        kind, tag = (token[1] or "").upper(), ""
        if kind:
            tag, token = f"{_LINEAR.get(kind, kind)} {token[2] or ''} ", next(tokens)
        if token[0] != "(":
            return tag, token[0]
        items = []
        while token[0] != ")":
            own_tag, body = self._item(next(tokens), tokens)
            items.append(own_tag + body if kind == "GEOMETRYCOLLECTION" else body)
            if (token := next(tokens))[0] not in (",", ")"):
                raise ValueError("a comma is missing")
        if kind == "CIRCULARSTRING":
            items = self._chords(items)
        if kind == "COMPOUNDCURVE":
            items = [item.strip("()") for item in items]
        return tag, f"({', '.join(items)})"

    def __call__(self, text: str) -> str:
        if not any(found[1].upper() in _LINEAR for found in _START.finditer(text)):
            return text
        tokens = _TOKEN.finditer(text)
        return "".join(self._item(next(tokens), tokens))


def _end(text: str, start: int) -> int:
    """Of the brackets, or the word EMPTY, from `start` on."""
    if text[start] != "(":
        return start + len("EMPTY")
    depth = 0
    for bracket in re.compile(r"[()]").finditer(text, start):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.end()
    raise ValueError("a bracket is not closed")


def read_wkt(text: str, path: Path) -> tuple[list[Any], float]:
    """The shapes, and how far their edges may lie from the arcs. The text between them is other columns."""
    text, straighten = _without_comments(text), _Straightener()
    shapes: list[Any] = []
    position, last_area = 0, -1
    try:
        while True:
            found = _START.search(text, position)
            if stray := re.compile(_VERTEX).search(text, position, found.start() if found else len(text)):
                position = stray.start()
                raise ValueError("these coordinates belong to no known type of geometry")
            if not found:
                return shapes, straighten.deviation
            position = found.start()
            end = _end(text, found.end())
            if re.search(r"(?i)[0-9]\s+[-+.0-9]|nan|inf", text[position:end]) or "((" in text[position:end]:
                shapes.append(shapely.from_wkt(straighten(text[position:end])))
                if shapely.get_dimensions(shapes[-1]) == 2:
                    if last_area >= 0 and "\n" not in text[last_area:position]:
                        raise InputError("has two polygons in one row. Keep one such column.")
                    last_area = end
            position = end
    except InputError as error:
        problem = error.problem
    except (shapely.errors.ShapelyError, ValueError, ArithmeticError, StopIteration, RecursionError) as error:
        problem = f"is not valid WKT ({str(error).strip()}). {_EXAMPLE}"
    raise at_line(path, text.count("\n", 0, position) + 1, problem)

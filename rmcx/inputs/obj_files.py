"""Reads the vertices, faces and lines of a Wavefront OBJ file."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.inputs.groups import MATERIAL, Groups
from rmcx.inputs.text import at_line, plain, read_text, unreadable

_FEWEST_CORNERS = {"f": 3, "l": 2}


class Obj(NamedTuple):
    """Faces and lines list their vertices, counted from 0."""

    vertices: Array
    faces: list[list[int]]
    lines: list[list[int]]
    groups: Groups


def _names(line: str, are_several: bool) -> list[str]:
    """A '#' may start a comment or belong to a name, as in 'Part#1' or 'Material #25', so both readings are names."""
    names: list[str] = []
    for reading in (re.split(r"\s#(?![0-9])", line)[0], line.partition("#")[0]):
        words = reading.split()[1:]
        names += words if are_several or not words else [" ".join(words)]
    return list(dict.fromkeys(names))


def read_obj(path: Path) -> Obj:
    vertices: list[tuple[float, float, float]] = []
    elements: dict[str, list[list[int]]] = {"f": [], "l": []}
    groups = Groups()
    highest, carried = (0, 0), ""  # the highest index and its line; the start of a line that is continued
    for number, whole in enumerate(read_text(path).split("\n"), 1):
        whole, carried = carried + whole, ""
        line = plain(whole).partition("#")[0]
        if line.rstrip().endswith("\\"):
            carried = whole.partition("#")[0].rstrip()[:-1] + " "
            continue
        keyword, *fields = line.lower().split() or [""]
        if keyword in ("g", "o", MATERIAL):
            groups.begin(len(elements["f"]), _names(whole, are_several=keyword == "g"), keyword)
        try:
            if keyword == "v":
                x, y, z = map(float, fields[:3] if len(fields) != 2 else [*fields, "0"])
                vertices.append((x, y, z))
            elif keyword in elements:
                written = [int(field.partition("/")[0]) for field in fields]
        except ValueError:
            raise unreadable(path, number, line) from None
        if keyword in elements:
            corners = [index - 1 if index >= 0 else len(vertices) + index for index in written]
            if len(corners) < _FEWEST_CORNERS[keyword] or min(corners) < 0:
                raise at_line(path, number, "has too few corners, or names a vertex that is not there. Count from 1.")
            elements[keyword].append(corners)
            highest = max(highest, (max(corners) + 1, number))
    if highest[0] > len(vertices):
        raise at_line(path, highest[1], f"names a vertex that is not there: the file has {len(vertices)}. Correct it.")
    return Obj(np.array(vertices, float).reshape(-1, 3), elements["f"], elements["l"], groups)

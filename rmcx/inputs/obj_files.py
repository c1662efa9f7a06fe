"""Reads the vertices, faces and lines of a Wavefront OBJ file."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.inputs.groups import MATERIAL, Groups
from rmcx.inputs.number_lines import Line, index_lists, vertex_rows
from rmcx.inputs.text import at_line, plain, read_text

_FEWEST_CORNERS = {"f": 3, "l": 2}

Elements = Array | list[Array]


class Obj(NamedTuple):
    """Faces and lines list their vertices, counted from 0."""

    vertices: Array
    faces: Elements
    lines: Elements
    groups: Groups


def _names(line: str, are_several: bool) -> list[str]:
    """A '#' may start a comment or belong to a name, as in 'Part#1' or 'Material #25', so both readings are names."""
    names: list[str] = []
    for reading in (re.split(r"\s#(?![0-9])", line)[0], line.partition("#")[0]):
        words = reading.split()[1:]
        names += words if are_several or not words else [" ".join(words)]
    return list(dict.fromkeys(names))


def _elements(path: Path, lines: list[Line], kind: str, vertex_lines: Array) -> Elements:
    """A negative index counts back from the last vertex above it."""
    texts = re.sub(r"/\S*", "", "\n".join(text for _, text in lines)).split("\n")
    numbers = np.array([number for number, _ in lines], np.int64)
    written = index_lists(path, list(zip(numbers.tolist(), texts, strict=False)))
    if not len(written):
        return []
    is_even = isinstance(written, np.ndarray)
    sizes = np.array(list(map(len, written)))
    corners, places = np.ravel(written) if is_even else np.concatenate(written), np.repeat(numbers, sizes)
    corners = np.where(corners < 0, corners + np.searchsorted(vertex_lines, places), corners - 1)
    if len(wrong := np.append(numbers[sizes < _FEWEST_CORNERS[kind]], places[corners < 0])):
        raise at_line(path, wrong.min(), "has too few corners, or names a vertex that is not there. Count from 1.")
    if corners.max() >= len(vertex_lines):
        problem = f"names a vertex that is not there: the file has {len(vertex_lines)}. Correct it."
        raise at_line(path, places[corners.argmax()], problem)
    return corners.reshape(len(sizes), -1) if is_even else np.split(corners, np.cumsum(sizes)[:-1])


def read_obj(path: Path) -> Obj:
    text, groups = read_text(path), Groups()
    statements: dict[str, list[Line]] = {"v": [], "f": [], "l": []}
    wholes, carried = text.split("\n"), ""  # the start of a line that is continued
    for number, line in enumerate(re.sub("#.*", "", plain(text)).split("\n"), 1):
        line = (carried + line).strip()
        if carried := line[:-1] + " " if line.endswith("\\") else "":
            continue
        keyword, *rest = line.split(None, 1) or [""]
        if (listed := statements.get(keyword := keyword.lower())) is not None:
            listed.append((number, rest[0] if rest else ""))
        elif keyword in ("g", "o", MATERIAL):
            is_continued = plain(wholes[number - 1]).partition("#")[0].strip() != line
            names = _names(line if is_continued else wholes[number - 1], are_several=keyword == "g")
            groups.begin(len(statements["f"]), names, keyword)
    vertices = vertex_rows(path, statements["v"], may_be_plane=True)
    vertex_lines = np.array([number for number, _ in statements["v"]], np.int64)
    faces, lines = (_elements(path, statements[kind], kind, vertex_lines) for kind in "fl")
    return Obj(vertices, faces, lines, groups)

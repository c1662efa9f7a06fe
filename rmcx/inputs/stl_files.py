"""Reads an STL file, binary or text."""

import codecs
from itertools import pairwise
from pathlib import Path

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.faces import Faces
from rmcx.inputs.groups import Groups
from rmcx.inputs.number_lines import Line, vertex_rows
from rmcx.inputs.text import at_line, decoded, plain, read_bytes

_TITLE_BYTES, _HEADER_BYTES = 80, 84
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_LOOK_AHEAD = 2000  # bytes, in which a text has its first keywords
_PADDING = bytes(range(0x20, 0x7F)) + b"\0\t\r\n\x1a\xff"


def _is_text(content: bytes) -> bool:
    """A binary file's title may start with 'solid' too."""
    count = int.from_bytes(content[_TITLE_BYTES:_HEADER_BYTES], "little")
    if len(content) == _HEADER_BYTES + _TRIANGLE.itemsize * count:
        return False
    body = content[:_LOOK_AHEAD].replace(b"\0", b"").lower()
    return (b"vertex" in body and b"loop" in body) or b"\0" not in content or content.startswith(codecs.BOM_UTF16_LE)


def _binary(content: bytes, path: Path) -> tuple[Array, Faces]:
    count = int.from_bytes(content[_TITLE_BYTES:_HEADER_BYTES], "little")
    held, spare = divmod(len(content) - _HEADER_BYTES, _TRIANGLE.itemsize)
    if not count and not spare:  # a writer that streams cannot know the count
        count = held
    surplus = content[_HEADER_BYTES + _TRIANGLE.itemsize * count :]
    if held < count or (held > count and not spare and surplus.translate(None, _PADDING)):
        problem = f"its header counts {count:,} triangles, but it holds {max(held, 0):,}."
        raise InputError(f"is not a valid STL file: {problem} Export or copy it again.", place=str(path))
    corners = np.frombuffer(content, _TRIANGLE, count, _HEADER_BYTES)["corners"]
    return corners.reshape(-1, 3).astype(float), np.arange(3 * count).reshape(-1, 3)


def _text(text: str, path: Path, groups: Groups) -> tuple[Array, Faces]:
    lines: list[Line] = []
    names: list[tuple[int, int]] = []  # the first facet of each solid, and its line
    stops = [0]  # of each facet's vertices
    for number, line in enumerate(plain(text).lower().split("\n"), 1):
        if (line := line.lstrip()).startswith("vertex"):
            lines.append((number, line[len("vertex") :].strip()))
        elif line.startswith("end") and len(lines) > stops[-1]:
            if len(lines) - stops[-1] < 3:
                raise at_line(path, number, "this facet has fewer than three vertices. Correct or remove it.")
            stops.append(len(lines))
        elif line.startswith("solid"):
            names.append((len(stops) - 1, number))
    vertices, written = vertex_rows(path, lines, is_whole_line=True), text.split("\n")
    if stops[-1] < len(lines):
        raise at_line(path, len(written), "the file ends within a facet. Export or copy it again.")
    for face, number in names:
        groups.begin(face, [" ".join(words)] if (words := written[number - 1].split()[1:]) else [])
    if stops[-1] == 3 * (len(stops) - 1):
        return vertices, np.arange(len(vertices)).reshape(-1, 3)
    return vertices, [range(start, stop) for start, stop in pairwise(stops)]


def read_stl(path: Path) -> tuple[Array, Faces, Groups]:
    content, groups = read_bytes(path), Groups()
    vertices, faces = _text(decoded(content, path), path, groups) if _is_text(content) else _binary(content, path)
    return vertices, faces, groups

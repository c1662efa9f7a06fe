"""Reads an STL file, binary or text."""

import codecs
from pathlib import Path

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.faces import Faces
from rmcx.inputs.groups import Groups
from rmcx.inputs.text import at_line, decoded, plain, read_bytes, unreadable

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
    vertices: list[tuple[float, float, float]] = []
    faces: list[range] = []
    first = number = 0
    for number, line in enumerate(text.split("\n"), 1):
        keyword, *fields = plain(line).lower().split() or [""]
        if keyword == "vertex":
            try:
                x, y, z = map(float, fields)
            except ValueError:
                raise unreadable(path, number, line) from None
            vertices.append((x, y, z))
        elif keyword == "solid":
            groups.begin(len(faces), [" ".join(line.split()[1:])] if fields else [])
        elif keyword.startswith("end") and len(vertices) > first:
            if len(vertices) - first < 3:
                raise at_line(path, number, "this facet has fewer than three vertices. Correct or remove it.")
            faces.append(range(first, len(vertices)))
            first = len(vertices)
    if first < len(vertices):
        raise at_line(path, number, "the file ends within a facet. Export or copy it again.")
    return np.array(vertices, float).reshape(-1, 3), faces


def read_stl(path: Path) -> tuple[Array, Faces, Groups]:
    content, groups = read_bytes(path), Groups()
    vertices, faces = _text(decoded(content, path), path, groups) if _is_text(content) else _binary(content, path)
    return vertices, faces, groups

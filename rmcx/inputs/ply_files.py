"""Reads a PLY file, binary or text, with faces of any size and with any further properties."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.faces import Faces
from rmcx.inputs.text import at_line, decoded, plain, read_bytes, unreadable

_CODES = {  # of the module struct
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q"},
    **{"uint64": "Q", "float32": "f", "float64": "d"},
}
_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">"}
_END_OF_HEADER = re.compile(rb"end_header *(\r\n|\n|\r)")
Columns = dict[str, Any]  # by property: a value, or a list of values, for each record


class _Property(NamedTuple):
    name: str
    code: str
    length_code: str  # empty unless it is a list


class _Element(NamedTuple):
    name: str
    records: int
    properties: list[_Property]


def _header(lines: Iterator[tuple[int, str]], path: Path) -> list[_Element]:
    elements: list[_Element] = []
    for number, line in lines:
        match line.lower().split():
            case ["end_header"]:
                return elements
            case ["element", name, count] if count.isdecimal():
                elements.append(_Element(name, int(count), []))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= _CODES.keys():
                elements[-1].properties.append(_Property(name, _CODES[kind], _CODES[length]))
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties.append(_Property(name, _CODES[kind], ""))
            case ["element" | "property", *_]:
                raise at_line(path, number, f"cannot read {line.strip()!r}. Export the file again.")
    raise InputError("is not a valid PLY file: its header has no end. Export it again.", place=str(path))


def _text_record(element: _Element, fields: list[str], columns: Columns) -> None:
    used = 0
    for name, _, is_list in element.properties:
        if is_list:
            start, used = used + 1, used + 1 + int(fields[used])
            columns[name].append([float(field) for field in fields[start:used]])
        else:
            columns[name].append(float(fields[used]))
            used += 1
    if used != len(fields):
        raise ValueError


def _text(element: _Element, lines: Iterator[tuple[int, str]], path: Path) -> Columns:
    columns: Columns = {each.name: [] for each in element.properties}
    for _ in range(element.records):
        number, line = next(lines, (0, ""))
        if not number:
            raise _cut_short(element, path)
        try:
            _text_record(element, line.split(), columns)
        except (ValueError, IndexError):
            raise unreadable(path, number, line) from None
    return columns


def _cut_short(element: _Element, path: Path) -> InputError:
    problem = f"it ends before its {element.records:,} '{element.name}' records do."
    return InputError(f"is not a valid PLY file: {problem} Export or copy it again.", place=str(path))


def _one_by_one(element: _Element, content: bytes, offset: int, order: str) -> tuple[Columns, int]:
    columns: Columns = {each.name: [] for each in element.properties}
    for _ in range(element.records):
        for name, code, length_code in element.properties:
            length = 1
            if length_code:
                (length,) = struct.unpack_from(order + length_code, content, offset)
                offset += struct.calcsize(order + length_code)
            values = struct.unpack_from(f"{order}{length}{code}", content, offset)
            columns[name].append(values if length_code else values[0])
            offset += length * struct.calcsize(order + code)
    return columns, offset


def _binary(element: _Element, content: bytes, offset: int, order: str) -> tuple[Columns, int]:
    """The records, and the offset after them. They are read all at once if all lists are as long as the first's."""
    first, _ = _one_by_one(element._replace(records=min(element.records, 1)), content, offset, order)
    fields: list[Any] = []
    lengths = {}
    for name, code, length_code in element.properties if element.records else ():
        if length_code:
            lengths[f"{name} length"] = len(first[name][0])
            fields.append((f"{name} length", order + length_code))
        fields.append((name, order + code, np.shape(first[name][0])))
    layout = np.dtype(fields)
    end = offset + layout.itemsize * element.records
    if fields and end <= len(content):
        records = np.frombuffer(content, layout, element.records, offset)
        if all((records[name] == length).all() for name, length in lengths.items()):
            return {each.name: records[each.name] for each in element.properties}, end
    return _one_by_one(element, content, offset, order) if fields else (first, offset)


def _elements(path: Path) -> Iterator[tuple[str, Columns]]:
    content = read_bytes(path)
    end = _END_OF_HEADER.search(content)
    head = content[: end.end()].decode("latin-1") if end else ""
    order = next((order for name, order in _BYTE_ORDERS.items() if f"format {name}" in head), "")
    text = head.replace("\r\n", "\n").replace("\r", "\n") if order else plain(decoded(content, path))
    lines, offset = ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()), len(head)
    for element in _header(lines, path):
        if not order:
            yield element.name, _text(element, lines, path)
            continue
        try:
            columns, offset = _binary(element, content, offset, order)
        except (struct.error, ValueError):
            raise _cut_short(element, path) from None
        yield element.name, columns


def read_ply(path: Path) -> tuple[Array, Faces]:
    elements = dict(_elements(path))
    vertex, face = elements.get("vertex", {}), elements.get("face", {})
    faces = face.get("vertex_indices", face.get("vertex_index"))
    if not vertex.keys() >= set("xyz") or faces is None:
        raise InputError("has no vertices with x, y and z, or no faces. Export a surface, not points.", place=str(path))
    return np.column_stack([vertex[axis] for axis in "xyz"]).astype(float), faces

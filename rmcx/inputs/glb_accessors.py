"""The container of a GLB file, and the arrays that its accessors describe (glTF 2.0)."""

import base64
import json
import struct
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError

_HEADER, _CHUNK = struct.Struct("<4sII"), struct.Struct("<I4s")
_COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_MOST_ELEMENTS = 100_000_000  # of an accessor, which may have no bytes behind it


def _chunks(content: bytes) -> dict[bytes, memoryview]:
    magic, version, length = _HEADER.unpack_from(content)
    if (magic, version) != (b"glTF", 2):
        raise ValueError("it does not start as binary glTF 2.0 does")
    if length > len(content):
        raise ValueError("it is cut short")
    chunks: dict[bytes, memoryview] = {}
    offset = _HEADER.size
    while offset + _CHUNK.size <= length:
        size, kind = _CHUNK.unpack_from(content, offset)
        offset += _CHUNK.size
        chunks.setdefault(kind, memoryview(content)[offset : offset + size])
        offset += size
    return chunks


class Asset:
    """A fault in the file raises whichever of Python's own errors it leads to."""

    def __init__(self, content: bytes) -> None:
        chunks = _chunks(content)
        self.root: dict[str, Any] = json.loads(bytes(chunks[b"JSON"]).rstrip(b"\0"))
        self._binary = chunks.get(b"BIN\0")

    def item(self, collection: str, index: int) -> dict[str, Any]:
        if not 0 <= index < len(self.root.get(collection, ())):
            raise ValueError(f"its {collection} have no number {index}")
        return self.root[collection][index]

    def _buffer(self, index: int) -> memoryview:
        uri = self.item("buffers", index).get("uri")
        if uri is None:
            if index or self._binary is None:
                raise ValueError(f"its buffer {index} has no data")
            return self._binary
        if not uri.startswith("data:"):
            raise InputError(f"keeps its data in another file, {uri!r}. Export it with the data embedded.")
        return memoryview(base64.b64decode(uri.partition(",")[2]))

    def _stored(self, place: dict[str, Any], component: int, count: int, width: int) -> Array:
        view, dtype = self.item("bufferViews", place["bufferView"]), np.dtype(_COMPONENTS[component])
        start = view.get("byteOffset", 0)
        data = self._buffer(view["buffer"])[start : start + view["byteLength"]]
        strides = view.get("byteStride") or width * dtype.itemsize, dtype.itemsize
        return np.ndarray((count, width), dtype, data, place.get("byteOffset", 0), strides).astype(float)

    def values(self, index: int) -> Array:
        """A row per element of that accessor."""
        accessor = self.item("accessors", index)
        component, count, width = accessor["componentType"], accessor["count"], _WIDTHS[accessor["type"]]
        if count > _MOST_ELEMENTS:
            raise InputError(f"has an accessor beyond the limit of {_MOST_ELEMENTS:,} elements. Simplify the mesh.")
        values = (
            self._stored(accessor, component, count, width) if "bufferView" in accessor else np.zeros((count, width))
        )
        if sparse := accessor.get("sparse"):
            places = self._stored(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            values[places[:, 0].astype(np.int64)] = self._stored(sparse["values"], component, sparse["count"], width)
        if accessor.get("normalized") and np.dtype(_COMPONENTS[component]).kind != "f":
            values = np.maximum(values / np.iinfo(_COMPONENTS[component]).max, -1.0)
        return values

"""Tells whether two runs have the same settings and input files, however their YAML was laid out."""

import hashlib
import json
import numbers
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.inputs.text import MAX_DATA_BYTES
from rmcx.problems.schema import Model


class _Opaque(Exception):
    """A Python function, which may change from run to run without any sign."""


def _hash(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _file_hash(path: Path) -> str:
    """Empty for a file that cannot be used. Whatever reads it will say why."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_DATA_BYTES:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return ""


def _plain(value: Any, files: dict[str, str]) -> Any:
    """`value` as JSON. Each file is hashed into `files`."""
    if isinstance(value, Model):
        value = value.settings()
    if isinstance(value, Mapping):
        return {str(key): _plain(item, files) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, files) for item in value]
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), files) if value.dtype.hasobject else [value.shape, _hash(value.tobytes())]
    if hasattr(value, "tocsr"):
        matrix = value.tocsr()
        return _plain([matrix.shape, matrix.data, matrix.indices, matrix.indptr], files)
    if isinstance(value, Path):
        label, digest = f"the file {value.name}", _file_hash(value)
        files[label] = " ".join(sorted([*files.get(label, "").split(), digest]))
        return [label, digest]
    if isinstance(value, numbers.Real):
        return int(value) if value % 1 == 0 else float(value)  # type: ignore[call-overload]
    if isinstance(value, str | None):
        return value and "".join(value.split())
    raise _Opaque


def fingerprint(settings: Mapping[str, Any]) -> dict[str, str] | None:
    """A hash per key and per input file; None if a Python function is among the settings."""
    files: dict[str, str] = {}
    try:
        return {k: _hash(json.dumps(_plain(v, files), sort_keys=True).encode()) for k, v in settings.items()} | files
    except _Opaque:
        return None

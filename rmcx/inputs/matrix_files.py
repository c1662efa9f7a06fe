"""Reads a matrix or a vector from a file, by the file's suffix."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs import csv_numbers
from rmcx.inputs.text import MAX_DATA_BYTES, MEGABYTE, plain, read_bytes, read_text

_MAX_UNPACKED_BYTES = 4 * MAX_DATA_BYTES


def _matrix_market(path: Path) -> Any:
    from scipy.io import mmread

    text = read_text(path).lstrip()
    text = text if text.isascii() else plain(text)
    header, *_ = lines = text.split("\n", 1)
    body = lines[-1]
    while body.lstrip().startswith("%"):
        body = body.lstrip().partition("\n")[2]
    # SciPy stops reading a number at the first foreign character, and would take 1,5 or 1.5D3 for 1 or 1.5.
    if foreign := body.translate(dict.fromkeys(map(ord, "0123456789+-.eE \t\n")))[:1]:
        line = text.count("\n", 0, len(text) - len(body) + body.index(foreign)) + 1
        raise InputError(f"{foreign!r} cannot be part of a number. Write it like -1.5e3.", place=f"{path}, line {line}")
    if "integer" in header.casefold() and "." in body:
        raise InputError("the header says 'integer', but there are decimals. Write 'real' there.", place=str(path))
    return mmread(io.BytesIO(f"{header}\n{body.strip()}\n".encode()))


def _numpy(path: Path) -> Any:
    content = read_bytes(path)
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    if sum(member.file_size for member in loaded.zip.infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {_MAX_UNPACKED_BYTES // MEGABYTE} MB.", place=str(path))
    if "format" in loaded.files:
        return sparse.load_npz(io.BytesIO(content))
    if len(loaded.files) != 1:
        raise InputError(f"holds {len(loaded.files)} arrays. Save one, or use scipy.sparse.save_npz.", place=str(path))
    return loaded[loaded.files[0]]


_READERS = {".mtx": _matrix_market, ".npz": _numpy, ".npy": _numpy}


def read_matrix(path: Path) -> Any:
    """A NumPy array or a SciPy sparse matrix."""
    reader = _READERS.get(path.suffix.lower(), csv_numbers.read_table)
    try:
        return reader(path)
    except InputError:
        raise
    except Exception as error:  # NumPy, zipfile and SciPy each have their own exceptions for a damaged file
        reason = "it holds no plain numbers" if "pickle" in str(error) else str(error).rstrip(".")
        raise InputError(f"is not a valid {path.suffix} file: {reason}.", place=str(path)) from None


def read_vector(path: Path, name: str, length: int | None = None) -> Array:
    if path.suffix.lower() not in _READERS:
        return csv_numbers.read_vector(path, name, length)
    data = read_matrix(path)
    if sum(side > 1 for side in data.shape) > 1:
        raise InputError(f"expected one row or one column, but the shape is {data.shape}.", place=str(path))
    return (data.toarray() if sparse.issparse(data) else data).ravel()

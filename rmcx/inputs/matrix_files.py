"""Reads a matrix or a vector from a file, by the file's suffix."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # its subpackages load when they are first used

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs import csv_numbers
from rmcx.inputs.matrix_market import read_matrix_market
from rmcx.inputs.text import MAX_UNPACKED_BYTES, MEGABYTE, read_bytes, suffix_of


def _numpy(path: Path) -> Any:
    content = read_bytes(path)
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    if sum(member.file_size for member in loaded.zip.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB.", place=str(path))
    if "format" in loaded.files:
        return scipy.sparse.load_npz(io.BytesIO(content))
    if len(loaded.files) != 1:
        raise InputError(f"holds {len(loaded.files)} arrays. Save one, or use scipy.sparse.save_npz.", place=str(path))
    return loaded[loaded.files[0]]


_READERS = {".mtx": read_matrix_market, ".mm": read_matrix_market, ".npz": _numpy, ".npy": _numpy}


def read_matrix(path: Path) -> Any:
    """A NumPy array or a SciPy sparse matrix."""
    reader = _READERS.get(suffix_of(path), csv_numbers.read_table)
    try:
        return reader(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NumPy, zipfile and SciPy each have their own exceptions for a damaged file
        reason = "it holds no plain numbers" if "pickle" in str(error) else str(error).rstrip(".")
        raise InputError(f"is not a valid {path.suffix} file: {reason}.", place=str(path)) from None


def read_vector(path: Path, name: str, length: int | None = None) -> Array:
    if suffix_of(path) not in _READERS:
        return csv_numbers.read_vector(path, name, length)
    data = read_matrix(path)
    if sum(side > 1 for side in data.shape) > 1:
        raise InputError(f"expected one row or one column, but the shape is {data.shape}.", place=str(path))
    return (data.toarray() if scipy.sparse.issparse(data) else data).ravel()

"""Checks and converts the values that several kinds share: intervals, vectors and points."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.expressions.scopes import Scope, describe
from rmcx.inputs import csv_numbers, matrix_files
from rmcx.problems.schema import Count, Model

MAX_POINTS = 10_000_000


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_list(value: Any) -> list[Any]:
    """The items of a list; a single value stands for a list of one."""
    return list(value) if is_list(value) else [value]


def real_array(values: Array) -> Array:
    if values.dtype.kind not in "biuf":
        raise InputError(f"expected real numbers, but got {values.dtype.name} values.")
    if not np.isfinite(values).all():
        raise InputError("holds a NaN or an infinity.")
    return np.array(values, float)


def vector(scope: Scope, value: Any, length: int | None = None, name: str = "") -> Array:
    """Numbers from a list, an array or a file; `name` is their column, if the file has a header."""
    if isinstance(value, Path):
        value = matrix_files.read_vector(value, name, length)
    if not is_list(value):
        raise InputError(f"expected a list of {length or 'some'} numbers in [brackets], but got {describe(value)}.")
    if length not in (None, len(value)) or not len(value):
        raise InputError(f"expected {length or 'some'} numbers, but got {len(value)}.")
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind not in "OU":
        return real_array(value)
    numbers = []
    for index, item in enumerate(value):
        with under(index):
            numbers.append(scope.number(item))
    return np.array(numbers)


def interval(scope: Scope, value: Any) -> tuple[float, float]:
    low, high = map(float, vector(scope, value, 2))
    if not 0 < high - low < np.inf:
        raise InputError(f"expected [low, high] with low < high, but got [{low:g}, {high:g}].")
    return low, high


def box(scope: Scope, sides: Any) -> Array:
    """Rows (low, high), from a list of intervals or from a single one."""
    if not (is_list(sides) and len(sides) and is_list(sides[0])):
        return np.array([interval(scope, sides)])
    intervals = []
    for index, side in enumerate(sides):
        with under(index):
            intervals.append(interval(scope, side))
    return np.array(intervals)


def rows(scope: Scope, value: Any, names: Sequence[str]) -> Array:
    """Points with the coordinates `names`, shape (points, len(names)), from a list or a file."""
    if len(names) == 1 and not (is_list(value) and len(value) and is_list(value[0])):
        listed = value if is_list(value) or isinstance(value, Path) else [value]
        return vector(scope, listed, name=names[0])[:, None]
    if isinstance(value, Path):
        return csv_numbers.read_table(value, len(names), names)
    if not is_list(value) or not len(value):
        raise InputError(f"expected a list of points [{', '.join(names)}] or a CSV file, but got {describe(value)}.")
    if not is_list(value[0]):
        return vector(scope, value, len(names))[None, :]
    if isinstance(value, np.ndarray) and value.shape[1:] == (len(names),):
        return real_array(value)
    points = []
    for index, item in enumerate(value):
        with under(index):
            points.append(vector(scope, item, len(names)))
    return np.array(points)


class _Grid(Model):
    grid: Count


def grid_size(at: Any) -> int | None:
    """The N of `{grid: N}`, or None for points that are listed."""
    return _Grid(**at).grid if isinstance(at, Mapping) else None


def points(scope: Scope, at: Any, names: Sequence[str], box: Any = None) -> Array:
    """The `at` of a problem. A grid has N points along each side of `box`, ends included; N = 1 gives the centre."""
    with under("at"):
        if (size := grid_size(at)) is None:
            return rows(scope, at, names)
        if box is None:
            raise InputError("a grid needs an end, which this problem lacks. List the points instead.")
        if size ** len(names) > MAX_POINTS:
            raise InputError(f"the grid has more than the limit of {MAX_POINTS:,} points. Make it coarser.")
        axes = [np.linspace(low, high, size) if size > 1 else [(low + high) / 2] for low, high in box]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(names))


def refuse_outside(at: Array, inside: Array, region: str) -> None:
    """Name the first of the points `at` that is not `inside`."""
    if not inside.all():
        index = int(np.argmin(inside))
        point = ", ".join(f"{x:.12g}" for x in at[index])
        raise InputError(f"the point ({point}) lies outside {region}. Move or remove it.", ("at", index))

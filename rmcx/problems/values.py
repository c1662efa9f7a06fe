"""Checks and converts the values that several kinds share: intervals, vectors and points."""

import math
import numbers
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.expressions.scopes import Scope, coordinates, describe
from rmcx.inputs import csv_numbers, matrix_files
from rmcx.problems.schema import Count, Model, Repeats

MAX_POINTS = 10_000_000
_MAX_COORDINATES = 40_000_000  # of all points: a run holds about ten copies of them
_FEW_OF_MANY = 4  # a list that is so many times too short for one point is no slip of the pen
_LINE_POINTS = 21  # by default

_INFINITIES = dict.fromkeys(("inf", ".inf", "infinity", "oo", "∞"), np.inf)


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
    found = []
    for index, item in enumerate(value):
        with under(index):
            found.append(scope.number(item))
    return np.array(found)


def infinity(written: Any) -> float | None:
    """With its sign, if that is what was written."""
    if isinstance(written, str):
        word = "".join(written.split()).casefold().replace("\N{MINUS SIGN}", "-")
        found = _INFINITIES.get(word[1:] if word[:1] in ("+", "-") else word)
        return -found if found and word[0] == "-" else found
    return float(written) if isinstance(written, numbers.Real) and abs(written) == np.inf else None


def interval(scope: Scope, value: Any, *, may_be_flat: bool = False) -> tuple[float, float]:
    low, high = map(float, vector(scope, value, 2))
    if not (0 < high - low < np.inf or (may_be_flat and low == high)):
        raise InputError(f"expected [low, high] with low < high, but got [{low:g}, {high:g}].")
    return low, high


def box(scope: Scope, sides: Any, *, may_be_flat: bool = False) -> Array:
    """Rows (low, high), from a list of intervals or from a single one."""
    if not (is_list(sides) and len(sides) and is_list(sides[0])):
        return np.array([interval(scope, sides)])
    intervals = []
    for index, side in enumerate(sides):
        with under(index):
            intervals.append(interval(scope, side, may_be_flat=may_be_flat))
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


def check_count(subject: str, points: int, dimension: int) -> None:
    """Before the points are made."""
    if points > MAX_POINTS:
        raise InputError(f"{subject} more than the limit of {MAX_POINTS:,} points. Ask for fewer.")
    if points * dimension > _MAX_COORDINATES:
        limit = f"more than the limit of {_MAX_COORDINATES:,} coordinates in all"
        raise InputError(f"{subject} {points:,} points of {dimension:,} coordinates, {limit}. Ask for fewer.")


class _Pattern(Model):
    grid: Annotated[list[Count], BeforeValidator(as_list)] | None = None
    box: Any = None
    line: Any = None
    points: Repeats | None = None


def _grid(scope: Scope, pattern: _Pattern, names: Sequence[str], region: Any) -> Array:
    counts = pattern.grid or []
    if len(counts) not in (1, len(names)):
        raise InputError(f"expected one count, or one for each of {', '.join(names)}.", ("grid",))
    counts = counts * (len(names) // len(counts))
    if pattern.box is not None:
        with under("box"):
            region = rows(scope, pattern.box, ["low", "high"])
            if len(region) != len(names) or (region[:, 0] > region[:, 1]).any():
                raise InputError(f"expected [low, high] for each of {', '.join(names)}.")
    if region is None:
        raise InputError("a grid needs an end, which this problem lacks. Add a box beside it, or list the points.")
    check_count("the grid has", math.prod(counts), len(names))
    axes = [np.linspace(a, b, n) if n > 1 else [(a + b) / 2] for (a, b), n in zip(region, counts, strict=True)]
    axes = [np.unique(axis) for axis in axes]
    grid, run = np.empty((math.prod(map(len, axes)), len(names))), 1  # NumPy's own grids have at most 32 axes
    for k in reversed(range(len(names))):
        grid[:, k] = np.tile(np.repeat(axes[k], run), len(grid) // (run * len(axes[k])))
        run *= len(axes[k])
    return grid


def _line(scope: Scope, pattern: _Pattern, names: Sequence[str]) -> Array:
    with under("line"):
        is_pair = is_list(pattern.line) and len(pattern.line) == 2 != len(names)
        ends = _listed_points(scope, [as_list(end) for end in pattern.line] if is_pair else pattern.line, names)
        if len(ends) != 2:
            raise InputError(f"expected two points, its ends, but got {len(ends)}.")
    with under("points"):
        check_count("gives", pattern.points or 0, len(names))
    return np.linspace(ends[0], ends[1], pattern.points or _LINE_POINTS)


def is_pattern(at: Any) -> bool:
    """Whether the points are a grid or a line, and not listed one by one."""
    return isinstance(at, Mapping)


def _of_pattern(scope: Scope, written: Any, names: Sequence[str], region: Any) -> Array:
    pattern = _Pattern(**written)
    if pattern.grid and pattern.line is None and pattern.points is None:
        return _grid(scope, pattern, names, region)
    if pattern.line is not None and pattern.grid is None and pattern.box is None:
        return _line(scope, pattern, names)
    raise InputError("expected {grid: [nx, ny], box: ...}, {line: [p, q], points: N}, or a list of points.")


def _spelt_out(at: Any, d: int) -> Any:
    """Each point that is one number gets it for every coordinate. A short list in many dimensions is of such points."""
    if d == 1 or isinstance(at, Path | np.ndarray | Mapping) or at is None:
        return at
    listed = as_list(at)
    if len(listed) > max(d // _FEW_OF_MANY, 1) and not any(map(is_list, listed)):
        return at
    return [own * d if len(own := list(as_list(point))) == 1 else point for point in listed]


def _listed_points(scope: Scope, at: Any, names: Sequence[str]) -> Array:
    """Only coordinates in space can share a number."""
    return rows(scope, _spelt_out(at, len(names)) if tuple(names) == coordinates(len(names)) else at, names)


def points(scope: Scope, at: Any, names: Sequence[str], region: Any = None) -> Array:
    """The `at` of a problem. A grid covers its box or else `region`, ends included. A count of 1 is the centre."""
    with under("at"):
        return _of_pattern(scope, at, names, region) if is_pattern(at) else _listed_points(scope, at, names)


def listed_or_spread(scope: Scope, value: Any, name: str) -> Array:
    """Values of one variable: a number, a list, a file, or {line: [first, last], points: N}."""
    return _of_pattern(scope, value, [name], None)[:, 0] if is_pattern(value) else rows(scope, value, [name])[:, 0]


def refuse_outside(at: Array, inside: Array, region: str) -> None:
    """Name the first of the points `at` that is not `inside`."""
    if not inside.all():
        index = int(np.argmin(inside))
        point = ", ".join(f"{x:.12g}" for x in at[index])
        raise InputError(f"the point ({point}) lies outside {region}. Move or remove it.", ("at", index))

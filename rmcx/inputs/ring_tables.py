"""Reads the rings of an outline from a table of vertices.

A ring ends where a column of labels changes, at a row that parts two rings, or on its own first vertex. A blank line
or an unknown column may also be there by chance, so those part rings only if the pieces look like rings.
"""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs import airfoils
from rmcx.inputs.csv_numbers import Table

_FLAT = 1e-6  # of the outline's extent: a third coordinate that varies by less is constant, as float32 keeps it
_FEWEST_VERTICES = 3
# The names that GIS programs, R and people give to a column that tells rings apart.
_LABEL = re.compile(r"(.*[_ .]|f|g|object)?id|l[123]|.*(ring|part|shape|poly|hole|loop|island|piece|group|feature).*")
_NUMBERING = re.compile(r"^(vertex|point|node|pt)[_ .]?id|index|order|seq")
_SEPARATOR = re.compile(r"(?i)\s*(>.*|end|(nan[\s,;]*){2,})\s*")  # as GMT, ArcInfo and MATLAB write them


def in_plane(points: Array, path: Path) -> Array:
    """Of three coordinates, the two that vary."""
    if points.shape[1] == 2:
        return points
    extents = np.ptp(points, axis=0)
    constant = np.flatnonzero(extents <= _FLAT * extents.max())
    if not len(constant):
        problem = "has three coordinates, and none is constant, so it is no outline in a plane of two axes."
        raise InputError(f"{problem} Give two columns, or name them x and y in a header.", place=str(path))
    return np.delete(points, constant[-1], axis=1)


def _changes(cells: list[str]) -> list[int]:
    """The rows at which a column's value changes. An empty cell has the value above it."""
    filled = [row for row, cell in enumerate(cells) if cell]
    return [row for before, row in pairwise(filled) if cells[row] != cells[before]]


def _are_long(cuts: list[int], count: int) -> bool:
    return min(np.diff([0, *cuts, count])) >= _FEWEST_VERTICES


def _could_label(cells: list[str]) -> bool:
    return (
        bool(cells[0])
        and _are_long(_changes(cells), len(cells))
        and not any(re.search(r"[0-9][.,]0*[1-9]", cell) for cell in cells)
    )


def _coordinates(table: Table) -> tuple[Array, list[int]]:
    """The points, and the numbers of their columns."""
    width = max(len(cells) for _, cells in table.rows)
    if picks := table.columns_named("xy"):
        if not np.ptp(table.numbers(picks), axis=0).all():  # the outline stands upright
            picks = table.columns_named("xyz") or picks
    else:
        picks = [k for k in range(width) if width == 2 or not _could_label(table.column(k))]
        if len(picks) == width or len(picks) not in (2, 3):
            picks = [0, 1, 2] if all(len(cells) == 3 for _, cells in table.rows) else [0, 1]
            table.check_width(len(picks))
    return table.numbers(picks), picks


def _is_closed(ring: Array) -> bool:
    return bool((ring[0] == ring[-1]).all())


def _by_repeats(points: Array) -> list[Array]:
    """Vertices that are left over, too few for a ring, go with the last ring unless they only lead back."""
    rings: list[Array] = []
    start, vertices = 0, list(map(tuple, points.tolist()))
    seen: set[tuple[float, ...]] = set()
    for row, vertex in enumerate(vertices):
        if row == start and rings and any(vertex == tuple(ring[0]) for ring in rings[:1] + rings[-1:]):
            start += 1  # the way back from a hole, in an outline that was drawn in one stroke
            continue
        seen.add(vertex)
        if vertex == vertices[start] and len(seen) >= _FEWEST_VERTICES:
            rings.append(points[start : row + 1])
            start, seen = row + 1, set()
    if len(seen) >= _FEWEST_VERTICES:
        return [*rings, points[start:]]
    return rings if rings and not seen else [points]


def _is_simple(ring: Array) -> bool:
    return len(np.unique(ring, axis=0)) >= _FEWEST_VERTICES and shapely.Polygon(ring).is_valid


def _look_like_rings(pieces: list[Array], whole: Array) -> bool:
    """Where both readings are polygons: whether the edges that would close the pieces are no longer than others."""
    if not all(_is_simple(ring) for piece in pieces for ring in _by_repeats(piece)):
        return False
    if not _is_simple(whole) or any(map(_is_closed, pieces)):
        return True
    if _is_closed(whole):
        return False
    closing = np.array([np.linalg.norm(piece[0] - piece[-1]) for piece in pieces])
    longest = np.array([np.linalg.norm(np.diff(piece, axis=0), axis=1).max() for piece in pieces])
    joining = sum(np.linalg.norm(b[0] - a[-1]) for a, b in pairwise([*pieces, pieces[0]]))
    return bool((closing <= longest * (1 + _FLAT)).all() or closing.sum() <= joining)


def _by_labels(points: Array, columns: list[list[str]]) -> list[Array]:
    """The rows of each label are usually together, but may be sorted by something else."""
    cuts = sorted({row for cells in columns for row in _changes(cells)})
    if _are_long(cuts, len(points)):
        return np.split(points, cuts)
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, label in enumerate(zip(*columns, strict=True)):
        rows.setdefault(label, []).append(row)
    return [points[own] for own in rows.values()]


def _is_label(name: str, cells: list[str]) -> bool:
    """One that numbers the vertices is none."""
    is_few = len(set(cells)) <= len(cells) / _FEWEST_VERTICES + 1
    return bool(_LABEL.fullmatch(name)) and not _NUMBERING.search(name) and is_few


def _pieces(table: Table, points: Array, picks: list[int]) -> tuple[list[Array], str]:
    """The pieces, and what has parted them; or else what has not."""
    names, lines = table.names, [line for line, _ in table.rows]
    others = {k: table.column(k) for k in range(max(len(cells) for _, cells in table.rows)) if k not in picks}
    labels = {names[k]: cells for k, cells in others.items() if k < len(names) and _is_label(names[k], cells)}
    if labels and len(pieces := _by_labels(points, list(labels.values()))) > 1:
        return pieces, f"its column{'s' * (len(labels) > 1)} {' and '.join(labels)}"
    cuts = sorted(set(np.searchsorted(lines, list(table.separators)).tolist()) - {0, len(lines)})
    missing = [line for line, text in table.separators.items() if text.strip().casefold().startswith("nan")]
    if missing and not (cuts and _look_like_rings(np.split(points, cuts), points)):
        raise table.fail(missing[0], "expected two numbers x y. A row of NaN may only stand between two rings.")
    if cuts:
        return np.split(points, cuts), "the rows between them"
    hints = {"its blank lines": (np.flatnonzero(np.diff(lines) > 1) + 1).tolist()}
    hints |= {f"its column {k + 1}": _changes(cells) for k, cells in others.items() if _could_label(cells)}
    hints = {hint: cuts for hint, cuts in hints.items() if cuts and _are_long(cuts, len(points))}
    for hint, cuts in hints.items():
        if _look_like_rings(pieces := np.split(points, cuts), points):
            return pieces, hint
    return [points], " and ".join(hints)


def read_rings(path: Path) -> tuple[list[Array], list[str]]:
    """The rings, and notes on how they were told apart."""
    try:
        table = Table(path, _SEPARATOR)
        points, picks = _coordinates(table)
    except InputError:
        if (pairs := airfoils.read_pairs(path)) is None:
            raise
        return [airfoils.in_order(pairs)], []
    points = in_plane(points, path)
    if (foil := airfoils.in_order(points)) is not points:
        return [foil], []
    pieces, parted_by = _pieces(table, points, picks)
    rings = [ring for piece in pieces for ring in _by_repeats(piece)]
    if len(rings) == 1:
        return rings, [f"{path.name} is read as one ring, across {parted_by}."] if parted_by else []
    reasons = [parted_by] * (len(pieces) > 1) + ["repeats of their first vertices"] * (len(rings) > len(pieces))
    return rings, [f"{path.name} is read as {len(rings):,} rings, told apart by {' and by '.join(reasons)}."]

"""Reads many lines of numbers at once, as the text formats of meshes have them."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from rmcx.arrays import Array
from rmcx.inputs.text import unreadable

Line = tuple[int, str]  # its number, and its text


def vertex_rows(path: Path, lines: Sequence[Line], *, may_be_plane: bool = False, is_whole_line: bool = False) -> Array:
    """The first three numbers of each, or else its only three. If it `may_be_plane`, a line with two has z = 0."""
    width = None if is_whole_line else 3
    with suppress(ValueError):  # the loop below then names the line
        if lines and all(text for _, text in lines):
            rows = np.loadtxt(
                [text for _, text in lines], usecols=None if is_whole_line else (0, 1, 2), ndmin=2, comments=None
            )
            return rows.reshape(len(lines), 3)
    rows = np.zeros((len(lines), 3))
    for row, (number, text) in zip(rows, lines, strict=True):
        fields = text.split()
        try:
            row[0], row[1], row[2] = map(float, [*fields, "0"] if may_be_plane and len(fields) == 2 else fields[:width])
        except ValueError:
            raise unreadable(path, number, text) from None
    return rows


def index_lists(path: Path, lines: Sequence[Line]) -> Array | list[Array]:
    """The whole numbers of each: one array if all lines have as many."""
    with suppress(ValueError):
        if lines and all(text for _, text in lines):
            return np.loadtxt([text for _, text in lines], np.int64, ndmin=2, comments=None)
    lists = []
    for number, text in lines:
        try:
            lists.append(np.array(text.split(), np.int64))
        except (ValueError, OverflowError):
            raise unreadable(path, number, text) from None
    return lists

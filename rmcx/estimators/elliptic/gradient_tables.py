"""A gradient field on a grid in up to three dimensions, for the control variate to read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline
from rmcx.geometry.facets import Point

SIDE = 160  # the table should fit the second-level cache
_HALF_WORD = 32
_LOW_HALF = 2**_HALF_WORD - 1


class GradientTable(NamedTuple):
    """`values[i, j, k]` is the gradient at origin + (i, j, k)/scales. The axes that a domain lacks have one entry.

    In the plane, `words` has the bits of each gradient in one float64, with the first component in the low half.
    """

    values: Array
    words: Array
    origin: Point
    scales: Point

    @classmethod
    def empty(cls) -> "GradientTable":
        return cls(np.zeros((2, 2, 2, 3), np.float32), np.zeros(0), (0.0, 0.0, 0.0), (1.0, 1.0, 1.0))

    @classmethod
    def on_grid(cls, values: Array, bounds: Array) -> "GradientTable":
        """From an array with an axis per coordinate, and a last one for the gradient."""
        d, counts = len(bounds), np.array(values.shape[:-1])
        origin, scales = (
            np.pad(each, (0, 3 - d)).tolist() for each in (bounds[:, 0], (counts - 1) / np.ptp(bounds, axis=1))
        )
        values = values.reshape(*counts, *[1] * (3 - d), d).astype(np.float32, order="C")
        words = values.astype("<f4").ravel().view("<f8").astype(float) if d == 2 else np.zeros(0)
        return cls(values, words, tuple(origin), tuple(scales))

    @classmethod
    def of(cls, gradient: Callable[[Array], Array], bounds: Array) -> "GradientTable":
        """In the plane, from a function of rows of points. Any error here costs variance, and never bias."""
        return cls.on_grid(gradient(grid_over(bounds)).reshape(SIDE, SIDE, 2), bounds)


def grid_over(bounds: Array) -> Array:
    axes = [np.linspace(low, high, SIDE) for low, high in bounds]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)


@inline
def _cell(table: GradientTable, axis: int, x: float) -> tuple[float, float]:
    """The node before x, and the share of the way to the next."""
    place, last = (x - table.origin[axis]) * table.scales[axis], table.values.shape[axis] - 2.0
    node = np.floor(place) if place > 0 else 0.0  # as it is for NaN
    node = node if node < last else last
    return node, place - node


@inline
def _half(word: float, which: int) -> np.float32:
    """One of the two float32 whose bits are in a float64."""
    bits = np.float64(word).view(np.int64) >> (_HALF_WORD * which)
    return np.uint32(bits & _LOW_HALF).view(np.float32)


class LookUp(NamedTuple):
    """The `moves` put the gradient at the walker into its rows, and use so many `spare_rows` among themselves."""

    moves: list[Any]
    spare_rows: int


def looking_up(d: int, row: int, spare: int) -> LookUp:
    """By interpolation in `given.table`, into the rows from `row` on. The rows from `spare` on are free.

    A move that reads the table cannot be vectorised, so the arithmetic is in moves of its own.
    """
    return {1: _on_a_line, 2: _in_the_plane, 3: _in_space}[d](row, spare)


def _on_a_line(row: int, spare: int) -> LookUp:
    CELL, SHARE, END = range(spare, spare + 3)

    @inline
    def place(rng: Generator, given: Any, S: Array, w: int) -> None:
        S[CELL, w], S[SHARE, w] = _cell(given.table, 0, S[0, w])

    @inline
    def read(rng: Generator, given: Any, S: Array, w: int) -> None:
        v, i, u = given.table.values.flat, int(S[CELL, w]), S[SHARE, w]
        S[row, w] = (1 - u) * v[i] + u * v[i + 1]

    return LookUp([place, read], END - spare)


def _in_the_plane(row: int, spare: int) -> LookUp:
    """Both components of a corner are fetched as one word."""
    CELL, U, T, A, B, C, E, END = range(spare, spare + 8)

    @inline
    def place(rng: Generator, given: Any, S: Array, w: int) -> None:
        i, S[U, w] = _cell(given.table, 0, S[0, w])
        j, S[T, w] = _cell(given.table, 1, S[1, w])
        S[CELL, w] = i * given.table.values.shape[1] + j

    @inline
    def fetch(rng: Generator, given: Any, S: Array, w: int) -> None:
        words, near = given.table.words.flat, int(S[CELL, w])
        far = near + given.table.values.shape[1]
        S[A, w], S[B, w], S[C, w], S[E, w] = words[near], words[near + 1], words[far], words[far + 1]

    @inline
    def blend(rng: Generator, given: Any, S: Array, w: int) -> None:
        u, t = S[U, w], S[T, w]
        a, b, c, e = (1 - u) * (1 - t), (1 - u) * t, u * (1 - t), u * t
        for n in range(2):
            near = a * _half(S[A, w], n) + b * _half(S[B, w], n)
            S[row + n, w] = near + c * _half(S[C, w], n) + e * _half(S[E, w], n)

    return LookUp([place, fetch, blend], END - spare)


def _in_space(row: int, spare: int) -> LookUp:
    CELL, HEIGHT, A, B, C, E, END = range(spare, spare + 7)  # A to E weigh the corners of a layer

    @inline
    def place(rng: Generator, given: Any, S: Array, w: int) -> None:
        table = given.table
        i, u = _cell(table, 0, S[0, w])
        j, t = _cell(table, 1, S[1, w])
        k, S[HEIGHT, w] = _cell(table, 2, S[2, w])
        S[CELL, w] = 3 * ((i * table.values.shape[1] + j) * table.values.shape[2] + k)
        S[A, w], S[B, w], S[C, w], S[E, w] = (1 - u) * (1 - t), (1 - u) * t, u * (1 - t), u * t

    @inline
    def in_layer(table: GradientTable, S: Array, w: int, near: int) -> float:
        v, along_y = table.values.flat, 3 * table.values.shape[2]
        far = near + table.values.shape[1] * along_y
        return S[A, w] * v[near] + S[B, w] * v[near + along_y] + S[C, w] * v[far] + S[E, w] * v[far + along_y]

    @inline
    def read(rng: Generator, given: Any, S: Array, w: int) -> None:
        for n in range(3):
            entry = int(S[CELL, w]) + n
            below, above = in_layer(given.table, S, w, entry), in_layer(given.table, S, w, entry + 3)
            S[row + n, w] = below + S[HEIGHT, w] * (above - below)

    return LookUp([place, read], END - spare)

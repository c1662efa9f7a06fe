"""The distance to the nearest piece across which the conductivity rises, as seen from the walker.

A wall counts too, as a rise from 0, if the walker sees its back. A piece that the line of sight only grazes does not
count: on a curved interface, the walker's own neighbourhood would leave it no room. The cosine below which that holds
is the walker's `grazing`. It is 0 for the faces of boxes.
"""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Flags, Row, Rows
from rmcx.compiling.decorators import inline, kernel
from rmcx.geometry import hierarchies
from rmcx.geometry.facets import NORMAL, A, Point, closest, dot, minus, point_at, point_of, squared_distance
from rmcx.geometry.hierarchies import (
    CHORD,
    COUNT,
    FIRST,
    HIGH,
    LOW,
    Hierarchy,
    Stack,
    entry,
    field,
    is_small,
    push_children,
    squared_gap,
)
from rmcx.geometry.pieces import AXIS, FACET, PLATE, SIGN, SPHERE, Pieces, corners_of


class _Sight(NamedTuple):
    """Of the first `len(radius)` columns. A piece within the `tolerance` is one that the walker stands on."""

    position: Rows
    grazing: Row
    tolerance: float
    radius: Row


@kernel
def _of_plates(plates: Rows, sight: _Sight, squares: Row) -> None:
    position, _, tolerance, radius = sight
    d = len(position)
    for row in plates:
        for k in range(d):
            x, low, high = position[k], row[k], row[d + k]
            for w in range(len(radius)):
                gap = x[w] - min(max(x[w], low), high)
                squares[w] = (squares[w] if k else 0.0) + gap * gap
        x, level, sign = position[int(row[AXIS])], row[int(row[AXIS])], row[SIGN]
        for w in range(len(radius)):
            radius[w] = min(radius[w], np.sqrt(squares[w]) if sign * (level - x[w]) > tolerance else np.inf)


@kernel
def _of_spheres(spheres: Rows, sight: _Sight, squares: Row) -> None:
    """If the conductivity rises outwards, a walker outside meets that where its chords leave the ball."""
    position, grazing, tolerance, radius = sight
    d = len(position)
    for row in spheres:
        for k in range(d):
            x, middle = position[k], row[k]
            for w in range(len(radius)):
                squares[w] = (squares[w] if k else 0.0) + (x[w] - middle) * (x[w] - middle)
        a, sign = row[d], row[SIGN]
        for w in range(len(radius)):
            gap, half_chord = sign * (a - np.sqrt(squares[w])), a * grazing[w]
            far_side = np.sqrt(max(squares[w] - a * a, 0.0) + half_chord * half_chord) + half_chord
            radius[w] = min(radius[w], gap if gap > tolerance else far_side if sign > 0 else np.inf)


@inline
def _may_rise(row: Row, child: int, p: Point, grazing: float, gap: float) -> bool:
    """Whether a node in that row, at the squared distance `gap`, may have a facet that counts."""
    height = square = 0.0
    for k in range(3):
        low, high = entry(row, child, LOW + k) - p[k], entry(row, child, HIGH + k) - p[k]
        axis = entry(row, child, hierarchies.AXIS + k)
        height += max(low * axis, high * axis)
        square += max(-low, high) * max(-low, high)
    return height + entry(row, child, CHORD) * np.sqrt(square) >= grazing * np.sqrt(gap)


@kernel
def _of_facets(facets: Rows, tree: Hierarchy, sight: _Sight, stack: Stack) -> None:
    nodes, d = tree.nodes, tree.d
    for w in range(len(sight.radius)):
        p, grazing, radius, top = point_at(sight.position, w, d), sight.grazing[w], sight.radius[w], 1
        stack.nodes[0], stack.keys[0] = 0, 0.0
        while top:
            top -= 1
            node, square = stack.nodes[top], stack.keys[top]
            if not square < radius * radius:
                continue
            first, items = int(field(nodes, node, FIRST)), int(field(nodes, node, COUNT))
            if is_small(nodes, node, square):
                radius = np.sqrt(square)
            elif items < 0:
                for child in range(len(stack.children)):
                    gap = squared_gap(nodes[first], child, p)
                    stack.children[child] = gap if _may_rise(nodes[first], child, p, grazing, gap) else np.inf
                top = push_children(stack, top, first, radius * radius)
            else:
                for item in range(first, first + items):
                    facet = tree.items[item]
                    height = dot(minus(point_of(facets, facet, A), p), point_of(facets, facet, NORMAL))
                    if height > sight.tolerance:
                        distance = np.sqrt(squared_distance(p, closest(facets, facet, p, d)))
                        radius = min(radius, distance if height > grazing * distance else np.inf)
        sight.radius[w] = radius


def _turned(rows: Rows, is_facet: Flags, d: int) -> Rows:
    """The same pieces with the opposite normals. A triangle's corners must turn with it."""
    rows = rows.copy()
    rows[:, SIGN] *= -1
    if is_facet.any():
        rows[is_facet, NORMAL : NORMAL + 3] *= -1
        rows[is_facet, A : A + 3 * d] = corners_of(rows[is_facet], d)[:, ::-1].reshape(-1, 3 * d)
    return rows


class Uphill:
    """The conductivity may rise `along` the normal of some pieces, and `against` that of some."""

    def __init__(self, pieces: Pieces, along: Flags, against: Flags, tolerance: float) -> None:
        d, self._tolerance = pieces.domain.dimension, tolerance
        turned = _turned(pieces.rows[against], pieces.of_kind(FACET)[against], d)
        self._plates, self._spheres, self._facets = (
            np.concatenate([pieces.rows[along & is_of_kind], turned[is_of_kind[against]]])
            for is_of_kind in map(pieces.of_kind, (PLATE, SPHERE, FACET))
        )
        self.may_graze = d > 1 and bool(len(self._facets) or (self._spheres[:, SIGN] > 0).any())
        self._tree = None
        if count := len(self._facets):
            normals = np.repeat(self._facets[:, None, NORMAL : NORMAL + 3], 2, axis=1)
            self._tree = hierarchies.build(np.arange(count), corners_of(self._facets, d), d, normals, np.zeros(count))

    def lower(self, position: Rows, grazing: Row, radius: Row) -> None:
        """Each `radius` to that distance."""
        sight, squares = _Sight(position, grazing, self._tolerance, radius), np.empty(len(radius))
        if len(self._plates):
            _of_plates(self._plates, sight, squares)
        if len(self._spheres):
            _of_spheres(self._spheres, sight, squares)
        if self._tree:
            _of_facets(self._facets, self._tree, sight, hierarchies.new_stack())

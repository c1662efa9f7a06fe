"""Signed distances and closest points for all lanes at once: the interface, and boxes, balls and all of space.

Points are columns, with a row per coordinate. Further rows, such as a time, are ignored.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Float, FloatRow, FloatRows, Row, Rows
from rmcx.compiling.decorators import kernel
from rmcx.compiling.instructions import widely

_JUST_OUTSIDE = 1e-300  # a square that keeps the sign of a distance

_BLOCK = 512  # lanes that stay in the first-level cache while they are measured against many balls


class Shape(ABC):
    @property
    def is_exact(self) -> bool:
        """Whether `measure` gives the distance itself, at every point inside."""
        return True

    @property
    def takes_single_precision(self) -> bool:
        """Whether `measure` does."""
        return False

    @abstractmethod
    def measure(self, position: Rows, distance: Row, n: int) -> None:
        """A lower bound on the distance to the boundary, which is exact close to it, and negative outside."""

    def measure_inside(self, position: Rows, distance: Row, n: int) -> None:
        """The same for points that are known to be inside, which may be quicker."""
        self.measure(position, distance, n)

    @abstractmethod
    def project(self, points: Rows) -> None:
        """Moves each point onto the closest one of the boundary."""

    def distances(self, points: Rows) -> Row:
        distance = np.empty(points.shape[1])
        self.measure(points, distance, len(distance))
        return distance

    def closest_points(self, points: Rows) -> Rows:
        closest = np.array(points, float, order="C")
        self.project(closest)
        return closest

    def has_creases(self, *, inverted: bool = False) -> bool:
        """Whether two of its parts may meet in a groove that points into the domain, as those of a union do."""
        return False

    def crease_distances(self, points: Rows, *, inverted: bool = False) -> Row:
        """Lower bounds on the distances to such a groove."""
        return np.full(points.shape[1], np.inf)


@kernel
def _measure_box(sides: Rows, position: FloatRows, distance: FloatRow, n: int, may_be_outside: bool) -> None:
    rounded = distance.dtype.type
    for k in range(0, len(sides), 2):  # two axes at a time halve the traffic to the cache
        other = min(k + 1, len(sides) - 1)
        x, low, high = position[k], rounded(sides[k, 0]), rounded(sides[k, 1])
        y, bottom, top = position[other], rounded(sides[other, 0]), rounded(sides[other, 1])
        for w in range(widely(n)):
            gap = min(min(x[w] - low, high - x[w]), min(y[w] - bottom, top - y[w]))
            distance[w] = distance[w] if k and distance[w] < gap else gap
    outside = 0
    for w in range(n if may_be_outside else 0):
        outside += distance[w] < 0
        distance[w] = -_JUST_OUTSIDE if distance[w] < 0 else distance[w]
    for k in range(len(sides) if outside else 0):  # the squares add up below 0
        x, low, high = position[k], sides[k, 0], sides[k, 1]
        for w in range(n):
            beyond = max(max(low - x[w], x[w] - high), 0.0)
            distance[w] -= beyond * beyond
    for w in range(n if outside else 0):
        distance[w] = -np.sqrt(-distance[w]) if distance[w] < 0 else distance[w]


@kernel
def _project_on_box(sides: Rows, points: Rows, gaps: Row) -> None:
    """`gaps` come as the least to any face. A point inside moves to the first face that is so near."""
    for k in range(len(sides)):
        low, high, row = sides[k, 0], sides[k, 1], points[k]
        for w in range(widely(len(gaps))):
            x, gap = row[w], max(gaps[w], 0.0)
            is_low, is_high = x - low <= gap, high - x <= gap
            row[w], gaps[w] = low if is_low else high if is_high else x, 0.0 if is_low | is_high else gap


@dataclass(frozen=True)
class Box(Shape):
    sides: Rows  # a row (low, high) per axis

    takes_single_precision = True

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        _measure_box(self.sides, position, distance, n, True)

    def measure_inside(self, position: Rows, distance: Row, n: int) -> None:
        _measure_box(self.sides, position, distance, n, False)

    def project(self, points: Rows) -> None:
        gaps = np.empty(points.shape[1])
        self.measure_inside(points, gaps, len(gaps))
        _project_on_box(self.sides, points, gaps)


@kernel
def _measure_ball(centre: Row, radius: Float, position: FloatRows, distance: FloatRow, n: int) -> None:
    last, other = len(centre) - 1, max(len(centre) - 2, 0)  # these two axes are taken together with the root
    rounded = distance.dtype.type
    for k in range(other):
        middle, x = rounded(centre[k]), position[k]
        for w in range(widely(n)):
            distance[w] = (distance[w] if k else rounded(0)) + (x[w] - middle) * (x[w] - middle)
    x, x0, y, y0 = position[other], rounded(centre[other]), position[last], rounded(centre[last])
    for w in range(n):
        rest = (distance[w] if other else rounded(0)) + ((x[w] - x0) * (x[w] - x0) if last else rounded(0))
        distance[w] = radius - np.sqrt(rest + (y[w] - y0) * (y[w] - y0))


@kernel
def lower_to_holes(centres: Rows, radii: Row, position: Rows, distance: Row, squares: Row) -> None:
    """Lowers each `distance` to that from the outside of any ball. A centre is a row. `squares` is room to work in."""
    for first in range(0, len(squares), _BLOCK):
        count, least = min(_BLOCK, len(squares) - first), distance[first:]
        for ball in range(len(radii)):
            radius = radii[ball]
            for w in range(widely(count)):
                squares[w] = 0.0
            for k in range(centres.shape[1]):
                middle, x = centres[ball, k], position[k, first:]
                for w in range(count):
                    squares[w] += (x[w] - middle) * (x[w] - middle)
            for w in range(count):
                own = np.sqrt(squares[w]) - radius
                least[w] = own if own < least[w] else least[w]


@kernel
def _project_on_ball(centre: Row, radius: float, points: Rows) -> None:
    for w in range(points.shape[1]):
        square = 0.0
        for k in range(len(centre)):
            square += (points[k, w] - centre[k]) * (points[k, w] - centre[k])
        r = np.sqrt(square)
        for k in range(len(centre)):
            points[k, w] = centre[k] + radius * ((points[k, w] - centre[k]) / r if r != 0 else 1.0 * (k == 0))


@dataclass(frozen=True)
class Ball(Shape):
    centre: Row
    radius: float

    takes_single_precision = True

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        _measure_ball(self.centre, self.radius, position, distance, n)

    def project(self, points: Rows) -> None:
        _project_on_ball(self.centre, self.radius, points)


class Space(Shape):
    """All of it."""

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        distance[:n] = np.inf

    def project(self, points: Rows) -> None:
        """There is no boundary, and the points stay where they are."""

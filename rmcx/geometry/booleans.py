"""Constructive solid geometry: intersections and complements combine their parts' signed distances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Indices, Row, Rows
from rmcx.geometry.shapes import Ball, Shape, lower_to_holes

_PROJECTIONS = 30  # at most: from outside a corner, each one takes a fixed share off the distance to it


def _least_rows(values: Rows) -> tuple[Indices, Row]:
    """As `argmin` and `min` down each column, which are slow for a few long rows."""
    least, rows = values[0], np.zeros(values.shape[1], np.int64)
    for number in range(1, len(values)):
        rows, least = np.maximum(rows, number * (values[number] < least)), np.minimum(least, values[number])
    return rows, least


@dataclass(frozen=True)
class Complement(Shape):
    inner: Shape

    @property
    def is_exact(self) -> bool:
        return self.inner.is_exact and not isinstance(self.inner, Intersection)

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        self.inner.measure(position, distance, n)
        distance[:n] *= -1

    def project(self, points: Rows) -> None:
        self.inner.project(points)

    def has_creases(self, *, inverted: bool = False) -> bool:
        return self.inner.has_creases(inverted=not inverted)

    def crease_distances(self, points: Rows, *, inverted: bool = False) -> Row:
        return self.inner.crease_distances(points, inverted=not inverted)


@dataclass(frozen=True)
class Intersection(Shape):
    """Its edges point out of it. So they are creases where it is inverted, as it is within a union."""

    parts: tuple[Shape, ...]

    @property
    def is_exact(self) -> bool:
        return all(part.is_exact for part in self.parts)

    @property
    def takes_single_precision(self) -> bool:
        return all(part.takes_single_precision for part in self.parts)

    @cached_property
    def _holes_and_rest(self) -> tuple[Rows, Row, list[Shape]]:
        """Of the parts after the first. Round holes come in hundreds, so they share one call of a kernel."""
        balls, rest = [], []
        for part in self.parts[1:]:
            if isinstance(part, Complement) and isinstance(part.inner, Ball):
                balls.append(part.inner)
            else:
                rest.append(part)
        return np.array([ball.centre for ball in balls], float), np.array([ball.radius for ball in balls], float), rest

    def _least(self, query: str, position: Rows, distance: Row, n: int) -> None:
        getattr(self.parts[0], query)(position, distance, n)
        least, other = distance[:n], np.empty(n, distance.dtype)
        centres, radii, rest = self._holes_and_rest
        for part in rest:
            getattr(part, query)(position, other, n)
            np.minimum(least, other, out=least)
        if len(radii):
            lower_to_holes(centres, radii, position, least, other)

    def measure(self, position: Rows, distance: Row, n: int) -> None:
        self._least("measure", position, distance, n)

    def measure_inside(self, position: Rows, distance: Row, n: int) -> None:
        self._least("measure_inside", position, distance, n)

    def _of_parts(self, points: Rows) -> Rows:
        distances = np.empty((len(self.parts), points.shape[1]))
        for part, row in zip(self.parts, distances, strict=True):
            part.measure(points, row, len(row))
        return distances

    def _project_on_parts(self, points: Rows, moving: Indices, chosen: Indices) -> None:
        for number in np.flatnonzero(np.bincount(chosen)):
            own = moving.compress(chosen == number)
            self.parts[number].project(closest := points.take(own, axis=1))
            for row, values in zip(points, closest, strict=True):
                row[own] = values

    def project(self, points: Rows) -> None:
        """From inside this is one projection. From outside a corner, alternating ones close in on the corner."""
        moving, (chosen, least) = np.arange(points.shape[1]), _least_rows(self._of_parts(points))
        may_be_outside = least <= 0 if self.is_exact else np.ones(len(moving), bool)
        for _ in range(_PROJECTIONS):
            self._project_on_parts(points, moving, chosen)
            moving, chosen = moving.compress(may_be_outside), chosen.compress(may_be_outside)
            if not len(moving):
                return
            distances = self._of_parts(points.take(moving, axis=1))
            distances[chosen, np.arange(len(moving))] = np.inf
            is_outside = distances.min(axis=0) < 0
            moving, chosen = moving[is_outside], distances[:, is_outside].argmin(axis=0)
            may_be_outside = np.ones(len(moving), bool)

    def has_creases(self, *, inverted: bool = False) -> bool:
        return inverted or any(part.has_creases(inverted=inverted) for part in self.parts)

    def crease_distances(self, points: Rows, *, inverted: bool = False) -> Row:
        """A crease lies on the boundaries of two parts, and no other part leaves it out."""
        bounds = [part.crease_distances(points, inverted=inverted) for part in self.parts]
        if inverted:
            distances = self._of_parts(points)
            bounds.append(np.maximum(np.partition(np.abs(distances), 1, axis=0)[1], -distances.min(axis=0)))
        return np.min(bounds, axis=0)


def complement(shape: Shape) -> Shape:
    return shape.inner if isinstance(shape, Complement) else Complement(shape)


def intersection(first: Shape, second: Shape) -> Shape:
    lists = (shape.parts if isinstance(shape, Intersection) else (shape,) for shape in (first, second))
    return Intersection(tuple(part for parts in lists for part in parts))


def union(first: Shape, second: Shape) -> Shape:
    return complement(intersection(complement(first), complement(second)))

"""The coefficients of ∇·(k ∇u) + c u + f = 0, region by region."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array, Flags, Indices, Row, Rows, lanes_where
from rmcx.compiling.formulas import Formulas
from rmcx.expressions.functions import Function
from rmcx.geometry.regions import BACKGROUND, FIRST_BODY, Regions
from rmcx.geometry.uniform import Subset

_FAR = 10  # in extents: beyond all shapes


class Material(NamedTuple):
    name: str
    conductivity: Function
    f: Function
    c: Function


class Piecewise:
    """A function for each region from the background on. It is 0 outside the domain."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self.functions = dict(enumerate(functions, BACKGROUND))
        self._constants = np.array([0.0, *(each.constant or 0.0 for each in functions)])
        self._varying = {number: Formulas((each,)) for number, each in self.functions.items() if each.constant is None}
        self.varies = bool(self._varying)
        self.is_zero = not (self.varies or self._constants.any())

    def __call__(self, regions: Indices, points: Rows) -> Row:
        """Each is evaluated only in its own region, since it may be undefined in others."""
        values = self._constants[regions]
        for number, formula in self._varying.items():
            if len(own := lanes_where(regions == number)):
                values[own] = formula(points.take(own, axis=1))[0]
        return values


def _is_in(regions: Regions, number: int, points: Rows) -> Flags:
    return regions.at(points) == number


def overlap(first: Array, second: Array) -> Array:
    """Of two bounds. A side whose low end is not below its high one makes it empty."""
    return np.column_stack([np.maximum(first, second)[:, 0], np.minimum(first, second)[:, 1]])


@dataclass(frozen=True)
class Media:
    """The `materials` are those of the background, and then of each of the regions' bodies."""

    regions: Regions
    materials: Sequence[Material]

    @cached_property
    def conductivity(self) -> Piecewise:
        return Piecewise([material.conductivity for material in self.materials])

    @cached_property
    def f(self) -> Piecewise:
        return Piecewise([material.f for material in self.materials])

    @cached_property
    def c(self) -> Piecewise:
        return Piecewise([material.c for material in self.materials])

    @cached_property
    def subsets(self) -> dict[int, Subset]:
        """By region. One that is unbounded is cut off around the shapes."""
        regions, view = self.regions, self.regions.whole.view
        bounds = {BACKGROUND: view}
        for number, body in enumerate(regions.bodies, FIRST_BODY):
            bounds[number] = view if body.is_unbounded else overlap(view, body.bounds)
        return {number: Subset(own, partial(_is_in, regions, number)) for number, own in bounds.items()}

    @cached_property
    def present(self) -> list[int]:
        """The regions that are not empty."""
        return [int(number) for number in np.union1d(*self.regions.sides[1:]) if number >= BACKGROUND]

    def points_in(self, number: int) -> Rows:
        """A fixed spread, with some beside its edge, which a thin region may need."""
        sides, step = self.regions.sides, 2 * self.regions.tolerance
        beside = [sides.probes.take(own == number) for own in (sides.inner, sides.outer)]
        rows = [probes.points + side * step * probes.normals for probes, side in zip(beside, (-1, 1), strict=True)]
        return np.hstack([self.subsets[number].points, *(each[:: 1 + len(each) // 1000].T for each in rows)])

    @property
    def far_region(self) -> int:
        """That at infinity, which is OUTSIDE a bounded domain."""
        whole = self.regions.whole
        return int(self.regions.at(whole.bounds[:, 1:] + _FAR * whole.extent)[0])

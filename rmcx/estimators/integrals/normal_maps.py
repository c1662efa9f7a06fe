"""Maps of the unit cube to all of space or to a ball, in many dimensions, by way of normal variates.

The maps of `substitutions` are off the integrand's mass by some factor on each axis. With a hundred axes, no point then
meets that mass. These give a bell, or the ball's volume, next to no variance.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rmcx.arrays import Array, Values
from rmcx.expressions.functions import Function

MANY = 40  # dimensions, beyond which they are used
_WIDE = np.sinh(np.linspace(-16, 16, 161)) * 1e-3  # the places along an axis, before anything is known of its mass
_NARROW = np.linspace(-8, 8, 49)  # and then, in deviations
_AT_CENTRE, _AT_RANDOM = 2, 3  # sweeps over the axes
_MOST_KURTOSIS = 5  # a bell has 3, and exp(-|x|) has 6
_AXES_AT_ONCE = 64  # with fewer, the interpreter takes the time; with more, the arrays do
_INSIDE = 1e-16  # of the cube: its faces would be infinitely far


def _normals(unit: Sequence[Array]) -> Array:
    return special.ndtri(np.clip(unit, _INSIDE, 1 - _INSIDE))


def _by_row(values: Array, like: Array) -> Array:
    return values.reshape(-1, *[1] * (like.ndim - 1))


class NormalSpace(NamedTuple):
    centre: Array
    deviations: Array

    @property
    def infinite(self) -> Array:
        return np.ones(len(self.centre), bool)

    @property
    def functions(self) -> list[Function]:
        return []

    def apply(self, algebra: Any, unit: Sequence[Array]) -> tuple[Array, Array]:
        """The point, and the logarithm of the Jacobian."""
        z = _normals(unit)
        log_jacobian = np.sum(z * z, axis=0) / 2 + np.log(np.sqrt(2 * np.pi) * self.deviations).sum()
        return _by_row(self.centre, z) + _by_row(self.deviations, z) * z, log_jacobian


class NormalBall(NamedTuple):
    centre: Array
    radius: float

    @property
    def infinite(self) -> Array:
        return np.zeros(len(self.centre), bool)

    @property
    def functions(self) -> list[Function]:
        return []

    def apply(self, algebra: Any, unit: Sequence[Array]) -> tuple[Array, Array]:
        """The same. The normals give the direction, and the quantile of their length that of the radius."""
        z, d = _normals(unit), len(self.centre)
        square = np.maximum(np.sum(z * z, axis=0), _INSIDE)
        stretch = self.radius * special.gammainc(d / 2, square / 2) ** (1 / d) / np.sqrt(square)
        log_volume = d * np.log(np.sqrt(np.pi) * self.radius) - special.gammaln(d / 2 + 1)
        return _by_row(self.centre, z) + stretch * z, np.full(square.shape, log_volume)


def _along_axes(f: Function, through: Array, own: NormalSpace, grid: Array) -> Array:
    """The mean, the deviation and the kurtosis of |f| along each axis `through` a point. Without mass, they stay."""
    found = np.array([*own, np.full(len(through), np.inf)])
    for axes in np.array_split(np.arange(len(through)), 1 + len(through) // _AXES_AT_ONCE):
        places = own.centre[axes, None] + own.deviations[axes, None] * grid
        points: list[Values] = list(through)  # the other coordinates stay numbers, which spares most of the work
        for row, axis in enumerate(axes):
            points[axis] = np.where(np.arange(len(axes))[:, None] == row, places, through[axis])
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(f.log_sizes(*points), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
            masses = np.exp(logs - logs.max(axis=1, keepdims=True)) * np.gradient(grid)
            masses /= masses.sum(axis=1, keepdims=True)
            means = np.sum(masses * places, axis=1)
            deviations = np.sqrt(np.sum(masses * (places - means[:, None]) ** 2, axis=1))
            kurtoses = np.sum(masses * (places - means[:, None]) ** 4, axis=1) / deviations**4
        found[:, axes] = np.where(deviations > 0, [means, deviations, kurtoses], found[:, axes])
    return found


def fitted_to(f: Function) -> NormalSpace | None:
    """By its profiles along the axes: through its centre, and then through points that are typical of its mass.

    It is None if they are no bells, since heavier tails would be missed.
    """
    d, rng = len(f.variables), np.random.default_rng(0)
    own = NormalSpace(np.zeros(d), np.ones(d))
    for _ in range(_AT_CENTRE):
        centre, deviations, kurtoses = _along_axes(f, own.centre, own, _WIDE)
        own = NormalSpace(centre, deviations)
    if kurtoses.max() > _MOST_KURTOSIS:
        return None
    typical = own.centre + own.deviations * rng.standard_normal((_AT_RANDOM, d))
    return NormalSpace(*np.median([_along_axes(f, point, own, _NARROW) for point in typical], axis=0)[:2])

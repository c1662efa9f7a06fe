"""Where a diffusion on a line spends its time before it exits: its Green's function, by quadrature.

With Φ = ∫ b/D, the scale density is e^-Φ and the speed density m = e^Φ/D. If A and B are the integrals of the first
from the lower barrier and up to the upper one, the time spent at y from the start x has the density

    G(x, y) = m(y) A(min(x, y)) B(max(x, y)) / (A + B).

Without a lower barrier, the exit is sure and its mean time finite if m has a finite integral on that side. All of
these are kept as logarithms.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from rmcx.arrays import Array

Coefficients = Callable[[Array], tuple[Array, Array]]  # the drift and the volatility at some places

_EVEN_CELLS, _PER_DECADE = 1 << 15, 200
_DECADES_IN, _DECADES_OUT = 12, 100  # towards a place other than 0, where rounding begins; and towards 0 or infinity
_NEGLIGIBLE = 1e-10  # of the mean time: the share that may lie beyond the end of the grid
_LEAST_NOISE = 1e-9  # of the drift times the distance to the barrier, in place of a diffusion of 0


def _offsets(nearest: float, farthest: float) -> Array:
    return np.geomspace(nearest, farthest, int(_PER_DECADE * np.log10(farthest / nearest)) + 2)


def _towards(place: float, other: float) -> Array:
    """Points between the two that crowd at the first."""
    length = abs(other - place)
    nearest = max(abs(place) * 10.0**-_DECADES_IN, length * 10.0**-_DECADES_OUT)
    return place + np.sign(other - place) * _offsets(min(nearest, length / 2), length)[:-1]


@dataclass(frozen=True)
class Occupation:
    """On the grid `x`, with the coefficients at the middles of its cells. An end that does not absorb reflects.

    If it `has_edge`, that end lies before a place that the motion cannot pass, though an Euler step could.
    """

    x: Array
    drift: Array
    diffusion: Array
    absorbs: tuple[bool, bool]
    starts: Array
    has_edge: bool = False

    @classmethod
    def on(cls, x: Array, coefficients: Coefficients, absorbs: tuple[bool, bool], starts: Array) -> "Occupation":
        drift, volatility = coefficients((x[:-1] + x[1:]) / 2)
        distance = np.abs(starts - x[0 if absorbs[0] else -1]).max()
        diffusion = np.where(volatility == 0, _LEAST_NOISE * np.abs(drift) * distance, volatility**2 / 2)
        return cls(x, drift, diffusion, absorbs, starts)

    @cached_property
    def rises(self) -> Array:
        """Of Φ, across each cell."""
        return self.drift / self.diffusion * np.diff(self.x)

    @cached_property
    def times(self) -> Array:
        """The logarithm of the time that is spent in each cell, from whichever of a few starts spends the most."""
        rises, widths, step = self.rises, np.diff(self.x), 1 if self.absorbs[0] else -1
        potential = step * np.append(0, np.cumsum(rises[::step]))[::step]  # from a barrier, where its digits matter
        mean = np.log(widths * special.exprel(-np.abs(rises)))
        scale = mean - np.minimum(potential[:-1], potential[1:])
        # A cell that the drift crosses at once must not count both densities at their greatest.
        speed = np.log(widths / self.diffusion) + np.minimum(potential[:-1], potential[1:])
        cells, found = np.arange(len(widths)), []
        below, above = np.logaddexp.accumulate(scale), np.logaddexp.accumulate(scale[::-1])[::-1]
        for start in np.searchsorted(self.x[1:-1], np.quantile(self.starts, [0, 0.5, 1])):
            own = below[np.minimum(cells, start)] if self.absorbs[0] else np.zeros(len(cells))
            own += above[np.maximum(cells, start)] if self.absorbs[1] else 0
            found.append(speed + own - (below[-1] if all(self.absorbs) else 0))
        return np.max(found, axis=0)

    @property
    def mean_time(self) -> float:
        """Roughly."""
        return float(np.exp(min(special.logsumexp(self.times), 700)))

    def quantiles(self, shares: Array) -> Array:
        """The places below which those shares of the time are spent."""
        spent = np.append(0, np.cumsum(np.exp(self.times - self.times.max())))
        return np.interp(shares, spent / spent[-1], self.x)


def between(lower: float, upper: float, coefficients: Coefficients, starts: Array, knots: Array) -> Occupation:
    """The grid has the `knots` too."""
    grids = np.linspace(lower, upper, _EVEN_CELLS + 1), knots[(knots > lower) & (knots < upper)]
    return Occupation.on(np.unique(np.concatenate(grids)), coefficients, (True, True), starts)


def _can_be_at(coefficients: Coefficients, x: Array) -> Array:
    drift, volatility = coefficients(x)
    return (volatility > 0) & ~np.isnan(drift)


def _edge(coefficients: Coefficients, x: Array) -> float | None:
    """The first place along `x` that the motion cannot pass: its noise vanishes, or its drift has a pole at 0."""
    is_shut = ~_can_be_at(coefficients, x)
    inside, outside = x[np.argmax(is_shut) - 1], x[np.argmax(is_shut)] if is_shut.any() else x[-1]
    drift, volatility = coefficients(np.zeros(1))
    if x[0] * outside <= 0 and x[0] and not (volatility > 0 and np.isfinite(drift)):
        return 0.0
    if not is_shut.any():
        return None
    while (middle := (inside + outside) / 2) not in (inside, outside):
        inside, outside = (middle, outside) if _can_be_at(coefficients, np.array([middle])) else (inside, middle)
    return outside


def _way_out(barrier: float, coefficients: Coefficients, farthest: float) -> tuple[Array, bool]:
    """From the barrier past the farthest start, as far as the coefficients are numbers; and whether it has an edge."""
    distance, side = abs(farthest - barrier), np.sign(farthest - barrier)
    x = barrier + side * np.append(0, _offsets(distance / _EVEN_CELLS, distance * 10.0**_DECADES_OUT))
    beyond = np.append(farthest, x[side * (x - farthest) > 0])
    edge = _edge(coefficients, beyond) if _can_be_at(coefficients, beyond[:1]) else None
    if edge is not None:
        x = np.append(x[side * (edge - x) > 0], _towards(edge, barrier))
        x = x[np.argsort(side * x)]
    drift, volatility = coefficients(x)
    is_lost = (side * (x - farthest) > 0) & ~np.isfinite(
        drift * (x - barrier) / np.where(volatility, volatility, 1) ** 2
    )
    return x[: np.argmax(is_lost)] if is_lost.any() else x, edge is not None


def beside(barrier: float, coefficients: Coefficients, starts: Array, knots: Array) -> Occupation | None:
    """For a single barrier. None if the mean time is infinite, or has a tail too long for the grid."""
    farthest = starts[np.argmax(np.abs(starts - barrier))]
    absorbs, step = ((True, False), 1) if farthest > barrier else ((False, True), -1)
    with np.errstate(all="ignore"):
        way_out, has_edge = _way_out(barrier, coefficients, farthest)
        x = np.unique(way_out)
        times = Occupation.on(x, coefficients, absorbs, starts).times[::step]
        beyond = np.logaddexp.accumulate(times[::-1])[::-1]
        matters = ~(beyond < beyond[0] + np.log(_NEGLIGIBLE))
    if not np.isfinite(beyond[0]) or matters[-min(_PER_DECADE, len(times) // 2)]:
        return None
    x = x[::step][: max(matters.sum(), np.sum(np.abs(x - barrier) <= abs(farthest - barrier))) + 2]
    grids = x, np.linspace(x[0], x[-1], _EVEN_CELLS + 1), knots[(knots > x.min()) & (knots < x.max())]
    return replace(Occupation.on(np.unique(np.concatenate(grids)), coefficients, absorbs, starts), has_edge=has_edge)

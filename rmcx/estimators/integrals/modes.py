"""Where an integrand on an infinite range has its mass, from 1e-36 to 1e36 and in any units.

The search follows the logarithm of |f|, which has a slope even where f underflows. From the best of many points of all
sizes, each coordinate in turn moves to the median of the mass along its axis. That is read on a grid which is
geometric about the point, so each pass gains a digit. An ensemble sampler (differential evolution) then follows
ridges and edges, and gives the spread of each coordinate. Each term of a sum is searched by itself too, since a narrow
one is hidden by a wide one nearly everywhere.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values

Coordinates = Sequence[Values] | Array  # one entry per axis, which broadcast
LogDensity = Callable[[Coordinates], Array]  # -∞ outside the region

_DECADES = 36
_OFFSETS = np.geomspace(10.0**-_DECADES, 10.0**_DECADES, 16 * _DECADES + 1)
SHARES = np.array([0.001, 0.25, 0.5, 0.75, 0.999])  # of the mass, below the quantiles that are kept
_FIRST_POINTS, _MOST_PASSES, _MOST_SWEEPS = 4096, 40, 6
_ENDLESS = 0.01  # of the mass on an axis: with more in the last decade of the grid, it has no scale
_WALKERS, _MOVES, _MOST_SAMPLED = 256, 120, 20  # of the ensemble, and the dimensions in which it is used


class Axis(NamedTuple):
    """A coordinate's limits, and places at which the formula may do something."""

    low: float
    high: float
    marks: Array

    @property
    def anchors(self) -> list[float]:
        return [place for place in {self.low, 0.0, self.high} if np.isfinite(place) and self.low <= place <= self.high]


class Mode(NamedTuple):
    """Per coordinate, the `quantiles` of its mass along the axis; and a `cloud` of points from all of that mass."""

    quantiles: Array
    cloud: Array

    @property
    def centre(self) -> Array:
        return self.quantiles[:, 2]

    @property
    def widths(self) -> Array:
        return np.maximum(self.quantiles[:, 3] - self.quantiles[:, 1], np.spacing(np.abs(self.centre)))


@dataclass(frozen=True)
class _Search:
    log_density: LogDensity
    axes: Sequence[Axis]
    rng: Generator

    def _first_point(self) -> Array | None:
        """Half of the points have one size in all coordinates. Others have a mark here and there."""
        rng, count, points, volumes = self.rng, _FIRST_POINTS, [], np.zeros(_FIRST_POINTS)
        common, is_alike, is_marked = rng.choice(_OFFSETS, count), rng.random(count) < 0.5, rng.random(count) ** 2
        for axis in self.axes:
            sizes = np.where(is_alike, common, rng.choice(_OFFSETS, count)) * rng.uniform(0.5, 1, count)
            anchors, signs = rng.choice(axis.anchors, count), rng.choice([-1.0, 1.0], count)
            x = anchors + np.where(anchors == axis.low, 1, np.where(anchors == axis.high, -1, signs)) * sizes
            if np.isfinite(axis.high - axis.low):
                x, sizes = rng.uniform(axis.low, axis.high, count), np.ones(count)
            points.append(
                np.where(rng.random(count) < is_marked, rng.choice(axis.marks, count), x) if len(axis.marks) else x
            )
            volumes += np.log(sizes) * (points[-1] == x)
        masses = self.log_density(points) + volumes
        return np.array(points)[:, masses.argmax()] if masses.max() > -np.inf else None

    def _along(self, point: Array, k: int) -> Array | None:
        """The quantiles of the mass along one axis through the point. None if it runs off to infinity."""
        axis, offsets = self.axes[k], np.concatenate([-_OFFSETS, [0], _OFFSETS])
        x = np.unique(np.append(np.add.outer([*axis.anchors, point[k]], offsets), axis.marks))
        x = x[(x > axis.low) & (x < axis.high)]
        masses = self.log_density([*point[:k], x, *point[k + 1 :]]) + np.log(np.gradient(x))
        if masses.max() == -np.inf:
            return np.full(len(SHARES), point[k])
        masses = np.exp(masses - masses.max())
        if masses[np.abs(x) > _OFFSETS[-1] / 10].sum() > _ENDLESS * masses.sum():
            return None
        return x[np.searchsorted(np.cumsum(masses), SHARES * masses.sum())]

    def _swept(self, point: Array) -> Array | None:
        """Until no coordinate moves by more than its width."""
        point, quantiles = point.copy(), np.empty((len(point), len(SHARES)))
        for _ in range(_MOST_SWEEPS):
            has_moved, is_endless = False, False
            for k in range(len(point)):
                for _ in range(_MOST_PASSES):
                    if (found := self._along(point, k)) is None:
                        is_endless = True
                        break
                    is_settled = abs(found[2] - point[k]) <= found[3] - found[1]
                    quantiles[k], point[k], has_moved = found, found[2], has_moved or not is_settled
                    if is_settled:
                        break
            if not has_moved:
                break
        return None if is_endless else quantiles

    def _sampled(self, mode: Mode) -> Array:
        """In the first half of the moves, the worst walkers also jump to the best, which climbs a ridge sooner."""
        rng, d = self.rng, len(self.axes)
        points = mode.centre + mode.widths * rng.uniform(-0.5, 0.5, (_WALKERS, d))
        logs = self.log_density(points.T)
        points[logs == -np.inf], logs = (
            mode.centre,
            np.where(logs == -np.inf, self.log_density(mode.centre[:, None]), logs),
        )
        for move in range(_MOVES):
            lengths = np.exp(rng.normal(0, 1, (_WALKERS, 1))) * 1.7 / np.sqrt(d)
            moved = points + lengths * (rng.permutation(points) - rng.permutation(points))
            found = self.log_density(moved.T)
            is_taken = found + rng.standard_exponential(_WALKERS) > logs
            points[is_taken], logs[is_taken] = moved[is_taken], found[is_taken]
            if move < _MOVES // 2 and len(behind := np.flatnonzero(logs < np.median(logs) - 2 * d)):
                ahead = rng.choice(np.argsort(-logs)[: _WALKERS // 2], len(behind))
                points[behind], logs[behind] = points[ahead], logs[ahead]
        return points

    def mode(self) -> Mode | None:
        if (point := self._first_point()) is None or (quantiles := self._swept(point)) is None:
            return None
        mode = Mode(quantiles, quantiles[:, 1:4].T)
        if not 1 < len(self.axes) <= _MOST_SAMPLED:
            return mode
        cloud = self._sampled(mode)
        quantiles = self._swept(cloud[self.log_density(cloud.T).argsort()[_WALKERS // 2]])
        return None if quantiles is None else Mode(quantiles, cloud)


def modes_of(densities: Sequence[LogDensity], axes: Sequence[Axis]) -> Iterator[Mode]:
    """One for each of the densities that has any. They are the same in every run."""
    for log_density in densities:
        with np.errstate(all="ignore"):
            mode = _Search(log_density, axes, np.random.default_rng(0)).mode()
        if mode:
            yield mode

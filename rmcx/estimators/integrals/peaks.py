"""Importance sampling of narrow peaks: each is split off the integrand, and sampled from a model on its own scale.

A peak's model is the product of its profiles along the axes through its top. That is exact for a Gaussian in any
dimension. The model takes as much of the integrand's excess as fits under twice its height, and is also the density
from which that part is sampled, so the weights are bounded. What no model takes stays with the rest of the integrand.
The parts add up to the integrand everywhere, so the sum is unbiased whatever the models are.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.estimators.features import pilot_samples
from rmcx.estimators.features.pilot_samples import FINEST_MASS, PilotSample, unresolved_part
from rmcx.estimators.features.regions import Box
from rmcx.estimators.features.usual import Usual
from rmcx.estimators.integrals.integration import BoxIntegral, sobol_points
from rmcx.statistics.sources import Estimator
from rmcx.statistics.unseen import FeatureBound

_OFFSETS = 2.0 ** -np.arange(0, 48, 0.125)  # of a profile's knots from the top, in sides of the box
_HEADROOM = 2
_CLIMBS = 2  # rounds of moving the top along each axis in turn
_MOST_TOPS = 8
_MODEL_POINTS = 4096  # points from a model, to weigh its part
_NEGLIGIBLE = 0.01  # of the mass that matters

# Of rows of points in the unit cube.
Excess = Callable[[Array], Array]
Density = Callable[[Array], Array]


@dataclass(frozen=True)
class Peak:
    """In the unit cube. Per axis, the profile is `levels[k]` between successive `knots[k]`, and at most 1."""

    height: float
    knots: list[Array]
    levels: list[Array]

    @classmethod
    def around(cls, top: Array, excess: Excess) -> "Peak | None":
        """None if the climb loses it, as it does a ridge that is thinner than rounding."""
        top = top.copy()
        for axis in [*range(len(top))] * _CLIMBS:
            knots, profile = _profile(top, axis, excess)
            top[axis] = np.median(knots[profile == profile.max()]) if _is_level(profile) else knots[profile.argmax()]
        profiles = [_profile(top, axis, excess) for axis in range(len(top))]
        height = max(float(profile.max()) for _, profile in profiles)
        if not 0 < height < np.inf:
            return None
        levels = [np.maximum(profile[:-1], profile[1:]) / height for _, profile in profiles]
        return cls(height, [knots for knots, _ in profiles], levels)

    def widened(self) -> "Peak":
        """A model that lies above any peak that falls off with the distance from its top."""
        return Peak(self.height, self.knots, [levels ** (1 / len(self.levels)) for levels in self.levels])

    def shape(self, unit: Array) -> Array:
        shape = np.ones(len(unit))
        for knots, levels, x in zip(self.knots, self.levels, unit.T, strict=True):
            shape *= levels[np.clip(np.searchsorted(knots, x, side="right") - 1, 0, len(levels) - 1)]
        return shape

    def draw(self, uniform: Array) -> tuple[Array, Array]:
        """Points with the model's density, and the reciprocal of that density."""
        unit, weight = np.empty_like(uniform), np.ones(len(uniform))
        for axis, (knots, levels) in enumerate(zip(self.knots, self.levels, strict=True)):
            mass = np.concatenate([[0], np.cumsum(levels * np.diff(knots))])
            wanted = uniform[:, axis] * mass[-1]
            cell = np.searchsorted(mass, wanted, side="right") - 1
            unit[:, axis] = np.minimum(knots[cell] + (wanted - mass[cell]) / levels[cell], knots[cell + 1])
            weight *= mass[-1] / levels[cell]
        return unit, weight


def _is_level(profile: Array) -> bool:
    """Whether the top is one plateau, whose middle is then the best place to stand."""
    highest = np.flatnonzero(profile == profile.max())
    return len(highest) == highest[-1] - highest[0] + 1


def _profile(top: Array, axis: int, excess: Excess) -> tuple[Array, Array]:
    knots = np.unique(np.clip(np.concatenate([top[axis] - _OFFSETS, [top[axis]], top[axis] + _OFFSETS]), 0, 1))
    line = np.tile(top, (len(knots), 1))
    line[:, axis] = knots
    return knots, np.abs(excess(line))


@dataclass(frozen=True)
class Split:
    """An integrand as `peaks` and a rest. Everything is a function on the unit cube, times the box's volume."""

    integral: BoxIntegral
    usual: Usual | None  # None if nothing is unusual
    peaks: tuple[Peak, ...] = ()

    def parts(self, unit: Array) -> Iterator[Array]:
        """What each peak takes, and last the excess that is left."""
        low, width = self.integral.box[:, 0], np.ptp(self.integral.box, axis=1)
        left = np.prod(width) * self.usual.excess(low + width * unit) if self.usual else np.zeros(len(unit))
        for peak in self.peaks:
            room = _HEADROOM * peak.height * peak.shape(unit)
            taken = np.clip(left, -room, room)
            left = left - taken
            yield taken
        yield left

    def left(self, unit: Array) -> Array:
        return list(self.parts(unit))[-1]

    def part_at_draws(self, index: int, uniform: Array) -> tuple[Array, Array]:
        """The values of a peak's part at draws from its model, and their weights."""
        unit, weight = self.peaks[index].draw(uniform)
        return list(self.parts(unit))[index], weight

    def sample(self, uniform: Array) -> Array:
        total = self.integral(uniform) - sum(list(self.parts(uniform))[:-1])
        for index in range(len(self.peaks)):
            total = total + np.multiply(*self.part_at_draws(index, uniform))
        return total

    def replicates(self, size: int) -> Estimator:
        """One draw is a scrambled Sobol sequence of `size` points, which serve each part."""
        d, parts = self.integral.dimension, len(self.peaks) + 1
        per_point = parts * (3 * self.integral.f.nanoseconds + 40 * d * parts)
        return Estimator(partial(_replicates, self, size), columns(0), 2e5 * parts + size * per_point, batch=size)


def _replicates(split: Split, size: int, rng: Generator, at: Array) -> Array:
    d, block = split.integral.dimension, split.integral.block
    return columns([sum(split.sample(U).sum() for U in sobol_points(d, size, rng, block)) / size for _ in at], size)


@dataclass(frozen=True)
class Peaks:
    """A split, points, values and shares of each of its `parts`, and the pilot sample that it came from."""

    split: Split
    parts: list[tuple[Array, Array, Array]]
    pilot_sample: PilotSample

    @classmethod
    def of(cls, integral: BoxIntegral, harmless: Callable[[float], Values]) -> "Peaks | None":
        """Peaks are taken out, the highest first. `harmless(the integral, roughly)` is an error that would not matter.

        None if there is no formula to look at.
        """
        if integral.f.constant is not None or not integral.f.program:
            return None
        region, volume = Box(integral.box), np.prod(np.ptp(integral.box, axis=1))
        if not (
            pilot_sample := pilot_samples.pilot_sample(
                integral.f, region, least_mass=FINEST_MASS * harmless(0.0) / volume
            )
        ):
            return None
        matters = harmless(volume * pilot_sample.shares @ pilot_sample.values)
        unit = (pilot_sample.points - integral.box[:, 0]) / np.ptp(integral.box, axis=1)
        split, rng = Split(integral, pilot_sample.usual), np.random.default_rng(0)
        parts: list[tuple[Array, Array, Array]] = []
        untried = np.abs(split.left(unit))
        for _ in range(_MOST_TOPS):
            if not untried.any():
                break
            if not (first := Peak.around(unit[np.argmax(untried)], split.left)):
                untried[np.argmax(untried)] = 0
                continue
            for peak in [first, first.widened()][: integral.dimension]:
                longer = Split(integral, pilot_sample.usual, (*split.peaks, peak))
                uniform = rng.random((_MODEL_POINTS, integral.dimension))
                values, weights = longer.part_at_draws(len(split.peaks), uniform)
                if np.abs(values) @ weights / _MODEL_POINTS > _NEGLIGIBLE * matters:
                    split, parts = longer, [*parts, (peak.draw(uniform)[0], values, weights / _MODEL_POINTS)]
                untried = np.where(untried <= _HEADROOM * peak.height * peak.shape(unit), 0, untried)
        return cls(split, [*parts, (unit, split.left(unit), pilot_sample.shares)], pilot_sample)

    def unresolved(self, looks: Values, *, after_split: bool = False, density: Density | None = None) -> Array:
        """The mass that so many points may miss, if they are spread over the whole box, or have that `density`."""
        masses = []
        for points, values, shares in self.parts[-1 if after_split else 0 :]:
            if density:  # where f is small and the points are few, a hole weighs no more than a usual point
                crowding = density(points)
                most = np.maximum(np.abs(self.split.integral(points)) / crowding, abs(self.mean))
                values, shares = np.clip(values / crowding, -most, most), shares * crowding
            masses.append(unresolved_part(values, shares, looks))
        return np.sum(masses, axis=0)

    @property
    def is_bounded(self) -> bool:
        return self.pilot_sample.is_bounded

    @property
    def mean(self) -> float:
        """A rough value of the integral."""
        volume = np.prod(np.ptp(self.split.integral.box, axis=1))
        usual = volume * (self.pilot_sample.values - self.pilot_sample.excess) @ self.pilot_sample.shares
        return float(usual + sum(values @ shares for _, values, shares in self.parts))

    def feature_bound(self, *, after_split: bool, density: Density | None = None) -> FeatureBound:
        excess = self.parts[-1][1] if after_split else self.pilot_sample.excess
        feature = self.split.integral.f.remark(self.pilot_sample.points[np.argmax(np.abs(excess))])
        return FeatureBound(feature, partial(self.unresolved, after_split=after_split, density=density))

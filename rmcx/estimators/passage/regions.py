"""The region of a first passage problem: lower(t) < x < upper(t), for 0 ≤ t < horizon."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import InputError
from rmcx.estimators.features.events import NO_EVENTS, Events, events_of
from rmcx.expressions.functions import Function

_CHECKS = 4096
_MOST_KNOTS = 4_000_000


@dataclass(frozen=True)
class Region:
    lower: Function
    upper: Function
    horizon: float
    events: Events = NO_EVENTS

    @classmethod
    def between(cls, lower: Function, upper: Function, horizon: float) -> "Region":
        """If the barriers meet before `horizon`, the region ends there, and they need not be defined later."""

        def width(t: Values) -> Array:
            return upper.unchecked(t) - lower.unchecked(t)

        if not float(upper(0.0)) > float(lower(0.0)):
            raise InputError("must be above lower at t = 0.", ("upper",))
        events = events_of([lower, upper], 0, horizon)
        t = np.union1d(np.linspace(0, horizon, _CHECKS + 1), events.knots)
        if (shut := ~(width(t) > 0)).any():
            inside, outside = t[np.argmax(shut) - 1], t[np.argmax(shut)]
            for _ in range(80):
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if width(middle) > 0 else (inside, middle)
            if width(inside) > 1e-3 * width(0.0):  # not met: raises if a barrier has just stopped being a number
                lower(outside), upper(outside)
                inside = outside
            horizon = float(outside if width(outside) == 0 else inside)
        region = cls(lower, upper, horizon, events)
        region.barriers(region.times)
        return region

    @property
    def times(self) -> Array:
        """Those at which the barriers are checked."""
        return np.union1d(
            np.linspace(0, self.horizon, _CHECKS + 1), self.events.knots[self.events.knots < self.horizon]
        )

    @property
    def size(self) -> float:
        """How far a walk can get."""
        return float(min(np.sqrt(self.horizon), np.ptp(self.barriers(0.0))))

    def barriers(self, t: Values) -> Array:
        return np.array([self.lower(t), self.upper(t)])

    def dent(self) -> tuple[str, float] | None:
        """A barrier and a time at which the region is not convex, if there are any."""
        t = self.times
        (lower, upper), share = self.barriers(t), (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
        for name, bulge in (("lower", -lower), ("upper", upper)):
            below_chord = bulge[:-2] + share * (bulge[2:] - bulge[:-2]) - bulge[1:-1]
            if (excess := 2 * below_chord - 1e-13 * (np.abs(bulge).max() + self.size)).max() > 0:
                return name, float(t[np.argmax(excess) + 1])
        return None

    def deviations(self, knots: Array) -> Array:
        """Per interval between `knots`, how far the barriers stray from their chords."""
        probes = np.concatenate(
            [self.times[1:-1], *(knots[:-1] + share * np.diff(knots) for share in (0.21, 0.5, 0.83))]
        )
        chords = [np.interp(probes, knots, heights) for heights in self.barriers(knots)]
        worst = np.zeros(len(knots) - 1)
        interval = np.minimum(np.searchsorted(knots, probes, side="right"), len(worst)) - 1
        np.maximum.at(worst, interval, np.abs(self.barriers(probes) - chords).max(axis=0))
        return np.where(np.diff(knots) > 1e-13 * self.horizon, worst, 0)  # so short an interval holds a jump

    def knots(self, accuracy: float) -> Array:
        """Times between which the barriers are straight to within `accuracy`."""
        knots = np.array([0, self.horizon])
        while (bent := self.deviations(knots) > accuracy).any():
            knots = np.sort(np.concatenate([knots, (knots[:-1] + knots[1:])[bent] / 2]))
            if len(knots) > _MOST_KNOTS:
                raise InputError("the barriers are too rough to follow at this tolerance. Loosen it, or set step.")
        return knots

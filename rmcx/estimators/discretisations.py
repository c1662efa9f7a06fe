"""What a biased estimator declares: its parameter, the order of its bias, and how to sample it at a pair of values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.statistics.sources import Estimator, Wrapper

# From a value and a coarser one, samples (fine - coarse, fine, work). If the coarser one is 0, samples (fine, work).
TwoStops = Callable[[float, float], Estimator]

_FIRST_SHELL = 1e-3  # of the region's size


@dataclass(frozen=True)
class Bias:
    """The mean is off by about a constant times `parameter`^`order`. A contract test measures each declared order."""

    parameter: str
    order: float

    def left_after(self, difference: Values, ratio: float) -> Array:
        """The bias at a value, from the `difference` between the means there and at `ratio` times that value."""
        return difference / (ratio**self.order - 1)


@dataclass(frozen=True)
class Coupled:
    """Both values are stops on one path, so their difference has little variance. One value serves all points.

    `size` is the region's scale, and below `smallest` rounding takes over. The estimate may be `quieter`, by about that
    factor, than the walks that stop twice. The user may have `given` the value. If not, the search
    starts at the `first_share` of the size.
    """

    bias: Bias
    two_stops: TwoStops
    size: float
    smallest: float
    quieter: float = 1.0
    given: float | None = None
    first_share: float = _FIRST_SHELL

    @property
    def first(self) -> Array:
        return np.array([max(self.first_share * self.size, self.smallest)])

    def chance_of_escape(self, value: float) -> float:
        """Roughly, that a walk which has stopped at this value gets away before the fine stop."""
        return (value / self.size) ** self.bias.order

    def estimator(self, values: Array) -> Estimator:
        return self.two_stops(values.item(), 0.0)


@dataclass(frozen=True)
class _Pairs(Wrapper):
    """A row is one for the `walks`, and then one for the `others`."""

    others: Any
    correction: float

    def together(self, sizes: Array) -> Self:
        return replace(super().together(sizes), others=self.others.together(sizes))

    def __call__(self, rng: Generator, at: Array) -> Array:
        rows, other_rows = map(np.ascontiguousarray, np.hsplit(at, 2))
        own, other = self.walks(rng, rows), self.others(rng, other_rows)
        gap = own[:, 0] - other[:, 0]
        return np.column_stack([own[:, 0] + self.correction * gap, gap, own[:, 1:] + other[:, 1:]])


@dataclass(frozen=True)
class Uncoupled:
    """The two values take independent walks. Each point has its own value, from `largest` down, unless it is `given`.

    `run(values, points)` is the estimator at some of the points. The other fields are for special schemes:

    - A sample's deviation goes like the value to the power -`noise_order`.
    - Where the bias takes on its order only slowly, a difference that stands out of its noise counts `margin` times.
    - Without its control variate, the estimator would be `louder` by that factor.
    - If the value is only an upper limit on a step, `limited(value)` gives walks whose length shows whether it binds.
    - With `probes`, one value serves all points, and is chosen at those.
    - If a smaller value hardly makes the walks longer, it `is_cheap`.
    """

    bias: Bias
    run: Callable[[Array, Array], Estimator]
    points: int
    largest: Values
    smallest: Values
    given: float | None = None
    noise_order: float = 0.0
    margin: float = 1.0
    louder: float = 1.0
    limited: Callable[[float], Estimator] | None = None
    probes: Array | None = None
    is_cheap: bool = False

    def estimator(self, values: Values) -> Estimator:
        return self.run(np.broadcast_to(values, self.points), np.arange(self.points))

    def pairs(self, values: Values, ratio: float, points: Array, *, is_extrapolated: bool) -> Estimator:
        """Samples (estimate, gap, ...). The gap is the score at the value less one at `ratio` times that value.

        Richardson extrapolation adds the share of the gap that cancels the bias of the declared order.
        """
        values = np.broadcast_to(values, len(points))
        own, other = self.run(values, points), self.run(ratio * values, points)
        draw = _Pairs(own.draw, other.draw, float(self.bias.left_after(1.0, ratio)) if is_extrapolated else 0.0)
        cost = own.cost + other.cost if is_extrapolated else own.cost  # the others are then mostly far cheaper
        return replace(own, draw=draw, at=np.hstack([own.at, other.at]), nanoseconds=cost)


Discretisation = Coupled | Uncoupled

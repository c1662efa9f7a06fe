"""A bound on the bias from coupled samples: two stops on one path, whose difference has little variance.

But that difference comes from the few walks that get away between the stops, and a run may have none of them. So the
bound is at least what the value would give on the region's scale, unless the run was long enough to rule that out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array
from rmcx.statistics import sorting
from rmcx.statistics.bias import SIGMAS, TINY, Bias, Reading
from rmcx.statistics.estimates import Target
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import FIRST_EDITION, Estimator, Source
from rmcx.statistics.unseen import MISSED

# From a value and a coarser one, samples (fine - coarse, fine, work). If the coarser one is 0, samples (fine, work).
TwoStops = Callable[[float, float], Estimator]

_BIAS_SHARE = 0.05  # of the error allowed: a finer shell costs only its logarithm
_FIRST = 1e-3  # of the region's size
_REFINEMENT = 256  # the fine stop is so much finer that it stands for the limit
_BELOW_SMALLEST = 4  # how far the fine stop may go below the smallest value
_LEAST_REFINEMENT = 2
_MARGIN = 1.1  # for the fine stop's own bias, were the order as low as 1/2
_SPAN = 1.5  # in deviations of a score: about what a walk that gets away gains or loses
_PROBES = 16  # of the points: enough to span a field, whose bias varies slowly
_WALKS, _WALKS_PER_PROBE = 32_000, 4000
_AIM = 0.5  # of the bias wanted, so that the next reading is seldom just too large
_DEEPEST_CUT, _MILDEST_CUT = 1e-3, 0.25  # of the value, from one reading to the next


@dataclass(frozen=True)
class Paired:
    """One value serves all points. `size` is the region's scale, and below `smallest` rounding takes over.

    The estimate may be `quieter`, by about that factor, than the runs that stop twice.
    """

    bias: Bias
    two_stops: TwoStops
    size: float
    smallest: float
    quieter: float = 1.0

    def estimator(self, values: Array) -> Estimator:
        return self.two_stops(values.item(), 0.0)

    def bias_estimator(self, sampler: Source, target: Target, given: float | None) -> "_BiasEstimator":
        return _BiasEstimator(self, sampler, target)


class _BiasEstimator:
    most_extrapolation = 1.0

    def __init__(self, paired: Paired, sampler: Source, target: Target) -> None:
        self._paired, self._sampler, self._target = paired, sampler, target
        self.smallest = paired.smallest
        self.first = np.array([max(_FIRST * paired.size, paired.smallest)])

    def _measure(self, value: float) -> tuple[Array, Moments]:
        """The largest bound among a spread of the points, and their samples at the fine stop."""
        fine = max(value / _REFINEMENT, self.smallest / _BELOW_SMALLEST)
        fine = min(fine, value / _LEAST_REFINEMENT)
        probes = self._paired.two_stops(fine, value).probes(_PROBES)
        moments = self._sampler.moments("bias", probes, min(_WALKS_PER_PROBE, _WALKS // len(probes.at)))
        difference = np.abs(moments.mean[:, 0]) + SIGMAS * moments.stderr[:, 0]
        if self._sampler.edition > FIRST_EDITION:
            share = np.minimum((value / self._paired.size) ** self._paired.bias.order, MISSED / moments.count[:, 0])
            difference = np.maximum(difference, _SPAN * share * moments.deviation[:, 1])
        margin = max(_MARGIN, 1 + float(self._paired.bias.left_after(1.0, value / fine)))
        return margin * difference.max(keepdims=True), moments[:, 1]

    def _allowed(self, samples: Moments) -> float:
        target = self._target
        if target.samples:
            noise = np.median(target.quantile() * samples.deviation / np.sqrt(target.samples))
            return float(noise) / self._paired.quieter / sorting.quieter(target)
        return float(target.allowed(samples.mean).min())

    def bound_at(self, value: float) -> Array:
        return self._measure(value)[0]

    def read(self, values: Array, which: Array) -> Reading:
        bound, samples = self._measure(values.item())
        wanted = np.array([_BIAS_SHARE * self._allowed(samples)])
        cut = (_AIM * wanted / np.maximum(bound, TINY)) ** (1 / self._paired.bias.order)
        return Reading(values, bound, wanted, values * np.clip(cut, _DEEPEST_CUT, _MILDEST_CUT))

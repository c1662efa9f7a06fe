"""Bounds on the bias from short pulses in A(t) or f(t), which the samples' random times may all miss."""

from collections.abc import Iterator

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.features.feature_bounds import narrow_features
from rmcx.estimators.features.regions import Box
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import FeatureBound


def pulses(system: LinearSystem, times: Array, estimates: Estimates, harmless: Array) -> Iterator[FeatureBound | None]:
    """`times` has one entry per result. A pulse is taken to move a result by its own integral, times |y| if in A."""
    span = times.max() - system.t0
    region, gain = Box(np.array([[system.t0, times.max()]])), span * (times > system.t0)
    size = max(np.abs(estimates.value).max(), np.abs(system.y0).max())
    for entries, factor in ((system.f, 1.0), (system.A, size)):
        for function in {part.statements: part for part in entries.parts()}.values():
            yield narrow_features(function, region, harmless, factor * gain, lambda n: n * max(estimates.work, 1))

"""Bounds on the bias from narrow loads and kernels, which the samples' random points may all miss."""

from collections.abc import Iterator

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.features.feature_bounds import narrow_features
from rmcx.estimators.features.regions import Box
from rmcx.estimators.integral_equations.equations import IntegralEquation
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import FeatureBound

_PROBES = (np.arange(50) + 1 / np.pi) / 50  # of the interval, off any round number


def weights(equation: IntegralEquation, t: Array) -> Array:
    """A row of G K across the interval for each t."""
    return np.broadcast_to(
        equation.weight(t[:, None], equation.ends[0] + equation.length * _PROBES), (len(t), len(_PROBES))
    )


def narrow_loads(
    equation: IntegralEquation, t: Array, points: int, estimates: Estimates, harmless: Array
) -> Iterator[FeatureBound | None]:
    """A sample reads each formula at `points` places or more."""
    ends = equation.ends[:2]
    size = max(np.abs(estimates.value).max(), np.abs(equation.free_term(ends[0] + equation.length * _PROBES)).max())
    gain, line = equation.length * np.abs(weights(equation, t)).max(axis=1), Box(np.array([ends]))
    for function, region, factor in (
        (equation.f, line, gain),
        (equation.r, line, gain),
        (equation.q, line, gain * size),
        (equation.K, Box(np.array([ends, ends])), equation.length * size),
    ):
        yield narrow_features(function, region, harmless, factor, lambda samples: samples * points)

"""The bias of a walk that stops within a shell of the boundary, measured, and a shell that makes it negligible."""

from collections.abc import Callable

import numpy as np

from rmcx.arrays import Array
from rmcx.sampling.chunks import Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.stopping import Target

# Given a coarse and a fine shell, an estimator whose samples are (fine - coarse, fine, work), both stops on one path.
TwoStops = Callable[[float, float], Estimator]

_BIAS_SHARE = 0.05
_PROBES = 16
_WALKS = 32_000
_REFINEMENT = 256


def _measure(sampler: Sampler, two_stops: TwoStops, shell: float, thinnest: float) -> tuple[float, Array, Array]:
    """A bound on the bias at a spread of the points; and their values and standard deviations."""
    estimator = two_stops(shell, max(shell / _REFINEMENT, thinnest / 4))
    probes = np.unique(np.linspace(0, len(estimator.at) - 1, _PROBES).astype(int))
    moments = sampler.moments("bias", estimator.select(probes), min(4000, _WALKS // len(probes)))
    bound = np.abs(moments.mean[:, 0]) + 2 * moments.stderr[:, 0]
    return 1.1 * float(bound.max()), moments.mean[:, 1], moments.deviation[:, 1]  # 1.1 for the fine stop's own bias


def settle_shell(
    sampler: Sampler, two_stops: TwoStops, target: Target, size: float, thinnest: float, given: float | None = None
) -> tuple[float, float]:
    """The shell and its bias. Unless it is `given`, it shrinks until the bias is a twentieth of the error allowed.

    `size` is the scale of the region, and `thinnest` the shell below which rounding takes over.
    """
    shell = given or max(1e-3 * size, thinnest)
    while True:
        bias, values, deviations = _measure(sampler, two_stops, shell, thinnest)
        if target.samples:
            allowed = float(np.median(target.quantile() * deviations / np.sqrt(target.samples)))
        else:
            allowed = float(target.allowed(values).min())
        if given or bias <= _BIAS_SHARE * allowed or shell <= thinnest:
            return shell, bias
        shell = max(shell * np.clip(0.5 * _BIAS_SHARE * allowed / bias, 1e-3, 0.25), thinnest)

"""The control-variate fit: least squares on a pilot run, which is thrown away, so that the estimate has no bias.

The controls follow u in the whole domain, so one fit serves all points.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_WORTHWHILE = 0.9  # of the variance: what the fit may leave, after an allowance for its own noise
_MOST_WALKS, _SHARE = 4000, 0.05  # the pilot run has at most so many walks, and that share of all samples
_FEWEST_PER_CONTROL, _MOST_PER_CONTROL = 40, 1000
_MOST_SHARE = 0.2  # of all samples, if it takes that to fit at all
_PROBES, _FEWEST_PER_PROBE = 37, 20  # of the points. A prime, so that they do not line up in a grid
_KEPT = 1e-5  # of the noise. If u is a polynomial, an interval without any would not even hold the walls' rounding
_DEPENDENT = 1e-4  # a combination that is this small in the pilot run is left out: elsewhere it may not be
_NEARLY = 0.25  # a pilot run at a coarse resolution may be so far off the coefficient that is expected
_MOST_QUIETER = 100  # beyond this, the pilot's samples were nearly all equal
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class ControlVariates:
    """The `pilot`'s samples have a column with the `score`, and the `controls`, whose means are 0.

    Controls that follow u closely have an `expected` coefficient.
    """

    pilot: Estimator
    controls: range
    score: int
    expected: float | None = None


class Fit(NamedTuple):
    """With these `coefficients`, walks get `quieter` by about that factor."""

    coefficients: Array
    quieter: float


def least_squares(scores: Array, controls: Array) -> Array:
    """The coefficients, or zeros if they would gain little."""
    scores, controls = scores - scores.mean(), controls - controls.mean(axis=0)
    sizes = np.maximum(np.linalg.norm(controls, axis=0), _TINY)
    coefficients = np.linalg.lstsq(controls / sizes, scores, rcond=_DEPENDENT)[0] / sizes
    left = np.sum((scores - controls @ coefficients) ** 2) * (1 + 2 * len(sizes) / len(scores))
    return (1 - _KEPT) * coefficients * (left < _WORTHWHILE * np.sum(scores**2))


def pooled(sampler: Sampler, probes: Estimator, samples: int) -> Array:
    """The rows of so many samples at each point, less that point's mean."""
    pilots = np.split(sampler.collect("controls", probes, samples), len(probes.at))
    return np.concatenate([pilot - pilot.mean(axis=0) for pilot in pilots])


def fit(sampler: Sampler, variates: ControlVariates, samples: float) -> Fit | None:
    """For a run of so many samples per point, unless a pilot run would not repay."""
    count, in_all = len(variates.controls), samples * len(variates.pilot.at)
    if not 0 < _FEWEST_PER_CONTROL * count <= _MOST_SHARE * in_all:
        return None
    walks = int(np.clip(_SHARE * in_all, _FEWEST_PER_CONTROL * count, min(_MOST_PER_CONTROL * count, _MOST_WALKS)))
    probes = variates.pilot.probes(min(_PROBES, walks // _FEWEST_PER_PROBE))
    rows = pooled(sampler, probes, walks // len(probes.at))
    scores, controls = rows[:, variates.score], rows[:, variates.controls]
    scale = max(np.abs(scores).max(), _TINY)  # so that no square overflows
    control_scale = max(np.abs(controls).max(), _TINY)
    coefficients = least_squares(scores / scale, controls / control_scale) / control_scale * scale
    if variates.expected is not None:
        coefficients[np.abs(coefficients - variates.expected) < _NEARLY] = variates.expected
    quieter = np.std(scores / scale) / (np.std((scores - controls @ coefficients) / scale) + _TINY)
    return Fit(coefficients, float(np.clip(quieter, 1, _MOST_QUIETER)))

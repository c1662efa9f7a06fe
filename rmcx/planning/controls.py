"""The control-variate fit: least squares on a pilot run, which is thrown away, so that the estimate has no bias."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_WORTHWHILE = 0.9  # of the variance: what the fit may leave, after an allowance for its own noise
_FIT_WALKS, _FIT_SHARE = 4000, 0.05  # a pilot run has at most so many walks, and that share of the samples
_MOST_SHARE = 0.2  # or this share, if it takes that to fit at all
_PER_CONTROL, _MOST_FITTED = 40, 128  # its least number of walks; and the most points that get one
_PROBES = 37  # of the points, for a fit that they share. A prime, so that they do not line up in a grid
_SINGLE_WALKS, _SINGLE_PROBES = 1000, 7  # the same for a single control, which all points always share
_KEPT = 1e-5  # of the noise. If u is a polynomial, an interval without any would not even hold the walls' rounding
_DEPENDENT = 1e-4  # a combination that is this small in the pilot run is left out: elsewhere it may not be
_NEARLY = 0.25  # a pilot run at a coarse resolution may be so far off the coefficient that is expected
_MOST_QUIETER = 100  # beyond this, the pilot's samples were nearly all equal


@dataclass(frozen=True)
class ControlVariates:
    """The `pilot`'s samples have a column with the `score`, and the `controls`, whose means are 0.

    A single control that follows u closely has an `expected` coefficient.
    """

    pilot: Estimator
    controls: range
    score: int
    expected: float | None = None


class Fit(NamedTuple):
    """A row of `coefficients` per point, or one for all. With a single control, walks get `quieter` by that factor."""

    coefficients: Array
    quieter: float = 1.0


def _least_squares(variates: ControlVariates, rows: Array) -> Array:
    """The coefficients, or zeros if they would gain little."""
    scores, controls = rows[:, variates.score], rows[:, variates.controls.start : variates.controls.stop]
    scores, controls = scores - scores.mean(), controls - controls.mean(axis=0)
    sizes = np.maximum(np.linalg.norm(controls, axis=0), np.finfo(float).tiny)
    coefficients = np.linalg.lstsq(controls / sizes, scores, rcond=_DEPENDENT)[0] / sizes
    left = np.sum((scores - controls @ coefficients) ** 2) * (1 + 2 * len(sizes) / len(scores))
    return (1 - _KEPT) * coefficients * (left < _WORTHWHILE * np.sum(scores**2))


def _pooled(sampler: Sampler, probes: Estimator, samples: int) -> Array:
    """The rows of so many samples at each point, less that point's mean."""
    pilots = np.split(sampler.collect("controls", probes, samples), len(probes.at))
    return np.concatenate([pilot - pilot.mean(axis=0) for pilot in pilots])


def pilot_for_single(sampler: Sampler, variates: ControlVariates) -> Array:
    probes = variates.pilot.probes(_SINGLE_PROBES)
    return _pooled(sampler, probes, _SINGLE_WALKS // len(probes.at))


def _single(sampler: Sampler, variates: ControlVariates, expected: float) -> Fit:
    rows, columns = pilot_for_single(sampler, variates), [variates.score, variates.controls.start]
    rows = rows / max(np.abs(rows[:, columns]).max(), np.finfo(float).tiny)  # so that no square overflows
    rows[:, -1] = 0  # the work, which is on another scale
    (coefficient,), (score, control) = _least_squares(variates, rows), rows[:, columns].T
    coefficient = expected if abs(coefficient - expected) < _NEARLY else coefficient
    quieter = np.std(score) / (np.std(score - coefficient * control) + np.finfo(float).tiny)
    return Fit(np.array([[coefficient]]), float(np.clip(quieter, 1, _MOST_QUIETER)))


def fit(sampler: Sampler, variates: ControlVariates, samples: float, *, may_pool: bool = True) -> Fit | None:
    """For so many samples per point. Where a pilot run for each would not repay, they share one, or get none."""
    if variates.expected is not None:
        return _single(sampler, variates, variates.expected)
    walks, fewest, points = variates.pilot, _PER_CONTROL * len(variates.controls), len(variates.pilot.at)
    each = int(min(_FIT_WALKS, max(_FIT_SHARE * samples, fewest)))
    if points <= _MOST_FITTED and 0 < fewest <= min(each, _MOST_SHARE * samples):
        pilots = np.split(sampler.collect("controls", walks, each), points)
        return Fit(np.array([_least_squares(variates, rows) for rows in pilots]))
    if may_pool and fewest and points >= _PROBES and _MOST_SHARE * samples * points >= _FIT_WALKS:
        return Fit(_least_squares(variates, _pooled(sampler, walks.probes(_PROBES), _FIT_WALKS // _PROBES))[None])
    return None

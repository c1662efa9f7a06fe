"""How the releases up to 0.4.0 fitted control variates. These rules never change.

The coefficients of the polynomials are part of a stored request's hash, and a single control's gain decides a step.
"""

import numpy as np

from rmcx.planning.controls import ControlVariates, Fit, least_squares, pooled
from rmcx.sampling.sampler import Sampler

_WALKS, _SHARE, _MOST_SHARE, _PER_CONTROL = 4000, 0.05, 0.2, 40  # as in `planning.controls`, but for each point
_MOST_FITTED, _PROBES = 128, 37  # points that get a fit of their own, and that are used for one that they share
_SINGLE_WALKS, _SINGLE_PROBES = 1000, 7
_LARGEST, _NEARLY, _MOST_QUIETER, _TINY = 1.5, 0.25, 100, 1e-300  # of a single control's coefficient, and its gain


def _single(sampler: Sampler, variates: ControlVariates) -> Fit:
    probes = variates.pilot.probes(_SINGLE_PROBES)
    rows = pooled(sampler, probes, _SINGLE_WALKS // len(probes.at))[:, 1:3]
    score, control = (rows / max(np.abs(rows).max(), _TINY)).T
    share = float(np.clip(-np.sum(score * control) / (np.sum(control**2) + _TINY), 0, _LARGEST))
    share = 1.0 if abs(share - 1) < _NEARLY else share
    quieter = np.std(score) / (np.std(score + share * control) + _TINY)
    return Fit(np.array([-share]), float(np.clip(quieter, 1, _MOST_QUIETER)))


def fit(sampler: Sampler, variates: ControlVariates, samples: float, *, may_pool: bool) -> Fit | None:
    if variates.expected is not None:
        return _single(sampler, variates)
    walks, count, points = variates.pilot, len(variates.controls), len(variates.pilot.at)
    each = int(min(_WALKS, max(_SHARE * samples, _PER_CONTROL * count)))
    if points <= _MOST_FITTED and 0 < _PER_CONTROL * count <= min(each, _MOST_SHARE * samples):
        pilots = np.split(sampler.collect("controls", walks, each), points)
    elif may_pool and count and points >= _PROBES and _MOST_SHARE * samples * points >= _WALKS:
        pilots = [pooled(sampler, walks.probes(_PROBES), _WALKS // _PROBES)]
    else:
        return None
    return Fit(np.array([least_squares(rows[:, count], rows[:, :count]) for rows in pilots]), 1.0)

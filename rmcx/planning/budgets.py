"""How much sampling the planner allows itself, in nanoseconds of the cost model. No choice depends on a clock."""

import numpy as np

from rmcx.arrays import Array
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator

PATIENCE = 5e8  # for all points together, on samples that the tolerance alone would not ask for
LEAST_PATIENCE = 8  # in first pilot runs, for each point
LONGEST = 1800e9  # for one point, unless the user sets max_samples
REPLICATES = 32  # the fewest draws whose variance is good enough for an error bar

_PILOT = 1e8  # for one point's first pilot run
_FOR_FEATURES = 60e9  # for all points together, on meeting a feature that a first run has missed
_PILOT_DRAWS, _PILOT_REPLICATES = 1000, 64  # at most; a replicate is a mean already, and so is nearly normal
_SMALLEST_REPLICATE = 16  # samples, from which on a draw counts as one


def pilot_draws(estimator: Estimator) -> Array:
    """Per point: the size of a first pilot run, and the least number of draws behind an estimate."""
    most = _PILOT_DRAWS if estimator.batch < _SMALLEST_REPLICATE else _PILOT_REPLICATES
    return np.clip(_PILOT / estimator.cost, REPLICATES, most).astype(np.int64)


def patient_draws(estimator: Estimator) -> Array:
    """Per point: how many are spent on a value that may be 0, unless the user sets max_samples."""
    return np.maximum(PATIENCE // estimator.cost // len(estimator.at), LEAST_PATIENCE * pilot_draws(estimator))


def allows(target: Target, samples: float, nanoseconds: float) -> bool:
    """Whether a rare feature may have so many samples per point, if one at every point takes that long."""
    return samples <= target.max_samples if target.max_samples else samples * nanoseconds <= _FOR_FEATURES

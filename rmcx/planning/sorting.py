"""The choice between Array-RQMC and independent walks, by the number of walks that a point takes."""

from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.planning import budgets, sizing
from rmcx.planning.families import ENSEMBLES, SMALLEST_ENSEMBLE, Family, Sorted
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import draws_needed, hopeful
from rmcx.statistics.sources import Estimator, Source

_WORTH_SORTING = ENSEMBLES * SMALLEST_ENSEMBLE
_RUNS_FOR_TOLERANCE = 3  # of that least size: a tolerance takes a pilot run too, and a sorted walk costs more
_QUIETER = 0.3  # the power of the size by which sorting may shrink an error bar
_PROBES, _ROUGH_WALKS = 8, 256
_PILOT_SHARE, _PILOT_SIZES = 1 / 64, (64, 256)


def sorts(target: Target, walks: float) -> bool:
    """Whether a fixed number of walks is sorted."""
    return target.sampling == "sorted" or (target.sampling == "auto" and walks >= _WORTH_SORTING)


def quieter(target: Target) -> float:
    """For a number of `samples`: by about what factor their error bar is narrower than that of independent walks."""
    return max((target.samples or 0) / ENSEMBLES, 1) ** _QUIETER if sorts(target, target.samples or 0) else 1.0


def family(walks: Estimator, points: Array, scores: int, *, is_sorted: bool) -> Family:
    return (Sorted if is_sorted else Family)(walks, points, scores)


class Forecast(NamedTuple):
    """How many independent `walks` a point takes, and the `gain` in time if they are sorted. Both are rough."""

    walks: float
    gain: float


def _walks_needed(sampler: Source, estimator: Estimator, target: Target) -> float:
    """Independent ones, on average over a spread of the points."""
    if target.samples:
        return float(target.samples)
    rough = sampler.moments("choice", estimator.probes(_PROBES), _ROUGH_WALKS)[:, [0, -1]]
    needed = np.minimum(draws_needed(hopeful(rough), target), target.max_samples or budgets.LONGEST)
    return max(float(needed.mean()), target.fewest)


def forecast(sampler: Source, estimator: Estimator, target: Target) -> Forecast:
    """By a pilot run of ensembles. A field needs that, to weigh sorting against sharing."""
    probes, walks = estimator.probes(_PROBES), _walks_needed(sampler, estimator, target)
    if walks < _WORTH_SORTING:
        return Forecast(walks, 0.0)
    ensembles, size = Sorted(probes, np.arange(len(probes.at))), walks / ENSEMBLES
    pilot_size = int(np.clip(_PILOT_SHARE * size, *_PILOT_SIZES))
    measured = sizing.measure(sampler, "choice", ensembles, ENSEMBLES * pilot_size)
    if not (variance := pilot_size * measured.draws.variance[:, 0].sum()):
        return Forecast(walks, 0.0)
    power = np.clip(np.log(measured.singles.variance.sum() / variance) / np.log(pilot_size), 0, 1)
    size = size if target.samples else size ** (1 / (1 + power))
    pilot = 0 if target.samples else _WORTH_SORTING
    sorted_walks = walks / min(size, ensembles.largest.min()) ** power + pilot
    return Forecast(walks, float(walks / (estimator.if_sorted * sorted_walks)))


def repays(sampler: Source, estimator: Estimator, target: Target) -> bool:
    """Whether the run's walks are to be sorted."""
    if target.samples or target.sampling != "auto":
        return sorts(target, target.samples or 0)
    return _walks_needed(sampler, estimator, target) >= _RUNS_FOR_TOLERANCE * _WORTH_SORTING

"""Whether the weights exp ∫ c dt of an elliptic problem's walks have a variance, by a population of walkers.

Their k-th moment is finite if the first eigenvalue of the operator, with k c in the place of c, is negative. That is
the rate at which a population grows if it is resampled by its weights now and then, as in diffusion Monte Carlo.
"""

from dataclasses import replace

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.steps.exits import NOT_LEFT
from rmcx.estimators.steps.pilot_states import pilot_states
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import step_sizes_for
from rmcx.expressions.algebra import transformed
from rmcx.expressions.functions import Function

_MOMENT = 2.35  # a constant c is then taken up to 0.425 of the eigenvalue, which this finds to about 3%
_WALKERS, _SETTLING, _COUNTED = 2000, 10, 20  # and the rounds, each about as long as c takes to give a factor e
_FINER, _MOST_STEPS = 8, 400  # than the longest step; and in one round
_CLEAR = 1.0  # a logarithm of the growth per round, after settling, that needs no more rounds


def weights_grow(data: EllipticData, points: Array) -> bool:
    """From `points` that are spread over the domain. The answer is the same in every run."""
    names, rng = data.c.variables, np.random.default_rng(0)
    c, zero = transformed(data.c, names, names, f"{_MOMENT}*v"), Function.of_constant(0, *names)
    process = Process(replace(data, c=c, f=zero))
    sizes = step_sizes_for(process, pilot_states(process, points))
    h = 1 / sizes.rate / _FINER
    duration = min(1 / np.maximum(c(*points.T), 0).mean(), _MOST_STEPS * h)
    process, growths = replace(process, final=zero, end=duration), []
    walks = Steps(process, sizes, np.column_stack([points[:1], [0]])).plain_walks
    positions = points[rng.integers(len(points), size=_WALKERS)]
    for _ in range(_SETTLING + _COUNTED):
        ended = walks.walked(rng, np.column_stack([positions, np.zeros(_WALKERS), np.full(_WALKERS, h)])).ended
        weights = np.where(ended.piece == NOT_LEFT, np.maximum(ended.weight, 0), 0)
        if not 0 < weights.sum() < np.inf:
            return bool(weights.sum())
        growths.append(np.log(weights.mean()))
        if len(growths) > _SETTLING and abs(np.mean(growths[_SETTLING:])) > _CLEAR:
            break
        spokes = (rng.random() + np.arange(_WALKERS)) / _WALKERS
        positions = ended.position[:-1].T[
            np.searchsorted(np.cumsum(weights) / weights.sum(), spokes).clip(0, _WALKERS - 1)
        ]
    return bool(np.mean(growths[_SETTLING:]) > 0)

"""The cost model (31) for the control variates of many rough solutions, all from the same walks.

A walk does not depend on its control variate, and ξ is linear in the nodal values. So the walks carry the ξ of the
solutions' mean, and one for each direction in which they differ. Each solution's own is a combination of those.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.decomposition.iteration import Solver
from rmcx.estimators.elliptic.decomposition.schedule import balanced_cost
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Wrapper

_NUMBERS_PER_CHUNK = 1 << 23  # in its samples, which keeps a worker's memory to some 100 MB


class ModelSteps(NamedTuple):
    """Of a balanced run at one tolerance: first without a control variate, and then with that of each solution.

    The `errors` come from the walks' variances. All share a further relative one, the `length_error` of their steps.
    """

    steps: Array
    errors: Array
    length_error: float


@dataclass(frozen=True)
class _Combined(Wrapper):
    """Samples (φ, φ + ξ for each solution, work). A solution has a column of `deviations` from the mean."""

    deviations: Array

    def load(self, at: Array) -> Values:
        return max(super().load(at), self.deviations.shape[1] / _NUMBERS_PER_CHUNK)

    def __call__(self, rng: Generator, at: Array) -> Array:
        rows = self.walks(rng, at).T
        with_mean, score, along_directions, work = rows[0], rows[1], rows[3:-1], rows[-1]
        controlled = with_mean + np.einsum("ks,kw->sw", self.deviations, along_directions)
        return np.vstack([score, controlled, work]).T


def _model_steps(moments: Moments, tolerance: float, q: float) -> ModelSteps:
    scores, work = moments[:, :-1], moments[:, -1:]
    by_node = balanced_cost(scores.variance, work.mean, tolerance, q)
    errors = balanced_cost(scores.variance_stderr, work.mean, tolerance, q)
    of_lengths = balanced_cost(scores.variance[:, :1], work.stderr, tolerance, q)
    steps = by_node.sum(axis=0)
    return ModelSteps(steps, np.linalg.norm(errors, axis=0), np.linalg.norm(of_lengths) / steps[0])


def model_steps(solver: Solver, solutions: Array, tolerances: list[float], samples: int) -> dict[float, ModelSteps]:
    """For a row of nodal values per solution, from so many walks per node and tolerance."""
    mean, nodes, assembly = solutions.mean(axis=0), solutions.shape[1], solver.assembly
    directions, deviations = np.linalg.qr((solutions - mean).T)
    tables = [assembly.gradient_table(mean), *(assembly.gradient_table(way, homogeneous=True) for way in directions.T)]
    steps = np.concatenate([solver.forecast.constants.step(tolerance) for tolerance in tolerances])
    walks = solver.walks.at_only(np.tile(np.arange(nodes), len(tolerances)))(steps, tables)
    moments = solver.sampler.moments("shared walks", replace(walks, draw=_Combined(walks.draw, deviations)), samples)
    return {
        tolerance: _model_steps(moments[i * nodes : (i + 1) * nodes], tolerance, solver.forecast.q)
        for i, tolerance in enumerate(tolerances)
    }

"""Russian roulette about a baseline, and the count of escaped walkers, for walks with Neumann or Robin conditions.

Their samples have one more column, just before the work. It counts the times that rounding let a walker slip out of
the domain; the walker is then put back at the closest point, and goes on. In a pilot run with a limit on the steps, it
says instead whether the walk was cut off.
"""

from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.wavefront.walkers import Wavefront

FADED = 0.01  # with a baseline, the roulette may begin at so large a weight
_ALWAYS_ALLOWED = 100_000  # steps, since a start beside the Dirichlet boundary has a short mean but the usual tail


class Limits(NamedTuple):
    """`baseline` is a rough value of u. Any will do, and a good one keeps the roulette from adding noise.

    A pilot run cuts its walks off at `most_steps`. Any other is stopped by a walk of `times_mean` the mean length.
    """

    baseline: float = 0.0
    most_steps: float = np.inf
    times_mean: float = np.inf

    def for_wavefront(self, mean_steps: float) -> dict[str, Any]:
        if self.most_steps < np.inf:
            return {"most_steps": self.most_steps}
        return {"most_steps": np.ceil(max(self.times_mean * mean_steps, _ALWAYS_ALLOWED)), "must_end": True}


NO_LIMITS = Limits()


def slips_or_cut_offs(walkers: Wavefront, limits: Limits) -> Array:
    """That column."""
    return walkers.ended.slips if limits.most_steps == np.inf else walkers.is_cut_off

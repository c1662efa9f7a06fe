"""How long reflecting walks are. Nothing in the problem bounds that, so it is tried, with a limit on the steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmcx.errors import InputError
from rmcx.estimators.elliptic.reflecting.endings import Limits
from rmcx.statistics.sources import Estimator, Source

_PROBES = 8  # of the points
# The limit on the steps, and the walks, of each stage. A stage is the last if most of its walks end.
_STAGES = ((2_000, 256), (50_000, 32), (1_000_000, 8))
_MOST = 0.7


class Trial(NamedTuple):
    steps: float  # per walk, from the point with the longest
    limits: Limits


def too_long(detail: str) -> InputError:
    return InputError(
        f"almost nothing absorbs, so the walks would take hours: {detail}. Give more of the boundary a value or a "
        "larger transfer, see that every separate piece of the domain has some, or use a classical solver.",
        ("boundary",),
    )


def try_out(sampler: Source, walks: Callable[[Limits], Estimator]) -> Trial:
    """None of these walks goes into an estimate."""
    points = len(walks(Limits()).at)
    doubtful, steps, values = np.unique(np.linspace(0, points - 1, _PROBES).astype(int)), [], []
    for most_steps, count in _STAGES:
        estimator = walks(Limits(0.0, float(most_steps))).select(doubtful)
        moments = sampler.moments("trial", estimator, max(count // len(doubtful), _STAGES[-1][1] // 2))
        ended = 1 - moments.mean[:, -2]
        is_known = ended >= _MOST
        steps += list(moments.mean[is_known, -1] / ended[is_known])  # as for a length with an exponential tail
        values += list(moments.mean[is_known, -3])
        if not len(doubtful := doubtful[~is_known][:2]):
            return Trial(max(steps), Limits(float(np.median(values))))
    raise too_long(f"many have not ended after {most_steps:,} steps")

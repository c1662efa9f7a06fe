"""Figure 7 shows error against work on the square, for plain walk on spheres and two multilevel forms. The order is
-0.5 for all, and large ratios η save up to half the work.
"""

from rmcx.experiments.common.base import Outcome
from rmcx.experiments.mlwos.curves import Parameters, expected_seconds
from rmcx.experiments.mlwos.error_and_work import compute_with, plot
from rmcx.sampling.sampler import Sampler

__all__ = ["Parameters", "compute", "expected_seconds", "plot"]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    return compute_with(p, sampler, gain_range=(1.5, 2.2))

"""Figure 8 shows error against work on the hemisphere, for η = 16. The multilevel form gains a little less here than on
the square.
"""

from rmcx.experiments.common.base import Outcome
from rmcx.experiments.mlwos.curves import Parameters, expected_seconds
from rmcx.experiments.mlwos.error_and_work import compute_with, plot
from rmcx.sampling.sampler import Sampler

__all__ = ["Parameters", "compute", "expected_seconds", "plot"]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    return compute_with(p, sampler, gain_range=(1.4, 2.2))

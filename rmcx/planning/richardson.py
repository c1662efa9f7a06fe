"""Richardson extrapolation in the time step, with the correction as the bound on the bias.

A sample is one walk with the step h and an independent one with 4h. For a weak order p, their difference, the gap, over
4^p - 1 is the correction, which is added to the estimate. Its size also goes into the interval, which so reaches from
the uncorrected mean to twice the correction. For a declared order of 1, that holds the truth for any real order from
2/3 up. A step that the user has fixed is not corrected, and the gap only bounds its bias.
"""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.planning.bias import RATIO, RESOLVED, SHARE, SIGMAS, TINY
from rmcx.planning.plans import Plan, Resolution
from rmcx.statistics.estimates import Target
from rmcx.statistics.moments import Moments
from rmcx.statistics.tallies import Tally

_MOST_SHARE = 0.6  # of the half-width: with a larger correction, starting again at a finer value is cheaper
_NOISE_SHARE = 0.1  # about what noise adds to the size of the correction
_BOUND_NOISE_SHARE = 0.35  # and to a bound at `SIGMAS` standard errors
_FAR_MARGIN = 1.5  # for a given value, a gap to 16 times that costs next to nothing, but trusts the order further
NOTE = (
    "The estimate is extrapolated from that {parameter} and four times it, and the interval holds the correction too."
)


@dataclass(frozen=True)
class GapAllowance:
    """The bias at some `points`, from the moments of their pairs of walks."""

    resolution: Resolution
    target: Target
    points: Array | slice

    def _own(self, values: Values) -> Values:
        return values[self.points] if np.size(values) > 1 else values

    @property
    def _per_gap(self) -> float:
        ratio = self.resolution.ratio
        return (_FAR_MARGIN if ratio > RATIO else 1.0) / abs(ratio**self.resolution.order - 1)

    def measured(self, moments: Moments) -> Array:
        gap, sigmas = moments[:, 1], 0 if self.resolution.is_extrapolated else SIGMAS
        bound = self._per_gap * (np.abs(gap.mean) + sigmas * gap.stderr)
        return np.maximum(bound, self._own(self.resolution.least_bias))

    def __call__(self, moments: Moments) -> Array:
        """While the samples are too few for the tolerance, so is their gap, and what the plan expects stands in.

        A run that could start again at a finer value plans with no more than it would be allowed to keep.
        """
        resolution, score, gap = self.resolution, moments[:, 0], moments[:, 1]
        allowed = self.target.allowed(score.mean)
        is_sharp = self.target.quantile() * score.stderr <= allowed
        surely = self._per_gap * (np.abs(gap.mean) - RESOLVED * gap.stderr)
        noise = (_NOISE_SHARE if resolution.is_extrapolated else _BOUND_NOISE_SHARE) * allowed
        bound = np.where(is_sharp, self.measured(moments), np.maximum(surely, self._own(resolution.bias)) + noise)
        may_refine = self._own(resolution.value > resolution.smallest)
        return np.where(may_refine, np.minimum(bound, _MOST_SHARE * allowed), bound)[:, None]


def as_measured(resolution: Resolution, target: Target, tally: Tally) -> Resolution:
    """With the bias that the run has found."""
    bias = GapAllowance(resolution, target, slice(None)).measured(tally.draws)
    is_smallest = np.isfinite(resolution.smallest) & (resolution.value <= resolution.smallest)
    return replace(resolution, bias=bias, is_stuck=is_smallest & (bias > _MOST_SHARE * resolution.goal))


def refined(plan: Plan, tally: Tally, half_width: Array) -> Plan | None:
    """The draft of a plan for the points at which the correction has turned out too large, if there are any."""
    if not ((resolution := plan.measured_by_run) and resolution.is_extrapolated):
        return None
    size, score = as_measured(resolution, plan.target, tally).bias, tally.draws[:, 0]
    allowed = plan.target.allowed(score.mean)
    goal, is_sharp = np.maximum(allowed, resolution.goal), plan.target.quantile() * score.stderr <= allowed
    again = (resolution.value > resolution.smallest) & is_sharp & (half_width > goal) & (size > _MOST_SHARE * goal)
    if not again.any():
        return None
    shrinks = np.where(again, SHARE * goal / np.maximum(size, TINY), 1.0)
    finer = np.maximum(resolution.value * shrinks ** (1 / resolution.order), resolution.smallest)
    resolution = replace(
        resolution,
        value=np.where(again, finer, resolution.value),
        bias=np.where(again, SHARE * goal, resolution.bias),
        least_bias=shrinks * resolution.least_bias,
    )
    return replace(plan.with_last(resolution), points=np.flatnonzero(again))

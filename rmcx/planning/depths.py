"""The depth of multilevel Picard iteration, from pilot runs of each level, and the draws that each level gets.

The bias of a depth is the sum of the means of all deeper levels. It is bounded by a geometric series from the last two
that were measured, as in Giles's multilevel Monte Carlo. Levels are added until that bound is a small share of the
half-width. If they do not fall before they cost too much, the iteration has not converged, and there is no result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.planning.bias import RESOLVED, SIGMAS, TINY
from rmcx.statistics.estimates import Target
from rmcx.statistics.intervals import plausible_size
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Source

_SHARE, _SHARE_WITH_PILOTS = 0.15, 0.25  # of the half-width: for the bias, and for that with the pilot runs' errors
_FEWEST_TERMS = 3  # of a run: the rare values of a jump or a peak show in the first levels
_STEP_DOUBT = 0.25  # of a level's mean, for the time step of its pilot run
_DRAWS, _DRAWS_WITH_STEPS = 128, 1000  # of a run, about. The step's own pilot run takes the latter many
_LEAST_RATIO, _MOST_RATIO = 0.4, 0.85  # of a level's mean to the one before: what is assumed, and what still converges
_LONG, _RATIO_IF_LONG = 3.5, 0.65  # from that least depth on, the levels fall so slowly beyond their peak
_LEAST_DEPTH, _MOST_DEPTH = 3, 12  # levels beside G. The first is no difference, so two more must show the decay
_FIRST_PILOT, _MOST_FIRST_DRAWS, _FEWEST_DRAWS = 3e7, 4000, 64  # nanoseconds of the cost model, and draws
_QUIETER = 0.55  # of the deviation of the level before
_COMPARED, _DRAWS_TO_COMPARE = 3, 400  # a level, for the choice among linear parts
_GROWTH = 4  # of a pilot run whose noise hides the bias
_PATIENCE = 10e9  # nanoseconds of the cost model, for one pilot run of one level
_ROUGH = 0.02  # of the value: a bias that the patience leaves larger is no result
_RUNAWAY = 1e3  # times the size of the first two terms: levels so noisy will not come down again
_LONGEST_DRAW = 1e8  # nanoseconds of the cost model, for the draws of one level in one sample


class Depth(NamedTuple):
    """So many `levels`, or 0 if the iteration has not converged. `counts` are the draws of each term in one sample.

    The deepest levels may be known well enough from their pilot runs. Their sum is then the `offset`, and their errors
    are in the bound on the `bias`.
    """

    levels: int
    counts: list[float]
    offset: float
    bias: float


NOT_CONVERGED = Depth(0, [0.0], 0.0, 0.0)


@dataclass
class _Pilots:
    """`terms` has the moments of G and of each level so far."""

    level_at: Callable[[int], Estimator]
    sampler: Source
    target: Target
    least_ratio: float
    terms: list[Moments] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)

    def _column(self, name: str) -> Array:
        return np.array([getattr(term, name)[0, 0] for term in self.terms])

    def _drawn(self, index: int, count: float) -> Moments:
        return self.sampler.moments("levels", self.level_at(index - 1), int(count))

    def deepen(self) -> bool:
        """Whether there was time for it."""
        cost = float(self.level_at(len(self.terms) - 1).cost[0])
        if _FEWEST_DRAWS * cost > _PATIENCE or len(self.terms) > _MOST_DEPTH:
            return False
        self.terms.append(self._drawn(len(self.terms), np.clip(_FIRST_PILOT / cost, _FEWEST_DRAWS, _MOST_FIRST_DRAWS)))
        self.costs.append(cost)
        return True

    def sharpen(self) -> bool:
        """The noisier of the last two levels. Returns whether there was time for it."""
        index = len(self.terms) - 2 + int(np.argmax(self._column("stderr")[-2:] * [self.least_ratio, 1]))
        more = (_GROWTH - 1) * self._column("count")[index]
        if is_quick := more * self.costs[index] <= _PATIENCE:
            self.terms[index] = self.terms[index].merge(self._drawn(index, more))
        return bool(is_quick)

    @property
    def size(self) -> float:
        return float(plausible_size(self._column("mean").sum(), np.hypot.reduce(self._column("stderr"))))

    @property
    def goal(self) -> float:
        """The half-width. A relative one is taken of a value that is surely no larger than the true one."""
        target, means, stderrs = self.target, self._column("mean"), self._column("stderr")
        rounding = np.finfo(float).eps * np.abs(means).sum() * _RUNAWAY + TINY
        noise = target.quantile() * np.hypot.reduce(self._column("deviation"))
        if target.samples:
            return max(float(noise) / np.sqrt(target.samples), rounding)
        least = max(abs(means.sum()) - np.hypot.reduce(stderrs), np.hypot.reduce(stderrs))
        return max(float(target.allowed(least)), float(noise) / np.sqrt(target.max_samples or np.inf), rounding)

    def bias(self, sigmas: float) -> float:
        """With each mean so many standard errors larger. It is infinite unless they fall."""
        sizes, stderrs = np.abs(self._column("mean")[-2:]), self._column("stderr")[-2:]
        is_resolved = sizes[1] > RESOLVED * stderrs[1] + np.finfo(float).eps * _RUNAWAY * self.size
        ratio = max(sizes[1] / (sizes[0] + stderrs[0] + TINY) * is_resolved, self.least_ratio)
        before, last = sizes + sigmas * stderrs
        return max(last, self.least_ratio * before) * ratio / (1 - ratio) if ratio <= _MOST_RATIO else np.inf

    @property
    def is_getting_quieter(self) -> bool:
        """If not, as where f jumps, a deeper level is no easier to tell from 0."""
        before, last = self._column("deviation")[-2:]
        return bool(last < _QUIETER * before)

    @property
    def has_run_away(self) -> bool:
        sizes = np.abs(self._column("mean")) + self._column("deviation")
        return bool(sizes[-1] > _RUNAWAY * sizes[:2].sum() > 0)

    def taken_from_pilots(self, bias: float, doubt: float) -> tuple[int, float, float]:
        """How many terms the run needs, the sum of the others, and the `bias` with their errors and that `doubt`."""
        means, stderrs, found = self._column("mean"), self._column("stderr"), (len(self.terms), 0.0, bias)
        for terms in range(len(self.terms) - 1, _FEWEST_TERMS - 1, -1):
            bound = bias + SIGMAS * np.hypot.reduce(stderrs[terms:]) + doubt * np.abs(means[terms:]).sum()
            found = (terms, means[terms:].sum(), bound) if bound <= _SHARE_WITH_PILOTS * self.goal else found
        return found

    def counts(self, terms: int, draws: float) -> Array:
        """For a run of about so many `draws`, in proportion to each level's deviation over the root of its cost."""
        deviations, costs = self._column("deviation")[:terms], np.array(self.costs[:terms])
        if self.target.samples:
            return np.ones(len(costs))
        per_noise = self.target.quantile() / ((1 - _SHARE_WITH_PILOTS) * self.goal)
        needed = per_noise * deviations / np.sqrt(costs) * (per_noise * deviations @ np.sqrt(costs))
        return np.maximum(np.minimum(needed / draws, max(_LONGEST_DRAW, costs[-1]) / costs).round(), 1)


def _settled(pilots: _Pilots, least: float) -> float:
    """The bound on its bias, which is infinite if it has not converged."""
    while len(pilots.terms) <= max(least, _LEAST_DEPTH):
        if least > _MOST_DEPTH or not pilots.deepen():
            return np.inf
    while pilots.bias(SIGMAS) > _SHARE * pilots.goal:
        if pilots.has_run_away:
            return np.inf
        is_noise = pilots.bias(-1 / 2) < _SHARE * pilots.goal
        may_deepen = not is_noise or pilots.is_getting_quieter
        if not ((is_noise and pilots.sharpen()) or (may_deepen and pilots.deepen())):
            return pilots.bias(SIGMAS) if pilots.bias(SIGMAS) < max(_ROUGH * pilots.size, pilots.goal) else np.inf
    return pilots.bias(SIGMAS)


def quietest(sampler: Source, rivals: Sequence[Callable[[int], Estimator]]) -> int:
    """Each gives one draw of a level. They are compared by the root mean square of one that is deep enough to tell."""
    if len(rivals) == 1:
        return 0
    found = [sampler.moments("linear part", level_at(_COMPARED), _DRAWS_TO_COMPARE)[0, 0] for level_at in rivals]
    return int(np.argmin([np.hypot(each.mean, each.deviation) for each in found]))


def chosen(
    sampler: Source, level_at: Callable[[int], Estimator], target: Target, least: float, is_exact: bool
) -> Depth:
    """`level_at` gives one draw of a level. The depth is the `least` or more."""
    pilots = _Pilots(cache(level_at), sampler, target, _RATIO_IF_LONG if least > _LONG else _LEAST_RATIO)
    if not np.isfinite(bound := _settled(pilots, least)):
        return NOT_CONVERGED
    terms, offset, bias = pilots.taken_from_pilots(bound, 0.0 if is_exact else _STEP_DOUBT)
    counts = pilots.counts(terms, _DRAWS if is_exact else _DRAWS_WITH_STEPS)
    return Depth(len(pilots.terms) - 1, counts.tolist(), float(offset), float(bias))

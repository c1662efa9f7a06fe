"""Families of draws: independent samples, Array-RQMC ensembles, and randomised quasi-Monte Carlo point sets.

A draw of a family has a size, which is its number of walks or points. Draws are independent of each other, so their
spread gives the error bar. The variance of one falls like its size to the power -`order`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values
from rmcx.planning import budgets
from rmcx.planning.plans import Batch
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Replicates, Wrapper
from rmcx.statistics.tallies import Tally

ENSEMBLES = 16  # fewer would gain little in the half-width, and leave the standard error too rough
SMALLEST_ENSEMBLE = 256  # walks: with fewer, most lanes stand idle
SORTED_NOTE = "Walks were sorted, and the error bars are from independent replicates of them."

_FEWEST_FOR_VARIANCE = 2
_MOST_NUMBERS = 1 << 20  # in an ensemble's rows, which keeps a thread's memory to some 40 MB
_LONGEST_ENSEMBLE = 2e9  # nanoseconds of the cost model: no more is lost to an interrupt
_STEEPER, _LIKELY_ORDER = 0.15, 1.8  # the order is that of Array-RQMC for smooth data in the plane
_POINT_SET_ORDER = 1.3  # seldom too hopeful, and then more draws make up for it
_FIRST_POINT_SET, _LARGEST_POINT_SET = 1 << 10, 1 << 22
_DIVISOR_SEARCH = 4  # how many times more replicates are acceptable, if their number then divides the samples


def _rounded_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def replicate_size(samples: int, largest: int) -> int:
    """A size that divides `samples` into about 32 replicates, or into more if they would exceed `largest`."""
    least = max(budgets.REPLICATES, _rounded_up(samples, largest))
    divisors = (count for count in range(least, _DIVISOR_SEARCH * least) if samples % count == 0)
    return _rounded_up(samples, next(divisors, min(least, samples)))


@dataclass(frozen=True)
class Family:
    """Independent draws of the `estimator`, whose rows are those `points` of the run. Their size is always 1.

    The first `scores` columns of a walk count. With None, all columns but the work are results.
    """

    estimator: Estimator
    points: Array
    scores: int | None = None
    name: str = "independent"

    best_order: ClassVar[float] = 1  # no draw does better. It decides that a tolerance is out of reach
    most_pilot_growth: ClassVar[float] = 64  # of the size, from one pilot run to the next
    last_growth: ClassVar[float] = 32  # and at most, from the last pilot run to the run
    normality: ClassVar[float] = 1  # by so much fewer draws will do for their skewness and kurtosis

    @property
    def fewest(self) -> Values:
        return budgets.pilot_draws(self.estimator)

    @property
    def smallest(self) -> int:
        return 1

    @property
    def largest(self) -> Array:
        """For each row."""
        return np.ones(len(self.points))

    @property
    def rows_in_run(self) -> int:
        """How many share the run's budgets."""
        return len(self.largest)

    def rounded(self, sizes: Array) -> Array:
        """To sizes that there are."""
        return np.clip(np.ceil(sizes), 1, self.largest)

    def at(self, sizes: Array) -> Estimator:
        return self.estimator

    def samples_per_draw(self, sizes: Array) -> Array:
        return np.full(len(sizes), self.at(sizes).batch)

    def order(self, pilot: Tally, sizes: Array) -> Values:
        return 1

    def batch(self, sizes: Values, counts: Array, expected: Values = None, larger: Values = 0) -> Batch:
        sizes = np.broadcast_to(sizes, len(counts))
        return Batch(self.name, self.points, sizes, counts, counts if expected is None else expected, larger)

    def split(self, samples: Values) -> Batch:
        """The draws for a fixed number of samples in each row."""
        draws = np.maximum(-(-np.broadcast_to(samples, len(self.points)) // self.estimator.batch), _FEWEST_FOR_VARIANCE)
        return self.batch(1, draws)

    def tally(self, moments: Moments, sizes: Array) -> Tally:
        """With a row for each of the family's."""
        if self.scores is None:
            return Tally(Moments(moments.data.copy()), moments[:, :-1], self.at(sizes).batch)
        walks, slips = moments.count[:, -2], moments.mean[:, -2]
        draws = moments[:, [*range(self.scores), -1]]
        return Tally(draws, moments[:, :1], self.estimator.batch, float(walks @ slips), float(walks.sum()))

    def by_point(self, tally: Tally) -> Tally:
        """With a row for each of the `points`."""
        return tally


@dataclass(frozen=True)
class OfWalks(Family):
    """A draw is so many walks that depend on each other. It returns `Replicates`, so single walks are known too."""

    def samples_per_draw(self, sizes: Array) -> Array:
        return sizes

    def draws_for(self, walks: Array) -> Array:
        return np.minimum(np.maximum(np.ceil(walks / self.largest), self.fewest), walks)

    def tally(self, moments: Moments, sizes: Array) -> Tally:
        assert self.scores
        return replace(super().tally(moments, sizes), singles=moments[:, [self.scores]])


@dataclass(frozen=True)
class _Ensembles(Wrapper):
    """Each row ends with the size of its ensemble. The walks' first columns are their `scores`."""

    scores: int

    def load(self, at: Array) -> Values:
        return super().load(at) * at[:, -1]

    def __call__(self, rng: Generator, at: Array) -> Replicates:
        sizes = at[:, -1].astype(np.int64)
        walks, firsts = self.walks.together(sizes)(rng, np.repeat(at[:, :-1], sizes, axis=0)), np.cumsum(sizes) - sizes
        scores = walks[:, : self.scores]
        shifted = scores - np.repeat(scores[firsts], sizes, axis=0)  # so that equal scores give exactly their value
        return Replicates(scores[firsts] + np.add.reduceat(shifted, firsts) / sizes[:, None], walks, sizes)


@dataclass(frozen=True)
class Sorted(OfWalks):
    """Array-RQMC (Ho and Owen): a draw is one ensemble of sorted walks from one point. A run takes few large ones."""

    scores: int = 1
    name: str = "sorted"
    best_order: ClassVar[float] = 2

    @property
    def fewest(self) -> Values:
        return ENSEMBLES

    @property
    def smallest(self) -> int:
        return SMALLEST_ENSEMBLE

    @property
    def largest(self) -> Array:
        walks = self.estimator
        return np.clip(_LONGEST_ENSEMBLE // (walks.if_sorted * walks.cost), 1, _MOST_NUMBERS // (walks.at.shape[1] + 2))

    def at(self, sizes: Array) -> Estimator:
        walks, rows = self.estimator, np.column_stack([self.estimator.at, sizes])
        return Estimator(_Ensembles(walks.draw, self.scores), rows, walks.if_sorted * sizes * walks.nanoseconds)

    def order(self, pilot: Tally, sizes: Array) -> Values:
        """A little more than from one walk to the pilot's ensembles."""
        with np.errstate(all="ignore"):
            so_far = 2 * np.log(pilot.singles.spread[:, 0] / pilot.draws.deviation[:, 0]) / np.log(sizes)
        return np.clip(np.nan_to_num(so_far) + _STEEPER, 1, _LIKELY_ORDER)

    def split(self, samples: Values) -> Batch:
        walks = np.ceil(np.broadcast_to(samples, len(self.points)))
        draws = self.draws_for(walks)
        sizes, larger = np.divmod(walks, draws)
        return self.batch(sizes, draws, larger=larger)

    def tally(self, moments: Moments, sizes: Array) -> Tally:
        """With data that take few values, ensembles may differ by the score of a single walk, or all be equal by
        chance. So their deviation counts as half of what one walk adds to the mean, unless independent walks have less.
        """
        tally = super().tally(moments, sizes)
        draws, walks = tally.draws, tally.singles
        size = np.maximum(walks.count[:, 0], 1) / np.maximum(draws.count[:, 0], 1)
        shares = np.minimum(np.sqrt(walks.kurtosis[:, 0]) / (2 * size), 1 / np.sqrt(size))
        draws.spread[:, 0] = np.maximum(draws.spread[:, 0], shares * walks.spread[:, 0])
        return replace(tally, notes=(SORTED_NOTE,))


@dataclass(frozen=True, kw_only=True)
class PointSets(Family):
    """For an integral: `rule(size)` averages over a stratified, Sobol or lattice point set of about that size.

    Sizes are powers of 2, except that a rule that `takes_any_size` divides a given number of samples evenly.
    """

    rule: Callable[[int], Estimator]
    takes_any_size: bool

    best_order: ClassVar[float] = 2
    most_pilot_growth: ClassVar[float] = 4
    last_growth: ClassVar[float] = 16
    normality: ClassVar[float] = 8  # each is a mean already, and so few look skewed by chance

    @classmethod
    def of(cls, name: str, rule: Callable[[int], Estimator], *, takes_any_size: bool) -> "PointSets":
        return cls(rule(_FIRST_POINT_SET), np.arange(1), None, name, rule=rule, takes_any_size=takes_any_size)

    @property
    def fewest(self) -> Values:
        return budgets.REPLICATES

    @property
    def smallest(self) -> int:
        return _FIRST_POINT_SET

    @property
    def largest(self) -> Array:
        return np.array([_LARGEST_POINT_SET])

    def rounded(self, sizes: Array) -> Array:
        return 2 ** np.floor(np.log2(np.clip(sizes, 1, _LARGEST_POINT_SET)))

    def at(self, sizes: Array) -> Estimator:
        return self.rule(int(sizes[0]))

    def order(self, pilot: Tally, sizes: Array) -> Values:
        return _POINT_SET_ORDER

    def split(self, samples: Values) -> Batch:
        sizes = self.rounded(np.array([samples / budgets.REPLICATES]))
        if self.takes_any_size:
            sizes = np.array([replicate_size(samples, _LARGEST_POINT_SET)])
        return self.batch(sizes, Family(self.at(sizes), self.points).split(samples).counts)

"""Multilevel Monte Carlo over shells ε_l = ε₀ η^-l: Pauli et al., section 3.

The estimate is the mean at level 0 plus the mean difference between the two stops of each finer level. All of it is
done at every point of an estimator at once, so arrays have the shape (levels, points).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.discretisations import Bias, TwoStops
from rmcx.planning import budgets
from rmcx.planning.bias import SIGMAS
from rmcx.statistics import intervals
from rmcx.statistics.estimates import Estimates, Target
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Source
from rmcx.warning_codes import Code, CodedWarning

Counts = Literal["measured", "analytic"]

_BOUND = 1 / 3  # the paper's bound on the rate s, for Lipschitz data
_BIAS_SHARE = 0.25  # of the error allowed: one more level is cheap, but not free
_WHOLE = 1e-9  # keeps a number of levels that is whole from being rounded down
_VARIANCE_FLOOR = 0.5  # of what the level before predicts
_MOST_GROWTH = 30  # of a level's count, per round: a variance from few samples may be far off
_WORTH_DRAWING = 1.01  # a count that is short by less is short by noise alone
_MARGIN = 1.02  # on a planned count, so that one round usually does
_CONSISTENCY_SIGMAS = 3  # Giles's unit for his check
_INCONSISTENT = 1.7  # in that unit; 1 is passed by chance among many points
_ROUGH = 1e8  # nanoseconds of the cost model, for a tolerance that is out of reach
_LEAST_ROOM = 1e-150  # its square is still a number


def shells_down_to(finest: float, coarsest: float, ratio: float) -> list[float]:
    """As many levels as fit below `coarsest`."""
    levels = int(max(np.log(coarsest / finest) / np.log(ratio), 0) + _WHOLE)
    return [finest * ratio**level for level in range(levels, -1, -1)]


def optimal_counts(variances: Array, works: Array, goal: Values) -> Array:
    """(20): the counts that reach the variance `goal` at the least work."""
    return np.sqrt(variances / works) * np.sqrt(variances * works).sum(axis=0) / goal


def analytic_model(variance_0: Array, levels: int, ratio: float) -> tuple[Array, Array]:
    """The variances and works behind (22): V_l = V₀ η^(-2sl) with the proven s, and w_l ∝ l + 1."""
    level = np.arange(levels)[:, None]
    return variance_0 * ratio ** (-2 * _BOUND * level), level + 1.0


@dataclass
class Levels:
    """The samples drawn so far. Per level, `moments` has the columns difference, fine stop and work."""

    sampler: Source
    walk: TwoStops
    warm_up: int
    task: str
    shells: list[float] = field(default_factory=list)
    moments: list[Moments] = field(default_factory=list)

    @classmethod
    def warmed_up(
        cls, sampler: Source, walk: TwoStops, shells: Sequence[float], warm_up: int, task: str = "level"
    ) -> "Levels":
        """With `warm_up` samples at each of the shells."""
        levels = cls(sampler, walk, warm_up, task)
        for shell in shells:
            levels.add(shell)
        return levels

    def estimator(self, level: int) -> Estimator:
        return self.walk(self.shells[level], self.shells[level - 1] if level else 0.0)

    def _draw(self, level: int, counts: Values) -> Moments:
        return self.sampler.moments(f"{self.task} {level}", self.estimator(level), counts)[:, [0, -2, -1]]

    def add(self, shell: float) -> None:
        self.shells.append(shell)
        self.moments.append(self._draw(len(self.moments), self.warm_up))

    def top_up(self, counts: Array) -> bool:
        """Draw what is missing to `counts`, and say whether anything was."""
        missing = np.maximum(np.ceil(counts) - self.differences.count, 0)
        for level in np.flatnonzero(missing.any(axis=1)):
            self.moments[level] = self.moments[level].merge(self._draw(int(level), missing[level]))
        return bool(missing.any())

    def _column(self, column: int) -> Moments:
        return Moments(np.stack([level[:, column].data for level in self.moments], axis=1))

    @property
    def differences(self) -> Moments:
        return self._column(0)

    @property
    def works(self) -> Array:
        """Steps per sample."""
        return self._column(2).mean

    @property
    def value(self) -> Array:
        return self.differences.mean.sum(axis=0)

    @property
    def variances(self) -> Array:
        """A fine level's variance comes from rare walks that escape the shell, which a few samples may well lack. So
        from level 2 on it is taken to be at least half of what the rate 1/2 predicts from the level before.
        """
        variances = self.differences.variance
        for level in range(2, len(variances)):
            floor = _VARIANCE_FLOOR * variances[level - 1] * self.shells[level] / self.shells[level - 1]
            variances[level] = np.maximum(variances[level], floor)
        return variances

    @property
    def stderr(self) -> Array:
        return np.sqrt((self.variances / self.differences.count).sum(axis=0))

    @property
    def skewness(self) -> Array:
        """Of the estimate itself: the third cumulants of the levels' means add up."""
        own, stderr = self.differences, self.stderr
        shares = own.stderr / np.where(stderr > 0, stderr, np.inf)
        return (shares**3 * own.skewness / np.sqrt(own.count)).sum(axis=0)

    def quantile(self, target: Target) -> Array:
        """The half-width in standard errors."""
        return target.quantile() + intervals.skewness_term(target, self.skewness)

    def warnings(self, known: bool) -> list[CodedWarning]:
        """Level 0 may well be constant where its shell takes in the start, if only a finer level is not."""
        varies = (self.differences.spread > 0).any(axis=0)
        return intervals.diagnose(self.differences[0], known | varies)

    def bias_left(self, bias: Bias) -> Array:
        """At the finest shell, from the last difference."""
        last = self.differences[-1]
        return bias.left_after(np.abs(last.mean) + SIGMAS * last.stderr, self.shells[-2] / self.shells[-1])

    def counts_for(self, goal: Values, counts: Counts) -> Array:
        if counts == "measured":
            return optimal_counts(self.variances, 1 + self.works, goal)
        ratio = self.shells[0] / self.shells[1] if len(self.shells) > 1 else 1.0
        return optimal_counts(*analytic_model(self.variances[0], len(self.shells), ratio), goal)

    def sample_to(self, goal: Values, counts: Counts) -> None:
        """Sample until the variance is `goal`, reusing all that is there."""
        while True:
            wanted, drawn = self.counts_for(goal, counts), self.differences.count
            wanted = np.where(wanted > _WORTH_DRAWING * drawn, wanted, 0)
            if not self.top_up(np.minimum(wanted, _MOST_GROWTH * drawn)):
                return

    def table(self) -> dict[str, Array]:
        """Giles's diagnostics. A consistency above 1 says that the coarse stops lack the law of the level below."""
        own, fine = self.differences, self._column(1)
        gap = np.abs(own.mean[1:] - np.diff(fine.mean, axis=0))
        spread = _CONSISTENCY_SIGMAS * (own.stderr[1:] + fine.stderr[1:] + fine.stderr[:-1])
        level, point = np.indices(own.mean.shape)
        columns = {
            "point": point,
            "level": level,
            "shell": np.array(self.shells)[level],
            "samples": own.count.astype(np.int64),
        }
        columns |= {"mean": own.mean, "variance": own.variance, "work": self.works, "kurtosis": own.kurtosis}
        columns["consistency"] = np.pad(gap / np.where(spread > 0, spread, np.inf), ((1, 0), (0, 0)))
        return {name: column.T.ravel() for name, column in columns.items()}


def _wanted(levels: Levels, target: Target, counts: Counts, bias: Array, quantile: Array) -> Array:
    """The counts that would meet the target."""
    if target.samples:
        shares = levels.counts_for(1.0, counts)
        only_level_0 = np.eye(len(shares))[:, :1]
        shares = np.where(shares[0] > 0, shares, only_level_0)
        return target.samples * (shares / shares[0])
    allowed = target.allowed(intervals.plausible_size(levels.value, levels.stderr))
    room = np.maximum(allowed - np.minimum(bias, _BIAS_SHARE * allowed), _LEAST_ROOM)
    return levels.counts_for((room / quantile) ** 2, counts)


def _most_at_level_0(levels: Levels, target: Target, wanted: Array) -> Values:
    if limit := target.samples or target.max_samples:
        return limit
    first = levels.estimator(0)
    most = np.where(wanted[0] * first.cost > budgets.LONGEST, _ROUGH / first.cost, np.inf)
    lost = intervals.may_be_zero(target, levels.value, levels.stderr)
    return np.where(lost, np.minimum(most, budgets.patient_draws(first)), most)


def _within_limit(levels: Levels, target: Target, wanted: Array) -> tuple[Array, Values]:
    """The share of the `wanted` counts that the limit at level 0 allows, and that limit."""
    limit = _most_at_level_0(levels, target, wanted)
    return np.minimum(limit / np.maximum(wanted[0], 1), 1), limit


def forecast(levels: Levels, target: Target, counts: Counts, bias: Bias) -> tuple[Array, bool]:
    """The counts that a run will draw at these levels, and whether a limit has cut them."""
    wanted = _wanted(levels, target, counts, levels.bias_left(bias), target.quantile())
    share = _within_limit(levels, target, wanted)[0]
    return np.ceil(np.maximum(wanted * share, levels.differences.count)), bool((share < 1).any())


def _sample_levels(levels: Levels, target: Target, counts: Counts, bias: Bias, *, skewed: bool = False) -> None:
    """Draw at the levels that there are."""
    margin = 1 if target.samples else _MARGIN
    while True:
        quantile = levels.quantile(target) if skewed else target.quantile()
        wanted, drawn = _wanted(levels, target, counts, levels.bias_left(bias), quantile), levels.differences.count
        share, limit = _within_limit(levels, target, wanted)
        planned = np.minimum(margin * wanted * share, limit)
        planned = np.minimum(planned, _MOST_GROWTH * drawn)
        if not levels.top_up(np.where(wanted * share > drawn, planned, 0)):
            return


def _only_skewness_misses(levels: Levels, target: Target, left: Array) -> bool:
    allowed = target.allowed(levels.value)
    misses = levels.quantile(target) * levels.stderr + left > allowed
    return bool(misses.any() and (left <= _BIAS_SHARE * allowed).all())


def sample(levels: Levels, target: Target, counts: Counts, bias: Bias, thinnest: float) -> None:
    """Sample, and add levels down to `thinnest`, until `target` is met. Its limits count the samples of level 0."""
    if target.fewest:
        levels.top_up(np.maximum(levels.differences.count, target.fewest * np.eye(len(levels.shells))[:, :1]))
    while True:
        _sample_levels(levels, target, counts, bias)
        if not target.samples and _only_skewness_misses(levels, target, levels.bias_left(bias)):
            # The skewness is known well enough to plan by only once the counts are nearly reached.
            _sample_levels(levels, target, counts, bias, skewed=True)
        allowed = np.maximum(
            target.allowed(levels.value) * (not target.samples), levels.quantile(target) * levels.stderr
        )
        next_shell = levels.shells[-1] ** 2 / levels.shells[-2]
        if next_shell < thinnest or (levels.bias_left(bias) <= _BIAS_SHARE * allowed).all():
            return
        levels.add(next_shell)


def estimates(levels: Levels, target: Target, counts: Counts, bias: Bias, known: bool) -> Estimates:
    """Their `samples` count those of all levels."""
    noise, left = levels.quantile(target) * levels.stderr, levels.bias_left(bias)
    wanted = _wanted(levels, target, counts, left, target.quantile())
    warnings = levels.warnings(known)
    if (consistency := levels.table()["consistency"].max()) > _INCONSISTENT:
        text = f"the consistency check of the levels fails, at {consistency:.2g}: their means do not add up."
        warnings.append(CodedWarning(Code.INCONSISTENT_LEVELS, text))
    samples_would_do = (_within_limit(levels, target, wanted)[0] < 1).any() or (
        left < target.allowed(levels.value)
    ).all()
    needed = float(wanted[0].max()) if samples_would_do else np.inf
    shortfall = intervals.describe_shortfall(target, noise + left, levels.value, needed)
    samples = levels.differences.count.sum(axis=0).astype(np.int64)
    return Estimates(levels.value, levels.stderr, noise + left, left, samples, warnings, shortfall)

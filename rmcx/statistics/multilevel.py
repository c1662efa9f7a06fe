"""Multilevel Monte Carlo over shells ε_l = ε₀ η^-l: Pauli et al., section 3.

The estimate is the mean at level 0 plus the mean difference between the two stops of each finer level. All of it is
done at every point of an estimator at once, so arrays have the shape (levels, points).
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.sampling.chunks import Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import stopping
from rmcx.statistics.moments import Moments
from rmcx.statistics.stopping import Estimates, Target

Counts = Literal["measured", "analytic"]
Walk = Callable[[float, float], Estimator]  # from a shell and a coarser one, which is 0 for a single stop

_BOUND = 1 / 3  # the paper's bound on the rate s, for Lipschitz data
_BIAS_SHARE = 0.25


def shells_down_to(finest: float, coarsest: float, ratio: float) -> list[float]:
    """As many levels as fit below `coarsest`."""
    levels = int(max(np.log(coarsest / finest) / np.log(ratio), 0) + 1e-9)
    return [finest * ratio**level for level in range(levels, -1, -1)]


def optimal_counts(variances: Array, works: Array, goal: Values) -> Array:
    """(20): the counts that reach the variance `goal` at the least work."""
    return np.sqrt(variances / works) * np.sqrt(variances * works).sum(axis=0) / goal


def analytic_model(variance_0: Array, levels: int, ratio: float) -> tuple[Array, Array]:
    """The variances and works behind (22): V_l = V₀ η^(-2sl) with the proven s, and w_l ∝ l + 1."""
    level = np.arange(levels)[:, None]
    return variance_0 * ratio ** (-2 * _BOUND * level), level + 1.0


class Levels:
    """The samples drawn so far. Per level, `moments` has the columns difference, fine stop and work."""

    def __init__(self, sampler: Sampler, walk: Walk, shells: Sequence[float], warm_up: int) -> None:
        self._sampler, self._walk, self._warm_up = sampler, walk, warm_up
        self.shells: list[float] = []
        self.moments: list[Moments] = []
        for shell in shells:
            self.add(shell)

    def estimator(self, level: int) -> Estimator:
        return self._walk(self.shells[level], self.shells[level - 1] if level else 0.0)

    def _draw(self, level: int, counts: Values) -> Moments:
        return self._sampler.moments(f"level {level}", self.estimator(level), counts)[:, [0, -2, -1]]

    def add(self, shell: float) -> None:
        self.shells.append(shell)
        self.moments.append(self._draw(len(self.moments), self._warm_up))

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
            floor = 0.5 * variances[level - 1] * self.shells[level] / self.shells[level - 1]
            variances[level] = np.maximum(variances[level], floor)
        return variances

    @property
    def stderr(self) -> Array:
        return np.sqrt((self.variances / self.differences.count).sum(axis=0))

    @property
    def bias(self) -> Array:
        """The remaining differences as a geometric series, from the last one at two standard errors."""
        last = self.differences[-1]
        return (np.abs(last.mean) + 2 * last.stderr) / (self.shells[-2] / self.shells[-1] - 1)

    def counts_for(self, goal: Values, counts: Counts) -> Array:
        if counts == "measured":
            return optimal_counts(self.variances, 1 + self.works, goal)
        ratio = self.shells[0] / self.shells[1] if len(self.shells) > 1 else 1.0
        return optimal_counts(*analytic_model(self.variances[0], len(self.shells), ratio), goal)

    def reach(self, goal: Values, counts: Counts) -> None:
        """Sample until the variance is `goal`, reusing all that is there."""
        while self.top_up(np.minimum(self._beyond_noise(self.counts_for(goal, counts)), 30 * self.differences.count)):
            pass

    def _beyond_noise(self, counts: Array) -> Array:
        return np.where(counts > 1.01 * self.differences.count, counts, 0)

    def table(self) -> dict[str, Array]:
        """Giles's diagnostics. A consistency above 1 says that the coarse stops lack the law of the level below."""
        own, fine = self.differences, self._column(1)
        gap = np.abs(own.mean[1:] - np.diff(fine.mean, axis=0))
        spread = 3 * (own.stderr[1:] + fine.stderr[1:] + fine.stderr[:-1])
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


def _wanted(levels: Levels, target: Target, counts: Counts) -> tuple[Array, Array]:
    """The counts to draw now, and the error that is allowed."""
    if target.samples:
        shares = levels.counts_for(1.0, counts)
        shares = np.where(shares[0] > 0, shares, np.eye(len(shares))[:, :1])
        return target.samples * (shares / shares[0]), target.quantile() * levels.stderr
    allowed = target.allowed(levels.value)
    hopeful = target.allowed(np.maximum(np.abs(levels.value), 3 * levels.stderr))
    room = np.maximum(hopeful - np.minimum(levels.bias, _BIAS_SHARE * hopeful), 1e-150)
    return levels.counts_for((room / target.quantile()) ** 2, counts), allowed


def estimate(levels: Levels, target: Target, counts: Counts, thinnest: float, known: bool) -> Estimates:
    """Sample, and add levels down to `thinnest`, until `target` is met. `samples` counts those of level 0."""
    while True:
        wanted, allowed = _wanted(levels, target, counts)
        drawn, cost = levels.differences.count, levels.estimator(0).cost
        limit = (
            target.samples or target.max_samples or np.where(wanted[0] * cost > stopping.LONGEST, 1e8 / cost, np.inf)
        )
        share = np.minimum(limit / np.maximum(wanted[0], 1), 1)
        margin = 1 if target.samples else 1.02
        if levels.top_up(
            np.where(wanted * share > drawn, np.minimum(np.minimum(margin * wanted * share, limit), 30 * drawn), 0)
        ):
            continue
        shell = levels.shells[-1] ** 2 / levels.shells[-2]
        if (
            shell < thinnest
            or (levels.bias <= _BIAS_SHARE * np.maximum(allowed, target.quantile() * levels.stderr)).all()
        ):
            break
        levels.add(shell)
    half_width = target.quantile() * levels.stderr + levels.bias
    warnings = stopping.diagnose(levels.differences[0], known)
    if (consistency := levels.table()["consistency"].max()) > 1.7:  # 1 is passed by chance among many points
        warnings.append(f"the consistency check of the levels fails, at {consistency:.2g}: their means do not add up.")
    needed = float(wanted[0].max()) if (levels.bias < allowed).all() or (share < 1).any() else np.inf
    shortfall = stopping.describe_shortfall(target, half_width, levels.value, needed)
    samples = levels.differences.count.sum(axis=0).astype(np.int64)
    return Estimates(levels.value, levels.stderr, half_width, levels.bias, samples, warnings, shortfall)

"""Bernal and Acebrón's (29) and Algorithm 4: nodal simulations, each with the last solution as its control variate."""

from dataclasses import dataclass, replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.decomposition.assembly import Assembly
from rmcx.estimators.elliptic.decomposition.schedule import Forecast, balanced_cost
from rmcx.estimators.elliptic.gobet_menozzi import Control
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments

_FEWEST = 32


@dataclass(frozen=True)
class Level:
    """The nodal samples at one tolerance. Their columns are (φ, work), or with a control (φ + ξ, φ, ξ, work)."""

    tolerance: float
    step: Array
    moments: Moments

    @property
    def is_controlled(self) -> bool:
        return self.moments.mean.shape[1] > 2

    @property
    def nodal(self) -> Array:
        return self.moments.mean[:, 0]

    @property
    def skewness(self) -> Array:
        """Of the nodal means."""
        return self.moments.skewness[:, 0] / np.sqrt(self.moments.count[:, 0])

    @property
    def steps(self) -> float:
        return float(self.moments.count[:, 0] @ self.moments.mean[:, -1])

    def cost(self, kappa: float) -> float:
        return self.steps * (kappa if self.is_controlled else 1)

    @property
    def plain_variance(self) -> Array:
        """V[φ] per node."""
        return self.moments.variance[:, int(self.is_controlled)]

    def model_steps(self, q: float, *, plain: bool) -> float:
        """The steps of a balanced run by (31), from the variance and the steps per walk that these samples show."""
        variance = self.plain_variance if plain else self.moments.variance[:, 0]
        return float(balanced_cost(variance, self.moments.mean[:, -1], self.tolerance, q).sum())

    @property
    def correlation(self) -> Array:
        """|ρ[φ, ξ]| per node."""
        both, phi, xi = self.moments.variance[:, :3].T
        return np.abs(both - phi - xi) / (2 * np.sqrt(phi * xi) + 1e-300)


def _task(tolerance: float) -> str:
    return f"nodes to {tolerance:.2g}"


@dataclass(frozen=True)
class Solver:
    """Everything that is known before the first nodal simulation."""

    sampler: Sampler
    walks: Walks
    assembly: Assembly
    forecast: Forecast

    def level(
        self,
        tolerance: float,
        control: Control = None,
        *,
        step: Values = None,
        fewest: int = _FEWEST,
        most: float = 1e18,
    ) -> Level:
        """Sample until q standard errors are half the tolerance, with from `fewest` to `most` walks per node."""
        h = self.forecast.constants.step(tolerance) if step is None else np.full(len(self.walks.at), step)
        moments = self.sampler.moments(_task(tolerance), self.walks(h, control), min(fewest, most))
        return self.topped_up(Level(tolerance, h, moments), control, self.forecast.q, most)

    def repeated(self, tolerance: float, control: Control, repeats: int) -> list[Level]:
        """So many independent levels. Their walks share the wavefronts, since those of one level would be narrow."""
        nodes, step = np.arange(len(self.walks.at)), self.forecast.constants.step(tolerance)
        together = replace(self, walks=self.walks.at_only(np.tile(nodes, repeats)))
        moments = together.level(tolerance, control, step=np.tile(step, repeats)).moments
        return [Level(tolerance, step, moments[nodes + repeat * len(nodes)]) for repeat in range(repeats)]

    def was_begun(self, tolerance: float) -> bool:
        """Whether the checkpoint has samples of a plain level at that tolerance, were it the next."""
        return self.sampler.was_begun(_task(tolerance), self.walks(self.forecast.constants.step(tolerance)), _FEWEST)

    def topped_up(self, level: Level, control: Control, quantile: Values, most: float) -> Level:
        """With more samples, until `quantile` standard errors are half the level's tolerance."""
        estimator, moments = self.walks(level.step, control), level.moments
        while True:
            count = moments.count[:, 0]
            needed = np.minimum((2 * quantile * moments.deviation[:, 0] / level.tolerance) ** 2, most)
            # A variance from few samples is rough, so the count grows in stages and overshoots little.
            more = np.ceil(np.minimum(np.where(needed > 2 * count, 0.6 * needed, needed), 16 * count)) - count
            if not (more > 0).any():
                return replace(level, moments=moments)
            moments = moments.merge(self.sampler.moments(_task(level.tolerance), estimator, np.maximum(more, 0)))

    def control_from(self, levels: list[Level]) -> Control:
        return self.assembly.gradient_table(levels[-1].nodal) if levels else None

    def iterate(self, tolerances: list[float]) -> list[Level]:
        levels: list[Level] = []
        for tolerance in tolerances:
            levels.append(self.level(tolerance, self.control_from(levels)))
        return levels

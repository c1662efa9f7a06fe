"""Bernal and Acebrón's Algorithm 3: a nodal tolerance's cost, the rougher ones before it, and its guarantee (64).

Costs are in steps of Algorithm 1. A step with the control variate counts κ times.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from rmcx.arrays import Array, Values
from rmcx.estimators.elliptic.decomposition.constants import Constants

KAPPA = 1.8  # the paper's; a measured one would make the schedule depend on the machine
LEAST_SPEEDUP = 1.5


def confidence_of(q: float) -> float:
    """P_q of (13)."""
    return float(special.erf(q / np.sqrt(2)))


def largest_normal(s: Values, probability: Values) -> Array:
    """The quantile of the maximum of s standard normals, by (62)."""
    return -special.ndtri(-np.expm1(np.log(probability) / s))


def nodal_over_global(s: Values, q: float, overshoot: float, largest_Q: Values = 1.0) -> Array:
    """a₀/ε of (64), for subdomains with s nodes."""
    return 2 / (overshoot * largest_Q * (1 + 2 / q * largest_normal(s, confidence_of(q))))


def balanced_cost(variance: Array, steps_per_walk: Array, tolerance: float, q: float) -> Array:
    """(31), per node."""
    return 4 * q**2 * variance / tolerance**2 * steps_per_walk


@dataclass(frozen=True)
class Forecast:
    """What the fitted constants predict, for balanced runs whose noise is q standard errors."""

    constants: Constants
    q: float
    kappa: float = KAPPA

    def variance_left(self, tolerance: float, rough: float | None) -> Array:
        """1 - ρ² per node by the sensitivity formula (93), with the control variate of a solution at `rough`."""
        c = self.constants
        if rough is None:
            return np.ones(len(c.variance))
        r_squared = np.maximum(1 - c.sensitivity * rough**2 / (4 * c.variance), 0)
        return np.minimum(1 - r_squared + 2 * np.abs(c.alpha) * np.sqrt(r_squared) * c.step(tolerance) / c.variance, 1)

    def cost(self, tolerance: float, rough: float | None = None) -> float:
        """Of one level alone: plain, or after a level at `rough`."""
        c = self.constants
        variance = c.variance * self.variance_left(tolerance, rough)
        steps = balanced_cost(variance, c.exit_time / c.step(tolerance), tolerance, self.q).sum()
        return float(steps) * (1 if rough is None else self.kappa)

    def speedup(self, tolerance: float, rough: float) -> float:
        """(96)."""
        return self.cost(tolerance) / max(self.cost(tolerance, rough) + self.cost(rough), 1e-300)

    def best_rough(self, tolerance: float) -> float:
        """(94): the best of a coarse scan, refined."""
        scan = tolerance * np.geomspace(1, 1e4, 41)
        best = int(np.argmax([self.speedup(tolerance, rough) for rough in scan]))
        bounds = np.log(scan[[max(best - 1, 0), min(best + 1, len(scan) - 1)]])
        return float(np.exp(optimize.minimize_scalar(lambda z: -self.speedup(tolerance, np.exp(z)), bounds=bounds).x))

    def schedule(self, tolerance: float) -> list[float]:
        """Algorithm 3: the tolerances in the order in which they are run. None is so rough that a walk would do."""
        levels, roughest = [tolerance], self.q * np.sqrt(self.constants.variance.max())
        while (rough := self.best_rough(levels[0])) < roughest and self.speedup(levels[0], rough) >= LEAST_SPEEDUP:
            levels.insert(0, rough)
        return levels

    def total_cost(self, levels: list[float]) -> float:
        return sum(self.cost(a, rough) for a, rough in zip(levels, [None, *levels], strict=False))

"""The target of an estimate (a tolerance or a number of samples), and the estimates with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from rmcx.arrays import Array, Values
from rmcx.warning_codes import CodedWarning

Sampling = Literal["auto", "independent", "sorted"]

_MANY = 1e9  # draws, at which Student's t is the normal distribution
_COLUMNS = ("value", "stderr", "half_width", "bias", "samples")


@dataclass(frozen=True)
class Target:
    """Either `samples` per point, or a half-width of at most max(tol, rtol · |estimate|).

    With a tolerance, a method takes at least `fewest` samples per point. `sampling` says whether
    walks may be sorted.
    """

    tol: float = 0.0
    rtol: float = 0.0
    samples: int | None = None
    confidence: float = 0.95
    max_samples: int | None = None
    fewest: float = 0.0
    sampling: Sampling = "independent"

    def allowed(self, estimate: Values) -> Array:
        return np.maximum(self.tol, self.rtol * np.abs(estimate))

    def quantile(self, count: Values = _MANY) -> Array:
        """The half-width in standard errors, by Student's t."""
        return special.stdtrit(np.maximum(count - 1, 1), (1 + self.confidence) / 2)


@dataclass(frozen=True)
class Estimates:
    """One entry per result. `half_width` includes `bias`. `shortfall` is None if the tolerance was reached."""

    value: Array
    stderr: Array
    half_width: Array
    bias: Array
    samples: Array
    warnings: list[CodedWarning] = field(default_factory=list)
    shortfall: CodedWarning | None = None
    kurtosis: Values = 0.0  # per result, where the warnings say that it is high
    work: float = 1.0  # per sample, in the estimator's unit, at the point with the most
    rare: Values = False  # which results have equal samples, or a variance that a few of them make
    notes: tuple[str, ...] = ()  # on how the samples depend on each other

    def take(self, order: Array) -> "Estimates":
        return replace(self, **{name: getattr(self, name)[order] for name in _COLUMNS})

    def among(self, sampled: Array, data: Array) -> "Estimates":
        """These estimates at the `sampled` places of a longer list, with the exact `data` at all the others."""
        longer: dict[str, Any] = {name: np.zeros(len(sampled), getattr(self, name).dtype) for name in _COLUMNS}
        for name, column in longer.items():
            column[sampled] = getattr(self, name)
        longer["value"][~sampled] = data
        return replace(self, **longer)


def joined(parts: Sequence[Estimates]) -> Estimates:
    """One after another."""
    columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    shortfalls = [part.shortfall for part in parts if part.shortfall]
    shortfall = max(shortfalls, key=lambda each: len(each.text), default=None)  # the one that says the most
    return Estimates(**columns, warnings=warnings, shortfall=shortfall)


NO_ESTIMATES = Estimates(np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int64))


@dataclass(frozen=True)
class Found:
    """What a method concludes: its estimates, what it ran with (to follow its name), and any further tables."""

    method: str
    estimates: Estimates
    setting: str
    tables: dict[str, dict[str, Array]] = field(default_factory=dict)

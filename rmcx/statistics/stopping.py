"""When to stop sampling, and how wide the confidence interval then is.

A pilot, which is thrown away, fixes the number of samples with a margin, so the estimate is a mean of a number of
samples that was chosen before they were drawn. If their own variance shows that the pilot was too hopeful, more are
added; only this brings a bias, of order 1/samples.

The guarantee is the central limit theorem's: for samples of finite variance, the interval covers the mean with a
probability that tends to `confidence`. Heavy tails slow that down, so the pilot grows to 100 · skewness² and 50 ·
excess kurtosis draws, and the estimate gets at least as many.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from rmcx.arrays import Array, Values
from rmcx.sampling.chunks import Estimator
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments

HIGH_KURTOSIS = 100
# Budgets, in nanoseconds of the cost model.
_PILOT = 1e8  # for one point's pilot
_PATIENCE = 5e8  # for all points together, on samples that the tolerance alone would not ask for
LONGEST = 1800e9  # for one point, unless the user sets max_samples


@dataclass(frozen=True)
class Target:
    """Either `samples` per point, or a half-width of at most max(tol, rtol · |estimate|)."""

    tol: float = 0.0
    rtol: float = 0.0
    samples: int | None = None
    confidence: float = 0.95
    max_samples: int | None = None

    def allowed(self, estimate: Values) -> Array:
        return np.maximum(self.tol, self.rtol * np.abs(estimate))

    def quantile(self, count: Values = 1e9) -> Array:
        """The half-width in standard errors, by Student's t."""
        return special.stdtrit(np.maximum(count - 1, 1), (1 + self.confidence) / 2)


@dataclass(frozen=True)
class Estimates:
    """One entry per result. `half_width` includes `bias`. `shortfall` is empty if the tolerance was reached."""

    value: Array
    stderr: Array
    half_width: Array
    bias: Array
    samples: Array
    warnings: list[str] = field(default_factory=list)
    shortfall: str = ""

    def take(self, order: Array) -> "Estimates":
        arrays = (self.value, self.stderr, self.half_width, self.bias, self.samples)
        value, stderr, half_width, bias, samples = (array[order] for array in arrays)
        return Estimates(value, stderr, half_width, bias, samples, self.warnings, self.shortfall)

    def among(self, sampled: Array, data: Array) -> "Estimates":
        """These estimates at the `sampled` places of a longer list, with the exact `data` at all the others."""
        order = np.where(sampled, np.cumsum(sampled) - 1, len(self.value) + np.cumsum(~sampled) - 1)
        zeros = np.zeros(len(data), np.int64)
        arrays = (self.stderr, self.half_width, self.bias, self.samples)
        stderr, half_width, bias, samples = (np.concatenate([array, zeros]) for array in arrays)
        joined = Estimates(
            np.concatenate([self.value, data]), stderr, half_width, bias, samples, self.warnings, self.shortfall
        )
        return joined.take(order)


NO_ESTIMATES = Estimates(np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.int64))


def fewest_draws(estimator: Estimator) -> Array:
    """The size of a pilot, and the least number of draws behind an estimate."""
    most = 1000 if estimator.batch < 16 else 64
    return np.clip(_PILOT / estimator.cost, 32, most).astype(np.int64)


def replicate_size(samples: int, largest: int) -> int:
    """A size that divides `samples` into about 32 replicates, or into more if they would exceed `largest`."""
    least = max(32, -(-samples // largest))
    return -(-samples // next((n for n in range(least, 4 * least) if samples % n == 0), min(least, samples)))


def _rounding(moments: Moments) -> Array:
    """An allowance for rounding errors, which add up like a random walk over the work of a sample."""
    return np.finfo(float).eps * np.abs(moments.mean[:, :-1]) * np.sqrt(1 + moments.mean[:, -1:])


def _standard_errors(values: Moments, target: Target, count: Array) -> Array:
    """The half-width at `count` draws. Skewness shifts the studentised mean's quantiles (the first Cornish-Fisher
    term), and the longer side is taken for both.
    """
    z = float(target.quantile())
    return target.quantile(values.count) + (2 * z * z + 1) * np.abs(values.skewness) / (6 * np.sqrt(count))


def draws_needed(moments: Moments, target: Target, bias: Values = 0.0) -> Array:
    """Per point, by these moments; infinite if bias and rounding leave no room. The last column is work."""
    values = moments[:, :-1]
    with np.errstate(all="ignore"):
        room = np.maximum(target.allowed(values.mean) - bias - _rounding(moments), 0)
        if_normal = (target.quantile(values.count) * values.deviation / room) ** 2
        needed = (_standard_errors(values, target, np.maximum(if_normal, values.count)) * values.deviation / room) ** 2
    return np.where(values.spread > 0, needed, 0).max(axis=1)


def _planned(moments: Moments, target: Target, bias: Values) -> Array:
    """`draws_needed` with a margin. A mean that is lost in its noise is taken at its largest plausible size."""
    hopeful = Moments(moments.data.copy())
    hopeful.data[1, :, :-1] = np.maximum(np.abs(moments.mean), 3 * moments.stderr)[:, :-1]
    doubt = np.sqrt(np.maximum(moments.kurtosis[:, :-1].max(axis=1) - 1, 0) / moments.count[:, 0])
    return draws_needed(hopeful, target, bias) * np.clip(1 + 2 * doubt, 1.02, 1.5)


def _pilot(sampler: Sampler, estimator: Estimator, fewest: Array, most: Array, known: Array) -> Moments:
    """Grows, up to `most` draws, while its samples are all equal or too heavy-tailed for their mean to be normal."""
    moments = sampler.moments("pilot", estimator, fewest)
    while True:
        values, count = moments[:, :-1], moments.count[:, 0]
        for_tails = np.maximum(100 * values.skewness**2, 50 * (values.kurtosis - 3))
        wanted = np.where((values.spread == 0) & ~known, np.inf, for_tails).max(axis=1)
        more = np.where(wanted > count, np.ceil(np.minimum(np.clip(wanted, 1.5 * count, 8 * count), most)) - count, 0)
        if not (more > 0).any():
            return moments
        moments = moments.merge(sampler.moments("pilot", estimator, np.maximum(more, 0)))


def _to_tolerance(sampler: Sampler, estimator: Estimator, target: Target, bias: Values, known: Array) -> Moments:
    cost = estimator.cost
    limit = np.full(len(cost), target.max_samples // estimator.batch) if target.max_samples else LONGEST // cost
    limit = np.maximum(limit, 2 if target.max_samples else 32)
    fewest = np.minimum(fewest_draws(estimator), limit)
    patience = np.minimum(np.maximum(_PATIENCE // cost // len(cost), 8 * fewest), limit)

    def wanted(moments: Moments) -> Array:
        planned = _planned(moments, target, bias)
        planned = np.where(
            draws_needed(moments, target, bias) > planned, np.maximum(planned, 2 * moments.count[:, 0]), planned
        )
        if not target.max_samples:  # a hopeless run that nobody asked for gets a rough answer, at once
            planned = np.where(planned > 1.5 * limit, patience, planned)
        return np.ceil(np.clip(planned, moments.count[:, 0], limit))

    moments = sampler.moments("samples", estimator, wanted(_pilot(sampler, estimator, fewest, patience, known)))
    while True:
        count = moments.count[:, 0]
        more = np.where(draws_needed(moments, target, bias) > count, wanted(moments) - count, 0)
        if not more.any():
            return moments
        moments = moments.merge(sampler.moments("more samples", estimator, more))


def describe_shortfall(target: Target, half_width: Array, value: Array, needed: float) -> str:
    """Why the tolerance was missed and what it would take, or '' if it was met."""
    missed = half_width > target.allowed(value)
    if target.samples or not missed.any():
        return ""
    text = (
        f"the tolerance was not reached for {_results(missed)}: the half-width is up to {half_width[missed].max():.2g}"
    )
    if not np.isfinite(needed):
        return f"{text}, and the method's bias or rounding alone is above the tolerance. Loosen it."
    limit = f"max_samples is {target.max_samples:.3g}" if target.max_samples else "that is over the default max_samples"
    advice = " For a value near 0, add a tol to the rtol." if target.rtol and not target.tol else ""
    return (
        f"{text}. It would take about {needed:.2g} samples, and {limit}. Raise that, or loosen the tolerance.{advice}"
    )


def _results(which: Array) -> str:
    return "the result" if which.size == 1 else f"{which.sum()} of {which.size} results"


def diagnose(values: Moments, known: Values = False) -> list[str]:
    """Warnings about samples whose error bar may be too small. `known` marks those that are constant by right."""
    warnings = []
    if (heavy := values.kurtosis > HIGH_KURTOSIS).any():
        warnings.append(
            f"the samples of {_results(heavy)} have a high kurtosis, up to {values.kurtosis.max():.3g}: rare large "
            "values carry the variance, which may be infinite, so the error bar may be too small. See whether "
            "stderr halves with four times the samples."
        )
    if (equal := (values.spread == 0) & ~np.asarray(known)).any():
        warnings.append(
            f"all samples of {_results(equal)} are equal, though the problem is not constant. Either the estimator is "
            f"exact here, or it missed what happens less than about 3 times in {values.count[equal].min():.3g} draws; "
            "then the error bar of 0 means nothing."
        )
    return warnings


def estimate(
    sampler: Sampler, estimator: Estimator, target: Target, *, bias: Values = 0.0, known: Values = False
) -> Estimates:
    """Sample until `target` is met. The results are the estimator's columns but the last, point after point.

    `bias` bounds the estimator's bias, and `known` marks the results whose samples are constant by right. Both
    broadcast to (points, columns - 1).
    """
    if not len(estimator.at):
        return NO_ESTIMATES
    known = np.asarray(known)
    if target.samples:
        moments = sampler.moments("samples", estimator, max(2, -(-target.samples // estimator.batch)))
    else:
        moments = _to_tolerance(sampler, estimator, target, bias, known)
    return from_moments(moments, target, bias=bias, known=known, batch=estimator.batch)


def from_moments(
    moments: Moments, target: Target, *, bias: Values = 0.0, known: Values = False, batch: int = 1
) -> Estimates:
    """The estimates and warnings of samples that are already drawn; see `estimate`."""
    values = moments[:, :-1]
    bias = np.broadcast_to(bias, values.mean.shape)
    noise = _standard_errors(values, target, values.count) * values.stderr
    half_width = noise + bias + np.where(values.spread > 0, _rounding(moments), 0)
    needed = float(draws_needed(moments, target, bias).max()) * batch
    warnings = diagnose(values, known)
    if target.samples and (few := values.count < np.maximum(30, 25 * values.skewness**2)).any():
        warnings.append(f"the samples of {_results(few)} are too few or too skewed for a reliable interval.")
    samples = (values.count * batch).astype(np.int64)
    value, stderr, half_width, bias, samples = map(np.ravel, (values.mean, values.stderr, half_width, bias, samples))
    shortfall = describe_shortfall(target, half_width, value, needed)
    return Estimates(value, stderr, half_width, bias, samples, warnings, shortfall)

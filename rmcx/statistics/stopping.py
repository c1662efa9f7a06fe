"""A two-stage stopping rule for independent samples: a pilot run fixes their number.

A pilot, which is thrown away, fixes the number of samples with a margin, so the estimate is a mean of a number of
samples that was chosen before they were drawn. If their own variance shows that the pilot was too hopeful, more are
added; only this brings a bias, of order 1/samples.

The guarantee is the central limit theorem's: for samples of finite variance, the interval covers the mean with a
probability that tends to `confidence`. Heavy tails slow that down, so the pilot grows to 100 · skewness² and 50 ·
excess kurtosis draws, and the estimate gets at least as many.
"""

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics.estimates import NO_ESTIMATES, Estimates, Target
from rmcx.statistics.intervals import LOST_IN_NOISE, Allowance, draws_needed, from_moments, may_be_zero, with_bias
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator, Source

# Budgets, in nanoseconds of the cost model.
_PILOT = 1e8  # for one point's pilot
PATIENCE = 5e8  # for all points together, on samples that the tolerance alone would not ask for
_FOR_ZERO = 5e8  # for all points together, on telling a value from 0 under a relative tolerance
FOR_FEATURES = 60e9  # for all points together, on meeting a feature that a first run has missed
LONGEST = 1800e9  # for one point, unless the user sets max_samples

REPLICATES = 32  # the fewest draws whose variance is good enough for an error bar
_FEWEST_FOR_VARIANCE = 2
_PILOT_DRAWS, _PILOT_REPLICATES = 1000, 64  # at most; a replicate is a mean already, and so is nearly normal
_SMALLEST_REPLICATE = 16  # samples, from which on a draw counts as one
_DIVISOR_SEARCH = 4  # how many times more replicates are acceptable, if their number then divides the samples
_LEAST_PATIENCE = 8  # in pilots
_DRAWS_PER_SQUARED_SKEWNESS, _DRAWS_PER_KURTOSIS = 100, 50  # of a pilot, so that it knows its variance to about 15%
_NORMAL_KURTOSIS = 3
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 8  # of a pilot, per round: few rounds, and little overshoot
_MARGIN_SIGMAS = 2  # the margin on a planned count, in standard errors of the variance
_LEAST_MARGIN, _MOST_MARGIN = 1.02, 1.5
HOPELESS = 1.5  # in limits: a planned count that the margin alone cannot explain


def fewest_draws(estimator: Estimator) -> Array:
    """The size of a pilot, and the least number of draws behind an estimate."""
    most = _PILOT_DRAWS if estimator.batch < _SMALLEST_REPLICATE else _PILOT_REPLICATES
    return np.clip(_PILOT / estimator.cost, REPLICATES, most).astype(np.int64)


def _rounded_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def replicate_size(samples: int, largest: int) -> int:
    """A size that divides `samples` into about 32 replicates, or into more if they would exceed `largest`."""
    least = max(REPLICATES, _rounded_up(samples, largest))
    divisors = (count for count in range(least, _DIVISOR_SEARCH * least) if samples % count == 0)
    return _rounded_up(samples, next(divisors, min(least, samples)))


def plausible_size(mean: Array, stderr: Array) -> Array:
    """The size of a mean, for a relative tolerance. One that is lost in its noise is taken at its largest."""
    return np.maximum(np.abs(mean), LOST_IN_NOISE * stderr)


def draws_to_tell_from_zero(estimator: Estimator) -> Array:
    """How many are spent on a value that `may_be_zero`, unless the user sets max_samples."""
    return np.maximum(_FOR_ZERO // estimator.cost // len(estimator.at), _LEAST_PATIENCE * fewest_draws(estimator))


def hopeful(moments: Moments) -> Moments:
    """With each mean at its plausible size."""
    larger = Moments(moments.data.copy())
    larger.mean[:, :-1] = plausible_size(moments.mean, moments.stderr)[:, :-1]
    return larger


def draws_for_tails(values: Moments, known: Values) -> Array:
    """Per point, for a normal mean and a known variance. It is infinite if the samples are all equal by chance."""
    for_skewness = _DRAWS_PER_SQUARED_SKEWNESS * values.skewness**2
    for_kurtosis = _DRAWS_PER_KURTOSIS * (values.kurtosis - _NORMAL_KURTOSIS)
    blind = (values.spread == 0) & ~np.asarray(known)
    return np.where(blind, np.inf, np.maximum(for_skewness, for_kurtosis)).max(axis=1)


def _planned(moments: Moments, target: Target, bias: Values) -> Array:
    """`draws_needed`, with a margin for the error of the variance."""
    kurtosis = moments.kurtosis[:, :-1].max(axis=1)
    variance_error = np.sqrt(np.maximum(kurtosis - 1, 0) / moments.count[:, 0])
    margin = np.clip(1 + _MARGIN_SIGMAS * variance_error, _LEAST_MARGIN, _MOST_MARGIN)
    return draws_needed(hopeful(moments), target, bias) * margin


def _pilot(sampler: Source, estimator: Estimator, fewest: Array, most: Array, known: Array) -> Moments:
    """Grows, up to `most` draws, while its samples are all equal or too heavy-tailed for their mean to be normal."""
    moments = sampler.moments("pilot", estimator, fewest)
    while True:
        wanted, count = draws_for_tails(moments[:, :-1], known), moments.count[:, 0]
        grown = np.clip(wanted, _LEAST_GROWTH * count, _MOST_GROWTH * count)
        more = np.where(wanted > count, np.ceil(np.minimum(grown, most)) - count, 0)
        if not (more > 0).any():
            return moments
        moments = moments.merge(sampler.moments("pilot", estimator, np.maximum(more, 0)))


def _most_draws(estimator: Estimator, target: Target) -> Array:
    if target.max_samples:
        return np.full(len(estimator.at), max(target.max_samples // estimator.batch, _FEWEST_FOR_VARIANCE))
    return np.maximum(LONGEST // estimator.cost, REPLICATES)


def least_draws(estimator: Estimator, target: Target) -> float:
    """The draws that give the target's `fewest` samples, or 0 if those cannot be afforded."""
    draws = np.ceil(target.fewest / estimator.batch)
    if target.max_samples:
        return draws if target.fewest <= target.max_samples else 0.0
    return draws if draws * estimator.cost.sum() <= FOR_FEATURES else 0.0


def _to_tolerance(
    sampler: Source, estimator: Estimator, target: Target, allowance: Allowance, known: Array, planned: int
) -> Moments:
    limit = _most_draws(estimator, target)
    fewest = np.minimum(fewest_draws(estimator), limit)
    patience = np.maximum(PATIENCE // estimator.cost // len(estimator.at), _LEAST_PATIENCE * fewest)
    patience = np.minimum(patience, limit)

    def wanted(moments: Moments) -> Array:
        moments, bias = with_bias(moments, allowance)
        count, planned = moments.count[:, 0], _planned(moments, target, bias)
        too_hopeful = draws_needed(moments, target, bias) > planned  # a mean in its noise: double, and look again
        planned = np.where(too_hopeful, np.maximum(planned, 2 * count), planned)
        if not target.max_samples:  # a hopeless run that nobody asked for gets a rough answer, at once
            planned = np.where(planned > HOPELESS * limit, patience, planned)
            lost = may_be_zero(target, moments.mean[:, :-1], moments.stderr[:, :-1]).any(axis=1)
            planned = np.where(lost, np.minimum(planned, draws_to_tell_from_zero(estimator)), planned)
        return np.ceil(np.clip(planned, count, limit))

    first = np.minimum(planned, limit) if planned else wanted(_pilot(sampler, estimator, fewest, patience, known))
    moments = sampler.moments("samples", estimator, np.maximum(first, least_draws(estimator, target)))
    while True:
        count, (results, bias) = moments.count[:, 0], with_bias(moments, allowance)
        falls_short = draws_needed(results, target, bias) > count
        more = np.where(falls_short, wanted(moments) - count, 0)
        if not more.any():
            return moments
        moments = moments.merge(sampler.moments("more samples", estimator, more))


def draw(
    sampler: Source, estimator: Estimator, target: Target, allowance: Allowance, known: Values, planned: int = 0
) -> Moments:
    """The samples of `estimate`."""
    if target.samples:
        draws = max(_rounded_up(target.samples, estimator.batch), _FEWEST_FOR_VARIANCE)
        return sampler.moments("samples", estimator, draws)
    return _to_tolerance(sampler, estimator, target, allowance, np.asarray(known), planned)


def estimate(
    sampler: Source,
    estimator: Estimator,
    target: Target,
    *,
    bias: Values = 0.0,
    known: Values = False,
    planned: int = 0,
) -> Estimates:
    """Sample until `target` is met. The results are the estimator's columns but the last, point after point.

    `bias` bounds the estimator's bias, and `known` marks the results whose samples are constant by right. Both
    broadcast to (points, columns - 1). If the caller has `planned` the number of draws, no pilot is taken.
    """
    if not len(estimator.at):
        return NO_ESTIMATES
    moments = draw(sampler, estimator, target, bias, known, planned)
    return from_moments(moments, target, bias=bias, known=known, batch=estimator.batch)

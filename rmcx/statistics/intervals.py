"""Student's t intervals with a Cornish-Fisher term for skewness, and their warnings. A sample's last column is work."""

from dataclasses import replace

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics.estimates import Estimates, Target
from rmcx.statistics.moments import Moments
from rmcx.warning_codes import Code, CodedWarning, without

HIGH_KURTOSIS = 100  # from here on, a few samples carry the variance
_FEWEST_FOR_NORMAL = 30  # draws, for their mean to be about normal
DRAWS_PER_SQUARED_SKEWNESS = 25  # Cochran's rule for the same
# Some 32 large replicates often break that rule by chance. Up to a skewness of 2, its term in the interval will do.
_LARGE_REPLICATE, _REPLICATES_PER_SQUARED_SKEWNESS = 1024, 8
_FEWEST_RARE_VALUES = 15  # samples over kurtosis is about how many of the rare large values were met
_FOR_SKEWNESS, _FOR_KURTOSIS = 100, 50  # draws per skewness² and per excess kurtosis, for a variance good to 15%
_NORMAL_KURTOSIS = 3
_LOST_IN_NOISE = 3  # standard errors: a smaller mean says nothing of the size of the true one


def skewness_term(target: Target, skewness: Values, count: Values = 1.0) -> Array:
    """What skewness adds to a half-width, in standard errors.

    It shifts the studentised mean's quantiles by the first Cornish-Fisher term. The longer side is taken for both.
    """
    z = float(target.quantile())
    return (2 * z * z + 1) * np.abs(skewness) / (6 * np.sqrt(count))


def _standard_errors(values: Moments, target: Target, count: Array) -> Array:
    """The half-width at `count` draws."""
    return target.quantile(values.count) + skewness_term(target, values.skewness, count)


def _rounding(moments: Moments) -> Array:
    """An allowance for rounding errors, which add up like a random walk over the work of a sample."""
    work = moments.mean[:, -1:]
    return np.finfo(float).eps * np.abs(moments.mean[:, :-1]) * np.sqrt(1 + work)


def draws_needed(moments: Moments, target: Target, bias: Values = 0.0) -> Array:
    """Per point, by these moments; infinite if bias and rounding leave no room."""
    values = moments[:, :-1]
    with np.errstate(all="ignore"):
        room = np.maximum(target.allowed(values.mean) - bias - _rounding(moments), 0)
        if_normal = (target.quantile(values.count) * values.deviation / room) ** 2
        quantile = _standard_errors(values, target, np.maximum(if_normal, values.count))
        needed = (quantile * values.deviation / room) ** 2
    return np.where(values.spread > 0, needed, 0).max(axis=1)


def may_be_zero(target: Target, mean: Array, stderr: Array) -> Array:
    """Where the tolerance is only relative, and the mean is lost in its noise. No number of samples may do there."""
    return (np.abs(mean) < _LOST_IN_NOISE * stderr) & bool(target.rtol and not target.tol)


def plausible_size(mean: Array, stderr: Array) -> Array:
    """The size of a mean, for a relative tolerance. One that is lost in its noise is taken at its largest."""
    return np.maximum(np.abs(mean), _LOST_IN_NOISE * stderr)


def hopeful(moments: Moments) -> Moments:
    """With each mean at its plausible size."""
    larger = Moments(moments.data.copy())
    larger.mean[:, :-1] = plausible_size(moments.mean, moments.stderr)[:, :-1]
    return larger


def draws_for_tails(values: Moments, known: Values) -> Array:
    """Per point, for a normal mean and a known variance. It is infinite if the samples are all equal by chance."""
    for_shape = np.maximum(_FOR_SKEWNESS * values.skewness**2, _FOR_KURTOSIS * (values.kurtosis - _NORMAL_KURTOSIS))
    return np.where((values.spread == 0) & ~np.asarray(known), np.inf, for_shape).max(axis=1)


def some_results(which: Array) -> str:
    return "the result" if which.size == 1 else f"{which.sum()} of {which.size} results"


def describe_shortfall(target: Target, half_width: Array, value: Array, needed: float) -> CodedWarning | None:
    """Why the tolerance was missed and what it would take, or None if it was met."""
    missed = half_width > target.allowed(value)
    if target.samples or not missed.any():
        return None
    widest = half_width[missed].max()
    text = f"the tolerance was not reached for {some_results(missed)}: the half-width is up to {widest:.2g}"
    if may_be_zero(target, value, half_width / target.quantile())[missed].all():
        remedy = "For a value near 0, add a tol to the rtol, or raise max_samples."
        return CodedWarning(
            Code.NEAR_ZERO, f"{text}. The value cannot be told from 0, where no relative tolerance can be met. {remedy}"
        )
    if not np.isfinite(needed):
        return CodedWarning(
            Code.BIAS_ABOVE_TOLERANCE,
            f"{text}, and the method's bias or rounding alone is above the tolerance. Loosen it.",
        )
    limit = f"max_samples is {target.max_samples:.3g}" if target.max_samples else "that is over the default max_samples"
    text += f". It would take about {needed:.2g} samples, and {limit}. Raise that, or loosen the tolerance."
    if target.rtol and not target.tol:
        text += " For a value near 0, add a tol to the rtol."
    return CodedWarning(Code.TOO_MANY_SAMPLES, text)


def tail_warnings(values: Moments) -> list[CodedWarning]:
    heavy = values.kurtosis > HIGH_KURTOSIS
    if not heavy.any():
        return []
    return [
        CodedWarning(
            Code.HEAVY_TAILS,
            f"the samples of {some_results(heavy)} have a high kurtosis, up to {values.kurtosis.max():.3g}: rare "
            "large values carry the variance, which may be infinite, so the error bar may be too small. See whether "
            "stderr halves with four times the samples.",
        )
    ]


def _has_few_rare_values(values: Moments) -> Array:
    return (values.kurtosis > HIGH_KURTOSIS) & (values.count < _FEWEST_RARE_VALUES * values.kurtosis)


def without_rarity(estimates: Estimates) -> Estimates:
    """Without the warnings about rare values, for intervals that allow for those."""
    kept = without(estimates.warnings, Code.HEAVY_TAILS, Code.EQUAL_SAMPLES, Code.FEW_SAMPLES)
    return replace(estimates, kurtosis=0.0, warnings=kept)


def if_bounded(estimates: Estimates, is_bounded: bool) -> Estimates:
    """Without the warning of a high kurtosis, if the samples are bounded and so many that their variance is known."""
    if not is_bounded or (estimates.samples < _FEWEST_RARE_VALUES * estimates.kurtosis).any():
        return estimates
    return replace(estimates, kurtosis=0.0, warnings=without(estimates.warnings, Code.HEAVY_TAILS))


def sameness_warnings(values: Moments, known: Values = False) -> list[CodedWarning]:
    """`known` marks the results that are constant by right."""
    equal = (values.spread == 0) & ~np.asarray(known)
    if not equal.any():
        return []
    return [
        CodedWarning(
            Code.EQUAL_SAMPLES,
            f"all samples of {some_results(equal)} are equal, though the problem is not constant. Either the "
            "estimator is exact here, or it missed what happens less than about 3 times in "
            f"{values.count[equal].min():.3g} draws; then the error bar of 0 means nothing.",
        )
    ]


def diagnose(values: Moments, known: Values = False) -> list[CodedWarning]:
    """Warnings about samples whose error bar may be too small."""
    return tail_warnings(values) + sameness_warnings(values, known)


def from_moments(
    moments: Moments,
    target: Target,
    *,
    bias: Values = 0.0,
    known: Values = False,
    batch: int = 1,
    singles: Moments | None = None,
) -> Estimates:
    """The estimates and warnings of samples that are already drawn: for each column but the last, point after point.

    `bias` bounds their bias, and `known` marks the results whose samples are constant by right. A draw stands for
    `batch` samples. Replicates hide the tails, so if the moments of their `singles` are known, those are judged.
    """
    values = moments[:, :-1]
    singles, bias = singles or values, np.broadcast_to(bias, values.mean.shape)
    noise = _standard_errors(values, target, values.count) * values.stderr
    half_width = noise + bias + np.where(values.spread > 0, _rounding(moments), 0)
    warnings = diagnose(singles, known)
    per_skewness = DRAWS_PER_SQUARED_SKEWNESS if batch < _LARGE_REPLICATE else _REPLICATES_PER_SQUARED_SKEWNESS
    few = singles.count < np.maximum(_FEWEST_FOR_NORMAL, per_skewness * singles.skewness**2)
    if target.samples and few.any():
        text = f"the samples of {some_results(few)} are too few or too skewed for a reliable interval."
        warnings.append(CodedWarning(Code.FEW_SAMPLES, text))
    per_draw = batch * singles.count[:, 0] / values.count[:, 0]
    needed = float(np.max(draws_needed(moments, target, bias) * per_draw))
    return Estimates(
        value=values.mean.ravel(),
        stderr=values.stderr.ravel(),
        half_width=half_width.ravel(),
        bias=bias.ravel(),
        samples=(singles.count * batch).astype(np.int64).ravel(),
        warnings=warnings,
        shortfall=describe_shortfall(target, half_width, values.mean, needed),
        kurtosis=np.where(singles.kurtosis > HIGH_KURTOSIS, singles.kurtosis, 0.0).ravel(),
        rare=((singles.spread == 0) & ~np.asarray(known) | _has_few_rare_values(singles) | few).ravel(),
        work=float(moments.mean[:, -1].max()) / batch,
    )

"""The bias controller: it refines a discretisation until its bias is small, and puts a bound on that in the interval.

An estimator declares a `Bias`: the parameter that it comes from, and its order. A `BiasEstimator` measures that bias,
either from two stops on one path (`paired_bias`) or from two independent runs (`separate_bias`). The parameter is
refined until the measured bound is within the factor `most_extrapolation` of the bias that is wanted. Only that last
factor is extrapolated, by the declared order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.statistics import sorting
from rmcx.statistics.estimates import Estimates, Found, Target
from rmcx.statistics.sources import Estimator, Source
from rmcx.warning_codes import Code, CodedWarning

TINY = 1e-300  # stands in for a bound of 0 in a quotient
SIGMAS = 2  # a measured difference is taken at this many standard errors


@dataclass(frozen=True)
class Bias:
    """The mean is off by about a constant times `parameter`^`order`. A contract test measures each declared order."""

    parameter: str
    order: float

    def left_after(self, difference: Values, ratio: float) -> Array:
        """The bias at a value, from the `difference` between the means there and at `ratio` times that value."""
        return difference / (ratio**self.order - 1)


@dataclass(frozen=True)
class Reading:
    """The bias at `value` is at most `bound`, and should be at most `wanted`. If that is out of reach, try `again`."""

    value: Array
    bound: Array
    wanted: Array
    again: Array


class BiasEstimator(Protocol):
    """Arrays have one entry per point, or one for all if the points share the parameter's value."""

    most_extrapolation: float  # by what factor a bound may be extrapolated
    first: Array  # the value to start from
    smallest: Values

    def read(self, values: Array, which: Array) -> Reading:
        """Measure at the `values` of the entries `which`."""

    def bound_at(self, value: float) -> Array:
        """Measure at a value that the user has fixed."""


class Biased(Protocol):
    """An estimator at any value of its parameter."""

    @property
    def bias(self) -> Bias: ...

    def estimator(self, values: Array) -> Estimator: ...

    def bias_estimator(self, sampler: Source, target: Target, given: float | None) -> BiasEstimator: ...


@dataclass(frozen=True)
class Settled:
    """`stuck` marks where the parameter reached its smallest value with the bias still too large."""

    bias: Bias
    value: Array
    bound: Array
    stuck: Array

    @property
    def setting(self) -> str:
        low, high = f"{self.value.min():.2g}", f"{self.value.max():.2g}"
        return f"the {self.bias.parameter} {low}" if low == high else f"the {self.bias.parameter} {low} to {high}"

    @property
    def warnings(self) -> list[CodedWarning]:
        if not self.stuck.any():
            return []
        return [
            CodedWarning(
                Code.BIAS_NOT_SMALL,
                f"the bias could not be made small: it still measures up to {self.bound[self.stuck].max():.2g} at "
                f"the {self.bias.parameter} {self.value[self.stuck].min():.2g}, the smallest that can be used. The "
                "interval includes that, but the true bias may be larger. Look for a jump or a singularity close to "
                "the point.",
            )
        ]


def settle(sampler: Source, biased: Biased, target: Target, given: float | None = None) -> Settled:
    """The parameter's value, unless it is `given`, and a bound on the bias there."""
    bias_estimator, order = biased.bias_estimator(sampler, target, given), biased.bias.order
    value, stuck = bias_estimator.first.copy(), np.zeros(len(bias_estimator.first), bool)
    if given:
        return Settled(biased.bias, np.full(len(value), given), bias_estimator.bound_at(given), stuck)
    bound, unsettled = np.zeros(len(value)), np.arange(len(value))
    smallest = np.broadcast_to(bias_estimator.smallest, len(value))
    while len(unsettled):
        reading = bias_estimator.read(value[unsettled], unsettled)
        may_extrapolate = reading.bound <= bias_estimator.most_extrapolation * reading.wanted
        done = may_extrapolate | (value[unsettled] <= smallest[unsettled])
        cut = np.where(may_extrapolate, reading.wanted / np.maximum(reading.bound, TINY), 1.0)
        cut = np.where(reading.bound > reading.wanted, cut, 1.0)
        final = reading.value * cut ** (1 / order)
        value[unsettled] = np.where(done, final, np.maximum(reading.again, smallest[unsettled]))
        bound[unsettled] = reading.bound * cut
        stuck[unsettled] = ~may_extrapolate
        unsettled = unsettled[~done]
    return Settled(biased.bias, value, bound, stuck)


def found_with(estimates: Estimates, settled: Sequence[Settled]) -> Found:
    warnings = [text for each in settled for text in each.warnings]
    return Found(
        replace(estimates, warnings=warnings + estimates.warnings), " and ".join(each.setting for each in settled)
    )


def estimate(
    sampler: Source,
    biased: Biased,
    target: Target,
    given: float | None = None,
    *,
    known: Values = False,
    beside: Sequence[Settled] = (),
    finish: Callable[..., Estimates] = sorting.estimate,
) -> Found:
    """What `finish` gives at the settled value, with its bias in the interval.

    The estimator's other parameters are settled already, and their biases are `beside` this one.
    """
    return estimate_at(sampler, biased, target, [*beside, settle(sampler, biased, target, given)], known, finish)


def estimate_at(
    sampler: Source,
    biased: Biased,
    target: Target,
    settled: Sequence[Settled],
    known: Values,
    finish: Callable[..., Estimates],
) -> Found:
    """The same once all are `settled`, the last of which is the parameter of `biased`."""
    bound = np.c_[sum(each.bound for each in settled)]
    return found_with(finish(sampler, biased.estimator(settled[-1].value), target, bias=bound, known=known), settled)

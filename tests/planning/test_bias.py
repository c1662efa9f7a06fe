"""The bias controller, on estimators whose bias is known exactly."""

import numpy as np
import pytest
from made_up import biased, estimates

from rmcx.arrays import columns
from rmcx.estimators.discretisations import Bias, Coupled, Uncoupled
from rmcx.planning import bias, stages
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator

SIZES = np.array([0.0, 3.0, 40.0])  # the bias at each point is its size times value^order, and the true mean is 0


def coupled(order, smallest=1e-12, true_order=None):
    power = true_order or order

    def two_stops(fine, coarse):
        def draw(rng, at):
            noise = rng.standard_normal(len(at))
            sample = noise + at[:, 0] * fine**power
            gap = (at[:, 0] + noise) * (fine**power - coarse**power)
            return columns(gap, sample, 1) if coarse else columns(sample, 1)

        return Estimator(draw, columns(SIZES), 10)

    return Coupled(Bias("width", order), two_stops, 300.0, smallest)


def uncoupled(order, smallest=1e-12, true_order=None):
    def draw(rng, at):
        return columns(rng.standard_normal(len(at)) + at[:, 0] * at[:, 1] ** (true_order or order), 1)

    def run(values, points):
        return Estimator(draw, columns(SIZES[points], values), 10)

    return Uncoupled(Bias("width", order), run, len(SIZES), 0.3, smallest)


def estimate(*arguments):
    """With one seed, both calls make the same plan."""
    (plan,) = stages.plans([biased(*arguments)], Sampler(0))
    return estimates(Sampler(0), biased(*arguments)), plan.resolutions[0]


@pytest.mark.parametrize(
    ("kind", "order"), [(coupled, 0.5), (coupled, 1), (coupled, 2), (uncoupled, 1.5), (uncoupled, 2)]
)
def test_the_bias_is_made_small_and_lies_inside_the_interval(kind, order):
    """Where a pilot run bounds it. Independent walks of a lower order are extrapolated: see test_richardson."""
    found, resolution = estimate(kind(order), Target(tol=0.02, confidence=0.9999))
    true_bias = SIZES * resolution.value**order
    assert not found.warnings and not found.shortfall
    assert np.all(true_bias <= 1.25 * found.bias), "a bound at two standard errors may fall a little short"
    assert true_bias.max() > 1e-3 * 0.02, "the parameter is not needlessly small"
    assert np.all(found.bias <= 0.02 / 3 * (1 + 1e-9))
    assert np.all(np.abs(found.value) <= found.half_width) and np.all(found.half_width <= 0.02)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("given", [0.05, 0.2])
@pytest.mark.parametrize("kind", [coupled, uncoupled])
def test_a_given_value_is_kept_and_its_bias_measured(kind, given, order):
    found, resolution = estimate(kind(order), Target(samples=100_000), given)
    assert np.all(resolution.value == given)
    assert found.bias.max() == pytest.approx(40 * given**order, rel=0.15)


@pytest.mark.parametrize("kind", [coupled, uncoupled])
def test_it_says_when_it_could_not(kind):
    found, resolution = estimate(kind(1, smallest=0.01), Target(tol=0.02))
    assert found.warnings[0].code == "bias-not-small" and "width" in found.warnings[0].text
    assert found.shortfall and found.bias.max() >= 0.9 * 40 * resolution.value.min()


def test_a_bias_from_walks_that_the_run_never_saw_is_allowed_for(sampler):
    """One sample in 1/value differs between the stops, and here none does. The bias is half the value."""

    def two_stops(fine, coarse):
        return Estimator(lambda rng, at: columns(0 * at[:, 0], rng.random(len(at)) < 0.5, 1), np.zeros((1, 1)), 10)

    resolution = bias.resolve(sampler, Coupled(Bias("shell", 1), two_stops, 1.0, 1e-12), Target(tol=1e-4))
    assert resolution.value / 2 <= resolution.bias <= 1e-5

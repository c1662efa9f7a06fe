"""The sizing loop, on samples whose distribution is known."""

import tracemalloc

import numpy as np
import pytest
from made_up import estimate

from rmcx.arrays import columns
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator


def normal(rng, at):
    return columns(at[:, 0] + at[:, 1] * rng.standard_normal(len(at)), 1)


def test_each_point_stops_on_its_own(sampler):
    found = estimate(sampler, Estimator(normal, columns([0, 0, 100], [1, 3, 30]), 10), Target(tol=0.01, rtol=1e-3))
    ideal = (1.96 * np.array([1 / 0.01, 3 / 0.01, 30 / 0.1])) ** 2
    assert np.all((0.97 * ideal < found.samples) & (found.samples < 1.3 * ideal))
    assert np.all(found.half_width <= [0.01, 0.01, 0.1001])
    assert not found.shortfall


def test_confidence_and_bias_widen_the_interval(sampler):
    found = estimate(sampler, Estimator(normal, columns(0, 1), 10), Target(tol=0.02, confidence=0.999), bias=0.01)
    assert found.half_width == pytest.approx(3.2905 * found.stderr + 0.01, rel=1e-4)
    assert found.half_width <= 0.02


def test_a_limit_is_reported_with_what_it_would_take(sampler):
    found = estimate(sampler, Estimator(normal, columns(0, 1), 10), Target(tol=1e-4, max_samples=50_000))
    assert found.samples == 50_000
    assert found.shortfall.code == "too-many-samples"
    assert "3.8e+08 samples" in found.shortfall.text or "3.9e+08 samples" in found.shortfall.text


@pytest.mark.parametrize(
    ("target", "code"),
    [
        (Target(tol=1e-9), "too-many-samples"),
        (Target(tol=1e-30), "bias-above-tolerance"),
        (Target(rtol=1e-3), "near-zero"),
    ],
)
def test_a_hopeless_tolerance_ends_by_itself(sampler, target, code):
    assert estimate(sampler, Estimator(normal, columns(1e-9, 1), 1e4), target).shortfall.code == code


@pytest.mark.slow
def test_skewed_samples_are_covered_and_unbiased():
    """Stopping as soon as the interval looks narrow would stop early just when no large sample has come."""
    estimator = Estimator(lambda rng, at: columns(rng.exponential(size=len(at)) ** 3, 1), np.zeros((2000, 1)), 1)
    found = estimate(Sampler(0), estimator, Target(tol=0.8))
    assert np.mean(np.abs(found.value - 6) <= found.half_width) > 0.93
    assert abs(found.value.mean() - 6) < 4 * found.value.std() / np.sqrt(2000)


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        estimate(Sampler(0, workers=1), Estimator(normal, columns(0, 1), 10), Target(samples=samples))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(10)
    assert peak(20_000_000) < 1.5 * peak(500_000)

"""Two levels of a scheme whose bias and noise are known."""

import numpy as np
import pytest
from made_up import biased, estimates

from rmcx.estimators.discretisations import Bias, Uncoupled
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator


def scheme(off_by, points=1, smallest=1e-6):
    """The truth is 1, a sample has the deviation 1, and its work is 1/step."""

    def draw(rng, at):
        return np.column_stack([1 + off_by(at[:, 0]) + rng.standard_normal(len(at)), 1 / at[:, 0]])

    return Uncoupled(Bias("step", 1), lambda h, _: Estimator(draw, h[:, None], 10 / h), points, 0.5, smallest)


class Counting(Sampler):
    def __init__(self):
        super().__init__(0)
        self.work = {}  # which its copies share

    def moments(self, task, estimator, samples):
        moments = super().moments(task, estimator, samples)
        self.work[task] = self.work.get(task, 0) + moments.count[:, -1] @ moments.mean[:, -1]
        return moments


def estimate(sampler, *arguments):
    return estimates(sampler, biased(*arguments))


BIASES = {
    "none": lambda h: 0 * h,
    "first order": lambda h: 2 * h,
    "slower": lambda h: -(h**0.7),
    "faster": lambda h: 20 * h**2,
    "changing sign": lambda h: h - 6 * h**2,
}


@pytest.mark.parametrize("name", BIASES)
@pytest.mark.parametrize("target", [Target(tol=0.06), Target(samples=2000)], ids=["tol", "samples"])
def test_the_interval_covers_whatever_the_real_order(name, target, sampler):
    found = estimate(sampler, scheme(BIASES[name], 400), target)
    assert np.mean(np.abs(found.value - 1) <= found.half_width) >= 0.93
    assert not found.warnings and not found.shortfall and found.half_width.max() <= (target.tol or 0.2)


def test_most_of_the_work_goes_into_the_estimate():
    sampler = Counting()
    estimate(sampler, scheme(BIASES["first order"], 20), Target(tol=2e-2))
    assert sampler.work["samples"] + sampler.work.get("more samples", 0) > 0.8 * sum(sampler.work.values())


@pytest.mark.parametrize(("step", "cost"), [(0.01, 17 / 16), (0.1, 5 / 4), (0.3, 5)])
def test_a_given_step_keeps_the_mean_of_its_own_walks_and_bounds_their_bias(step, cost):
    walks, sampler = scheme(BIASES["first order"]), Counting()
    found = estimate(sampler, walks, Target(samples=400_000), step)
    assert found.value == pytest.approx(1 + 2 * step, abs=4 * found.stderr.item()) and found.stderr < 0.0016
    assert 2 * step <= found.bias < 2 * step + 0.015
    assert sum(sampler.work.values()) * step / 400_000 == pytest.approx(cost)


def test_a_given_step_meets_a_tolerance_only_if_its_bias_leaves_room(sampler):
    walks = scheme(BIASES["first order"])
    assert not estimate(sampler, walks, Target(tol=0.01), 0.001).shortfall
    assert estimate(sampler, walks, Target(tol=0.01), 0.02).shortfall.code == "bias-above-tolerance"


def test_a_bias_that_does_not_fall_is_a_warning(sampler):
    found = estimate(sampler, scheme(lambda h: 0.1 * np.log(h), smallest=1e-3), Target(tol=0.01))
    assert found.warnings[0].code == "bias-not-small" and found.shortfall


def test_a_tolerance_out_of_reach_gets_a_rough_answer(sampler):
    found = estimate(sampler, scheme(BIASES["first order"]), Target(tol=1e-9))
    assert found.shortfall and abs(found.value - 1) < 2 * found.half_width < 0.05

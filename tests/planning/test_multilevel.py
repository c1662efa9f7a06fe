"""On a made-up walk, whose stops are known."""

import numpy as np
import pytest
from scipy import stats

from rmcx.arrays import columns
from rmcx.estimators.discretisations import Bias
from rmcx.planning import multilevel
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator


def estimate(sampler, level_0, difference, target):
    def walk(fine, coarse):
        def draw(rng, at):
            first = level_0(rng, len(at))
            step = difference(rng, len(at))
            return columns(step, first + step, 1) if coarse else columns(first, 1)

        return Estimator(draw, columns(0), 100)

    levels = multilevel.Levels.warmed_up(sampler, walk, [0.1, 0.01], 1000)
    multilevel.sample(levels, target, "measured", Bias("shell", 1), 0.01)
    return multilevel.estimates(levels, target, "measured", Bias("shell", 1), False)


def test_skewed_samples_widen_the_interval_by_the_cornish_fisher_term(sampler):
    found = estimate(
        sampler, lambda rng, n: rng.exponential(size=n), lambda rng, n: np.zeros(n), Target(samples=10_000)
    )
    z = stats.norm.ppf(0.975)
    assert found.half_width / found.stderr - z == pytest.approx((2 * z * z + 1) * 2 / (6 * 100), rel=0.15)


def test_a_constant_first_level_is_no_cause_for_a_warning(sampler):
    for spread, warns in ((1, False), (0, True)):
        found = estimate(
            sampler, lambda rng, n: np.ones(n), lambda rng, n, s=spread: s * rng.normal(size=n), Target(tol=0.1)
        )
        assert any(each.code == "equal-samples" for each in found.warnings) == warns

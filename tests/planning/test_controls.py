"""The control-variate fit, on samples whose best coefficients are known."""

import numpy as np
import pytest

from rmcx.arrays import columns
from rmcx.planning.controls import ControlVariates, fit
from rmcx.statistics.sources import Estimator


def variates(coefficients, scale=1.0, expected=None):
    """Each point has its own mean, and noise of the size 0.1 that no control explains."""

    def draw(rng, at):
        controls = rng.standard_normal((len(at), len(coefficients)))
        score = 100 * at[:, 0] + controls @ coefficients + 0.1 * rng.standard_normal(len(at))
        return np.column_stack([controls, scale * score])

    return ControlVariates(Estimator(draw, columns(range(50)), 10), range(len(coefficients)), -1, expected)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_coefficients_and_the_gain_in_any_units(scale, sampler):
    found = fit(sampler, variates([3, 0, -4], scale), np.inf)
    assert found.coefficients / scale == pytest.approx([3, 0, -4], abs=0.01)
    assert found.quieter == pytest.approx(50, rel=0.1)


def test_controls_that_explain_little_or_would_not_repay_are_left_out(sampler):
    assert not fit(sampler, variates([0.01, 0.01]), np.inf).coefficients.any()
    assert fit(sampler, variates([3, 0, -4]), samples=10) is None


def test_an_expected_coefficient_stands_unless_the_pilot_run_contradicts_it(sampler):
    assert fit(sampler, variates([-0.9], expected=-1), np.inf).coefficients == -1
    assert fit(sampler, variates([-0.4], expected=-1), np.inf).coefficients == pytest.approx([-0.4], abs=0.02)

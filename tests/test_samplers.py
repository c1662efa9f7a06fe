from functools import partial

import numpy as np
import pytest
from scipy import stats

from rmcx import InputError, samplers

N = 50_000


def uniform(size, rng):
    return rng.random(size)


def fits(samples, distribution):
    return stats.kstest(samples, distribution.cdf).pvalue > 1e-4


def test_inversion():
    assert fits(samplers.inversion(stats.gamma(3).ppf, N, 0), stats.gamma(3))


def test_rejection_and_its_rate():
    samples, rate = samplers.rejection(stats.beta(2, 2).pdf, lambda x: 2, uniform, N, 0)
    assert len(samples) == N and fits(samples, stats.beta(2, 2))
    assert rate == pytest.approx(0.5, abs=4 * 0.5 * np.sqrt(0.5 / N))


def test_an_envelope_must_cover_the_density_even_for_one_sample():
    with pytest.raises(InputError, match=r"envelope: does not cover the density: at 0\.[45]"):
        samplers.rejection(stats.beta(2, 2).pdf, lambda x: 1.499, uniform, 1, 0)


def test_a_mixture_comes_in_random_order():
    samples = samplers.mixture([0.25, 0.75], [uniform, lambda size, rng: 1 + 3 * rng.random(size)], N, 0)
    assert fits(samples, stats.uniform(0, 4)) and fits(samples[:2000], stats.uniform(0, 4))


def test_box_muller():
    samples = samplers.box_muller(2 * N + 1, 0, mean=1, deviation=2)
    assert len(samples) == 2 * N + 1 and fits(samples, stats.norm(1, 2))
    assert fits(samples[:-1:2] + samples[1::2], stats.norm(2, np.sqrt(8)))


def test_the_sphere_is_uniform_along_any_axis():
    points = samplers.sphere(N, 0)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)
    assert fits(points @ [1 / 3, 2 / 3, 2 / 3], stats.uniform(-1, 2))


def test_linear_congruential():
    assert samplers.linear_congruential(10_000)[-1] == 1043618065
    assert samplers.linear_congruential(4, 0, multiplier=5, increment=3, modulus=16).tolist() == [3, 2, 13, 4]


def test_a_histogram_keeps_the_mass_that_lies_outside():
    centres, density = samplers.histogram([0.1, 0.2, 0.7, 5], 0, 1, 2)
    assert (centres.tolist(), density.tolist()) == ([0.25, 0.75], [1, 0.5])
    assert samplers.histogram([0.1, 0.7], 0, 1, 2, mass=[3, -1])[1].tolist() == [6, -2]


@pytest.mark.parametrize(
    "call",
    [
        partial(samplers.inversion, lambda u: np.nan, 5),
        partial(samplers.mixture, [0.5, 0.6], [uniform, uniform], 5),
        partial(samplers.sphere, 2.5),
        partial(samplers.rejection, lambda x: 0, lambda x: 1, uniform, 5),
        partial(samplers.histogram, [np.nan], 0, 1, 2),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()

import numpy as np
import pytest
from checks import assert_unbiased

from rmcx.estimators.elliptic.lattice_walk import exact_means, inner_sites, lattice_walk


def harmonic(width, height):
    x, y = np.indices((width, height)) / width
    return x**2 - y**2 + x * y


@pytest.mark.parametrize("shape", [(3, 3), (9, 4), (30, 41)])
def test_the_sparse_solve_keeps_a_harmonic_function(shape):
    values = harmonic(*shape)
    spoiled = values.copy()
    spoiled[1:-1, 1:-1] = 7
    np.testing.assert_allclose(exact_means(spoiled), values, atol=1e-12)


def test_the_walk_agrees_for_any_exit_set(sampler):
    exits = 1.0 * (np.random.default_rng(0).random((12, 7)) < 0.4)
    moments = sampler.moments("walks", lattice_walk(exits), 20_000)
    assert_unbiased(moments[:, 0], exact_means(exits)[1:-1, 1:-1].ravel())


def test_long_blocks_take_as_many_steps_as_single_ones(sampler):
    """x² + y² - steps is a martingale."""
    x, y = np.indices((150, 130))
    site = np.flatnonzero((inner_sites(x) == (70, 60)).all(axis=1))
    steps = sampler.moments("walks", lattice_walk(x).select(site), 100_000)[0, 1]
    assert_unbiased(steps, exact_means(x**2 + y**2)[70, 60] - 70**2 - 60**2, resolution=100)

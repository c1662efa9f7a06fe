import numba
import numpy as np

from rmcx.sampling.vector_math import log, sincos


@numba.njit
def evaluate(x):
    out = np.empty((len(x), 3))
    for i, value in enumerate(x):
        (out[i, 0], out[i, 1]), out[i, 2] = sincos(value), log(abs(value))
    return out


def test_within_a_few_ulp_up_to_large_arguments():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.choice([-1, 1], 50_000) * 10 ** rng.uniform(-8, 14, 50_000), np.arange(1, 999) * np.pi / 2])
    exact = np.column_stack([np.sin(x), np.cos(x), np.log(np.abs(x))])
    assert np.max(np.abs(evaluate(x) - exact) / np.spacing(np.abs(exact))) <= 3


def test_beyond_them_it_gives_no_wrong_number():
    assert np.isnan(evaluate(np.array([1e15]))[0, :2]).all()

import numba
import numpy as np

from rmcx.compiling.lane_streams import new_streams, uniform
from rmcx.compiling.vector_math import log, sincos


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


@numba.njit
def draw(streams, count):
    return np.array([[uniform(streams, lane) for _ in range(count)] for lane in range(streams.shape[1])])


def test_each_lane_has_its_own_stream_of_numpys_sfc64():
    with np.errstate(over="ignore"):
        streams = new_streams(np.random.default_rng(0), 3)
    theirs, generator = [], np.random.SFC64()
    for state in streams.T:
        generator.state = generator.state | {"state": {"state": state.copy()}}
        theirs.append((generator.random_raw(1000) >> np.uint64(12)) / 2**52)
    ours = draw(streams, 1000)
    assert np.array_equal(ours, theirs) and len(np.unique(ours)) == 3000

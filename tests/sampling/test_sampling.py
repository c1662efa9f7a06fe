import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rmcx.arrays import columns
from rmcx.errors import NotFiniteError
from rmcx.sampling.chunks import CHUNK_SAMPLES, cut
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator


def normal(rng, at):
    return columns(at[:, 0] + rng.standard_normal(len(at)), 1)


@given(
    st.lists(st.lists(st.integers(-1000, 1000), min_size=1, max_size=20), min_size=1, max_size=6),
    st.sampled_from([1e-200, 1.0, 1e200]),
    st.sampled_from([0, 1e6]),
)
def test_merged_moments_are_those_of_all_the_samples(parts, scale, offset):
    total = Moments.empty(1, 1)
    for part in parts:
        total = total.merge(Moments.of(columns(scale * (offset + np.array(part)))))
    x, total = np.concatenate(parts), total[0, 0]
    assert total.count == len(x)
    assert total.mean / scale == pytest.approx(offset + x.mean(), abs=1e-8)
    assert total.spread / scale == pytest.approx(x.std(), abs=1e-8)
    if x.std() > 0:
        assert total.skewness == pytest.approx(stats.skew(x), abs=1e-6)
        assert total.kurtosis == pytest.approx(stats.kurtosis(x, fisher=False), abs=1e-6)
    else:
        assert total.spread == 0


@given(st.lists(st.tuples(st.integers(0, 200_000), st.floats(1, 1e5)), min_size=1, max_size=12))
def test_chunks_hold_every_sample_once(requests):
    counts, costs = (np.array(column) for column in zip(*requests, strict=True))
    chunks = list(cut(Estimator(normal, columns(range(len(counts))), costs), counts, 0, "task"))
    seen = np.zeros(len(counts), int)
    for chunk in chunks:
        seen[chunk.at[:, 0].astype(int)] += chunk.counts
        assert chunk.counts.sum() <= CHUNK_SAMPLES + 1
    assert seen.tolist() == counts.tolist()
    assert len({chunk.key for chunk in chunks}) == len(chunks)


def test_results_depend_on_the_seed_and_not_on_the_threads():
    estimator = Estimator(normal, columns([0, 5, 10]), 1e4)
    one, many, other = (Sampler(*run).moments("a", estimator, [50_000, 7, 3000]) for run in ((1, 1), (1, 5), (2, 5)))
    assert one.data.tobytes() == many.data.tobytes() != other.data.tobytes()
    assert one.count[:, 0].tolist() == [50_000, 7, 3000]


def test_chunks_and_repeated_tasks_get_their_own_streams(sampler):
    estimator = Estimator(normal, columns(0), 1e6)
    draws = np.concatenate([sampler.collect(task, estimator, 500)[:, 0] for task in "aab"])
    assert len(np.unique(draws)) == 1500


def test_a_long_mean_keeps_its_digits(sampler):
    moments = sampler.moments("a", Estimator(normal, columns(1e9), 10), 5_000_000)[0, 0]
    assert abs(moments.mean - 1e9) < 4 * moments.stderr
    assert moments.deviation == pytest.approx(1, abs=0.002)


def test_an_overflow_is_an_error_that_names_the_point(sampler):
    estimator = Estimator(lambda rng, at: np.exp(at), columns([1, 800]), 10)
    with pytest.raises(NotFiniteError, match=r"overflow at \(800\)"):
        sampler.moments("a", estimator, 10)

"""Independent and Array-RQMC variates, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from rmcx.compiling.vector_math import on_circle
from rmcx.wavefront.streams import STREAMS
from rmcx.wavefront.walks import Walk

N = 4000
LEVEL = 1e-4  # of each Kolmogorov-Smirnov test

# Rows of variates, and the distribution of each row.
KINDS = {
    "uniforms": (lambda noise: noise.uniforms(3), stats.uniform()),
    "exponentials": (lambda noise: noise.exponentials(), stats.expon()),
    "normals": (lambda noise: noise.normals(3), stats.norm()),
    **{
        f"directions in {d}": (lambda noise, d=d: noise.directions(d), stats.beta((d - 1) / 2, (d - 1) / 2, -1, 2))
        for d in (2, 3, 5)
    },
}


def noise_for(walk, count=N):
    rng = np.random.default_rng(0)
    walkers, noise = walk.start(rng, rng.random((2, count)))
    walkers.next_round()
    return noise


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("walk", [Walk(), Walk().together(np.full(N // 4, 4))], ids=["independent", "Array-RQMC"])
def test_each_walker_gets_the_right_distribution(walk, kind):
    """Of each ensemble, one walker is taken."""
    make, distribution = KINDS[kind]
    variates = make(noise_for(walk))
    rows = np.hstack([variates(N)[:, :N:4].copy() for _ in range(20)])
    assert all(stats.kstest(row, distribution.cdf).pvalue > LEVEL for row in rows)
    assert np.abs(np.corrcoef([*rows, np.roll(rows[0], 1)]) - np.eye(len(rows) + 1)).max() < 4 / np.sqrt(rows.shape[1])
    if kind.startswith("directions"):
        assert np.allclose(np.linalg.norm(rows, axis=0), 1, rtol=1e-14)


@pytest.mark.parametrize("kind", ["normals", "directions in 2", "directions in 3"])
@pytest.mark.parametrize("count", [1, N + 1])
def test_so_it_does_in_single_precision(kind, count):
    make, distribution = KINDS[kind]
    variates = make(noise_for(Walk(precision=np.float32), count))
    rows = np.hstack([variates(count)[:, :count].copy() for _ in range(5 * N // count)])
    assert rows.dtype == np.float32
    assert all(stats.kstest(row, distribution.cdf).pvalue > LEVEL for row in rows)
    others = [np.roll(rows[0], lanes) for lanes in (1, STREAMS // 2, STREAMS)]
    for values in (np.array([*rows, *others]), np.array([rows[-1], *others]) ** 2):
        assert np.abs(np.corrcoef(values) - np.eye(len(values))).max() < 4 / np.sqrt(rows.shape[1])
    if kind.startswith("directions"):
        assert np.abs(np.linalg.norm(rows, axis=0) - 1).max() < 1e-6


def test_an_ensemble_spreads_its_uniforms_evenly():
    uniforms = noise_for(Walk().together(np.array([N // 2, N // 2]))).uniforms(2)(N)[:, :N]
    assert np.abs(uniforms.reshape(4, -1).mean(axis=1) - 0.5).max() < 2 / N  # independent ones are 25 / N off


def test_each_stream_is_numpys_sfc64():
    noise, generator = noise_for(Walk(), STREAMS), np.random.SFC64()
    theirs = []
    for state in noise.streams.T[:STREAMS]:
        generator.state = generator.state | {"state": {"state": state.copy()}}
        theirs.append((generator.random_raw(50) >> np.uint64(12)) / 2**52)
    ours = noise.uniforms(50)(STREAMS)[:, :STREAMS].T
    assert np.array_equal(ours, theirs) and len(np.unique(ours)) == ours.size


def test_a_point_on_the_circle_has_its_angle_to_rounding():
    turns = np.append(np.linspace(0, 1, 17), np.random.default_rng(0).random(100))
    wanted = np.column_stack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
    assert np.array([on_circle(each) for each in turns]) == pytest.approx(wanted, abs=2e-15, rel=0)

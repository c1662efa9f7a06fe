"""The normals in single precision, against Box and Muller's formula in double."""

import numpy as np
import pytest
from scipy import stats

from rmcx.wavefront.normals import draw_normals, normal_rows
from rmcx.wavefront.streams import STREAMS, new_streams


def pairs_of(first, second):
    """From these integers of 32 bits. A stream's next word is the sum of three words of its state."""
    streams, rows = new_streams(np.random.default_rng(0)), np.empty((1, 2 * STREAMS))
    pairs = []
    for block in np.hstack([first.reshape(-1, STREAMS), second.reshape(-1, STREAMS)]):
        streams[:], streams[0, :STREAMS] = 0, block.view(np.uint64)
        draw_normals(rows, 2 * STREAMS, streams)
        pairs.append(rows.reshape(2, -1).copy())
    return np.hstack(pairs)


def test_rounding_changes_no_normal_by_much_and_the_variance_by_less_than_1e_7():
    rng, count = np.random.default_rng(1), 1 << 19
    lengths, turns = rng.integers(0, 2**40, count), rng.integers(0, 2**23, count)
    lengths[:40] >>= np.arange(40, 0, -1)  # into the farthest tail
    radius, angle = np.sqrt(-2 * np.log((lengths + 1) / 2**40)), 2 * np.pi * turns / 2**23
    exact = radius * [np.sin(angle), np.cos(angle)]
    found = pairs_of((lengths >> 9).astype(np.uint32), (turns << 9 | lengths % 2**9).astype(np.uint32))
    assert radius[0] > 7.4 and np.abs(found - exact)[:, radius > 0.1].max() < 5e-6
    assert np.abs(np.mean(found**2 - exact**2, axis=1)).max() < 1e-7
    assert np.abs(np.mean(found - exact, axis=1)).max() < 1e-7


@pytest.mark.parametrize("n", [1, 2, 7, 2 * STREAMS + 1])
def test_all_lanes_and_rows_are_filled_independently(n):
    rng = np.random.default_rng(0)
    lanes = np.unique([0, n // 2, (n + 1) // 2 % n, min(STREAMS, n - 1), n - 1])
    draws = np.array([normal_rows(rng, 3, n)[:, lanes].ravel() for _ in range(2000)]).T
    for values in (draws, draws**2):
        assert np.abs(np.corrcoef(values) - np.eye(len(values))).max() < 4.5 / np.sqrt(2000)
    assert all(stats.kstest(row, "norm").pvalue > 1e-4 for row in draws)

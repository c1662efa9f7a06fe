"""The Hilbert curve and the sort along it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rmcx.wavefront import hilbert


def order_of(points):
    return np.argsort(hilbert.ranks(np.ascontiguousarray(points), np.zeros(points.shape[1], np.int64), 1))


@pytest.mark.parametrize("axes", range(1, hilbert.MOST_AXES + 1))
def test_the_curve_goes_from_each_cell_to_a_neighbour(axes):
    """On both levels: through the fine cells of the first two coarse ones."""
    table, depth = hilbert.curve(axes).astype(int), 12 // axes

    def path(orientation):
        cells = np.argsort(table[orientation] & 4095)
        return cells, np.array([cells >> (k * depth) & ((1 << depth) - 1) for k in range(axes)])

    cells, coarse = path(0)
    fine = [(coarse[:, [i]] << depth) + path(table[0, cells[i]] >> 12)[1] for i in range(40)]
    assert np.all(np.abs(np.diff(coarse)).sum(axis=0) == 1)
    assert np.all(np.abs(np.diff(np.hstack(fine))).sum(axis=0) == 1)


@given(st.integers(1, 4).flatmap(lambda axes: arrays(float, st.tuples(st.just(axes), st.integers(1, 40)))))
def test_any_points_get_each_rank_of_their_group_once(points):
    groups = np.arange(points.shape[1]) % 3
    ranks = hilbert.ranks(points, groups, 3)
    assert all(sorted(ranks[groups == group]) == list(range(np.sum(groups == group))) for group in range(3))


def test_neighbours_in_the_order_are_close():
    points = np.random.default_rng(0).random((2, 4000)) * [[1], [100]] + 1e6
    steps = np.diff(points[:, order_of(points)]) / [[1], [100]]
    assert np.sqrt(np.mean(steps**2)) < 1.5 / np.sqrt(4000)

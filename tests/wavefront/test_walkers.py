"""The table of walkers, with walks whose lengths are known."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmcx.arrays import as_samples
from rmcx.wavefront import walkers as module
from rmcx.wavefront.walkers import Halted, Wavefront

LENGTHS = st.lists(st.integers(0, 12), min_size=1, max_size=300).map(lambda lengths: np.array(lengths, float))
PRECISIONS = st.sampled_from([np.float64, np.float32])


def count_down(walkers):
    """Each walk moves by its own stride, until it has no steps left."""
    while walkers.next_round():
        n = walkers.retire(walkers.left)
        walkers.position[:, :n] += walkers.stride[:n]
        walkers.left[:n] -= 1


def wavefront(lanes, lengths, **more):
    strides = np.arange(len(lengths), dtype=float)
    return Wavefront(lanes, np.stack([strides, -strides]), left=lengths, stride=strides, **more)


@given(LENGTHS, st.integers(1, 200), PRECISIONS)
def test_every_walk_ends_once_with_its_own_fields_whatever_the_lanes(lengths, lanes, precision):
    walkers = wavefront(lanes, lengths, weight=2.0, transient=["stride"], precision=precision)
    numbers = np.arange(len(lengths))
    count_down(walkers)
    ended = walkers.ended
    expected = [numbers * (lengths + 1), numbers * (lengths - 1), lengths, 2 + 0 * lengths]
    assert np.array_equal(as_samples(ended.position, ended.steps, ended.weight).T, expected)
    assert not hasattr(ended, "stride") and not walkers.is_cut_off.any()


@given(LENGTHS, st.integers(1, 200), PRECISIONS)
def test_a_restart_goes_on_from_each_end(lengths, lanes, precision):
    walkers = wavefront(lanes, lengths, precision=precision)
    count_down(walkers)
    walkers.ended.left[:] = 3
    walkers.restart()
    count_down(walkers)
    x, _, steps = as_samples(walkers.ended.position, walkers.ended.steps).T
    assert np.array_equal(steps, lengths + 3) and np.array_equal(x, np.arange(len(lengths)) * (lengths + 4))


@given(LENGTHS, st.integers(1, 200))
def test_a_limit_on_the_steps_marks_the_walks_that_it_cuts_off(lengths, lanes):
    walkers = wavefront(lanes, lengths, most_steps=5)
    count_down(walkers)
    assert np.array_equal(walkers.ended.steps, np.minimum(lengths, 5))
    assert np.array_equal(walkers.is_cut_off, lengths >= 5)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize("copies", [1, 50])
def test_a_margin_that_is_no_number_ends_its_walk(copies, precision):
    walkers = wavefront(200, np.tile([2, np.nan, 1], copies), precision=precision)
    count_down(walkers)
    assert walkers.ended.steps.tolist() == [2, 0, 1] * copies


def test_a_walk_that_nobody_waits_for_stops(monkeypatch):
    monkeypatch.setattr(module, "_thread", threading.local())
    module.halt_on(event := threading.Event())
    walkers = wavefront(8, np.array([np.inf]))
    event.set()
    with pytest.raises(Halted):
        count_down(walkers)

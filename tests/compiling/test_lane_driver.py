"""The lane driver, on walks whose every sample is known. They run in the interpreter, which checks their indices."""

import threading

import numpy as np
import pytest
from checks import wait_for
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from rmcx.compiling import lane_noise
from rmcx.compiling.crowds import order_for
from rmcx.compiling.jit import building
from rmcx.compiling.lane_driver import LANES, Check, Walk, drive
from rmcx.sampling.workers import Threads

LEFT, LABEL, SEEN, NOISE = range(4)


def start(given, S, w, at, sample):
    S[LEFT, w], S[LABEL, w], S[SEEN, w] = at[sample, 0], at[sample, 1], np.nan


def count_down(rng, given, S, w):
    S[LEFT, w] -= 1


def look(rng, given, S, w):
    S[SEEN, w] = S[LEFT, w]


def run(walk, at, columns, axes=0, seed=0):
    token = building.set(None)
    try:
        with np.errstate(over="ignore"):
            return drive(walk())(np.random.default_rng(seed), at, columns, (), order_for(axes, 8), np.empty(0))
    finally:
        building.reset(token)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=20), st.sampled_from([1, LANES // 4]), st.integers(0, 2))
def test_every_walk_is_finished_once_and_its_steps_are_counted(lengths, copies, axes):
    """The first check ends the walks of an odd length, and the second the others."""

    def ending(parity):
        def ends(rng, given, S, w, out, sample):
            if S[LABEL, w] % 2 == parity:
                out[sample, 0] += 1
                out[sample, 1] = S[LABEL, w]
            return S[LABEL, w] % 2 == parity

        return ends

    def is_clear(S, w):
        assert S[SEEN, w] == S[LEFT, w], "a new walker is measured before it is judged"
        return S[SEEN, w] > 0

    def walk():
        checks = [Check([look], is_clear, ending(1)), Check([], is_clear, ending(0))]
        return Walk(NOISE + 2, start, checks, [lane_noise.direction(2, NOISE)], [count_down], [LEFT, LABEL])

    at = np.column_stack([lengths * copies, 10 * np.arange(len(lengths) * copies) + lengths * copies]).astype(float)
    times_ended, labels, steps = run(walk, at, 3, axes).T
    assert np.all(times_ended == 1) and np.all(labels == at[:, 1]) and np.all(steps == at[:, 0])


def noises_seen(count, **options):
    def ends(rng, given, S, w, out, sample):
        out[sample, :-1] = S[NOISE:-1, w]
        return True

    def walk():
        noises = [lane_noise.direction(3, NOISE), lane_noise.normals(1, NOISE + 4)]
        return Walk(NOISE + 6, start, [Check([], lambda S, w: S[LEFT, w] > 0, ends)], noises, [count_down], [LEFT])

    return run(walk, np.ones((count, 2)), 7, **options)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_the_noises_of_a_walker_are_independent_and_have_their_laws(is_sorted):
    """Sorted walkers depend on each other, so there it is the same one of many crowds."""
    out = np.array([noises_seen(3, axes=1, seed=seed)[2] for seed in range(600)]) if is_sorted else noises_seen(600)
    assert np.allclose(np.linalg.norm(out[:, :3], axis=1), 1)
    assert all(stats.kstest(out[:, k], stats.uniform(-1, 2).cdf).pvalue > 1e-3 for k in range(3))
    assert stats.kstest(out[:, 4], stats.norm.cdf).pvalue > 1e-3
    assert np.abs(np.corrcoef(out[:, [0, 1, 2, 4]].T) - np.eye(4)).max() < 4 / np.sqrt(600)


def test_the_noises_of_a_crowd_cancel():
    means = noises_seen(600, axes=1)[:, [0, 1, 2, 4]].mean(axis=0)
    assert np.abs(means).max() < 0.25 / np.sqrt(600)


def test_a_halted_thread_walks_no_further():
    def walk():
        never_ends = Check([], lambda S, w: True, None)
        return Walk(NOISE + 2, start, [never_ends], [lane_noise.direction(2, NOISE)], [count_down], [LEFT])

    is_walking, has_returned = threading.Event(), threading.Event()

    def work(_, item):
        if item == "fails":
            is_walking.wait()
            raise KeyboardInterrupt
        is_walking.set()
        run(walk, np.ones((4, 2)), 2, axes=1)
        has_returned.set()

    with pytest.raises(KeyboardInterrupt):
        list(Threads(2).results(work, None, ["fails", "walks"]))
    wait_for(has_returned.is_set)

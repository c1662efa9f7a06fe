"""Forked workers, and the chunks of a wavefront."""

import multiprocessing
import os
import signal
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from checks import solve
from hypothesis import given
from hypothesis import strategies as st

from rmcx.errors import InputError
from rmcx.sampling.chunks import cut
from rmcx.sampling.processes import Processes
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.walks import Walk

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems use threads")


@dataclass(frozen=True)
class WhoDraws(Walk):
    def __call__(self, rng, at):
        return np.column_stack([rng.random(len(at)), np.full(len(at), os.getpid())])


def in_main_thread(monkeypatch):
    """Some versions of pytest-xdist run the tests in another one."""
    monkeypatch.setattr("rmcx.sampling.sampler.can_fork", lambda: True)


@on_linux
def test_processes_draw_the_bytes_of_one_thread_and_then_are_gone(monkeypatch):
    in_main_thread(monkeypatch)
    estimator, children = Estimator(WhoDraws(), np.zeros((3, 1)), 1000.0), multiprocessing.active_children()
    alone, together = (Sampler(0, jobs).collect("task", estimator, 50_000) for jobs in (1, 3))
    assert np.array_equal(alone[:, 0], together[:, 0]) and len(np.unique(alone[:, 0])) == 150_000
    assert len(set(together[:, 1]) - {os.getpid()}) == 3
    assert multiprocessing.active_children() == children


@on_linux
def test_an_error_in_a_worker_comes_after_the_results_before_it():
    def task(failing, item):
        if item == failing:
            raise InputError("is bad", ("key",))
        return item

    seen = []
    with pytest.raises(InputError, match="key: is bad"):
        for _, result in Processes(2).results(task, 5, range(20)):
            seen.append(result)
    assert seen == [0, 1, 2, 3, 4]


@on_linux
def test_a_worker_that_is_killed_is_reported():
    with pytest.raises(Exception, match="worker process"):
        list(Processes(2).results(lambda _, item: item == 3 and os.kill(os.getpid(), signal.SIGKILL), None, range(9)))


def test_a_python_function_is_called_in_the_users_own_process(monkeypatch):
    in_main_thread(monkeypatch)
    counts = []

    def boundary(x, y):
        counts.append(np.size(x))
        return x * y

    problem = {"kind": "elliptic", "domain": {"box": [[0, 1], [0, 1]]}, "at": [[0.3, 0.4]], "method": "wos"}
    solve(problem, boundary=boundary, samples=500_000, jobs=2)
    assert sum(counts) > 500_000


@given(st.lists(st.tuples(st.integers(0, 200_000), st.floats(100, 1e5)), min_size=1, max_size=6), st.data())
def test_the_chunks_of_a_wavefront_hold_each_sample_once_and_resume_after_any_of_them(points, data):
    counts, cost = np.array([count for count, _ in points]), np.array([cost for _, cost in points])
    estimator = Estimator(WhoDraws(), np.zeros((len(points), 1)), cost)
    chunks, total = list(cut(estimator, counts, 0, "task")), 0 * counts
    for chunk in chunks:
        total[chunk.first :][: len(chunk.counts)] += chunk.counts
    assert np.array_equal(total, counts) and len({chunk.key for chunk in chunks}) == len(chunks)
    done = data.draw(st.integers(0, len(chunks)))
    rest = cut(estimator, counts, 0, "task", sum(chunk.parts for chunk in chunks[:done]))
    assert [(each.key, each.counts.tolist()) for each in rest] == [(c.key, c.counts.tolist()) for c in chunks[done:]]

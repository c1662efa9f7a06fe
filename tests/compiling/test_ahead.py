import subprocess
import sys
import time

import pytest

from rmcx.compiling import ahead, cache, installations, library

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the cache has no locks there")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RMCX_CACHE_DIR", str(tmp_path / "cache"))
    installations.register()


@pytest.fixture
def started(monkeypatch):
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(popen(*a, **k)) or processes[-1])
    return processes


def miss(name):
    for listener in cache.MISS_LISTENERS:
        listener(name)


def test_each_entry_of_a_group_names_kernels_that_no_other_does():
    names = library.kernel_names()
    for beginning in sum(ahead.GROUPS.values(), ()):
        assert any(name.startswith(f"rmcx.{beginning}") for name in names), beginning
    grouped = [name for group in ahead.groups_by_name() for name in group]
    assert len(grouped) == len(set(grouped))


def test_the_group_of_the_latest_miss_comes_first_and_from_its_end():
    groups, order = [["a", "b"], ["c", "d"], ["e", "f"]], []
    while name := ahead.next_kernel(groups, ["c", "e", "unlisted"]):
        (installations.own_folder() / f"{name}-key").mkdir()
        order.append(name)
    assert "".join(order) == "fedcba"


def test_a_helper_compiles_what_goes_with_a_miss_and_ends_with_the_solve(started):
    *_, missed, last = ahead.groups_by_name()[-2]
    with ahead.compiling_ahead(cores=2):
        miss(missed)
        (helper,) = started
        while not installations.holds(last) and helper.poll() is None:
            time.sleep(0.05)
    assert installations.holds(last)
    assert helper.poll() is not None


def test_a_helper_ends_by_itself_if_the_solve_is_killed():
    done = subprocess.run([sys.executable, "-m", ahead.__name__], input=b"", check=False)
    assert done.returncode == 0
    assert installations.kernel_count() == 0


@pytest.mark.parametrize(("cores", "name"), [(1, "rmcx.wavefront.walkers._start"), (4, "formula_0123.evaluate")])
def test_none_starts_on_one_core_or_for_a_formula(started, cores, name):
    with ahead.compiling_ahead(cores):
        miss(name)
    assert not started


def test_a_solve_goes_on_if_no_helper_can_start(started, monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such program")
    with ahead.compiling_ahead(cores=2):
        miss("rmcx.wavefront.walkers._start")
    assert not started
    assert not cache.MISS_LISTENERS

"""A real scheduler and real worker processes on loopback, each with a cache and a folder of its own."""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest
from checks import contents, solve, wait_for
from scipy import sparse

import rmcx
from rmcx.runs.jobs import open_workers
from rmcx.shipped import CONFIGS

pytestmark = pytest.mark.wide

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask(folder, *arguments, **environment):
    folder.mkdir()
    environment = os.environ | {"RMCX_CACHE_DIR": str(folder / "cache"), **environment}
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    process = subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder, self.started = stack, folder, 0
        file = folder / "scheduler.json"
        stack.enter_context(dask(folder / "scheduler", "scheduler", "--port", "0", "--scheduler-file", str(file)))
        self.client = stack.enter_context(
            distributed.Client(scheduler_file=str(file), timeout=60, set_as_default=False)
        )
        self.address = json.loads(file.read_text())["address"]
        self.workers = [self.add_worker(), self.add_worker()]

    def add_worker(self, **environment):
        before, self.started = set(self.client.nthreads()), self.started + 1
        arguments = ("worker", self.address, "--nthreads", "1", "--no-nanny")
        process = self.stack.enter_context(dask(self.folder / f"worker{self.started}", *arguments, **environment))
        wait_for(lambda: set(self.client.nthreads()) - before)
        return process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


def same(first, second):
    return all(np.array_equal(first.tables["solution"][k], column) for k, column in second.tables["solution"].items())


def test_an_experiment_gives_the_bytes_of_threads(cluster, cli):
    for out, options in (("threads", ()), ("dask", ("--scheduler", cluster.address))):
        assert cli("run", "primer-fig7", "--profile", "smoke", "--out", out, *options).exit_code == 0
    assert contents(Path("dask/primer-fig7"), "*.csv") == contents(Path("threads/primer-fig7"), "*.csv")
    assert list(cluster.folder.glob("worker*/cache/**/*.nbc"))


@pytest.mark.slow
def test_domain_decomposition_with_its_subdomain_solves(cluster):
    problem = CONFIGS / "problems" / "elliptic-drift.yaml"
    assert same(*(solve(problem, method="pdd", tol=0.1, scheduler=where) for where in (None, cluster.address)))


@pytest.mark.slow
def test_sorted_and_shared_walks(cluster):
    problem = {"kind": "elliptic", "domain": {"ball": {"center": [0, 0], "radius": 1}}, "boundary": "y > 0"}
    for at in ([[0.5, 0.2]], {"grid": [16, 16]}):
        solution = solve(problem, at=at, samples=5000)
        assert any("sorted" in note or "share" in note for note in solution.notes)
        assert solve(problem, at=at, samples=5000, scheduler=cluster.address).results == solution.results


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thermal-bridge", "insulated-pipe", "bus", "default-risk", "heston"])
def test_materials_totals_conductors_and_many_dimensions(name, cluster):
    problem = CONFIGS / "problems" / f"{name}.yaml"
    here, there = (solve(problem, samples=2000, scheduler=where) for where in (None, cluster.address))
    assert (here.results, here.totals) == (there.results, there.totals)


def test_a_sweep_of_the_users_own_experiment(cluster, cli, empty_pdfs):
    cli("new", "mine")
    for out, options in (("threads", ()), ("dask", ("--scheduler", cluster.address))):
        assert (
            cli("sweep", "mine.py", "--vary", "power=1,2", "--profile", "smoke", "--out", out, *options).exit_code == 0
        )
    assert contents(Path("dask"), "*.csv") == contents(Path("threads"), "*.csv")


def test_an_error_on_a_worker_comes_back_as_a_message(cluster):
    with pytest.raises(rmcx.InputError, match=r"f = 'sqrt\(x\)' is not a number"):
        solve({"kind": "integral", "f": "sqrt(x)", "domain": [-1, 1], "method": "plain"}, scheduler=cluster.address)


def test_a_large_input_is_sent_once_and_few_tasks_are_in_flight(cluster, monkeypatch):
    run, sent, taken = distributed.Client.run, [], []

    def counting(client, function, *arguments, **options):
        if function.__name__ == "store":
            sent.extend(options["workers"])
        return run(client, function, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "run", counting)
    with open_workers(None, cluster.address, print) as workers:
        for _ in range(2):
            taken.clear()
            items = (taken.append(i) or i for i in range(1, 100))
            for item, value in workers.results(np.take, np.arange(1e6), items):
                assert value == item and len(taken) <= item + 8
    assert sorted(sent) == sorted(cluster.client.nthreads())


@pytest.mark.slow
def test_a_worker_dies_and_another_joins_in_the_middle_of_a_run(cluster, monkeypatch):
    ring = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(50_000, 50_000))
    problem = {"kind": "ivp", "A": ring, "y0": np.sin(np.arange(50_000)), "at": 5, "components": [100], "samples": 1e7}
    submit, submitted, joined = distributed.Client.submit, [], threading.Event()

    def disturbed(client, *arguments, **options):
        submitted.append(1)
        if len(submitted) == 12:
            cluster.workers[0].kill()
            cluster.workers[0] = cluster.add_worker()
            joined.set()
        return submit(client, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", disturbed)
    assert same(solve(problem, scheduler=cluster.address), solve(problem))
    assert joined.is_set() and len(submitted) > 16


def test_another_version_on_a_worker(cluster, cli, tmp_path):
    (tmp_path / "old" / "rmcx").mkdir(parents=True)
    (tmp_path / "old" / "rmcx" / "__init__.py").write_text("__version__ = '0.0.1'")
    worker = cluster.add_worker(PYTHONPATH=str(tmp_path / "old"))
    result = cli("run", "primer-fig2", "--scheduler", cluster.address)
    worker.kill()
    assert result.exit_code == 2 and "has rmcx 0.0.1" in result.stderr


def test_an_unreachable_scheduler_and_a_missing_extra(cli, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = cli("run", "primer-fig2", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert result.exit_code == 2 and "cannot reach a Dask scheduler" in result.stderr
    assert "expected 'local'" in cli("run", "primer-fig2", "--scheduler", "lokal").stderr
    monkeypatch.setitem(sys.modules, "rmcx.sampling.cluster", None)
    assert "extra 'cluster'" in cli("run", "primer-fig2", "--scheduler", "local").stderr


def test_a_local_cluster_listens_on_loopback_only():
    before = set(psutil.Process().children(recursive=True))
    with open_workers(2, "local", print) as workers:
        assert [value for _, value in workers.results(pow, 2, [1, 2, 3])] == [2, 4, 8]
        processes = [psutil.Process(), *set(psutil.Process().children(recursive=True)) - before]
        hosts = {c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN}
    assert hosts == {"127.0.0.1"}


def test_a_client_or_a_cluster_object_serves_and_stays_open(cluster):
    problem = {"kind": "integral", "f": "x^2", "domain": [0, 1], "method": "plain"}
    options = {
        "n_workers": 1,
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as local:
        for scheduler in (cluster.client, local):
            assert same(solve(problem, scheduler=scheduler), solve(problem))
        assert (cluster.client.status, local.status.name) == ("running", "running")
    with pytest.raises(rmcx.InputError, match="scheduler: expected 'local'"):
        solve(problem, scheduler=4)


def test_local_workers_neither_trim_their_memory_nor_change_our_environment():
    before = dict(os.environ)
    with open_workers(1, "local", print) as workers:
        ((_, threshold),) = workers.results(os.getenv, "MALLOC_TRIM_THRESHOLD_", ["unset"])
        assert dict(os.environ) == before
    assert (threshold, dict(os.environ)) == (before.get("MALLOC_TRIM_THRESHOLD_", "unset"), before)


@pytest.mark.slow
def test_reflecting_walks_and_a_gradient(cluster):
    boundary = [{"part": "bottom", "value": "x"}, {"transfer": 2}]
    problem = {
        "kind": "elliptic",
        "domain": {"box": [[0, 1]] * 2},
        "boundary": boundary,
        "at": [[0.5, 0.5]],
        "gradient": True,
    }
    assert same(solve(problem, scheduler=cluster.address), solve(problem))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["parabolic", "conductivity", "passage-drift", "bvp-slopes", "ivp-backwards", "integral-limits"]
)
def test_examples_of_further_forms(name, cluster):
    problem = CONFIGS / "problems" / f"{name}.yaml"
    assert same(solve(problem, scheduler=cluster.address), solve(problem))

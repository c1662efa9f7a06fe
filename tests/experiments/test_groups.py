"""A group runs side by side, with the bytes of a run on one core, and ends with a table."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from rmcx.experiments import registry
from rmcx.experiments.primer import fig2

QUICK = ("fig4", "primer-fig2", "primer-fig6")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, experiments run one after another")


@pytest.fixture
def few(monkeypatch, empty_pdfs):
    monkeypatch.setattr(registry, "EXPERIMENTS", tuple(map(registry.find, QUICK)))


def data_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).glob("*/*.csv")}


def test_any_number_of_cores_gives_the_same_files_progress_and_a_row_per_source(cli, few):
    one, several = (cli("run", "all", "--jobs", jobs, "--out", jobs) for jobs in (1, 4))
    assert data_in("1") == data_in("4") != {}
    for done in (one, several):
        assert done.exit_code == 0 and "3 of 3 experiments, 100% of the work" in done.stderr
        assert [line.partition(":")[0] for line in done.stdout.splitlines() if line.startswith(QUICK)] == [*QUICK]
        thesis, primer, whole = (line.split() for line in done.stdout.splitlines()[-3:])
        assert (thesis[0], primer[:5]) == ("thesis", ["primer", "5", "0", "0", "0"])
        assert int(whole[1]) == int(thesis[1]) + 5


@on_linux
def test_an_experiment_whose_process_dies_stops_no_other(cli, few, monkeypatch):
    monkeypatch.setattr(fig2, "compute", lambda parameters, sampler: os._exit(9))
    done = cli("run", "all", "--jobs", 2)
    assert done.exit_code == 1 and "primer-fig2: its process has died" in done.stderr
    assert {path.name for path in Path("results").iterdir()} == {"fig4", "primer-fig6"}


@on_linux
@pytest.mark.wide
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_group_leaves_checkpoints_and_no_process(stop, tmp_path):
    command = [sys.executable, "-m", "rmcx", "run", "mlwos", "--jobs", "2", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while len({path.parent for path in tmp_path.glob(".*-checkpoint/*.npz")}) < 2:
            assert process.poll() is None
            time.sleep(0.1)
        process.send_signal(stop)
        process.communicate(timeout=60)  # the pipes stay open while any of its processes lives
    assert process.returncode == (130 if stop == signal.SIGTERM else -stop)
    assert not list(tmp_path.glob("*/run.json"))

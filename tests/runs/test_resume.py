"""Interrupted and killed runs, and what `--resume` makes of their checkpoints."""

import contextlib
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from checks import contents, solve, wait_for

import rmcx
from rmcx.sampling import chunks
from rmcx.shipped import CONFIGS

pytestmark = pytest.mark.wide

PROBLEM = "kind: integral\nf: exp(x)\ndomain: sides.csv\nmethod: plain\nsamples: 2e6\n"
CHECKPOINT = Path("out/.p.rmcx-checkpoint")
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def problem(cli):
    Path("p.yaml").write_text(PROBLEM)
    Path("sides.csv").write_text("0\n1\n")
    return ("solve", "p.yaml", "--format", "csv", "--out", "out", "--jobs", 1)


def interrupt(cli, sampled, *command, after=20):
    sampled.clear()
    sampled.stop = after
    stopped = cli(*command)
    assert stopped.exit_code == 130 and "--resume" in stopped.stderr
    sampled.stop = None
    sampled.clear()


def test_only_the_rest_is_drawn_even_after_comments_and_reordering(cli, problem, sampled):
    whole, total = cli(*problem).stdout, len(sampled)
    interrupt(cli, sampled, *problem)
    Path("p.yaml").write_text("# later\n" + "\n".join(PROBLEM.replace("2e6", "2000000").split("\n")[::-1]))
    interrupt(cli, sampled, *problem, "--resume", after=5)
    assert cli(*problem, "--resume", "--jobs", 3).stdout == whole
    assert len(sampled) == total - 25
    assert not CHECKPOINT.exists()


@pytest.mark.parametrize("name", ["insulated-pipe", "bus", "allen-cahn"])
def test_totals_rows_of_a_matrix_and_levels_go_on_where_they_were(name, cli, sampled):
    command = ("solve", CONFIGS / "problems" / f"{name}.yaml", "--samples", 500, "--format", "csv", "--jobs", 1)
    whole, total = cli(*command).stdout, len(sampled)
    interrupt(cli, sampled, *command, after=total - 1)
    assert cli(*command, "--resume").stdout == whole and len(sampled) == 1


def test_without_a_result_folder_the_checkpoint_is_in_the_cache(cli, problem, sampled):
    whole, total = cli(*problem[:4]).stdout, len(sampled)
    interrupt(cli, sampled, *problem[:4], "--jobs", 1)
    assert cli(*problem[:4], "--resume").stdout == whole and len(sampled) == total - 20


@pytest.mark.parametrize(
    ("change", "named"), [(("--seed", 1), "seed"), (("--set", "f=x"), "f"), ((), "the file sides.csv")]
)
def test_a_change_is_named_and_the_checkpoint_is_kept(change, named, cli, problem, sampled):
    interrupt(cli, sampled, *problem)
    if not change:
        Path("sides.csv").write_text("0\n2\n")
    resumed = cli(*problem, *change, "--resume")
    assert f"{named} changed" in resumed.stderr
    assert resumed.stdout == cli(*problem, *change).stdout
    assert list(CHECKPOINT.iterdir())


@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-300] + b"x" + b[-299:]])
def test_a_damaged_checkpoint_is_noticed(damage, cli, problem, sampled):
    interrupt(cli, sampled, *problem)
    for path in CHECKPOINT.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    resumed = cli(*problem, "--resume")
    assert "damaged" in resumed.stderr and resumed.stdout == cli(*problem).stdout


def test_a_checkpoint_from_a_newer_release_is_refused(cli, problem):
    CHECKPOINT.mkdir(parents=True)
    np.savez(CHECKPOINT / "a.npz", about=json.dumps({"format_version": 99}))
    result = cli(*problem, "--resume")
    assert result.exit_code == 2 and "newer rmcx" in result.stderr


@pytest.mark.slow
def test_a_group_skips_what_is_complete_and_resumes_stored_rows(cli, sampled, empty_pdfs):
    command = ("run", "primer", "--profile", "smoke", "--jobs", 1)
    cli("run", "primer-fig2", *command[2:], "--out", "alone")
    edited, left = len(sampled), 8
    cli(*command, "--out", "whole")
    interrupt(cli, sampled, *command, after=len(sampled) - edited - left)
    Path("results/primer-fig2/histogram.csv").write_text("x\n")
    resumed = cli(*command, "--resume")
    assert "primer-table1 is complete" in resumed.stderr and "primer-fig2 is complete" not in resumed.stderr
    assert len(sampled) == edited + left
    for folder in Path("whole").iterdir():
        assert contents(folder, "*.csv") == contents(Path("results") / folder.name, "*.csv")


def test_a_full_disk_keeps_the_earlier_results_and_the_work(cli, problem, sampled, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    cli(*problem)
    before = contents(Path("out/p"))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        failed = cli(*problem, "--seed", 1)
    assert failed.exit_code == 2 and "Free some space" in failed.stderr and contents(Path("out/p")) == before
    sampled.clear()
    assert cli(*problem, "--seed", 1, "--resume").exit_code == 0 and not sampled


def test_python_functions_cannot_be_resumed(tmp_path):
    with pytest.warns(UserWarning, match="cannot resume"):
        rmcx.solve({"kind": "integral", "f": np.exp, "domain": [0, 1], "method": "plain"}, out=tmp_path, resume=True)


def start(*arguments):
    command = [sys.executable, "-m", "rmcx", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def is_past_the_pilots():
    """On a slow machine a pilot is stored as running too, and then removed."""
    for path in CHECKPOINT.glob("*-running.npz"):
        with contextlib.suppress(FileNotFoundError), np.load(path) as archive:
            return any(done > 1 for done in json.loads(archive["about"].item())["done"].values())
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGTERM", 130), ("SIGKILL", -9)])
def test_a_real_signal(stop, status, problem):
    endless = (*problem, "--samples", "1e13")
    process = start(*endless)
    try:
        wait_for(is_past_the_pilots)
        process.send_signal(getattr(signal, stop))
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == status and ("--resume" in errors) == (status == 130)
    (path,) = CHECKPOINT.glob("*-running.npz")
    with np.load(path) as archive:
        ((request, done),) = json.loads(archive["about"].item())["done"].items()
        assert archive[request][0, 0, 0] == done * chunks.CHUNK_SAMPLES


@pytest.mark.slow
def test_two_runs_at_once_on_one_folder_and_one_new_cache(cli, problem, monkeypatch, tmp_path):
    monkeypatch.setenv("RMCX_CACHE_DIR", str(tmp_path / "cache"))
    outputs = [process.communicate()[0] for process in [start(*problem, "--seed", seed) for seed in (0, 1)]]
    seed = json.loads(Path("out/p/run.json").read_text())["seed"]
    assert all(outputs) and Path("out/p/solution.csv").read_text() == outputs[seed]
    assert [path.name for path in Path("out").iterdir()] == ["p"]


def test_what_format_1_stored_still_opens(cli, sampled, tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    assert cli("plot", "primer-fig2", "--out", ".").exit_code == 0
    assert cli("report", "--out", ".").exit_code == 0 and "Kolmogorov" in Path("README.md").read_text("utf-8")
    assert cli("run", "primer-fig2", "--config", "primer-fig2/config.yaml").exit_code == 0
    sampled.clear()
    resumed = cli("solve", "p.yaml", "--out", ".", "--resume", "--format", "json")
    assert len(sampled) == 12, "the checkpoint holds 19 of the 31 chunks"
    assert json.loads(resumed.stdout)["results"][0]["estimate"] == pytest.approx(np.e - 1, abs=2e-3)


@pytest.mark.parametrize("at", [[[0.5, 0.2]], {"grid": [20, 20]}], ids=["sorted", "shared"])
def test_sorted_and_shared_walks_resume_to_the_same_digits(at, tmp_path, sampled):
    problem = {"kind": "elliptic", "domain": {"ball": {"center": [0, 0], "radius": 1}}, "boundary": "y > 0", "at": at}
    problem |= {"tol": 0.01 if "grid" in at else 3e-4}
    whole = solve(problem, jobs=1)
    chunks, sampled.stop = len(sampled), len(sampled) - 3
    sampled.clear()
    with pytest.raises(KeyboardInterrupt):
        solve(problem, jobs=1, out=tmp_path)
    sampled.clear()
    sampled.stop = None
    assert solve(problem, out=tmp_path, resume=True).results == whole.results
    assert len(sampled) == 3 < chunks

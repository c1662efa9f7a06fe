"""`rmcx compare`: two seeds agree, and two problems do not."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from checks import quick_and_slow

from rmcx.reporting.tables import read_csv, to_csv

STORED = Path(__file__).parents[1] / "stored"
pytestmark = pytest.mark.usefixtures("empty_pdfs")


def compared(cli, command, *second):
    cli(*command, "--out", "a")
    cli(*command, *second, "--out", "b")
    return cli("compare", "a", "b")


@pytest.mark.parametrize("name", quick_and_slow(["primer-fig2", "primer-table1"], ["lecture-pi", "iterpdd-fig2"]))
def test_two_seeds_agree(name, cli):
    done = compared(cli, ["run", name], "--seed", 1)
    assert done.exit_code == 0 and "seed differs: 0 and 1" in done.stdout


@pytest.mark.parametrize(
    ("name", "change"), [("primer-fig2", "rate=3"), ("primer-table1", "problem.f=sqrt(x)*exp(1.02*x^2)")]
)
@pytest.mark.parametrize("seed", [0, 1])
def test_two_problems_do_not(name, change, seed, cli):
    done = compared(cli, ["run", name, "--profile", "smoke"], "--set", change, "--seed", seed)
    assert done.exit_code == 1 and f"{change.partition('=')[0]} differs" in done.stdout


def test_a_value_that_has_moved_is_named(cli):
    shutil.copytree(STORED / "release-0.1.0" / "results", "a")
    shutil.copytree("a", "b")
    assert cli("compare", "a", "b").exit_code == 0
    claims = Path("b/primer-table2/claims.csv")
    claims.write_text(claims.read_text("utf-8").replace(",-0.49", ",-0.45"), "utf-8")
    done = cli("compare", "a", "b")
    assert done.exit_code == 1 and done.stdout.endswith("These do not: primer-table2.\n")
    assert [line.split()[0] for line in done.stdout.splitlines() if line.strip().endswith("differ")] == ["order"]


def test_a_released_folder_agrees_with_a_new_run_that_has_more_claims(cli):
    cli("run", "primer-fig2", "--seed", 5)
    done = cli("compare", STORED / "format-1" / "primer-fig2", "results")
    assert done.exit_code == 0 and "only in one" in done.stdout


@pytest.mark.parametrize(("second", "status"), [(["--seed", 1], 0), (["--set", "f=1.02*x"], 1)])
def test_solved_problems(second, status, cli):
    Path("p.yaml").write_text("kind: integral\nf: x\ndomain: [0, 1]\nmethod: plain\nsamples: 1e5\n")
    assert compared(cli, ["solve", "p.yaml"], *second).exit_code == status


def test_folders_without_results_or_with_none_in_common_are_refused(cli):
    Path("empty").mkdir()
    for other, words in (("empty", "holds no results"), ("missing", "no folder"), (STORED / "format-1", "in common")):
        done = cli("compare", STORED / "release-0.1.0" / "results", other)
        assert done.exit_code == 2 and words in done.stderr


SWEEP = ["sweep", "p.yaml", "--vary", "define.k=1,2.5", "--repeats", 16]
POWER = "kind: integral\ndefine: {k: 1}\nf: x^k\ndomain: [0, 1]\nmethod: plain\nsamples: 1e4\n"


@pytest.mark.parametrize(
    ("second", "status", "words"),
    [
        (["--seed", 1], 0, "seed differs"),
        (["--repeats", 3, "--seed", 1], 0, "--repeats differs: 16 and 3"),
        (["--set", "f=1.02*x^k", "--seed", 1], 1, "f differs"),  # single runs are only 2.5 standard errors apart
    ],
)
def test_sweeps_are_compared_by_their_means_over_the_repeats(second, status, words, cli):
    Path("p.yaml").write_text(POWER)
    done = compared(cli, SWEEP, *second)
    assert done.exit_code == status and words in done.stdout and "define.k = 2.5: the result" in done.stdout


def test_sweeps_are_paired_by_their_settings_in_any_order(cli):
    Path("p.yaml").write_text(POWER)
    cli("sweep", "p.yaml", "--vary", "define.k=1,2,3", "--vary", "method=plain,antithetic", "--out", "a")
    cli("sweep", "p.yaml", "--vary", "method=antithetic,plain", "--vary", "define.k=3,1.5,1", "--out", "b")
    cli("sweep", "p.yaml", "--vary", "define.k=7,8", "--out", "c")
    done = cli("compare", "a", "b")
    outcomes = [line.split("  ")[-1].strip() for line in map(str.strip, done.stdout.splitlines()) if "result" in line]
    assert done.exit_code == 0 and sorted(outcomes) == ["agree"] * 4 + ["only in one"] * 4
    assert cli("compare", "a", "c").exit_code == 1
    cli("solve", "p.yaml", "--out", "solved")
    assert "a sweep of a problem" in cli("compare", "a", "solved/p").stdout


@pytest.mark.parametrize(("second", "status"), [(["--seed", 1], 0), (["--set", "rate=3"], 1)])
def test_sweeps_of_an_experiment_are_compared_claim_by_claim(second, status, cli):
    done = compared(cli, ["sweep", "primer-fig2", "--vary", "samples=2e4,4e4", "--repeats", 2], *second)
    assert done.exit_code == status and "samples = 40000, repeat 1: " in done.stdout


def test_a_released_sweep_agrees_with_itself_until_a_result_is_lost(cli):
    for name in "ab":
        shutil.copytree(STORED / "release-0.3.0" / "results" / "sweep", name)
    assert cli("compare", "a", "b").exit_code == 0
    runs = read_csv(Path("b/sweep.csv"))
    runs["estimate"][0] = np.nan
    Path("b/sweep.csv").write_text(to_csv(runs))
    assert cli("compare", "a", "b").exit_code == 1
    Path("b/sweep.csv").write_text("samples,other\n1,2\n")
    assert cli("compare", "a", "b").exit_code == 2

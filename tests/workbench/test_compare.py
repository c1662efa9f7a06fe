"""`rmcx compare`: two seeds agree, and two problems do not."""

import shutil
from pathlib import Path

import pytest
from checks import quick_and_slow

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

import csv
import json

import pytest
from checks import (
    assert_results_hold,
    assert_solves,
    assert_within_intervals,
    contents,
    is_shared,
    quick_and_slow,
    solve,
)

import rmcx
from rmcx import shipped
from rmcx.problems.loading import load
from rmcx.reporting.digits import digits_for
from rmcx.reporting.tables import all_results, to_csv

QUICK = ["bvp", "ivp-sparse"]
EXAMPLES = [path.stem for path in shipped.examples()]
PROBLEM = "KIND: Integral\nf: x^2   # a comment\ndomain: [0, 3]\ntol: 1e-2\nmethod: plain\nexact: 9\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM)
    return "p.yaml"


@pytest.mark.wide
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_are_valid_where_they_are_copied(name, cli):
    assert cli("example", name, "--out", "copy").exit_code == 0
    assert load(f"copy/{name}.yaml").check()


@pytest.mark.parametrize("name", quick_and_slow(QUICK, EXAMPLES))
def test_examples_are_right_and_their_results_repeat(name, cli, tmp_path):
    assert cli("example", name, "--out", "copy").exit_code == 0
    first = solve(f"copy/{name}.yaml", out="a", jobs=1)
    assert first.converged
    if "exact" in first.tables.get("totals", ()):
        assert_results_hold(first)
    elif "exact" in first.tables["solution"] and is_shared(first):
        assert_within_intervals(first.tables["solution"])
    elif "exact" in first.tables["solution"]:
        assert_solves(first)
    assert first.warnings == []
    assert {f"{name}.png", "solution.csv", "run.json"} <= contents(tmp_path / "a" / name).keys()
    again = cli("solve", f"a/{name}/config.yaml", "--jobs", 3, "--format", "csv")
    assert again.stdout == to_csv(all_results(first.tables))
    assert first.totals or again.stdout_bytes == (tmp_path / "a" / name / "solution.csv").read_bytes()


def test_formats_agree(cli, file):
    data = json.loads(cli("solve", file, "--format", "json").stdout)
    (row,) = csv.DictReader(cli("solve", file, "--format", "csv").stdout.splitlines())
    assert (data["method"], data["warnings"], data["results"][0]["at"]) == ("plain", [], None)
    assert float(row["estimate"]) == data["results"][0]["estimate"]
    assert f"{data['results'][0]['estimate']:.4f} " in cli("solve", file).stdout


def test_options_replace_the_files_goal(cli, file):
    data = json.loads(cli("solve", file, "--samples", "1e3", "--method", "antithetic", "--format", "json").stdout)
    assert (data["method"], data["results"][0]["samples"]) == ("antithetic", 1000)


def test_max_samples_gives_what_there_is_and_status_1(cli, file):
    result = cli("solve", file, "--set", "max_samples=5000", "--format", "json")
    assert result.exit_code == 1
    data = json.loads(result.stdout)
    assert data["results"][0]["samples"] == 5000
    assert data["warning_codes"] == ["too-many-samples"]
    assert f"warning: {data['warnings'][0]} [too-many-samples]" in result.stderr
    needed = float(result.stderr.split("would take about ")[1].split()[0])
    assert needed == pytest.approx(1.96**2 * 64.8 / 0.01**2, rel=0.1)  # 64.8 is the variance of 3 x²


def test_errors_name_the_file_and_the_line(cli, tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM.replace("x^2", "2x"))
    result = cli("solve", "p.yaml", "--out", "o")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr == "error: p.yaml, line 2: f: in '2x': a product needs its '*': write 2*x.\n"
    assert not (tmp_path / "o/p").exists()


def test_a_problem_does_not_replace_an_experiments_results(cli, tmp_path):
    (tmp_path / "fig4.yaml").write_text(PROBLEM)
    cli("run", "fig4", "--profile", "smoke")
    assert "another command" in cli("solve", "fig4.yaml", "--out", "results").stderr


def test_example_lists_and_suggests(cli):
    assert "ivp-sparse" in cli("example").stdout
    assert "Did you mean 'fredholm'" in cli("example", "fredhom").stderr


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.23456, 0.012, "1.235"), (1234567.8, 250, "1.23457e+06"), (1.5e-9, 2e-11, "1.500e-09"), (0.001, 0.5, "0.00")],
)
def test_digits_match_the_error(value, error, text):
    assert digits_for(value, error) == text


def test_run_from_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = rmcx.run("green-average", profile="smoke", calls=10)
    assert (run.id, run.claims[0].claim, run.paths) == ("fig4", "mean", [])
    assert (run.tables["calls"]["depth"] == 0).sum() == 10
    assert list(tmp_path.iterdir()) == []


def test_python_users_hear_of_a_missed_tolerance():
    with pytest.warns(UserWarning, match="not reached"):
        assert not rmcx.solve(
            rmcx.IntegralProblem(f="x", domain=[0, 1], tol=1e-9, max_samples=100, method="plain")
        ).converged


def test_every_public_name_exists():
    assert all(getattr(rmcx, name).__name__.removeprefix("rmcx.") == name for name in rmcx.__all__)

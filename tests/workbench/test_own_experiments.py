"""`rmcx new`, and experiments in the user's own files."""

from pathlib import Path

import pytest
from checks import claims_in, contents

import rmcx


@pytest.fixture
def script(cli, empty_pdfs):
    assert cli("new", "mine").exit_code == 0
    return Path("mine.py")


def edit(script, old, new):
    """Returns the number of the line."""
    text = script.read_text("utf-8")
    script.write_text(text.replace(old, new, 1), "utf-8")
    return text[: text.index(old)].count("\n") + 1


def test_the_new_file_runs_like_a_shipped_experiment(cli, script):
    assert cli("run", "mine.py", "--set", "power=3").exit_code == 0
    assert claims_in(Path("results/mine"))["area"]["verdict"] == "reproduced"
    cli("run", "mine.py", "--config", "results/mine/config.yaml", "--out", "again", "--jobs", 1)
    assert contents(Path("again/mine"), "*.csv") == contents(Path("results/mine"), "*.csv")
    assert cli("plot", "mine.py").exit_code == 0
    assert "Did you mean 'power'" in cli("run", "mine.py", "--set", "powr=3").stderr
    assert rmcx.run(script, profile="smoke").tables["areas"]["samples"][-1] == 1000
    assert len(rmcx.sweep(script, {"power": [1, 2]}, profile="smoke").tables["sweep"]["claim"]) == 2


def test_a_fault_of_one_per_cent_fails_its_claim(cli, script):
    edit(script, "return rng.random", "return 1.01 * rng.random")
    assert cli("run", "mine.py").exit_code == 1


def test_an_edited_file_is_not_taken_for_complete(cli, script):
    cli("run", "mine.py")
    assert "complete" in cli("run", "mine.py", "--resume").stderr
    edit(script, "(10, p.samples", "(20, p.samples")
    assert "complete" not in cli("run", "mine.py", "--resume").stderr


def test_new_never_overwrites(cli, script):
    script.unlink()
    Path("mine.yaml").write_text("mine")
    assert cli("new", "mine").exit_code == 2
    assert not script.exists() and Path("mine.yaml").read_text() == "mine"
    assert [cli("new", name).exit_code for name in ("fig3", "a b", "no/where")] == [2, 2, 2]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("import rmcx", "import rmcx rmcx", "SyntaxError"),
        ("import rmcx", "import no_such_module", "ModuleNotFoundError"),
        ("** p.power", "** p.powr", "AttributeError"),
        ("sampler.mean(heights, size)", "sampler.mean(lambda n, rng: 1.0, size)", "shape"),
        ('last["exact"]', 'last["exakt"]', "KeyError"),
        ("def claims(p, tables):", "def claims(p, tables):\n    return [True]", "rmcx.claim"),
        ("def compute(p, sampler):", "def compute(p, sampler):\n    return {'../up': {'a': 1}}", "single words"),
    ],
)
def test_a_fault_is_told_by_its_line_and_earlier_results_stay(old, new, words, cli, script):
    Path("results/mine").mkdir(parents=True)
    Path("results/mine/notes.txt").write_text("mine")
    line = edit(script, old, new)
    done = cli("run", "mine.py", "--profile", "smoke")
    assert done.exit_code == 2 and f"mine.py, line {line}: " in done.stderr and words in done.stderr
    assert contents(Path("results/mine")) == {"notes.txt": b"mine"}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("axes.legend()", "raise SystemExit", "SystemExit"),
        ("def plot(tables):", "def plot(tables):\n    return None", "Matplotlib figure"),
    ],
)
def test_a_fault_in_the_plot_does_not_cost_the_tables(old, new, words, cli, script):
    line = edit(script, old, new)
    done = cli("run", "mine.py", "--profile", "smoke")
    assert done.exit_code == 2 and f"mine.py, line {line}: " in done.stderr and words in done.stderr
    assert contents(Path("results/mine")).keys() == {"areas.csv", "claims.csv", "config.yaml", "run.json"}


def test_a_missing_file_or_part_is_named(cli, script):
    edit(script, "def plot", "def draw")
    assert "lacks a function plot" in cli("run", "mine.py").stderr
    assert cli("run", "other.py").exit_code == 2


def test_opening_a_folder_runs_no_code(cli, script):
    edit(script, '"The estimate is', '"<script>a|b</script> The estimate is')
    cli("run", "mine.py")
    for path in (script, Path("results/mine/mine.py")):
        path.write_text("open('ran', 'w')")
    for command in (["show", "mine"], ["show", "mine.py"], ["compare", "results", "results"], ["report"]):
        assert cli(*command).exit_code == 0
    page = Path("results/report.html").read_text("utf-8")
    assert not Path("ran").exists() and "Your own experiments" in page and "<script>" not in page


def test_it_may_draw_samples_and_solve_problems(cli, script):
    edit(
        script,
        "    sizes = ",
        """    pairs = sampler.draw(lambda size, rng: rng.random((size, 2)), 5)
    problem = {"kind": "integral", "f": "x", "domain": [0, 1]}
    first, second = (sampler.solve(problem, samples=100).results[0] for _ in range(2))
    assert pairs.shape == (5, 2) and first.estimate != second.estimate and abs(first.estimate - 0.5) < 0.15
    sizes = """,
    )
    assert rmcx.run(script).claims[0].verdict == "reproduced"


@pytest.mark.parametrize(
    ("numbers", "keys", "verdict"),
    [
        ((1.01, 0.01, 1), {}, "reproduced"),
        ((1.1, 0.01, 1), {}, "failed"),
        ((1.1, 0.01, 1), {"tolerance": 0.1}, "reproduced"),
        ((1.01, 0.01, 1), {"paper": 2}, "corrected"),
        ((1.1, 0.1, 1), {}, "inconclusive"),
        ((float("nan"), 0, 1), {}, "inconclusive"),
    ],
)
def test_the_verdicts(numbers, keys, verdict):
    assert rmcx.claim("name", "text", *numbers, **keys).verdict == verdict

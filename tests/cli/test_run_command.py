import json
from dataclasses import replace

import pytest
from checks import claims_in, contents, python

from rmcx import __version__
from rmcx.estimators.odes import poisson
from rmcx.experiments import registry
from rmcx.experiments.thesis import fig4
from rmcx.sampling.sampler import Sampler

SMOKE = ("--profile", "smoke")


def test_fig3_reproduces_the_thesis(cli, tmp_path):
    result = cli("run", "poisson-convergence")
    assert result.exit_code == 0
    claims = claims_in(tmp_path / "results/fig3")
    assert {claim["verdict"] for claim in claims.values()} == {"reproduced"}
    assert list(claims["sigma-order"]) == ["claim", "statement", "paper", "expected", "measured", "stderr", "verdict"]
    assert {"fig3.png", "fig3.pdf", "config.yaml", "run.json"} <= contents(tmp_path / "results/fig3").keys()
    assert "sigma-order" in result.stdout
    assert "fig3.png" in result.stdout
    assert result.stderr == ""


def test_a_biased_estimator_fails(cli, tmp_path, monkeypatch):
    def biased(*arguments):
        estimator = forward(*arguments)
        return replace(estimator, draw=lambda rng, at: 1.05 * estimator.draw(rng, at))

    forward = poisson.forward
    monkeypatch.setattr(poisson, "forward", biased)
    result = cli("run", "fig3")
    assert result.exit_code == 1
    assert {claim["verdict"] for claim in claims_in(tmp_path / "results/fig3").values()} == {"failed"}


def test_the_bytes_depend_on_the_config_alone(cli, tmp_path):
    cli(
        "run",
        "fig3",
        *SMOKE,
        "--seed",
        7,
        "--set",
        "problem.define.a=5e-1",
        "--set",
        "repeats=1e1",
        "--jobs",
        1,
        "--out",
        "a",
    )
    cli("run", "fig3", "--config", "a/fig3/config.yaml", "--jobs", 3, "--out", "b")
    cli("run", "fig3", "--config", "a/fig3/config.yaml", "--seed", 8, "--out", "c")
    a, b, c = (contents(tmp_path / name / "fig3", "*.csv") for name in "abc")
    assert a == b != c
    assert json.loads((tmp_path / "b/fig3/run.json").read_text())["profile"] == "smoke"


def test_the_printed_config_changes_nothing(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(cli("config", "fig4").stdout, "utf-16")
    cli("run", "fig4", *SMOKE, "--out", "a")
    cli("run", "fig4", *SMOKE, "--config", "mine.yaml", "--out", "b")
    assert contents(tmp_path / "a/fig4", "*.[cy]*") == contents(tmp_path / "b/fig4", "*.[cy]*") != {}


def test_another_problem_is_out_of_a_claims_scope(cli, tmp_path):
    assert cli("run", "fig1", *SMOKE, "--set", "problem.f=sqrt(x)").exit_code == 0
    claim = claims_in(tmp_path / "results/fig1")["trapezoid-order"]
    assert float(claim["measured"]) == pytest.approx(-1.5, abs=0.05)
    assert claim["verdict"] == "inconclusive"


@pytest.mark.parametrize(
    ("arguments", "file", "message"),
    [
        (["fig33"], "", "Did you mean 'fig3'"),
        (["fig3", "--set", "repets=5"], "", "--set repets=5: repets: unknown key. Did you mean 'repeats'"),
        (["fig3", "--set", "fixed_sigma=0"], "", "fixed_sigma: must be greater than 0"),
        (["fig3", "--set", "sigma.low=-1"], "", "sigma.low: must be greater than 0"),
        (["fig3", "--set", "repeats=2.5"], "", "whole number"),
        (["fig3", "--set", "repeats=[1]"], "", "expected a number"),
        (["fig3", "--set", "sigma=3"], "", "expected a mapping"),
        (["fig3", "--set", "repeats"], "", "expected key=value"),
        (["fig3", "--set", "problem.y0=[1]"], "", "problem.y0: expected 2 numbers"),
        (["fig1", "--set", "roulette=0.5"], "", "must be at least 1"),
        (["thesis", "--set", "roulette=1"], "", "(for fig4): roulette: must be greater than 1"),
        (["thesis", "--set", "roulete=2"], "", "Did you mean 'roulette'"),
        (["fig3", "--config", "c.yaml"], "t: 1\nproblem:\n  A: [[2t]]", "c.yaml, line 3: problem.A[0][0]: in '2t'"),
        (["fig3", "--config", "c.yaml"], "t: 1\nt: 2", "line 2: the key 't' is repeated"),
        (["fig3", "--config", "c.yaml"], "t: 1\nT: 2", "another case"),
        (["fig3", "--config", "c.yaml"], "t: [1", "not valid YAML"),
        (["fig3", "--config", "c.yaml"], "- 1", "key: value"),
        (["fig3", "--config", "c.yaml"], "experiment: fig4", "this config is for fig4"),
        (["fig3", "--config", "c.yaml"], "profiles: {smok: {}}", "Did you mean 'smoke'"),
        (["fig3", "--config", "c.yml"], "", "Did you mean 'c.yaml'"),
        (["fig3", "--out", "c.yaml/below"], "", "cannot write results here"),
    ],
)
def test_bad_input_gets_one_message_before_any_sampling(cli, tmp_path, monkeypatch, arguments, file, message):
    (tmp_path / "c.yaml").write_text(file)
    monkeypatch.delattr(Sampler, "__init__")
    result = cli("run", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "results").exists()


def test_one_broken_experiment_stops_no_other_and_keeps_its_results(cli, tmp_path, monkeypatch):
    cli("run", "fig4", *SMOKE)
    before = contents(tmp_path / "results/fig4")
    monkeypatch.setattr(registry, "EXPERIMENTS", (registry.find("fig4"), registry.find("fig1")))
    monkeypatch.setattr(fig4, "compute", lambda parameters, sampler: 1 / 0)
    result = cli("run", "thesis", *SMOKE, "--seed", 1)
    assert result.exit_code == 1
    assert "ZeroDivisionError" in result.stdout
    assert (tmp_path / "results/fig1/fig1.png").exists()
    assert contents(tmp_path / "results/fig4") == before


def test_plot_needs_results(cli):
    result = cli("plot", "fig3")
    assert result.exit_code == 2
    assert "rmcx run fig3" in result.stderr


def test_list_and_help(cli):
    listed = json.loads(cli("list", "--format", "json").stdout)
    assert {entry["id"] for entry in listed} == {path.stem for path in registry.CONFIGS.glob("*.yaml")}
    assert "fixed_sigma: 1" in cli("run", "fig3", "--help").stdout
    assert "poisson-forms" in cli("run", "--help").stdout
    assert cli("--version").stdout == f"rmcx {__version__}\n"


@pytest.mark.parametrize("arguments", [["--help"], ["list"], ["run", "fig3", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    done = python("-X", "importtime", "-m", "rmcx", *arguments)
    assert done.returncode == 0
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "matplotlib", "scipy"}

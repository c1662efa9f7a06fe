"""`rmcx run --full`: the real runs, in place of a cost model."""

import json
from pathlib import Path

import numpy as np
import pytest
from checks import claims_in

import rmcx
from rmcx.experiments.config import resolve
from rmcx.experiments.registry import EXPERIMENTS, find
from rmcx.experiments.sizes import COST_MODEL, size_of
from rmcx.inputs.documents import Layer
from rmcx.reporting.tables import read_csv

pytestmark = pytest.mark.usefixtures("empty_pdfs")

# Small sizes of each experiment that has a cost model, its table, and the column in which model and run must agree.
MODELLED = {
    "mlwos-fig7": ({"budget": 1, "ratios": [8], "level_samples": 50_000}, "curves", "work"),
    "mlwos-fig8": ({"budget": 1, "shells": [1e-3, 6e-4], "level_samples": 50_000}, "curves", "work"),
    "iterpdd-table2": ({"tolerance": 0.12, "rough": [0.3, 0.62]}, "columns", "speedup"),
    "iterpdd-table3": ({"tolerances": [0.2, 0.12], "plain_runs": []}, "speedups", "plain_cost"),
    "iterpdd-fig4": ({"tolerances": [0.12], "rough": [0.3], "samples": 2000}, "measured", "speedup"),
}


def test_the_list_says_which_defaults_are_smaller(cli):
    listed = {row["id"]: row["smaller_by"] for row in json.loads(cli("list", "--format", "json").stdout)}
    for experiment in EXPERIMENTS:
        full = Layer.from_file(experiment.config).part("profiles", "full").data
        assert bool(listed[experiment.id]) == bool(full), experiment.id
        assert (COST_MODEL in listed[experiment.id]) == (full.get("cost_model") is False) == (experiment.id in MODELLED)
    assert "a cost model" in cli("list").stdout


@pytest.mark.wide
@pytest.mark.parametrize("name", MODELLED)
def test_the_real_runs_agree_with_the_model_that_they_replace(name, cli):
    sizes, table, column = MODELLED[name]
    (config,) = resolve([find(name)], "full", None, [])
    assert config.parameters.cost_model is False and COST_MODEL in size_of(name).smaller_by
    Path("sizes.yaml").write_text(json.dumps(sizes))
    done = cli("run", name, "--profile", "smoke", "--config", "sizes.yaml", "--set", "cost_model=false")
    assert done.exit_code == 0 and done.stderr.startswith(f"{name} is expected to take about")
    real, modelled = read_csv(Path("results", name, f"{table}.csv")), rmcx.run(name, profile="smoke", **sizes).tables
    assert "cost model" in str(modelled[table]) and "model" not in str(real) + str(claims_in(Path("results", name)))
    assert np.median(real[column] / modelled[table][column]) == pytest.approx(1, abs=0.25)


def test_it_says_first_how_long_it_takes_and_is_told_apart_in_the_report(cli):
    small = ["--set", "value_samples=1e3", "--set", "samples=100"]
    done = cli("run", "lecture-laplace", "--full", *small)
    assert done.exit_code == 0 and done.stderr.startswith("lecture-laplace is expected to take about")
    assert "is skipped" in cli("run", "lecture-laplace", "--full", "--resume", *small).stderr
    cli("run", "lecture-laplace", "--out", "usual", *small)
    for folder, is_smaller in (("results", False), ("usual", True)):
        cli("report", "--out", folder)
        assert ("below the full size" in Path(folder, "README.md").read_text("utf-8")) == is_smaller
    assert cli("run", "lecture-laplace", "--full", "--profile", "smoke").exit_code == 2

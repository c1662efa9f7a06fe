"""Plans as data: in a checkpoint, and in `--explain`."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from checks import solve
from made_up import estimate

from rmcx.arrays import columns
from rmcx.planning import stages
from rmcx.planning.plans import Plan
from rmcx.problems.loading import load
from rmcx.sampling import checkpoint_files
from rmcx.sampling.checkpoints import Checkpoint
from rmcx.sampling.sampler import Sampler
from rmcx.shipped import CONFIGS, examples
from rmcx.statistics.estimates import Target
from rmcx.statistics.sources import Estimator

DISC = {
    "kind": "elliptic",
    "domain": {"ball": {"center": [0, 0], "radius": 1}},
    "boundary": "y > 0",
    "at": [[0.5, 0.2]],
}
PROBLEMS = {
    "sorted": DISC | {"tol": 1e-3},
    "shared": DISC | {"at": {"grid": [12, 12]}, "tol": 0.02},
    "steps": DISC | {"boundary": "x*y", "drift": [1, 0], "tol": 0.01, "gradient": False},
    "multilevel": DISC | {"method": "mlwos", "tol": 0.01},
    "integral": {"kind": "integral", "f": "exp(-9*x*y)", "domain": [[0, 1]] * 2, "method": "importance", "tol": 1e-3},
    "ivp": {"kind": "ivp", "A": -1, "y0": 1, "at": [-1, 1], "tol": 1e-4},
}


def methods_of(problem):
    checked = load(problem).check()
    return checked.loaded.problem._methods(checked.posed)


@pytest.mark.wide
@pytest.mark.parametrize("path", examples(), ids=lambda path: path.stem)
def test_making_a_method_samples_nothing(path, sampled):
    assert methods_of(path) and not sampled


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_plan_that_was_stored_gives_the_same_result_without_a_pilot_run(name, tmp_path):
    methods, tasks = methods_of(PROBLEMS[name]), []
    for number, plan in enumerate(stages.plans(methods, Sampler(0))):
        checkpoint_files.write(tmp_path / f"{number}.npz", asdict(plan), {})
    sampler = Sampler(0, progress=lambda task, fraction: tasks.append(task))
    for number, (method, whole) in enumerate(
        zip(methods_of(PROBLEMS[name]), stages.solve(methods, Sampler(0)), strict=True)
    ):
        path = tmp_path / f"{number}.npz"
        plan = Plan.from_dict(checkpoint_files.with_arrays(path, checkpoint_files.read_about(path)))
        found = method.conclude(plan, method.sample(sampler.for_next_plan(), plan, None))
        assert np.array_equal(found.estimates.value, whole.estimates.value)
    assert tasks and all(task.endswith("samples") or task.startswith("level") for task in tasks)


def test_a_resumed_run_keeps_its_plan_whatever_the_planner_has_become(tmp_path, sampled, monkeypatch):
    whole = solve(PROBLEMS["sorted"], jobs=1)
    sampled.stop = len(sampled) - 1
    sampled.clear()
    with pytest.raises(KeyboardInterrupt):
        solve(PROBLEMS["sorted"], jobs=1, out=tmp_path)
    sampled.stop = None
    abouts = [checkpoint_files.read_about(path) for path in tmp_path.rglob("*.npz")]
    assert {about["format_version"] for about in abouts} == {2}
    assert [each["plan"]["method"] for about in abouts for each in about["plans"].values()] == ["wos"]
    monkeypatch.setattr(stages.Planner, "draft", None)
    assert solve(PROBLEMS["sorted"], out=tmp_path, resume=True).results == whole.results


def test_samples_still_count_when_the_cost_model_has_changed(tmp_path, sampled):
    """The stored ones are 1 and the new ones 0, so the mean counts them. Each of three runs cuts other chunks."""
    warnings = []

    def run(value, nanoseconds, stop):
        checkpoint = Checkpoint(tmp_path, {}, warnings.append)
        checkpoint.load(None)
        sampled.clear()
        sampled.stop, draws = stop, Estimator(lambda rng, at: columns(value + 0 * at[:, 0], 1), columns(0), nanoseconds)
        try:
            return estimate(Sampler(0, 1, checkpoint=checkpoint), draws, Target(samples=100_000))
        except KeyboardInterrupt:
            return checkpoint.save()
        finally:
            checkpoint.report_unused()

    run(1, 2000, stop=3)
    run(1, 4000, stop=2)
    found = run(0, 1000, stop=None)
    assert found.samples == 100_000 and found.value == pytest.approx(0.4) and not warnings


def test_a_run_that_was_begun_afresh_does_not_take_the_samples_of_another_plan(tmp_path):
    def draws(value):
        return Estimator(lambda rng, at: columns(value + 0 * at[:, 0], 1), columns(value), 10)

    first = Checkpoint(tmp_path, {}, print)
    estimate(Sampler(0, checkpoint=first), draws(1), Target(samples=100))
    first._new_plans.clear()
    first.save()
    second = Checkpoint(tmp_path, {}, print)
    second.load(None)
    assert estimate(Sampler(0, checkpoint=second), replace(draws(0), nanoseconds=20), Target(samples=100)).value == 0


def test_explain_gives_the_plan_that_the_run_then_follows_and_writes_nothing(cli):
    path = CONFIGS / "problems" / "elliptic.yaml"
    words = ("solve", path, "--samples", 64_000, "--set", "gradient=true", "--format", "json")
    values, gradient = json.loads(cli(*words, "--explain", "--out", "out").stdout)["plans"]
    assert not Path("out").exists()
    solution = json.loads(cli(*words).stdout)
    assert values["method"] == solution["method"] and "constant" in values["reason"] and values["seconds"] > 0
    assert values["samples"] == sum(result["samples"] for result in solution["results"]) == gradient["samples"] / 2
    assert dict(values["details"])["runs"] in solution["notes"][0] and gradient["question"] == "the gradient"


def test_explain_does_not_draw_a_long_run(cli, sampled):
    printed = cli(
        "solve", CONFIGS / "problems" / "integral.yaml", "--method", "plain", "--samples", "1e13", "--explain"
    )
    assert printed.exit_code == 0 and len(sampled) < 100
    assert "the problem names it" in printed.stdout and "10,000,000,000,000" in printed.stdout


@pytest.mark.parametrize("method", ["auto", "mlwos"])
def test_explain_says_when_the_tolerance_is_out_of_reach(method, cli):
    words = (
        "solve",
        CONFIGS / "problems" / "elliptic.yaml",
        "--method",
        method,
        "--set",
        "max_samples=1e5",
        "--explain",
    )
    assert (
        "out of reach" in cli(*words, "--tol", 1e-5).stdout and "out of reach" not in cli(*words, "--tol", 0.1).stdout
    )


def test_explain_says_when_nothing_would_be_sampled(cli):
    printed = cli("solve", CONFIGS / "problems" / "elliptic.yaml", "--set", "at=[[1, 0]]", "--explain")
    assert printed.exit_code == 0 and "nothing would be sampled" in printed.stdout


@pytest.mark.slow
@pytest.mark.parametrize("path", [path for path in examples() if path.stem != "heat-sink"], ids=lambda path: path.stem)
def test_every_example_is_explained(path, cli):
    for plan in json.loads(cli("solve", path, "--explain", "--format", "json").stdout)["plans"]:
        assert plan["reason"] and plan["samples"] > 0 and plan["seconds"] > 0 and "sampling" in dict(plan["details"])

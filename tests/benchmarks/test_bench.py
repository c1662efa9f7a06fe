"""The benchmark works. What it measures is not judged here."""

import json

import numpy as np
import pytest
import trimesh

from rmcx.benchmarks import cases, contests, shapes
from rmcx.benchmarks.solves import SOLVES
from rmcx.problems.loading import load

pytestmark = pytest.mark.wide


def test_json_and_table(cli):
    (row,) = json.loads(cli("bench", "sparse-1e4", "--seconds", 0.01, "--format", "json").stdout)["results"]
    assert row["steps_per_second"] / row["samples_per_second"] == pytest.approx(4, rel=0.02)  # 1 + rate · time
    assert {"compile_seconds", "parallel_samples_per_second", "classical_seconds"} <= row.keys()
    assert cli("bench", "integral", "--seconds", 0.01).stdout.count("integral-") == 3
    assert "Did you mean 'wos-star'" in cli("bench", "wos-stra").stderr


def test_the_sparse_case_solves_the_problem_of_its_rival(sampler):
    case = cases.CASES["sparse-1e4"]()
    moments = sampler.moments("walk", case.estimator, 200_000)[0, 0]
    assert abs(moments.mean - case.classical()[0]) < 4 * moments.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in cases.CASES if not name.endswith(("large", "1e5", "1e6", "stored"))])
def test_every_case_builds(name):
    assert np.all(cases.CASES[name]().estimator.cost > 0)


@pytest.mark.parametrize(
    ("name", "coarse", "fine", "error"),
    [
        ("contest-plate", 6, 24, 3e-4),
        ("contest-box-5", 4, 8, 5e-3),
        pytest.param("contest-solid", (1, 1), (1, 2), 1e-2, marks=pytest.mark.slow),
    ],
)
def test_both_sides_of_a_contest_solve_one_problem(name, coarse, fine, error):
    contest = contests.CONTESTS[name]()
    rough, better = (contests.by_mesh(contest, resolution).error for resolution in (coarse, fine))
    assert better < min(error, rough / 3)
    assert contests.by_walks(contest, 0.02, 0).error < 0.04


def test_a_mesh_that_is_close_by_luck_does_not_win():
    meshes = [contests.Attempt(seconds, error, 0) for seconds, error in enumerate([0.001, 0.05, 0.008, 0.002])]
    assert contests.first_within(meshes, 0.01).seconds == 2 and contests.first_within(meshes, 0.001) is None


def test_the_contest_prints_both_times_or_names_its_extra(cli, monkeypatch):
    monkeypatch.setattr(contests, "ERRORS", (0.05, 0.02))
    assert cli("bench", "contest-box-5").stdout.count("finite differences") == 2
    monkeypatch.setattr(contests, "find_spec", lambda name: None)
    done = cli("bench", "contest")
    assert done.exit_code == 2 and "extra 'bench'" in done.stderr


def test_the_icosphere():
    mesh = trimesh.Trimesh(**shapes.icosphere(3))
    assert len(mesh.faces) == 1280 and mesh.is_watertight and mesh.area == pytest.approx(4 * np.pi, rel=0.01)


@pytest.mark.parametrize("name", [name for name in SOLVES if "star" not in name and "icosphere" not in name])
def test_every_whole_problem_is_valid(name):
    assert load(SOLVES[name]()).check()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("genz-gaussian", "1/(stderr^2"),
        ("digits-integral", "takes"),
        ("contrast-1-flow", "takes"),
        ("latency-number", "again"),
    ],
)
def test_a_whole_problem(name, text, cli):
    assert text in cli("bench", name, "--seconds", 0.01).stdout.splitlines()[-1]

"""`wos` and `mlwos`, against harmonic functions and manufactured solutions."""

import json

import numpy as np
import pytest
from checks import assert_solves, assert_unbiased, slope, solve

from rmcx import InputError
from rmcx.estimators.elliptic.equations import as_screened_poisson
from rmcx.estimators.elliptic.gobet_menozzi import gobet_menozzi
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.problems.loading import load
from rmcx.shipped import CONFIGS

TRIANGLE = CONFIGS / "problems" / "elliptic.yaml"
FIELD = CONFIGS / "problems" / "elliptic-field.yaml"


def ball(d):
    return {
        "kind": "elliptic",
        "domain": {"ball": {"center": [0] * d, "radius": 1}},
        "at": [[0.5, 0.2, *[0] * (d - 2)]],
    }


@pytest.mark.slow
@pytest.mark.parametrize("d", [10, 50])
def test_many_dimensions(d):
    assert_solves(solve(ball(d), boundary="x1^2 - x2^2", tol=5e-3), 0.21)


@pytest.mark.slow
@pytest.mark.parametrize("c", [-3, -1e8])
def test_source_and_screening_in_space(c):
    u = "(1 + x^2 + y*z)"
    solution = solve(ball(3), boundary=u, c=c, diffusion=2, f=f"-4 - ({c}) * {u}", tol=1e-2)
    assert solution.method == "wos"
    assert_solves(solution, 1.25)


@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e6, 0), (1, 1e6)])
def test_scale_and_position_do_not_matter(scale, shift):
    corners, at = np.array([[0, 0], [4, 0], [0, 3]]), np.array([[2, 0.5]])
    moved = {"domain": {"polygon": corners * scale + [shift, 0]}, "at": at * scale + [shift, 0]}
    solution = solve(TRIANGLE, **moved, method="wos", tol=0.03 * scale**2 + 0.01 * shift)
    assert_solves(solution)
    assert 1e4 < solution.results[0].samples < 2e5


def test_the_error_is_of_order_one_half_and_the_bias_falls_with_the_shell():
    counts = [100, 1000, 10_000]
    keys = {"at": [[1, 1]] * 200, "shell": 1e-5, "method": "wos"}  # auto would share one set of walks among them
    errors = [solve(TRIANGLE, **keys, samples=n).tables["solution"]["error"] for n in counts]
    assert slope(counts, np.sqrt(np.mean(np.square(errors), axis=1))) == pytest.approx(-0.5, abs=0.05)
    thick = solve(FIELD, at=[[1.5, 0.5]], samples=400_000, shell=0.2).results[0]
    assert 5 * thick.stderr < abs(thick.error) <= thick.half_width + 2 * thick.stderr


@pytest.mark.parametrize("counts", ["measured", "analytic"])
def test_multilevel_reports_its_levels(counts):
    solution = solve(TRIANGLE, method="mlwos", counts=counts, ratio=4, at=[[2, 0.5]])
    assert_solves(solution)
    levels = solution.tables["levels"]
    assert levels["mean"].sum() == pytest.approx(solution.results[0].estimate)
    assert np.all(np.diff(levels["variance"]) < 0) and np.all(np.diff(levels["samples"]) <= 0)
    assert levels["consistency"].max() < 4 / 3 and levels["kurtosis"].min() > 1


def test_levels_are_added_as_the_tolerance_falls():
    loose, tight = (solve(FIELD, method="mlwos", ratio=2, at=[[1.5, 0.5]], tol=tol) for tol in (3e-2, 1e-3))
    assert_solves(tight)
    assert len(tight.tables["levels"]["level"]) > len(loose.tables["levels"]["level"])


def test_points_on_the_boundary_and_outside():
    on_edge, inner = solve(TRIANGLE, at=[[2, 1.5], [1, 1]], samples=100).results
    assert (on_edge.estimate, on_edge.stderr, inner.samples) == (1.75, 0, 100)
    with pytest.raises(InputError, match=r"at\[1\]: the point \(3, 3\) lies outside"):
        solve(TRIANGLE, at=[[1, 1], [3, 3]])


def test_a_grid_leaves_out_what_is_outside_and_is_drawn(cli, tmp_path):
    result = cli("solve", FIELD, "--set", "at={grid: 5}", "--out", "o", "--format", "json")
    assert len(json.loads(result.stdout)["results"]) == 20
    assert "5 points of the grid lie outside" in result.stderr
    assert (tmp_path / "o" / "elliptic-field" / "elliptic-field.png").stat().st_size > 10_000


def test_a_python_function_serves_both_walks(sampler):
    table, at = {"slope": 2.0}, np.array([[0.5, 0.2]])
    data = load(ball(2) | {"boundary": lambda x, y: table["slope"] * x}).problem.build()
    for estimator in (walk_on_spheres(as_screened_poisson(data), at, 0.01), gobet_menozzi(data, at, 0.02, 0.2)):
        assert_unbiased(sampler.moments("walks", estimator, 40_000)[0, 0], 1.0, resolution=0.03)

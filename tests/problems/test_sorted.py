"""Sorted walks: they have the means of independent ones, and far smaller errors."""

import numpy as np
import pytest
import quiet
from checks import assert_solves, quick_and_slow, slope, solve

from rmcx import InputError
from rmcx.planning.families import SORTED_NOTE as NOTE

# By how much sorting cuts the variance of 16 ensembles of 2048 walks, at the least: a third of the usual gain.
GAINS = {"HALF_HOT": 8, "TORSION": 20, "SCREENED": 8, "CUBE": 2, "SPHERE_SOURCE": 3, "COOLING_ROD": 2, "TWO_BALLS": 1.5}


def stderr(problem, **keys):
    return solve(problem, **keys).results[0].stderr


@pytest.mark.parametrize("name", quick_and_slow(["HALF_HOT", "TORSION"], GAINS))
def test_sorted_walks_are_right_and_quieter(name):
    problem = getattr(quiet, name) | {"samples": 1 << 15}
    solution = solve(problem)
    assert_solves(solution)
    assert NOTE in solution.notes and not solution.warnings
    assert (stderr(problem, sampling="independent") / solution.results[0].stderr) ** 2 > GAINS[name]


def test_the_error_falls_faster_than_that_of_independent_walks():
    samples = 4 ** np.arange(6, 10)
    errors = [
        np.sqrt(np.mean([solve(quiet.TORSION, samples=int(n), seed=seed).results[0].error ** 2 for seed in range(8)]))
        for n in samples
    ]
    assert slope(samples, errors) < -0.65


@pytest.mark.parametrize("samples", [2, 17, 5003])
def test_samples_counts_walks(samples):
    assert solve(quiet.HALF_HOT, sampling="sorted", samples=samples).results[0].samples == samples


def test_a_tolerance_takes_far_fewer_walks():
    sorted_walks, independent = (solve(quiet.TORSION, tol=1e-3, sampling=how) for how in ("auto", "independent"))
    assert_solves(sorted_walks)
    assert sorted_walks.results[0].half_width <= 1e-3
    assert 5 * sorted_walks.results[0].samples < independent.results[0].samples


@pytest.mark.parametrize("limit", [10, 3000, 50_000])
def test_max_samples_holds_and_the_shortfall_is_told(limit):
    solution = solve(quiet.HALF_HOT, sampling="sorted", tol=1e-6, max_samples=limit)
    assert limit / 2 < solution.results[0].samples <= limit
    assert not solution.converged and solution.warning_codes[-1] == "too-many-samples"


@pytest.mark.parametrize("goal", [{"tol": 1e-12}, {"rtol": 1e-3, "boundary": "sign(y)", "at": [[0.5, 0]], "exact": 0}])
def test_a_goal_out_of_reach_gets_a_rough_answer(goal):
    solution = solve(quiet.HALF_HOT | goal, sampling="sorted")
    assert not solution.converged and solution.results[0].samples < 1e7
    assert abs(solution.results[0].error) < 2 * solution.results[0].half_width < 0.01


def test_a_named_method_keeps_independent_walks_unless_told_otherwise():
    problem = quiet.HALF_HOT | {"samples": 20_000}
    named, independent = solve(problem, method="wos"), solve(problem, sampling="independent")
    assert named.results == independent.results and NOTE not in named.notes
    mean = named.results[0].estimate
    assert named.results[0].stderr == pytest.approx(np.sqrt(mean * (1 - mean) / 20_000), rel=1e-3)
    assert solve(problem, method="wos", sampling="sorted").results == solve(problem).results


@pytest.mark.parametrize("keys", [{"method": "mlwos", "sampling": "sorted"}, {"sampling": "quasi"}])
def test_a_sampling_that_cannot_be_had_is_refused(keys):
    with pytest.raises(InputError, match="sampling"):
        solve(quiet.HALF_HOT, **keys)


def test_replicates_do_not_hide_a_heavy_tail():
    solution = solve(quiet.HALF_HOT, boundary="abs(y)^-0.7", samples=100_000)
    assert NOTE in solution.notes and "heavy-tails" in solution.warning_codes


def test_replicates_that_agree_by_chance_still_have_an_error_bar():
    """One step from the centre ends the walk, so replicates differ by a walk or two, and often by none."""
    problem = quiet.HALF_HOT | {"boundary": "atan2(y, x) > 0.001", "at": [[0, 0]], "exact": 0.5 - 0.001 / (2 * np.pi)}
    results = [solve(problem, samples=16 * 610, seed=seed).results[0] for seed in range(10)]
    assert all(0 < abs(result.error) < 2 * result.half_width for result in results)


def test_a_gradient_is_sorted_too():
    problem = quiet.TORSION | {"gradient": True, "samples": 1 << 15}
    (x, y), (result,), (independent,) = problem["at"][0], solve(problem).results, solve(problem, method="wos").results
    exact = [((x - 2) ** 2 - 3 * y * y + 2 * (x + 1) * (x - 2)) / 12, -(x + 1) * y / 2]
    assert np.all(np.abs(np.subtract(result.gradient, exact)) < 2 * np.array(result.gradient_half_width))
    assert np.all(3 * np.array(result.gradient_half_width) < independent.gradient_half_width)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MIXED", "ROBIN", "LAYER", "INSULATED_ROD"])
def test_stars_and_steps_can_be_sorted(name):
    solution = solve(getattr(quiet, name), sampling="sorted", samples=50_000)
    assert_solves(solution)
    assert NOTE in solution.notes


@pytest.mark.slow
def test_many_dimensions_can_be_sorted():
    problem = quiet.elliptic({"box": [[0, 1]] * 7}, "x1 == 1", 1 / 14, [[0.5] * 7], samples=20_000)
    assert_solves(solve(problem, sampling="sorted"))
    assert NOTE not in solve(problem).notes


def test_the_number_of_threads_changes_no_digit():
    problem = quiet.HALF_HOT | {"at": [[0.5, 0.2], [0, 0.9]], "tol": 1e-3}
    assert solve(problem, jobs=1).results == solve(problem, jobs=3).results

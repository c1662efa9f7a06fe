"""Points that share walks, and the cover of balls that they do so in."""

import numpy as np
import pytest
import quiet
from checks import assert_within_intervals, is_shared, quick_and_slow, solve
from hypothesis import given
from hypothesis import strategies as st

from rmcx.estimators.elliptic.fields.covers import SERVED, cover, radii_for

pytestmark = pytest.mark.wide

FIELDS = {
    "jumps": quiet.HALF_HOT | {"at": {"grid": [24, 24]}},
    "line": quiet.HALF_HOT | {"at": {"line": [[-0.9, 0.1], [0.8, -0.3]], "points": 150}},
    "source": quiet.TORSION | {"at": {"grid": [30, 30]}},
    "screened": quiet.SCREENED | {"at": {"grid": [24, 24]}},
    "slice": quiet.SPHERE_SOURCE | {"at": {"grid": [24, 24, 1]}},
    "screened-solid": quiet.elliptic(
        {"box": [[0, 1]] * 3}, "exp(x + y + z)", "exp(x + y + z)", {"grid": [12] * 3}, c=-6, diffusion=2
    ),
    "outside": quiet.elliptic({"outside": quiet.DISC}, "x", "x/(x^2 + y^2)", {"grid": [30, 30]}),
    "reflecting": quiet.MIXED | {"at": {"grid": [24, 24]}},
    "transfer": quiet.ROBIN | {"at": {"grid": [24, 24]}},
}


@pytest.mark.parametrize("name", quick_and_slow(["jumps", "line", "source"], FIELDS))
def test_each_point_is_within_its_interval_and_no_worse_than_alone(name):
    problem = FIELDS[name] | {"samples": 1500}
    shared, alone = solve(problem), solve(problem, sampling="independent")
    table, others = shared.tables["solution"], alone.tables["solution"]
    assert is_shared(shared) and not is_shared(alone)
    assert_within_intervals(table)
    assert np.all(table["samples"] >= others["samples"])
    assert np.median(table["stderr"][others["stderr"] > 0] / others["stderr"][others["stderr"] > 0]) < 1.05


def test_the_error_of_a_field_falls_like_the_root_of_the_samples():
    """Nothing but noise is left, such as an error of the lattices that more walks do not mend."""
    problem = quiet.TORSION | {"f": "x^3", "boundary": "-x^5/20", "exact": "-x^5/20"}
    problem |= {"at": {"grid": [12, 12], "box": [[-0.4, 0.4]] * 2}, "shell": 1e-5}
    ratios = []
    for seed in range(5):  # the points share their walks, so one ratio is 4 ± 0.8
        rough, fine = (solve(problem, samples=n, seed=seed).tables["solution"] for n in (200, 3200))
        assert_within_intervals(fine)
        ratios.append(np.median(rough["stderr"] / fine["stderr"]))
    assert np.mean(ratios) > 3


@pytest.mark.parametrize("name", quick_and_slow(["source"], ["screened", "transfer"]))
def test_every_point_meets_a_tolerance(name):
    solution = solve(FIELDS[name], tol=0.01)
    assert solution.converged and is_shared(solution)
    assert solution.tables["solution"]["half_width"].max() <= 0.01
    assert_within_intervals(solution.tables["solution"])


@pytest.mark.parametrize("goal", [{"samples": 2000}, {"tol": 1e-3}])
def test_max_samples_holds_for_each_point(goal):
    solution = solve(FIELDS["line"] | goal, max_samples=3001)
    assert is_shared(solution) and solution.tables["solution"]["samples"].max() <= 3001


def test_a_constant_field_is_exact():
    solution = solve(FIELDS["jumps"], boundary=0.3, exact=0.3, samples=1000)
    assert is_shared(solution) and not solution.warnings
    assert np.all(solution.tables["solution"]["error"] == 0)


def test_the_number_of_threads_changes_no_digit():
    assert solve(FIELDS["jumps"], tol=0.02, jobs=1).results == solve(FIELDS["jumps"], tol=0.02, jobs=3).results


@given(st.integers(0, 1000), st.sampled_from([2, 3]), st.integers(2, 20), st.floats(0.05, 1))
def test_balls_lie_in_the_domain_and_serve_each_point_at_most_once(seed, d, fewest, widest):
    at = np.random.default_rng(seed).random((300, d))
    clearance = np.minimum(at, 1 - at).min(axis=1)
    balls = cover(at, clearance, radii_for(clearance, widest), fewest)
    served = [point for ball in balls for point in ball.points]
    assert len(served) == len(set(served))
    for ball in balls:
        assert ball.radius < clearance[ball.centre] and ball.radius <= widest and len(ball.points) >= fewest
        assert np.linalg.norm(at[ball.points] - at[ball.centre], axis=1).max() <= SERVED[d] * ball.radius * (1 + 1e-12)

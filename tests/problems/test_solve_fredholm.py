import numpy as np
import pytest
from checks import assert_solves, solve

import rmcx


def thesis(k):
    return {
        "kind": "bvp",
        "q": 1,
        "interval": [-k, k],
        "boundary": [np.exp(-k), np.exp(k)],
        "at": [0],
        "exact": "exp(t)",
    }


@pytest.mark.parametrize("method", ["coupled", "recursive"])
def test_a_grid_with_both_ends(method):
    problem = rmcx.BoundaryValueProblem(q="-t", f="6*t + t^4", interval=[0, 1.5], boundary=[0, "1.5^3"], at={"grid": 5})
    solution = solve(problem, method=method, tol=0.01, exact="t^3")
    assert_solves(solution)
    assert [result.stderr > 0 for result in solution.results] == [False, True, True, True, False]
    assert solution.warnings == []


def test_the_thresholds_of_the_thesis_are_found_before_sampling():
    assert "infinite-variance" not in solve(thesis(1.33), method="recursive", samples=100).warning_codes
    beyond = solve(thesis(1.34), method="recursive", samples=100)
    assert beyond.warning_codes[0] == "infinite-variance" and "a roulette below 1.18" in beyond.warnings[0]
    with pytest.raises(rmcx.InputError, match=r"infinite variance.*method coupled"):
        solve(thesis(1.56), method="recursive", tol=0.1)
    for method in ("recursive", "coupled"):
        with pytest.raises(rmcx.InputError, match="no mean"):
            solve(thesis(1.58), method=method, samples=100)


def test_the_remedy_works():
    assert_solves(solve(thesis(1.5), tol=0.01))


def test_cancellation_helps_coupled_splitting_alone():
    problem = {
        "kind": "fredholm",
        "f": 1,
        "kernel": "1.8*cos(2*pi*(t - s))",
        "interval": [0, 1],
        "at": [0.3],
        "tol": 1e-3,
    }
    assert_solves(solve(problem), 1)
    with pytest.raises(rmcx.InputError, match=r"no mean.*method coupled"):
        solve(problem, method="recursive")


def test_a_volterra_kernel_given_in_python():
    problem = rmcx.FredholmProblem(f=1, kernel=lambda t, s: 2.0 * (s < t), interval=[0, 1], at=[0.5, 1], tol=0.02)
    assert_solves(solve(problem, exact="exp(2*t)"))


def test_a_point_outside_is_named():
    with pytest.raises(rmcx.InputError, match=r"at\[1\]: the point \(3\) lies outside"):
        solve(thesis(1), at=[0, 3])

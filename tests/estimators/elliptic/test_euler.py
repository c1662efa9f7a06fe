"""The Gobet-Menozzi scheme, against manufactured solutions."""

import numpy as np
import pytest
from checks import assert_solves, function, slope, solve

from rmcx import InputError
from rmcx.estimators.elliptic.gobet_menozzi import gobet_menozzi
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.problems.loading import load
from rmcx.shipped import CONFIGS

DRIFT = CONFIGS / "problems" / "elliptic-drift.yaml"
FIELD = CONFIGS / "problems" / "elliptic-field.yaml"


def gradient(points):
    x, y = points.T
    return np.exp(x)[:, None] * np.column_stack([np.sin(y), np.cos(y)])


def test_auto_takes_euler_and_meets_the_tolerance_near_the_boundary_too():
    solution = solve(DRIFT, tol=5e-3, at=[[0.5, 0.5], [0, 0.9], [0, 0.999]])
    assert solution.method == "euler"
    assert_solves(solution)
    assert max(result.half_width for result in solution.results) <= 5e-3


@pytest.mark.slow
def test_a_polygon_with_reentrant_corners():
    assert_solves(solve(FIELD, method="euler", at=[[0.9, 0.9], [1.9, 0.1], [0.2, 0.2]], tol=1e-2))


@pytest.mark.slow
def test_five_dimensions():
    problem = {"kind": "elliptic", "domain": {"box": [[0, 1]] * 5}, "drift": [1, 0, 0, 0, "x1"], "at": [[0.4] * 5]}
    assert_solves(solve(problem, boundary="x1^2 + x5", f="-2 - 3*x1", tol=5e-3), 0.56)


@pytest.mark.slow
def test_the_shift_raises_the_weak_order(sampler):
    data, at, steps = load(DRIFT).problem.build(), np.array([[0.3, 0.5]] * 3), np.array([4e-3, 1e-3, 2.5e-4])
    control = (function("exp(x)*sin(y)", "x", "y"), function("exp(x)*cos(y)", "x", "y"))
    for shift, order in ((0.5826, 1), (0, 0.5)):
        walks = gobet_menozzi(data, at, steps, 0.1, control=control, shift=shift)
        bias = sampler.moments("bias", walks, 100_000).mean[:, 0] - np.exp(0.3) * np.sin(0.5)
        assert slope(steps, np.abs(bias)) == pytest.approx(order, abs=0.2)


def test_the_control_variate_has_mean_zero_and_cancels_the_noise(sampler):
    data = load(DRIFT).problem.build()
    walks = gobet_menozzi(data, np.zeros((1, 2)), 1e-3, 0.2, control=GradientTable.of(gradient, data.domain.bounds))
    moments = sampler.moments("control", walks, 50_000)[0]
    assert abs(moments.mean[2]) < 4 * moments.stderr[2]
    assert moments.variance[0] < moments.variance[1] / 50


def test_each_of_several_tables_gives_the_control_variate_that_it_gives_alone():
    data = load(DRIFT).problem.build()
    tables = [GradientTable.of(field, data.domain.bounds) for field in (gradient, np.sin, np.square)]

    def samples(control):
        walks = gobet_menozzi(data, np.zeros((50, 2)), 1e-2, 0.2, control=control)
        return walks.draw(np.random.default_rng(0), walks.at)

    together = samples(tables)
    assert np.array_equal(together[:, [0, 1, 2, -1]], samples(tables[0]))
    assert np.array_equal(together[:, 2:-1].T, [samples(table)[:, 2] for table in tables])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"c": "400*(x - 0.5)"}, r"c: is 19\d\.\d* at \(0\.9.*first eigenvalue"),
        ({"diffusion": [[1, "2*x"], ["2*x", 1]]}, r"diffusion: is not positive definite at \(-?0\.9"),
        ({"method": "wos"}, "Use euler"),
        ({"drift": [1]}, "list of 2 entries"),
        ({"f": "sqrt(x)"}, "is not a number at x = -"),
    ],
)
def test_bad_coefficients_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        solve(DRIFT, **keys)

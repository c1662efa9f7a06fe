"""Walks in single precision, against closed forms and against the same walks in double precision."""

import numpy as np
import pytest
from checks import assert_unbiased

from rmcx.estimators.elliptic.equations import as_screened_poisson
from rmcx.estimators.elliptic.gradient_tables import GradientTable
from rmcx.estimators.elliptic.single_precision import MOST_STEPS
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.problems.kinds.elliptic.equation import EllipticEquation

DISC = {"ball": {"center": [0.5, -1], "radius": 1.5}}
HALF_BALL = {"intersection": [{"ball": {"center": [0, 0, 0], "radius": 1}}, {"box": [[-2, 2], [-2, 2], [0, 2]]}]}
TRIANGLE = {"polygon": [[-1, -2], [2, -2], [0, 1]]}
# The solution is sin(x) + y².
DRIFTING = {
    "domain": DISC,
    "drift": ["cos(x*y)", 0.3],
    "c": "-1 - x^2",
    "f": "sin(x) - 2 - cos(x*y)*cos(x) - 0.6*y + (1 + x^2)*(sin(x) + y^2)",
    "boundary": "sin(x) + y^2",
}
AT = np.array([[0.2, -0.7]])


def on_spheres(at, shell, coarse=0.0, **keys):
    problem = as_screened_poisson(EllipticEquation(**keys).build())
    return walk_on_spheres(problem, np.array([at], float), shell, coarse, may_round=True)


def in_steps(**keys):
    data = EllipticEquation(**DRIFTING | keys).build()
    return Walks(data, Scales.of(data, *data.domain.interior_points(AT)), AT, np.full(1, np.inf))


@pytest.mark.parametrize(
    ("domain", "boundary", "at", "exact"),
    [
        ({"box": [[0, 2], [1, 3]]}, "y > 2.99999", [1, 2], 1 / 4),
        (DISC, "y > -1", [0.5, -0.25], 1 / 2 + 2 / np.pi * np.arctan(1 / 2)),
        (HALF_BALL, "z > 0", [0, 0, 0.5], 2 - 1.5 / np.sqrt(1.25)),
    ],
)
def test_walk_on_spheres_gives_the_harmonic_measure(domain, boundary, at, exact, sampler):
    one, two = (on_spheres(at, 2e-5, coarse, domain=domain, boundary=boundary) for coarse in (0.0, 0.01))
    assert one.draw.precision is two.draw.precision is np.float32
    assert_unbiased(sampler.moments("one stop", one, 1e6)[0, 0], exact, 0.003)
    assert_unbiased(sampler.moments("two stops", two, 1e6)[0, 1], exact, 0.003)


@pytest.mark.parametrize(
    ("shell", "keys"),
    [
        (1e-6, {}),
        (1e-3, {"domain": {"box": [[-1e3, 1], [-2, 0]]}}),
        (1e-3, {"domain": TRIANGLE}),
        (1e-3, {"domain": {"outside": {"ball": {"center": [3, 0], "radius": 1}}}}),
        (1e-3, {"f": 1}),
        (1e-3, {"c": -1}),
    ],
)
def test_walk_on_spheres_stays_in_double_precision_where_it_must(shell, keys):
    assert on_spheres(AT[0], shell, **{"domain": DISC, "boundary": "x"} | keys).draw.precision is np.float64


@pytest.mark.parametrize("domain", [DISC, {"box": [[-1, 1], [-2, 0]]}])
def test_euler_steps_give_the_solution(domain, sampler):
    walks = in_steps(domain=domain).rounding_if_suitable()
    table = GradientTable.of(lambda at: np.column_stack([np.cos(at[:, 0]), 2 * at[:, 1]]), walks.data.domain.bounds)
    estimator = walks(2e-4, table)
    assert estimator.draw.precision is np.float32
    score = sampler.moments("steps", estimator, 5000)[0, 0]
    assert score.stderr < 1e-3 and abs(score.mean - np.sin(0.2) - 0.49) < 4 * score.stderr + 1e-3  # the bias is 5 h


def test_rounding_moves_the_longest_walks_by_far_less_than_the_schemes_own_bias():
    """A walk that is drawn alone has the same normals in both precisions."""
    double = in_steps()
    h = double.scales.exit_time / MOST_STEPS * 1.01
    estimators = double(h), double.rounding_if_suitable()(h)
    assert [each.draw.precision for each in estimators] == [np.float64, np.float32]
    samples = np.array([[e.draw(np.random.default_rng(seed), e.at)[0] for e in estimators] for seed in range(20)])
    gaps = np.diff(samples, axis=1)[:, 0]
    assert np.mean(gaps[:, 1] == 0) > 0.8 and 0 < np.abs(gaps[gaps[:, 1] == 0, 0]).mean() < h / 10


@pytest.mark.parametrize(
    "keys",
    [
        {"domain": TRIANGLE},
        {"domain": {"box": [[0, 1e3], [-1, 0]]}},
        {"diffusion": "2 + x"},
        {"diffusion": [1, 2]},
        {"f": 1},
        {"c": "-1 - (x > 0)"},
        {"f": "(x + 1e4)*y - 1e4*y"},
        {"f": "1e40*x"},
        {"f": "1e-44*x"},
    ],
)
def test_euler_steps_stay_in_double_precision_where_they_must(keys):
    assert in_steps(**keys).rounding_if_suitable()(0.01).draw.precision is np.float64


def test_so_do_very_short_steps_and_those_that_nobody_has_asked_to_round():
    walks = in_steps()
    assert walks(0.01).draw.precision is np.float64
    assert walks.rounding_if_suitable()(walks.scales.exit_time / MOST_STEPS / 2).draw.precision is np.float64

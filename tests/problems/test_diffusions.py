"""Parabolic problems, passages with a drift, boundary value problems and conductivities.

Nearly each compiles a walk of its own, so most are left to `make test-slow`.
"""

import math
import tracemalloc

import numpy as np
import pytest
from checks import assert_solves, quick_and_slow, solve
from diffusions import DISC, INSULATED, ODD, PROBLEMS, ROD, SQUARE, UNIT, cooling_rod

from rmcx import InputError
from rmcx.estimators.steps.hitting_model import HittingModel
from rmcx.problems.loading import load

pytestmark = pytest.mark.wide

QUICK = ["NAFEMS T3", "Ornstein-Uhlenbeck exit"]
COOLING = {"kind": "parabolic", "domain": ROD, "boundary": 0, "initial": 1, "at": [0.3], "times": [0.05]}
WALL = PROBLEMS["a graded wall"][0]
EXIT = {"kind": "passage", "lower": -1, "upper": 1, "payoff": "t", "at": [0]}
STRING = {"kind": "bvp", "interval": UNIT, "boundary": [0, 1], "at": [0.5]}


def with_samples(name, samples):
    return PROBLEMS[name][0] | {"tol": None, "samples": samples}


@pytest.mark.parametrize("name", QUICK)
def test_with_few_samples(name):
    solution, exact = solve(with_samples(name, 40_000)), PROBLEMS[name][1]()
    assert_solves(solution, exact)
    assert np.all(solution.tables["solution"]["half_width"] < 0.04 * np.abs(exact).max())
    assert solution.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_to_a_tolerance(name):
    solution = solve(PROBLEMS[name][0])
    assert_solves(solution, PROBLEMS[name][1]())
    assert solution.warnings == []


def test_results_go_by_point_and_then_by_time_and_the_start_is_given():
    solution = solve(with_samples("NAFEMS T3", 1000), at=[0.08, 0.1], times=[0, 20])
    assert [result.at for result in solution.results] == [[0.08, 0], [0.08, 20], [0.1, 0], [0.1, 20]]
    assert [result.samples for result in solution.results] == [0, 1000, 0, 0]
    assert [solution.results[k].estimate for k in (0, 3)] == [0, 100]


def test_a_point_that_nothing_has_reached_yet_has_a_width_and_no_warning():
    solution = solve(with_samples("NAFEMS T3", 10_000), at=[0.02], times=[4])
    (result,) = solution.results
    assert (result.stderr, solution.warnings) == (0, [])
    assert 1e-3 < result.half_width < 0.1


def test_without_bounds_on_the_samples_that_point_gets_a_warning(monkeypatch):
    monkeypatch.setattr(HittingModel, "span", np.array([np.inf]))
    assert solve(with_samples("NAFEMS T3", 10_000), at=[0.02], times=[4]).warning_codes[0] == "equal-samples"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["wos", "euler"])
def test_a_gradient(method):
    (result,) = solve(COOLING, gradient=True, tol=0.05, method=method).results
    slope = np.sum(4 * np.cos(0.3 * np.pi * ODD) * np.exp(-0.05 * (np.pi * ODD) ** 2))
    assert abs(result.gradient[0] - slope) < 2 * result.gradient_half_width[0] <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("transfer", [5, 8, 100])
def test_a_strong_transfer_on_a_curved_wall_has_little_bias_at_a_long_step(transfer):
    """A scheme that took the wall for its tangent plane would be off by up to 0.02, and of order 1/2."""
    problem = {"kind": "elliptic", "domain": DISC, "f": 1, "boundary": [{"transfer": transfer}], "at": [[0.3, 0.4]]}
    (result,) = solve(problem, method="euler", step=0.03, samples=1e5).results
    assert abs(result.estimate - (3 / 16 + 1 / (2 * transfer))) < 3e-3


def test_python_functions():
    rod = solve(COOLING, initial=lambda x: 1.0, boundary=lambda x, t: t, f=lambda x, t: 1.0, tol=5e-3)
    assert_solves(rod, cooling_rod(0.3, 0.05) + 0.05)
    problem, exact = PROBLEMS["Ornstein-Uhlenbeck exit"]
    assert_solves(solve(problem, drift=lambda t, x: -x, payoff=lambda t, x: t, tol=2e-2), exact())
    problem, exact = PROBLEMS["Airy"]
    assert_solves(solve(problem, q=lambda t: t, p=lambda t: 0.0, tol=1e-2), exact())
    assert_solves(solve(kind="ivp", A=lambda t: math.cos(t), y0=1, at=-1, tol=1e-2), math.exp(math.sin(-1)))


@pytest.mark.parametrize("name", quick_and_slow(["NAFEMS T3"], ["Ornstein-Uhlenbeck exit", "a graded wall", "a fin"]))
def test_threads_and_a_resumed_run_give_the_same_bytes(name, tmp_path, sampled):
    problem = with_samples(name, 80_000)
    whole = solve(problem, jobs=3).tables["solution"]
    chunks, sampled.stop = len(sampled), 2 * len(sampled) - 1
    with pytest.raises(KeyboardInterrupt):
        solve(problem, jobs=1, out=tmp_path)
    sampled.stop = None
    resumed = solve(problem, jobs=1, out=tmp_path, resume=True).tables["solution"]
    assert len(sampled) < 3 * chunks - 1
    assert all(np.array_equal(column, resumed[key]) for key, column in whole.items())


@pytest.mark.slow
@pytest.mark.parametrize(("sampling", "samples"), [("independent", 3e5), ("sorted", 4e6)])
def test_memory_does_not_grow_with_the_samples(sampling, samples):
    """Sorted walks reach their largest ensembles first."""

    def peak(samples):
        tracemalloc.start()
        solve(with_samples("a matrix in space", samples), jobs=1, sampling=sampling)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1000)  # compiles
    assert peak(10 * samples) < 1.2 * peak(samples)


@pytest.mark.slow
def test_a_motion_that_seldom_reaches_a_barrier_is_refused():
    with pytest.raises(InputError, match=r"horizon: .*seldom reaches a barrier"):
        solve(EXIT, drift="-100*x")


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (COOLING | {"times": [1, -1]}, "times: holds -1, .*Use times of 0 or more"),
        (COOLING | {"times": [0, 1], "gradient": True}, "times: holds 0"),
        (COOLING | {"boundary": None}, "boundary: is missing"),
        (COOLING | {"domain": {"space": 1}}, "boundary: has no place to hold"),
        (COOLING | {"domain": {"space": 0}}, "domain.space"),
        (COOLING | {"domain": {"box": [[0, "inf"]]}}, "domain.box.*outside"),
        (COOLING | {"method": "wos", "c": "x"}, "method: .*Use euler"),
        (COOLING | {"method": "wos", "boundary": [INSULATED]}, "method: .*Use euler"),
        (COOLING | {"diffusion": -1}, "diffusion: .*positive"),
        (COOLING | {"conductivity": "0.02 - t"}, "conductivity: .*positive"),
        (COOLING | {"conductivity": "1 + (x > 0.5)"}, r"conductivity: jumps near \(0.5"),
        (WALL | {"conductivity": "where(x < 0.5, 1, 10)"}, r"conductivity: jumps near \(0.5\).*materials: \["),
        (WALL | {"conductivity": "x - 0.2"}, "conductivity: .*positive"),
        (WALL | {"conductivity": 0}, "conductivity: .*positive"),
        (WALL | {"diffusion": 2}, "conductivity: .*diffusion"),
        (WALL | {"conductivity": lambda x: 1 + x}, "conductivity: is differentiated"),
        (WALL | {"domain": SQUARE, "at": [[0.5, 0.5]], "conductivity": [[2, "x"], [0, 2]]}, "must be a symmetric"),
        (WALL | {"domain": DISC, "at": [[0, 0]], "conductivity": "1 + (hypot(x - 0.3, y) < 0.01)"}, "jumps near"),
        (WALL | {"domain": {"space": 1}}, "domain.*parabolic"),
        (EXIT | {"volatility": -1}, "volatility: is -1 .*0 or more"),
        (EXIT | {"volatility": "x + 0.5"}, "volatility: is -0.4"),
        (EXIT | {"upper": None, "lower": None}, "horizon: is missing"),
        (EXIT | {"horizon": -1}, "horizon: must be greater than 0"),
        (EXIT | {"drift": 1, "method": "recursive"}, "method: .*euler"),
        (STRING | {"boundary": [{"slope": 0}, {"slope": 1}]}, "boundary: .*no unique solution"),
        (STRING | {"q": "-pi^2"}, "q: .*no unique solution"),
        (STRING | {"q": -20}, "q: falls to -20"),
        (STRING | {"boundary": [0, {"transfer": -1}]}, r"boundary\[1\].transfer: is -1"),
        (STRING | {"boundary": [0, {"slope": 1, "value": 1}]}, r"boundary\[1\]: expected a number"),
        (STRING | {"boundary": [0, {"slop": 1}]}, "Did you mean 'slope'"),
        (STRING | {"p": 1, "method": "coupled"}, "method: .*Use auto"),
    ],
)
def test_refusals(problem, message):
    with pytest.raises(InputError, match=message):
        load(problem).check()


@pytest.mark.slow
def test_a_few_walks_that_never_end_stop_the_run():
    barriers = {"lower": "-1 - t^2/100", "upper": "1 + t^2/100"}
    with pytest.raises(InputError, match=r"horizon: .*one has not ended within the limit of 100,000 steps"):
        solve(EXIT, **barriers, drift=0.01, samples=100_000)

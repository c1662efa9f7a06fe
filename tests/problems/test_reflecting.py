"""Boundary parts, reflecting walks and outsides."""

import numpy as np
import pytest
from checks import assert_solves, quick_and_slow, solve
from reflecting import PROBLEMS, REST, UNIT, ball

from rmcx import InputError
from rmcx.geometry.piece_sets import PieceSet
from rmcx.problems.loading import load
from rmcx.wavefront.walkers import Wavefront

pytestmark = pytest.mark.wide

SQUARE = {"kind": "elliptic", "domain": {"box": [UNIT, UNIT]}, "at": [[0.5, 0.5]]}
HOT_LEFT = {"part": "left", "value": 1}


@pytest.mark.parametrize("name", quick_and_slow(["NAFEMS T4"], ["outside a ball", "L with a transfer", "drift"]))
def test_with_few_samples(name):
    problem, exact = PROBLEMS[name]
    solution = solve(problem | {"tol": None}, samples=6000)
    assert_solves(solution, exact)
    assert np.all(solution.tables["solution"]["half_width"] < 0.05 * np.abs(exact).max())
    assert solution.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_to_a_tolerance(name):
    solution = solve(PROBLEMS[name][0])
    assert_solves(solution, PROBLEMS[name][1])
    assert solution.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"tol": 1e-3}, {"samples": 1e5}, {"samples": 1e5, "shell": 1e-4}])
def test_where_the_controls_leave_no_noise_the_shell_is_still_in_the_interval(goal):
    boundary = [{"part": "left", "value": 0}, {"part": "right", "flux": 2}, REST]
    for seed in range(10):
        (result,) = solve(SQUARE | goal, boundary=boundary, exact="2*x", seed=seed).results
        assert abs(result.error) < result.half_width
        assert result.half_width < 1e-3 or "shell" in goal  # there, one walk that gets away weighs that much


def test_a_point_on_a_value_is_given_and_a_corner_takes_the_side_that_absorbs():
    given, corner, wall = solve(
        PROBLEMS["NAFEMS T4"][0] | {"tol": None}, at=[[0.3, 0], [0.6, 0], [0, 1]], samples=200
    ).results
    assert [(result.estimate, result.samples) for result in (given, corner)] == [(100, 0)] * 2
    assert wall.samples == 200 and 0 < wall.estimate < 10


def test_threads_and_a_resumed_run_give_the_same_bytes(tmp_path, sampled):
    problem = PROBLEMS["NAFEMS T4"][0] | {"tol": None, "samples": 30_000}
    whole = solve(problem, jobs=3).tables["solution"]
    chunks, sampled.stop = len(sampled), 2 * len(sampled) - 2
    with pytest.raises(KeyboardInterrupt):
        solve(problem, jobs=1, out=tmp_path)
    sampled.stop = None
    resumed = solve(problem, jobs=1, out=tmp_path, resume=True)
    assert len(sampled) < 2 * chunks + 4
    assert all(np.array_equal(column, resumed.tables["solution"][name]) for name, column in whole.items())
    shown = resumed.tables["boundary"]
    assert set(zip(shown["entry"], shown["condition"], strict=True)) == {(0, "value"), (1, "flux"), (2, "transfer")}
    assert not shown["y"][shown["entry"] == 0].any() and not shown["x"][shown["entry"] == 1].any()


def test_a_walker_that_slips_out_is_put_back_and_counted(monkeypatch):
    """Here the rays are blind to the walls, so that many do."""
    monkeypatch.setattr(PieceSet, "first_exit", lambda _, at, way, start, stop: (stop.copy(), np.full(len(stop), -1)))
    solution = solve(SQUARE, boundary=[HOT_LEFT, {"part": "right", "value": 0}, REST], samples=50, shell=1e-2)
    assert solution.warning_codes[0] == "walks-escaped"
    assert solution.results[0].samples == 50


@pytest.mark.slow
def test_walks_that_would_take_hours_are_refused():
    t4 = PROBLEMS["NAFEMS T4"][0]
    with pytest.raises(InputError, match="almost nothing absorbs"):
        solve(t4, domain={"box": [[0, 1e-7], UNIT]}, diffusion=1e18, at=[[0, 1]])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["wos", "mlwos", "euler", "pdd"])
def test_a_list_of_values_serves_every_method(method):
    """One hot side of four gives 1/4 at the centre, and the normal picks out another."""
    boundary = [{"part": ["left"], "value": 3}, {"value": "ny > 0.5"}]
    assert_solves(solve(SQUARE, boundary=boundary, method=method, samples=2000, subdomains=2, nodes=3), 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundary": [REST]}, "boundary: has only fluxes, so nothing fixes the level"),
        (
            {"boundary": [{"part": "lft", "value": 0}]},
            r"\[0\].part: unknown part 'lft'. Did you mean 'left'.*x-, x\+.*top",
        ),
        ({"boundary": [{"where": "x > 2", "value": 0}, REST]}, r"boundary\[0\]: matches nothing on the boundary"),
        ({"boundary": [{"where": "x == 0.5", "value": 0}, REST]}, r"boundary\[0\]: matches nothing on the boundary"),
        ({"boundary": [{"value": 0}, HOT_LEFT]}, r"boundary\[1\]: matches nothing that the entries before"),
        ({"boundary": [HOT_LEFT, {"where": "y < 1", "flux": 0}]}, r"no entry covers 25% of the boundary.*'top'"),
        ({"boundary": [HOT_LEFT, {"transfer": "x - 0.5"}]}, r"boundary\[1\].transfer: is -0.\d+ at .*0 or more"),
        ({"boundary": [{"value": 1, "flux": 0}]}, "needs either a value"),
        ({"boundary": [HOT_LEFT, {"ambient": 3}]}, "no effect without a transfer"),
        ({"boundary": [{"where": lambda x, y: x < 0.3, "value": 0}, REST]}, "must be an expression"),
        ({"boundary": [{"where": "max(x - 0.3, 0)", "value": 0}, REST]}, "with a comparison"),
        ({"boundary": [HOT_LEFT, REST], "method": "mlwos"}, "only values.*use wos"),
        ({"boundary": [HOT_LEFT, REST], "method": "iterpdd", "drift": [1, 0]}, "only values.*use euler"),
        ({"boundary": 0, "far": 1}, "far: .*this domain is bounded"),
        ({"boundary": 0, "domain": {"outside": ball(0.1)}, "far": 1}, "far: cannot be chosen in the plane"),
        ({"boundary": 0, "domain": {"outside": ball(0.1)}, "f": 1}, "f: must fall off"),
        ({"boundary": 0, "domain": {"outside": ball(0.1)}, "drift": [1, 0]}, "domain: is unbounded"),
        ({"boundary": 0, "at": [[1, 0.5]], "gradient": True}, "lies on the boundary, and a gradient"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        load(SQUARE | keys).check()


@pytest.mark.parametrize(
    "cold",
    [
        [{"where": "y == 0 and x < 0", "value": 0}],
        [{"part": "top", "flux": 0}, {"where": "x < 0 and y < 0.001", "value": 0}],
        [{"where": "y == 1", "flux": 0}, {"where": "x < 0 and nx == 0", "value": 0}],
    ],
    ids=["false there", "after a part", "after a where"],
)
def test_a_where_does_not_cut_a_side_on_which_it_decides_nothing(cold, monkeypatch):
    """Motz's problem. A junction at x = 0 on the top would hold some walkers for thousands of steps."""
    rounds, next_round = [], Wavefront.next_round
    monkeypatch.setattr(Wavefront, "next_round", lambda self: rounds.append(self.round) or next_round(self))
    problem, exact = PROBLEMS["Motz"]
    boundary = [*cold, {"part": "right", "value": 500}, REST]
    solution = solve(problem | {"tol": None, "boundary": boundary}, samples=2000, jobs=1)
    assert_solves(solution, exact)
    assert max(rounds) < 1500

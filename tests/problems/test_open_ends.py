"""Problems without an end: a passage beside one barrier, and a boundary value problem on an infinite interval."""

import math

import pytest
from checks import assert_solves, quick_and_slow, solve
from scipy import integrate, special

from rmcx import InputError

EXIT = {"kind": "passage", "upper": 1, "at": [0], "payoff": "t", "rtol": 0.02}
GROWTH = {"drift": "0.1*x", "volatility": "0.2*x", "at": [0.5]}
HALF = {"kind": "bvp", "interval": [0, "inf"], "boundary": [1, 0], "at": [0.5], "tol": 5e-3}
OUTSIDE = HALF | {"interval": [1, "inf"], "at": [2]}
PROBLEMS = {
    "a second moment": EXIT | {"drift": -0.5, "upper": None, "lower": -1, "payoff": "t^2", "exact": 12},
    "a barrier that comes": EXIT | {"upper": "1 - t/2", "exact": 2},
    "a drift that swings": EXIT | {"drift": "0.5 + sin(5*t)", "payoff": "t/2 + (1 - cos(5*t))/5", "exact": 1},
    "a spring": EXIT | {"drift": "-x", "exact": math.pi**0.5 * integrate.quad(lambda u: special.erfcx(-u), 0, 1)[0]},
    "a price that doubles": EXIT | GROWTH | {"exact": math.log(2) / 0.08},
    "its discount": EXIT | GROWTH | {"payoff": "exp(-0.1*t)", "exact": "x"},
    "a radius in space": EXIT | {"drift": "1/x", "at": [0.5], "exact": 0.25},
    "a double well": EXIT
    | {"drift": "-4*x*(x^2 - 1)", "volatility": "sqrt(0.4)", "at": [-1], "rtol": 0.05, "exact": 182.41767},
    "a chain between two": EXIT
    | {"drift": 0.5, "lower": -1, "at": [-0.9, 0.3], "payoff": "exp(-3*t)*(x > 0)", "method": "chain", "tol": 3e-3}
    | {"exact": "exp((1 - x)/2)*sinh(2.5*(x + 1))/sinh(5)"},
    "Airy's function": HALF | {"q": "t", "exact": special.airy(0.5)[0] / special.airy(0)[0]},
    "a boundary layer": HALF | {"p": -1, "boundary": [1, 3], "exact": "3 - 2*exp(-t)"},
    "to the left": HALF | {"q": 1, "interval": ["-inf", 1], "boundary": [0, 1], "exact": "exp(t - 1)"},
    "a sphere": OUTSIDE | {"p": "-2/t", "exact": "1/t"},
    "a cylinder": OUTSIDE | {"p": "-1/t", "q": 1, "exact": "k0(t)/k0(1)"},
    "bounded": HALF | {"q": 1, "f": "-2*sin(t)", "boundary": [0, {"slope": 0}], "exact": "sin(t)"},
    "the whole line": HALF
    | {"q": 1, "f": "-exp(-abs(t))", "interval": ["-inf", "inf"], "boundary": [0, 0], "exact": "0.75*exp(-0.5)"},
}
HEAVY_TAILED = "bounded"  # its samples have a kurtosis of some hundreds, which about every other seed shows
QUICK = ["a barrier that comes", "its discount", "a chain between two", "a sphere", "the whole line"]


@pytest.mark.wide
@pytest.mark.parametrize("name", quick_and_slow(QUICK, PROBLEMS))
def test_it_is_solved(name):
    solution = solve(PROBLEMS[name])
    assert_solves(solution)
    assert set(solution.warning_codes) <= ({"heavy-tails"} if name == HEAVY_TAILED else set()), solution.warnings


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        *((EXIT | {"drift": drift}, "must be drawn towards it") for drift in (0, -0.01, "x", "exp(-t)", "1/(1 + t)")),
        (EXIT | {"at": [1 - 1e-9]}, "must be drawn towards it"),
        (EXIT | GROWTH | {"drift": "0.01*x"}, "must be drawn towards it"),
        (PROBLEMS["a double well"] | {"volatility": 0.25}, "the limit is 1e"),
        (HALF | {"q": 4, "boundary": [1, 5]}, "no solution tends to that: far out, y is about 0"),
        (HALF | {"f": 1}, "no unique solution"),
        (HALF | {"q": -1}, "no unique solution"),
        (OUTSIDE | {"p": "-1/t"}, "no unique solution"),
        (HALF | {"q": 1, "method": "coupled"}, "needs a finite interval"),
    ],
)
def test_refusals(problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem)


@pytest.mark.parametrize("keys", [{}, {"drift": 1}])
def test_a_start_beyond_a_barrier_has_left(keys):
    solution = solve(EXIT | keys, horizon=1, at=[100, 1], payoff="x + t")
    assert [result.estimate for result in solution.results] == [100, 1]
    assert "have left at t = 0" in solution.notes[0]

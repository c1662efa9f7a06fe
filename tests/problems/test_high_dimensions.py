"""X in whole problems, and diffusions that vanish or are correlated."""

import high_dimensions as problems
import pytest
from checks import assert_results_hold, quick_and_slow, solve
from in_materials import ball, box

from rmcx import InputError


def integral(f, domain, exact):
    return {"kind": "integral", "f": f, "domain": domain, "exact": exact}


SQUARES = {"kind": "elliptic", "boundary": "sum(X^2)", "exact": "sum(X^2)", "at": 0.2}
ASSETS = problems.basket(3)
PROBLEMS = {
    "a basket": lambda: problems.basket(100),
    "a basket with correlations": lambda: problems.basket(20, 0.3),
    "the same as a matrix": lambda: problems.basket_as_matrix(10, 0.3),
    "a drift with a reduction": lambda: problems.ornstein_uhlenbeck(20),
    "an integral": lambda: integral("max(X)", [[0, 1]] * 30, 30 / 31),
    "Heston": problems.heston,
    "a bell in space": lambda: integral("mean(X^2)*prod(exp(-(X - 3)^2/8)/sqrt(8*pi))", {"space": 100}, 13),
    "a bell that underflows": lambda: integral("prod(exp(-X^2/2)/sqrt(2*pi))", {"space": 1000}, 1),
    "a large ball": lambda: integral("norm(X)", ball(2, *[0] * 100), "200/101*(4*pi)^50/gamma(51)"),
    "Heston without Feller's condition": lambda: problems.heston(1, 0.04, 0.6),
    "a small matrix": lambda: problems.basket_as_matrix(2, 1),
    "a basket in steps": lambda: problems.basket(12, 0.5) | {"method": "euler"},
    "a thousand assets": lambda: problems.basket(1000),
    "a thousand drifts": lambda: problems.ornstein_uhlenbeck(1000),
    "a bond": lambda: problems.bond(0.1) | {"rtol": 5e-4},
    "a rate that reaches 0": lambda: problems.bond(0.5) | {"rtol": 1e-3},
    "a rate that starts at 0": lambda: problems.bond(0.2, 0) | {"rtol": 1e-3},
    "a ball": lambda: SQUARES | {"domain": ball(1, *[0] * 15), "f": -30},
    "a diagonal": lambda: SQUARES | {"domain": ball(1, *[0] * 10), "drift": "-X", "diffusion": "1 + X^2", "f": -20},
    "a diagonal at walls": lambda: (
        SQUARES
        | {
            "domain": box(*[(0, 1)] * 4),
            "diffusion": [1, 2, 3, 4],
            "f": -20,
            "boundary": [{"part": "x4+", "flux": 8}, {"value": "sum(X^2)"}],
            "at": [[0.5, 0.5, 0.5, 0.9]],
        }
    ),
    "Wright and Fisher": lambda: (
        problems.bond(1)
        | {"drift": 0, "c": 0, "diffusion": "x*(1 - x)/2", "initial": "x*(1 - x)", "at": [0.3], "exact": "0.21*exp(-t)"}
    ),
    "no noise in one coordinate": lambda: (
        ASSETS
        | {"domain": {"space": 2}, "drift": [0, "x"], "diffusion": [0.5, 0], "c": 0, "initial": "y^2", "at": [[1, 0]]}
        | {"exact": 4 / 3}
    ),
}


@pytest.mark.parametrize(
    "name", quick_and_slow(["a basket", "the same as a matrix", "an integral", "Heston"], PROBLEMS)
)
def test_values(name):
    solution = solve({"rtol": 0.02} | PROBLEMS[name]())
    assert_results_hold(solution)
    assert not solution.warnings
    assert solution.method == "wos" or "basket" not in name or "steps" in name


@pytest.mark.parametrize(
    ("at", "points"),
    [(5, [5]), ([5], [5]), ([[5], [6]], [5, 6]), ([5, 6], [5, 6]), ({"line": [5, 7], "points": 3}, [5, 6, 7])],
)
def test_one_number_stands_for_every_coordinate(at, points):
    results = solve(problems.basket(8), at=at, times=[0]).results
    assert [result.at for result in results] == [[x] * 8 + [0] for x in points]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": "X^2"}, "initial: .*X has 3 entries.*Reduce it"),
        ({"initial": "sum(x)"}, "initial: .*sum needs X"),
        ({"initial": "min(x)"}, "min needs X.*two arguments"),
        ({"drift": "sum(X)"}, "drift: expected a list of 3 entries"),
        ({"at": [1, 2]}, "at: expected 3 numbers"),
        ({"correlation": -0.6}, "correlation: is not positive definite"),
        ({"correlation": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "correlation: .*symmetric"),
        ({"correlation": 0.5, "domain": box(*[(0, 200)] * 3), "boundary": 0}, "correlation: is for all of space"),
        ({"diffusion": "-X^2"}, "diffusion: is not positive definite"),
        ({"diffusion": "X", "drift": "-500 + 0*X"}, "diffusion: is not positive definite"),
        (
            {"diffusion": [[f"{1 if a == b else -0.6}*{a}*{b}" for a in "xyz"] for b in "xyz"]},
            "diffusion: is not positive definite",
        ),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solve(ASSETS | changes)

import math

import numpy as np
import pytest
from checks import assert_solves, slope, solve

from rmcx import InputError

SMOOTH = {"kind": "integral", "f": "exp(x) * y^2", "domain": {"box": [[-1, 2], [0, 3]]}, "exact": "9*(e^2 - 1/e)"}
LINE = {"kind": "integral", "f": "1/x", "domain": [1, 3], "exact": "log(3)"}


@pytest.mark.parametrize("method", ["auto", "plain", "stratified", "antithetic", "sobol", "importance"])
def test_each_method_reaches_the_tolerance_and_takes_the_samples_asked(method):
    solution = solve(SMOOTH, method=method, rtol=2e-3)
    assert_solves(solution)
    assert solution.results[0].half_width <= 2e-3 * solution.results[0].estimate
    assert solution.warnings == []
    assert solve(SMOOTH, method=method, samples=10_000).results[0].samples == 10_000


@pytest.mark.parametrize(
    ("problem", "method", "order"),
    [(SMOOTH, "plain", -0.5), (SMOOTH, "stratified", -1), (LINE, "stratified", -1.5), (LINE, "trapezoid", -2.5)],
)
def test_rates(problem, method, order):
    samples = [2**10, 2**14, 2**20]
    solutions = [solve(problem, method=method, samples=n) for n in samples]
    assert_solves(solutions[1])
    assert slope(samples, [s.results[0].stderr for s in solutions]) == pytest.approx(order, abs=0.1)


def test_auto_beats_plain_and_says_how():
    solution = solve(SMOOTH, samples=2**16)
    assert f"auto picked {solution.method}" in solution.notes[0]
    assert solution.results[0].stderr < solve(SMOOTH, samples=2**16, method="plain").results[0].stderr / 10


def test_importance_finds_a_peak_and_survives_a_wrong_density():
    peak = {
        "kind": "integral",
        "f": "exp(-100*(x^2 + y^2))",
        "domain": [[-1, 1]] * 2,
        "exact": "pi/100",
        "samples": 1e5,
    }
    plain, learned = (solve(peak, method=method) for method in ("plain", "importance"))
    assert_solves(learned)
    assert learned.results[0].stderr < plain.results[0].stderr / 8
    assert_solves(solve(peak, method="importance", density="x > 0.5"))


def test_warnings():
    unit = {"kind": "integral", "domain": [0, 1], "samples": 100_000}
    for method in ("plain", "sobol"):
        assert "kurtosis" in solve(unit, f="x^-0.6", method=method).warnings[0]
        assert "are equal" in solve(unit, f="x < 1e-12", method=method).warnings[0]
    constant = solve(unit, f=3)
    assert (constant.results[0].estimate, constant.warnings) == (3, [])


def test_a_rare_event_is_not_mistaken_for_zero():
    assert_solves(solve({"kind": "integral", "domain": [0, 1], "f": "1e4*(x < 1e-4)"}, tol=0.3, method="plain"), 1)


@pytest.mark.parametrize("f", [lambda x, y: np.exp(x) * y**2, lambda x, y: math.exp(x) * y**2])
def test_python_functions(f):
    assert_solves(solve(SMOOTH, f=f, samples=4096))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"f": "log(x)"}, r"f = 'log\(x\)' is not a number at x = -"),
        ({"f": "exp(1000*y)"}, "overflows at x = "),
        ({"f": "z"}, "variables here are: x, y"),
        ({"f": lambda x: x}, r"must take the arguments \(x, y\)"),
        ({"method": "trapezoid"}, "one variable"),
        ({"method": "wos"}, "method: must be 'auto'"),
        ({"domain": {"box": [[1, 0]]}}, "low < high"),
        ({"tol": 0.1, "samples": 100}, "cannot be given with a tolerance"),
        ({"confidence": 95}, "less than 1"),
        ({"kind": "integrl"}, "Did you mean 'integral'"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        solve(SMOOTH | keys)

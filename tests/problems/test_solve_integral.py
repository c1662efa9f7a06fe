import math

import numpy as np
import pytest
from checks import assert_solves, slope, solve

from rmcx import InputError
from rmcx.problems.loading import load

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
        assert solve(unit, f="x^-0.6", method=method).warning_codes[0] == "heavy-tails"
        assert solve(unit, f="x < 1e-12", method=method).warning_codes[0] == "equal-samples"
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
        ({"domain": {"box": [[0, 1], [0]]}}, "expected two limits"),
        ({"tol": 0.1, "samples": 100}, "cannot be given with a tolerance"),
        ({"confidence": 95}, "less than 1"),
        ({"kind": "integrl"}, "Did you mean 'integral'"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        solve(SMOOTH | keys)


@pytest.mark.slow
def test_more_variables_than_sobol_points_have():
    huge = {"kind": "integral", "f": "x1", "domain": [[0, 1]] * 21_202, "samples": 64}
    with pytest.raises(InputError, match="up to 21,201 variables"):
        solve(huge, method="sobol")
    assert "sobol" not in load(huge).check().posed.method.methods


def genz(family, d):
    """Genz's peaked families, and their integrals over the unit cube."""
    x, a = [f"x{k + 1}" for k in range(d)], 25 / d
    if family == "corner":
        return f"(1 + {'+'.join(x)})^-{d + 1}", 1 / math.factorial(d + 1)
    if family == "gaussian":
        line = np.sqrt(np.pi) / (2 * a) * (math.erf(0.6 * a) + math.erf(0.4 * a))
        return f"exp(-{a * a}*({'+'.join(f'({v} - 0.4)^2' for v in x)}))", line**d
    if family == "product":
        line = 2 * a * (np.arctan(1.2 * a) + np.arctan(0.8 * a))
        return "*".join(f"1/({(2 * a) ** -2} + ({v} - 0.4)^2)" for v in x), line**d
    line = (2 - np.exp(-0.8 * a) - np.exp(-1.2 * a)) / (2 * a)
    return f"exp(-{2 * a}*({'+'.join(f'abs({v} - 0.4)' for v in x)}))", line**d


@pytest.mark.slow
@pytest.mark.parametrize("family", ["corner", "gaussian", "product", "continuous"])
def test_a_bounded_peak_that_is_well_sampled_gets_no_warning(family):
    f, exact = genz(family, 6)
    solution = solve(kind="integral", f=f, domain=[[0, 1]] * 6, rtol=1e-2)
    assert_solves(solution, exact)
    assert solution.warnings == []

"""u in the source of a parabolic problem."""

import json

import high_dimensions as problems
import numpy as np
import pytest
import yaml
from checks import assert_results_hold, quick_and_slow, solve
from in_materials import box

from rmcx import InputError
from rmcx.problems.loading import load

WAVE = problems.fisher()
PROBLEMS = {
    "Allen-Cahn": lambda: problems.allen_cahn() | {"rtol": 3e-3},
    "default risk": lambda: problems.default_risk() | {"rtol": 2e-3},
    "a wave": lambda: WAVE | {"times": [1, 0, 0.5], "tol": 3e-3},
    "logistic": lambda: problems.logistic(2) | {"tol": 1e-3},
    "a rod": lambda: problems.rod() | {"tol": 0.015},
    "a thousand dimensions": lambda: problems.allen_cahn(1000) | {"rtol": 2e-3},
    "a later wave": lambda: problems.fisher(3) | {"tol": 5e-3},
    "a wave in a box": lambda: problems.fisher(domain=box((-1, 3))) | {"tol": 3e-3},
    "a wave in steps": lambda: WAVE | {"step": 0.05, "tol": 5e-3},
    "a steady rod": lambda: problems.rod(5) | {"tol": 0.01},
    "an insulated rod": lambda: problems.insulated_rod() | {"tol": 0.01},
    "a Python function": lambda: WAVE | {"f": lambda x, t, u: u * (1 - u), "tol": 5e-3},
    "a part of f in c": lambda: WAVE | {"f": "-u^2", "c": 1, "tol": 5e-3},
    "a root": lambda: problems.logistic(1, 1) | {"f": "sqrt(u)", "exact": "(1 + t/2)^2", "tol": 1e-3},
    "a stiff decay": lambda: problems.logistic(10, 1) | {"f": "42 - 20*u - u^2/2", "exact": 2, "tol": 0.01},
    "a pulse": lambda: (
        problems.logistic(1, 1) | {"f": "-u + 500*(abs(t - 0.5) < 1e-3)", "exact": "exp(-1) + exp(-0.5)", "tol": 0.05}
    ),
}


@pytest.mark.parametrize("name", quick_and_slow(list(PROBLEMS)[1:5], PROBLEMS))
def test_values(name):
    solution = solve(PROBLEMS[name]())
    assert_results_hold(solution)
    assert solution.method == "picard" and not set(solution.warning_codes) - {"heavy-tails" * (name == "a pulse")}


def test_the_error_and_the_noise_fall_with_the_depth_as_fast_as_its_bound_assumes(sampler):
    checked = load(problems.fisher(2, at=[2])).check()
    (method,) = checked.loaded.problem._methods(checked.posed)
    counts = (4e6, 2e6, 4e5, 4e4, 4e3)
    terms = [sampler.moments("term", method.iterations([0] * k + [1]), n)[0, 0] for k, n in enumerate(counts)]
    errors = np.abs(np.cumsum([term.mean for term in terms]) - checked.posed.exact[0])
    assert errors[-1] < 0.4**3 * errors[:2].max()
    first, second = np.exp(np.diff(np.log([term.deviation for term in terms[2:]])))
    assert second < first < 1, "as a power over a factorial does"


@pytest.mark.slow
@pytest.mark.parametrize(("time", "start"), [(5, 0.1), (7, 0.1), (10, 0.01), (9, 0.3), (12, 0.3)])
def test_a_long_time_gives_the_right_number_or_none(time, start):
    """The first levels are small there, because the start has not yet reached them."""
    solution = solve(problems.logistic(time, start), tol=0.02)
    if "not-converged" not in solution.warning_codes:
        assert_results_hold(solution)


BLOW_UP = problems.logistic(1, 1) | {"f": "u^2", "exact": None}


@pytest.mark.parametrize(
    "problem",
    [
        BLOW_UP | {"times": [1.05]},
        BLOW_UP | {"times": [3], "samples": 100},
        BLOW_UP | {"f": "exp(u)", "times": [0.5]},
        BLOW_UP | {"f": "-u^2", "initial": -1, "times": [2]},
        BLOW_UP | {"initial": "10*exp(-(x - 9)^2)", "times": [1]},
        BLOW_UP | {"domain": box((-1, 1), (-1, 1)), "boundary": 0, "initial": 30, "times": [1]},
        problems.logistic(20, 1e-4),
    ],
)
def test_a_blow_up_or_a_long_time_gives_no_number(problem):
    solution = solve(problem)
    assert not solution.converged and solution.warning_codes == ["not-converged"]
    assert np.isnan(solution.results[0].estimate)


@pytest.mark.wide
def test_the_times_before_a_blow_up_keep_their_values(cli, tmp_path):
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(BLOW_UP | {"times": [2, 0.5], "rtol": 0.01}))
    printed = cli("solve", "p.yaml", "--format", "json", "--out", "o")
    late, early = json.loads(printed.stdout)["results"]
    assert printed.exit_code == 1 and "blows up" in printed.stderr and "plot-failed" not in printed.stderr
    assert late["estimate"] is None and abs(early["estimate"] - 2) <= 2 * early["half_width"]
    assert cli("solve", "p.yaml").exit_code == 1 and cli("solve", "p.yaml", "--explain").exit_code == 0


def test_a_defined_u_is_no_unknown():
    solution = solve(problems.logistic(), define={"u": 3}, f="u", exact="0.2 + 3*t")
    assert solution.method == "wos" and solution.results[0].error == pytest.approx(0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "euler"}, "method: euler cannot have u in f"),
        ({"method": "picard", "f": "x"}, "method: picard is for an f that has u"),
        ({"gradient": True}, "gradient: is not found"),
        ({"c": "u"}, "c: .*unknown name 'u'"),
        ({"f": "log(u - 1)"}, "f = .*is not a number"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solve(WAVE | changes)

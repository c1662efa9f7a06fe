"""No textbook problem is confidently wrong."""

import numpy as np
import pytest
from checks import assert_solves, quick_and_slow, solve
from textbook import HARD, PLAIN

pytestmark = pytest.mark.wide

QUICK = ["low narrow bump", "thin slab", "sloping barrier", "far strike"]
QUICK += ["moving step", "spreading step", "peak, by plain samples", "needle"]
# The warning that excuses a wrong answer, where it is not that of a feature which the samples have missed.
EXCUSES = {"inverse root": "heavy-tails", "three digits": "rounding-decides", "Python's comparison": "rounding-decides"}
EXCUSES |= {"shock": "bias-above-tolerance", "fan": "scheme-bias"}


def names_of(problems):
    return quick_and_slow([name for name in problems if name in QUICK], problems)


@pytest.mark.parametrize("name", names_of(PLAIN))
def test_it_is_right_without_a_warning(name):
    problem, exact = PLAIN[name]
    solution = solve(problem)
    assert_solves(solution, exact)
    assert solution.warnings == []


@pytest.mark.parametrize("name", names_of(HARD))
def test_it_is_right_or_says_that_it_may_not_be(name):
    problem, exact = HARD[name]
    solution = solve(problem)
    data = solution.tables["solution"]
    is_right = np.all(np.abs(data["estimate"] - exact) <= np.maximum(4 * data["stderr"], data["half_width"]))
    assert is_right or EXCUSES.get(name, "unseen-feature") in solution.warning_codes

"""Assertions that several test modules share."""

import csv
import os
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import rmcx
from rmcx.expressions.scopes import Scope


def function(text, *variables):
    return Scope().function("f", text, *variables)


def assert_unbiased(moments, exact, resolution=0.02):
    """Within 4 standard errors of `exact`, with errors so small that a bias of `resolution` would show."""
    assert np.all(4 * moments.stderr < resolution), moments.stderr
    assert np.all(np.abs(moments.mean - exact) <= 4 * moments.stderr + 1e-9), (moments.mean, exact, moments.stderr)


def quick_and_slow(quick, slow):
    """Parameters of a test. Those that are only in `slow` are left to `make test-slow`."""
    return [*quick, *(pytest.param(each, marks=pytest.mark.slow) for each in slow if each not in quick)]


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def claims_in(folder):
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        return {row["claim"]: row for row in csv.DictReader(file)}


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


def python(*arguments, cwd=None, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, env=environment, capture_output=True, text=True
    )


def solve(problem=(), **keys):
    """`rmcx.solve`, with its warnings left to `Solution.warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return rmcx.solve(problem or {}, **keys)


def assert_solves(solution, exact=None):
    """Every result is within 4 standard errors and its bias of `exact`, by default the problem's own."""
    data = solution.tables["solution"]
    error = data["error"] if exact is None else data["estimate"] - exact
    assert solution.converged, solution.warnings
    allowed = np.maximum(4 * data["stderr"] + data["bias"], data["half_width"]) + 1e-11
    assert np.all(np.abs(error) <= allowed), (error[np.abs(error) > allowed], allowed[np.abs(error) > allowed])


def assert_results_hold(solution):
    """The same for its results and its totals, each against its own exact value."""
    assert solution.converged, solution.warnings
    for result in [*solution.results, *solution.totals.values()]:
        assert abs(result.error) <= max(4 * result.stderr + result.bias, result.half_width) + 1e-11, result


def is_shared(solution):
    return any("share the walks" in note for note in solution.notes)


def assert_within_intervals(table):
    """For shared walks. Their standard errors rest on 16 replicates, so one point in a thousand is four of them off.

    Neighbours have like errors, so a whole ball may miss. Two half-widths are about four standard errors.
    """
    ratios = np.abs(table["error"]) / (table["half_width"] + 1e-11)
    assert np.mean(ratios <= 1) > 0.75 and np.mean(ratios <= 2) > 0.99, ratios.max()


def wait_for(condition):
    """For another process. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)

"""Assertions that several test modules share."""

import csv
import os
import subprocess
import sys

import numpy as np

from rmcx.problems.expressions import Scope


def function(text, *variables):
    return Scope().function("f", text, *variables)


def assert_unbiased(moments, exact, resolution=0.02):
    """Within 4 standard errors of `exact`, with errors so small that a bias of `resolution` would show."""
    assert np.all(4 * moments.stderr < resolution), moments.stderr
    assert np.all(np.abs(moments.mean - exact) <= 4 * moments.stderr + 1e-9), (moments.mean, exact, moments.stderr)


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

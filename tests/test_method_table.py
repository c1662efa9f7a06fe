"""The manual's table of methods is true: a row's methods start to sample its problems, and all others refuse them."""

import re
from pathlib import Path
from typing import get_args

import pytest
from checks import solve

import rmcx
from rmcx.problems.kinds import KINDS
from rmcx.sampling.sampler import Sampler
from rmcx.shipped import CONFIGS

PAGE = (Path(__file__).parents[1] / "docs" / "methods.md").read_text("utf-8")
ROWS = re.findall(r"^\| `(\w+)` \|(.*)\|(.*)\|$", PAGE.split("\n## ")[1], re.MULTILINE)
TABLE = {
    (kind, *filter(None, map(str.strip, case.split("|")))): set(re.findall(r"`(\w+)`", methods))
    for kind, case, methods in ROWS
}

SQUARE = {"domain": {"box": [[0, 1], [0, 1]]}, "at": [[0.3, 0.2]]}
DISC = SQUARE | {"domain": {"ball": {"center": [0, 0], "radius": 1}}}
TRIANGLE = SQUARE | {"domain": {"polygon": [[0, 0], [1, 0], [0, 1]]}}
CUBE = {"domain": {"box": [[0, 1]] * 3}, "at": [[0.3, 0.2, 0.1]]}
MESH = {"domain": {"mesh": CONFIGS / "problems" / "octahedron.obj"}, "at": [[0.1, 0.1, 0.1]]}
RING = SQUARE | {"domain": {"difference": [DISC["domain"], {"ball": {"center": [0, 0], "radius": 0.1}}]}}
OUTSIDE = {"domain": {"outside": {"ball": {"center": [0, 0, 0], "radius": 1}}}, "at": [[2, 0, 0]]}
VALUES, LISTED = {"boundary": "x"}, {"boundary": [{"where": "x > 0.2", "value": 1}, {"value": 0}]}
FLUX, TRANSFER = ({"boundary": [{"where": "x > 0.2", "value": 1}, {key: 1}]} for key in ("flux", "transfer"))
VARYING, DRIFT, MATERIAL = {"c": "-x^2"}, {"drift": [1, 0]}, {"conductivity": "2 + x"}
CORE = {"materials": [{"domain": {"ball": {"center": [0, 0], "radius": 0.5}}, "conductivity": 3}]}
IN_TIME = {"initial": "x", "times": [0.1]}
ENDS = {"interval": [0, 1], "boundary": [1, 0], "at": [0.5]}
SLOPE = ENDS | {"boundary": [1, {"slope": 0}]}
STRIP = {"lower": -1, "upper": 1, "horizon": 1, "payoff": "t", "at": [0]}
PLANE = "a disc, a rectangle or a polygon"

PROBLEMS = {
    ("integral", "one variable"): [{"f": "exp(-x)", "domain": [0, high]} for high in (1, "inf")],
    ("integral", "several variables"): [
        {"f": "x*y", "domain": domain} for domain in ([[0, 1], [0, 1]], [[0, 1], [0, "x"]], DISC["domain"])
    ],
    ("ivp",): [{"A": [[entry]], "y0": [1], "at": [1]} for entry in (-1, "-t")],
    ("bvp", "Dirichlet", "no `p`, a small constant q ≥ 0"): [ENDS | {"q": 1}],
    ("bvp", "Dirichlet", "no `p`, any other small q"): [ENDS | {"q": "t"}, ENDS | {"q": -1}],
    ("bvp", "any", "no `p`, any constant q ≥ 0"): [
        ENDS | {"q": 100},
        SLOPE | {"q": 1},
        ENDS | {"q": 1, "interval": [0, "inf"]},
    ],
    ("bvp", "any", "any"): [ENDS | {"p": 1}, ENDS | {"q": "100*t"}, SLOPE | {"q": "t"}],
    ("fredholm",): [{"f": 1, "kernel": "t*s/2", "interval": [0, 1], "at": [0.5]}],
    ("heat", "an interval", "Dirichlet"): [{"initial": "sin(pi*x)", "at": [[0.5, 0.1]]}],
    ("passage", "convex, with a horizon", "no drift or volatility"): [STRIP],
    ("passage", "constant barriers, without a horizon", "no t"): [
        STRIP | {"horizon": None} | keys for keys in ({}, {"lower": None, "drift": "1 - x"})
    ],
    ("passage", "any", "any"): [
        STRIP | keys for keys in ({"upper": "1 + t^2"}, {"horizon": None, "drift": "sin(t)"}, {"drift": 1})
    ],
    ("elliptic", "any", "any", "several materials, no drift"): [
        SQUARE | keys | CORE for keys in (VALUES, FLUX | MATERIAL)
    ],
    ("elliptic", PLANE, "Dirichlet", "constant"): [
        SQUARE | LISTED,
        DISC | VALUES,
        TRIANGLE | VALUES | {"c": -1, "f": "x"},
    ],
    ("elliptic", PLANE, "Dirichlet", "any"): [SQUARE | VALUES | keys for keys in (VARYING, DRIFT, MATERIAL)],
    ("elliptic", "bounded", "Dirichlet", "constant"): [shape | VALUES for shape in (CUBE, MESH, RING)],
    ("elliptic", "bounded", "any", "constant"): [SQUARE | FLUX, DISC | TRANSFER, MESH | FLUX],
    ("elliptic", "bounded", "any", "any"): [CUBE | VALUES | VARYING, SQUARE | FLUX | DRIFT, DISC | TRANSFER | MATERIAL],
    ("elliptic", "outside a body", "Dirichlet", "constant"): [OUTSIDE | VALUES],
    ("elliptic", "outside a body", "any", "constant"): [OUTSIDE | FLUX],
    ("elliptic", "outside a body", "any", "any"): [OUTSIDE | VALUES | VARYING],
    ("parabolic", "any", "any", "u in the source"): [
        IN_TIME | SQUARE | keys | {"f": "u*(1 - u)"} for keys in (FLUX, VALUES | VARYING, {"domain": {"space": 2}})
    ],
    ("parabolic", "all of space", "constant or geometric"): [
        IN_TIME | SQUARE | {"domain": {"space": 2}, "drift": "X", "diffusion": "X^2", "correlation": 0.5}
    ],
    ("parabolic", "any", "Dirichlet", "constant"): [
        IN_TIME | keys for keys in (SQUARE | VALUES | DRIFT, OUTSIDE | VALUES, SQUARE | {"domain": {"space": 2}})
    ],
    ("parabolic", "any", "any", "any"): [IN_TIME | SQUARE | keys for keys in (FLUX, VALUES | VARYING)],
    ("capacitance", "a body in space, or several"): [
        {"domain": OUTSIDE["domain"]["outside"]},
        {"conductors": {"a": OUTSIDE["domain"]["outside"], "b": {"box": [[2, 3]] * 3}}},
    ],
    ("transport", "the line"): [
        {"initial": "exp(-x^2)", "flux": flux, "interval": [-3, 3], "time": 1} for flux in ("u", "u^2/2")
    ],
}


class Accepted(Exception):
    pass


def methods_of(kind):
    return get_args(getattr(rmcx, KINDS[kind][1]).model_fields["method"].annotation)


def is_accepted(problem):
    with pytest.raises((Accepted, rmcx.InputError)) as raised:
        solve(problem, samples=1000)
    return raised.type is Accepted


def test_every_row_has_problems_and_every_method_a_row():
    assert list(TABLE) == list(PROBLEMS)
    for kind in KINDS:
        listed = set().union(*(methods for row, methods in TABLE.items() if row[0] == kind))
        assert listed == set(methods_of(kind)) - {"auto"}


@pytest.mark.wide
@pytest.mark.parametrize("row", PROBLEMS, ids="; ".join)
def test_a_row_names_the_methods_that_take_its_problems(row, monkeypatch):
    def accept(*arguments):
        raise Accepted

    monkeypatch.setattr(Sampler, "_run", accept)
    monkeypatch.setattr(Sampler, "map", accept)
    kind, methods = row[0], TABLE[row]
    expected = methods | {"auto"} if methods and "auto" in methods_of(kind) else methods
    for problem in PROBLEMS[row]:
        accepting = {method for method in methods_of(kind) if is_accepted(problem | {"kind": kind, "method": method})}
        assert accepting == expected, problem

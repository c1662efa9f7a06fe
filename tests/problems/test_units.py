"""Other units or another origin for a variable leave an answer within its interval.

Each problem is written for the length L, the time T and the origins X0 and T0, which are far from 1 and from 0.
"""

import math

import numpy as np
import pytest
from checks import assert_solves, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from rmcx import InputError
from rmcx.problems.kinds import KINDS

LINE, HALF = ["-inf", "inf"], [0, "inf"]
X, Y, S = "((x - X0)/L)", "(y/L)", "((t - T0)/T)"
SQUARE = {"box": [["X0", "X0 + L"], [0, "L"]]}
BELL = f"exp(-{X}^2/2)/(L*sqrt(2*pi))"

PROBLEMS = {
    "integral, line": {"f": f"{X}^2*{BELL}", "domain": LINE, "exact": 1},
    "integral, tail": {"f": BELL, "domain": ["X0 + 6*L", "inf"], "exact": stats.norm.sf(6)},
    "integral, plane": {"f": f"{BELL}*exp(-y/T)/T*({X} > 1)", "domain": [LINE, HALF], "exact": stats.norm.sf(1)},
    "integral, box": {"f": f"sqrt({X} + {Y})/L^2", "domain": SQUARE, "exact": 4 * (2**2.5 - 2) / 15},
    "ivp": {
        "A": [["-1/T"]],
        "f": [f"100*({S} > 1 and {S} < 1.01)/T"],
        "y0": [1],
        "t0": "T0",
        "at": ["T0 + 2*T"],
        "exact": math.exp(-2) + 100 * math.exp(-1) * math.expm1(0.01),
    },
    "bvp": {
        "q": "1/T^2",
        "interval": ["T0", "T0 + T"],
        "boundary": [0, 1],
        "at": ["T0 + T/2"],
        "exact": f"sinh({S})/sinh(1)",
    },
    "bvp, half line": {
        "p": f"-2*{S}/T",
        "interval": ["T0", "inf"],
        "boundary": [1, 0],
        "at": ["T0 + T/2"],
        "exact": f"erfc({S})",
    },
    "fredholm": {
        "f": 1,
        "kernel": f"{S}*(s - T0)/T^2",
        "interval": ["T0", "T0 + T"],
        "at": ["T0 + T/2"],
        "exact": f"1 + 3/4*{S}",
    },
    "elliptic": {"domain": SQUARE, "f": "1/L^2", "boundary": 0, "at": [["X0 + L/2", "L/2"]], "exact": 0.0736713533},
    "elliptic, walls": {
        "domain": SQUARE,
        "f": "1/L^2",
        "boundary": [{"part": "left", "value": 0}, {"part": "right", "transfer": "1/L"}, {"flux": 0}],
        "at": [["X0 + L/2", "L/3"]],
        "exact": 0.25,
    },
    "elliptic, drift": {
        "domain": {"box": [["X0", "X0 + L"]]},
        "drift": ["2/L"],
        "boundary": f"{X} > 0.5",
        "at": ["X0 + L/4"],
        "exact": math.expm1(-0.5) / math.expm1(-2),
    },
    "parabolic": {
        "domain": {"space": 1},
        "diffusion": "L^2/T",
        "drift": ["100*L/T*(abs(t/T - 0.5) < 0.005)"],
        "initial": f"{X} > 0",
        "at": ["X0"],
        "times": ["T"],
        "exact": stats.norm.cdf(0.5**0.5),
    },
    "parabolic, box": {
        "domain": {"box": [["X0", "X0 + L"]]},
        "diffusion": "L^2/T",
        "initial": f"sin(pi*{X})",
        "boundary": 0,
        "at": ["X0 + L/2"],
        "times": ["T/10"],
        "exact": math.exp(-(math.pi**2) / 10),
    },
    "heat": {
        "interval": ["X0", "X0 + L"],
        "initial": f"sin(pi*{X})",
        "at": [["X0 + L/2", "L^2/10"]],
        "exact": math.exp(-(math.pi**2) / 10),
    },
    "passage": {"upper": "X0 + L", "horizon": "L^2", "payoff": "t < L^2/2", "at": ["X0"], "exact": special.erfc(1)},
    "passage, one barrier": {
        "upper": "X0 + L",
        "drift": "L/T",
        "volatility": "L/sqrt(T)",
        "payoff": "exp(-1.5*t/T)",
        "at": ["X0"],
        "exact": math.exp(-1),
    },
    "capacitance": {"domain": {"box": [["X0", "X0 + L"], [0, "L"], [0, 0]]}, "exact": "0.3667874*L"},
    "transport": {
        "initial": f"exp(-{X}^2)",
        "flux": "u*L/T",
        "interval": ["X0 - 4*L", "X0 + 5*L"],
        "time": "T",
        "cells": 20,
        "exact": f"exp(-({X} - 1)^2)",
        "rtol": None,
        "samples": 20_000,
    },
}
SCALES, SHIFTS = st.floats(-30, 30).map(lambda k: 10**k), st.sampled_from([0, -7, 1000])


def test_every_kind_has_a_problem():
    assert {name.partition(",")[0] for name in PROBLEMS} == set(KINDS)


@pytest.mark.wide
@pytest.mark.parametrize("name", PROBLEMS)
@settings(max_examples=4, deadline=None, derandomize=True)
@given(SCALES, SCALES, SHIFTS)
def test_rescaling_and_shifting_leave_the_answer(name, length, time, shift):
    define = {"L": length, "T": time, "X0": shift * length, "T0": shift * time}
    solution = solve({"kind": name.partition(",")[0], "define": define, "rtol": 0.03, **PROBLEMS[name]})
    assert_solves(solution)
    assert set(solution.warning_codes) <= {"scheme-bias"}


def bell(centre, width, variable="x"):
    return f"exp(-(({variable} - {centre})/{width})^2/2)/({width}*sqrt(2*pi))"


FAR = {
    "narrow and far": (bell(1e30, 1e22), LINE, 1),
    "within a half line": (bell(-3e-8, 1e-12), [0, "-inf"], -1),
    "twenty deviations out": (f"{bell(3e8, 1e7)}*(x > 5e8)", LINE, stats.norm.sf(20)),
    "two bells": (f"{bell(1e-6, 1e-7)} + 2*{bell(1e6, 1e5)}", LINE, 3),
    "a window": ("x > 1e9 and x < 1e9 + 5", LINE, 5),
    "a power": ("x^-2.5", [1e20, "inf"], 1e-30 / 1.5),
    "parts that overflow": ("x^100*exp(-x)", HALF, float(math.factorial(100))),
    "a logistic density": ("exp((x - 1e9)/1e3)/(1 + exp((x - 1e9)/1e3))^2", LINE, 1e3),
    "in Python": (lambda x: math.exp(-(((x - 350e6) / 35e6) ** 2)), LINE, 35e6 * math.pi**0.5),
    "two units": (f"{bell(1e-20, 1e-22)}*{bell(1e20, 1e15, 'y')}", {"space": 2}, 1),
    "a failure": (
        f"{bell(35e7, 35e6)}*{bell(15e7, 29e6, 'y')}",
        [LINE, ["x", "inf"]],
        stats.norm.sf(200 / np.hypot(35, 29)),
    ),
    "apart from its limit": (f"{bell(1e9, 1e7)}*{bell(1e3, 1e-2, 'y')}", [LINE, ["-inf", "x"]], 1),
    "along its limit": (f"{bell(1e9, 1e7)}*{bell('(x + 1e3)', 1, 'y')}", [LINE, ["x", "inf"]], 1),
    "a limit that overflows": ("exp(-2*x)", [HALF, [0, "exp(x)"]], 1),
    "ten variables": ("*".join(bell(7 * 10.0**k, 10.0**k, f"x{k + 6}") for k in range(-5, 5)), {"space": 10}, 1),
}


@pytest.mark.wide
@pytest.mark.parametrize("name", FAR)
def test_the_mass_is_found(name):
    f, domain, exact = FAR[name]
    solution = solve(kind="integral", f=f"({f})/{exact}" if isinstance(f, str) else f, domain=domain, rtol=3e-3)
    assert_solves(solution, 1 if isinstance(f, str) else exact)
    assert solution.warnings == []


@pytest.mark.parametrize(
    ("f", "domain"), [("1/(1 - cos(x))", [0, 1]), ("1/(1 + x/1e20)", HALF), ("1e-9/x", [1e-9, "inf"])]
)
def test_a_divergence_still_shows(f, domain):
    assert "divergence" in solve(kind="integral", f=f, domain=domain, samples=1000).warning_codes


def test_only_an_overflow_by_rounding_is_mended():
    keys = {"kind": "integral", "domain": [0, 1e-7], "samples": 1000, "method": "plain"}
    assert solve(f="1/(exp(x/1e8) - 1)*x", **keys).results[0].estimate == pytest.approx(10, rel=0.1)
    with pytest.raises(InputError, match="infinite"):
        solve(f="1/(x - x)", **keys)

"""A short or sudden event is never stepped over."""

import math

import numpy as np
import pytest
from checks import assert_solves, function, quick_and_slow, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from rmcx.estimators.features.events import events_of


def pulse(width, centre=0.4):
    return f"exp(-((t - {centre})/{width})^2)/({width}*sqrt(pi))"


def events(text):
    return events_of([function(text, "x", "t")], 0, 1, np.array([[-1.0, 1.0]]))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.9), st.floats(-12, -2))
def test_both_ends_of_any_window_are_found(start, power):
    stop = start + 10**power
    for text in (f"x*(t > {start} and t < {stop})", f"sign(t - {start}) - ceil(t - {stop})"):
        assert events(text).distinct == pytest.approx([start, stop], abs=1e-15, rel=0)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.1, 0.9), st.floats(-9, -1.6))
def test_the_knots_resolve_a_small_pulse_beside_a_large_wave(centre, power):
    knots = events(f"1e3*sin(9*t) + x*{pulse(10**power, centre)}*{10**power}").knots
    assert np.trapezoid(function(pulse(10**power, centre), "t")(knots), knots) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("text", ["sin(2*pi*t)", "sqrt(t)*x", "exp(-5*t)", "x < t", "tanh(100*(x - t))", "sin(t)/t"])
def test_what_is_smooth_or_moves_has_none(text):
    assert not events(text)


LINE = {"kind": "parabolic", "domain": {"space": 1}, "at": [0], "times": [1], "initial": 0, "tol": 0.01}
HALF = LINE | {"domain": {"outside": {"box": [[-1, 0]]}}, "at": [0.5]}
HALFWAY = {"kind": "passage", "at": [0], "horizon": 1, "tol": 0.01}
WINDOW = HALFWAY | {"lower": "where(t >= 0.5 and t < 0.5 + 1e-9, 0, -50)"}
STEPPED = {"volatility": "1 + 0*x"}
PROBLEMS = {
    "a smooth push": (LINE | {"drift": [pulse(1e-6)], "initial": "sin(x)"}, math.sin(1) / math.e),
    "a wide push": (LINE | {"drift": [pulse(0.03)], "initial": "sin(x)"}, math.sin(1) / math.e),
    "a push in Python": (LINE | {"drift": [lambda x, t: 200.0 * ((t > 0.5) & (t < 0.505))], "initial": "x"}, 1),
    "a squeeze": (LINE | {"drift": ["-x*1e4*(abs(t - 0.5) < 1e-4)"], "initial": "x^2", "tol": 0.03}, 1 + math.exp(-4)),
    "diffusion": (LINE | {"diffusion": "0.1 + 1e5*(t > 0.3 and t < 0.30001)", "initial": "cos(x)"}, math.exp(-1.1)),
    "c": (LINE | {"c": "-1e4*(abs(t - 0.7) < 5e-5)", "initial": "cos(x)"}, math.exp(-2)),
    "a source, on heat balls": (LINE | {"f": f"cos(x)*{pulse(1e-7)}"}, math.exp(-0.6)),
    "a source, in steps": (LINE | {"f": "cos(x)*1e6*(t > 0.5 and t < 0.500001)", "method": "euler"}, math.exp(-0.5)),
    "a flux": (
        HALF | {"boundary": [{"flux": "1e3*(t > 0.4995 and t < 0.5005)"}], "tol": 0.05},
        math.exp(-0.125) / math.sqrt(math.pi / 2),
    ),
    "a window": (WINDOW | {"payoff": "x*(t < 0.9)"}, -math.sqrt(0.25 / math.pi)),
    "a window, in steps": (WINDOW | STEPPED | {"payoff": "x*(t < 0.9)"}, -math.sqrt(0.25 / math.pi)),
    "a date": (HALFWAY | STEPPED | {"lower": "where(t == 0.5, 0, -50)", "payoff": "t < 0.9"}, 0.5),
    "a spike": (HALFWAY | {"lower": "-5 + 5*exp(-((t - 0.5)/1e-6)^2)", "payoff": "t < 0.9"}, 0.5),
    "a barrier that ends": (
        HALFWAY | STEPPED | {"upper": "where(t < 0.25, 0.5, 50)", "payoff": "t < 0.9"},
        2 * stats.norm.sf(1),
    ),
}
QUICK = ["a smooth push", "a source, on heat balls", "a window", "a window, in steps", "c"]


@pytest.mark.wide
@pytest.mark.parametrize("name", quick_and_slow(QUICK, PROBLEMS))
def test_it_is_met(name):
    solution = solve(PROBLEMS[name][0])
    assert_solves(solution, PROBLEMS[name][1])
    assert solution.warnings == []


DECAY = {"kind": "ivp", "A": [[-0.05]], "y0": [0], "at": [50, 120], "tol": 2e-3}


@pytest.mark.parametrize("method", ["rrmc", "poisson"])
@pytest.mark.parametrize("f", ["1e6*(t > 100 and t < 100.000001)", pulse(1e-4, 100)])
def test_a_pulse_in_the_forcing_takes_few_samples(f, method):
    solution = solve(DECAY, f=[f], method=method)
    assert_solves(solution, [0, math.exp(-1)])
    assert solution.warnings == [] and solution.results[1].samples < 50_000


@pytest.mark.parametrize("method", ["rrmc", "poisson", "adjoint"])
def test_a_pulse_in_the_matrix_backwards_in_time(method):
    solution = solve(DECAY, A=[["0.01 + 1e3*(abs(t + 7) < 5e-4)"]], y0=[1], at=[-20], method=method, tol=5e-3)
    assert_solves(solution, math.exp(-1.2))


def test_an_impulse_on_a_free_mass_is_exact_and_takes_few_samples():
    """Samples that are all equal must not be taken for ones that have missed the pulse."""
    keys = {"kind": "ivp", "A": [[0, 1], [0, 0]], "y0": [0, 0], "at": [10], "tol": 1e-6}
    solution = solve(keys, f=[0, "1024*(t > 1 and t < 1 + 1/1024)"])
    for result, exact in zip(solution.results, [9 - 1 / 2048, 1], strict=True):
        assert abs(result.estimate - exact) <= result.half_width < 1e-8 and result.samples < 50_000
    assert solution.warnings == []
    assert solve(keys, f=[0, "1024*t^2*(t > 1 and t < 1.5)"], tol=1).results[0].stderr > 1e-9


def test_a_pulse_in_the_reaction_raises_the_rate_of_the_heat_walk():
    keys = {"kind": "heat", "initial": "sin(pi*x)", "a": "-1000*(t > 0.05 and t < 0.051)", "at": [[0.5, 0.1]]}
    solution = solve(keys, samples=4000, dx=0.05)
    assert_solves(solution, math.exp(-1 - 0.1 * 800 * (1 - math.cos(math.pi / 20))))
    assert solution.warnings == [] and solution.results[0].stderr < 0.01


def test_a_walk_on_the_indices_reads_a_pulse():
    A = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(3, 3)) / 20
    solution = solve(DECAY, A=A, f=[pulse(1e-6, 100), 0, 0], y0=0, at=[120], method="adjoint", tol=0.01)
    assert_solves(solution, sparse.linalg.expm(20 * A.tocsc()).toarray()[:, 0])


def test_too_many_jumps_get_a_warning():
    assert solve(DECAY, f=["sign(sin(1e6*t))"], tol=0.3).warning_codes == ["unresolved-events"]

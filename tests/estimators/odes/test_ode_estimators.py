"""The estimators of y' = A(t) y + f(t) and of section 2.5, against SciPy, on problems that are not the thesis's."""

import numpy as np
import pytest
from checks import assert_unbiased, function, slope
from scipy.integrate import solve_ivp

from rmcx.estimators.integrals.trapezoid import monte_carlo_trapezoid, trapezoid_rule
from rmcx.estimators.integrals.two_terms import two_terms
from rmcx.estimators.odes import poisson, products, volterra
from rmcx.estimators.odes.rrmc import rrmc
from rmcx.problems.kinds.ivp.equation import InitialValueEquation

SYSTEM = InitialValueEquation(
    A=[["-t", "1 + t^2"], [-1, "cos(2*t)"]], f=["sin(t)", -0.5], y0=[0.5, -1], t0=-0.3
).build()
T = 0.9


def exact(t):
    def right(t, y):
        return np.array([[-t, 1 + t * t], [-1, np.cos(2 * t)]]) @ y + [np.sin(t), -0.5]

    return solve_ivp(right, (-0.3, t), [0.5, -1], rtol=1e-12, atol=1e-14, method="DOP853").y[:, -1]


WHOLE = {
    "forward": lambda: poisson.forward(SYSTEM, T, 3),
    "tail": lambda: poisson.tail(SYSTEM, T, 3),
    "roulette": lambda: volterra.recursive(SYSTEM, T),
    "cutoff": lambda: volterra.recursive(SYSTEM, T, cutoff=1e-4),
    "splitting": lambda: volterra.recursive(SYSTEM, T, branches=3),
    "shared splitting": lambda: volterra.recursive(SYSTEM, T, branches=2, share_time=True),
    "rrmc": lambda: rrmc(SYSTEM, T, 0.5, control=False),
    "rrmc with control": lambda: rrmc(SYSTEM, T, 0.7, control=True),
}


@pytest.mark.parametrize("name", WHOLE)
def test_mean(name, sampler):
    assert_unbiased(sampler.moments(name, WHOLE[name](), 500_000)[0, :-1], exact(T))


def test_adjoint_mean(sampler):
    assert_unbiased(sampler.moments("a", poisson.adjoint(SYSTEM, T, [0, 1], 3), 500_000)[:, 0], exact(T))


@pytest.mark.parametrize("build", [poisson.forward, lambda *a, **k: rrmc(*a, control=True, **k)])
def test_several_times_come_from_one_path(build, sampler):
    times = [-0.3, 0.1, T]
    moments = sampler.moments("a", build(SYSTEM, times, 1.5, components=[1]), 1_000_000)
    assert_unbiased(moments[0, :-1], [-1, exact(0.1)[1], exact(T)[1]])


@pytest.mark.parametrize(
    ("build", "x", "order"),
    [
        (lambda x: poisson.forward(SYSTEM, T, x), [30, 100, 1000], -0.5),
        (lambda x: poisson.tail(SYSTEM, T, x), [30, 100, 1000], -0.5),
        (lambda x: rrmc(SYSTEM, T, x, control=False), [0.04, 0.01, 0.002], 1.5),
        (lambda x: rrmc(SYSTEM, T, x, control=True), [0.04, 0.01, 0.002], 2.5),
    ],
)
def test_rate(build, x, order, sampler):
    moments = sampler.moments("a", build(x), 3000)[:, 0]
    assert slope(x, np.hypot(moments.spread, moments.mean - exact(T)[0])) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("control", [False, True])
@pytest.mark.parametrize(("a", "f"), [("sin(3*t)", "t^2"), (-1, "t"), ("t", 2), (0, "cos(t)")])
def test_one_unknown_has_the_samples_that_it_has_within_a_system(a, f, control, sampler):
    one = InitialValueEquation(A=[[a]], f=[f], y0=[0.7]).build()
    two = InitialValueEquation(A=[[a, 0], [0, 1]], f=[f, 0], y0=[0.7, 1]).build()
    estimators = [rrmc(system, [0, 0.4, 2], 0.3, control=control, components=[0]) for system in (one, two)]
    alone, within = (each.draw(np.random.default_rng(0), each.at.repeat(1000, axis=0)) for each in estimators)
    assert alone == pytest.approx(within, rel=1e-12, abs=1e-12) and alone[:, 2].std() > 0


def test_traced_paths_follow_the_update_rule(sampler):
    rows = sampler.collect("a", poisson.forward_paths(SYSTEM, T, 8), 1)
    assert len(rows) > 2
    for before, (_, _, s, *y) in zip(rows[:-1, 3:], rows[1:], strict=True):
        assert y == pytest.approx(before + (SYSTEM.matrix(s) @ before + SYSTEM.f(s)) / 8)


def test_trapezoid_mean_rate_and_calls(sampler):
    f, n = function("1/x", "x"), np.array([1, 30, 100, 1000])
    assert trapezoid_rule(f, 1, 3, 70_000) == pytest.approx(np.trapezoid(1 / np.linspace(1, 3, 70_001), dx=2 / 70_000))
    moments = sampler.moments("a", monte_carlo_trapezoid(f, 1, 3, n, 4), 20_000)
    assert_unbiased(moments[:, 0], np.log(3))
    assert_unbiased(moments[:, 1], n / 4, resolution=0.5)
    assert slope(n[1:], moments.spread[1:, 0]) == pytest.approx(-2.5, abs=0.03)


def test_two_terms(sampler):
    estimator = two_terms(function("u^3", "u"), function("cos(u)", "u"), 7, [1, 5, 1], [1, 1, 4])
    moments = sampler.moments("a", estimator, 400_000)
    assert_unbiased(moments[:, 0], 0.25 + np.sin(1))
    assert_unbiased(moments[:, 1], [8, 1 + 7 / 5, 11])


def test_riccati(sampler):
    a, b, c = (function(text, "t") for text in ("-t", "0.3", "cos(t)"))
    reference = solve_ivp(lambda t, y: -t * y**2 + 0.3 * y + np.cos(t), (0, 0.7), [0.4], rtol=1e-10).y[0, -1]
    assert_unbiased(sampler.moments("a", products.riccati(a, b, c, 0.0, 0.4, 0.7), 500_000)[0, 0], reference, 0.005)


def test_exp_of_mean(sampler):
    moments = sampler.moments("a", products.exp_of_mean(function("-3*u^2", "u")), 500_000)[0]
    assert_unbiased(moments, [np.exp(-1), np.e - 1], 0.01)

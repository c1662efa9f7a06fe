import numpy as np
import pytest
from checks import assert_solves, assert_unbiased, solve
from scipy import stats

from rmcx import InputError
from rmcx.estimators.passage import euler_passage, recursive_passage
from rmcx.estimators.passage.triangle_exit import strip_exit_time, triangle_exit_time
from rmcx.problems.kinds.passage.problem import PassageRegion

PARABOLA = {"kind": "passage", "lower": "-sqrt(1 - t)", "upper": "sqrt(1 - t)", "horizon": 1, "payoff": "t", "at": [0]}
CASES = {
    "parabola": PARABOLA | {"horizon": 3, "at": [0, 0.6, 1], "exact": "(1 - x^2)/2"},
    "parabola, squared": PARABOLA | {"payoff": "t^2", "exact": 0.3},
    "strip": {
        "lower": -1,
        "upper": 0.5,
        "horizon": 1000,
        "payoff": "t",
        "at": {"grid": 4},
        "exact": "(x + 1)*(0.5 - x)",
    },
    # The chance to meet the line 1 + t/2 by t = 2, by the formula of Bachelier and Lévy.
    "one line": {"upper": "1 + t/2", "horizon": 2, "payoff": "t < 2", "at": [0], "exact": "erfc(1)/2 + exp(-1)/2"},
    "martingale": {
        "lower": "t^2 - 1",
        "upper": "min(1, 2 - 3*t)",
        "horizon": 0.5,
        "payoff": "exp(x - t/2)",
        "at": [0.2],
        "exact": "exp(x)",
    },
}


@pytest.mark.parametrize("method", ["recursive", "euler"])
@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name, method):
    solution = solve(CASES[name], kind="passage", method=method, tol=3e-3)
    assert_solves(solution)
    assert max(result.bias for result in solution.results) < 3e-4
    assert solution.warnings == []


def test_a_region_that_is_not_convex_needs_euler():
    # By images, a motion killed on this curve of Daniels has the density φ(x) - φ(x - 1)/2 - φ(x - 2)/2.
    curve = "1/2 - t*log(1/4 + sqrt(1/16 + exp(-1/max(t, 1e-3))/2))"
    edge = 0.5 - np.log(0.25 + np.sqrt(1 / 16 + np.exp(-1) / 2))
    survival = stats.norm.cdf(edge - np.arange(3)) @ [1, -0.5, -0.5]
    assert_solves(solve(PARABOLA, lower=None, upper=curve, payoff="t >= 1", method="euler", tol=2e-3), survival)
    wavy = PARABOLA | {"upper": "where(t < 0.3, 2, 0.5 + sin(9*t)/4)", "lower": -1, "payoff": "x^2 - t", "tol": 4e-3}
    assert_solves(solve(wavy, method="euler"), 0)
    with pytest.raises(InputError, match=r"upper: the region is not convex near t = 0\.3.*euler"):
        solve(wavy, method="recursive")
    assert solve(wavy, tol=0.1).method == "euler"


@pytest.mark.parametrize("keys", [{"shell": 0.2}, {"method": "euler", "step": 0.25}])
def test_a_coarse_setting_shows_in_the_bias(keys):
    (result,) = solve(PARABOLA, samples=200_000, exact=0.5, **keys).results
    assert 5 * result.stderr < abs(result.error) < result.half_width


def test_the_exact_exit_times():
    rng = np.random.default_rng(0)
    n = np.arange(60)[:, None]
    strip_cdf = lambda u: 4 * np.sum((-1.0) ** n * stats.norm.sf((2 * n + 1) / np.sqrt(u)), axis=0)  # noqa: E731
    assert stats.kstest([strip_exit_time(rng) for _ in range(50_000)], strip_cdf).pvalue > 1e-4
    t = np.array([triangle_exit_time(rng) for _ in range(50_000)])
    for martingale in ((1 - t) ** 2 - t, np.cosh(2 * (1 - t)) * np.exp(-2 * t) - 1):
        assert abs(martingale.mean()) < 4 * martingale.std() / np.sqrt(len(t))


def test_overshoots_from_a_coarse_pool_stay_finite(sampler):
    region = PassageRegion(lower="-sqrt(1 - t)", upper="sqrt(1 - t)", horizon=1).build()
    pool = sampler.collect("pool", recursive_passage.triangle_samples(0.3), 50)
    t, x = sampler.collect("a", recursive_passage.from_pool(region, 0, 1e-3, pool, 1.0), 5000)[:, :2].T
    assert (x**2 > 1.1 - t).any()
    assert (x**2 > 1 - t - 2e-3).all()


def test_the_plain_euler_scheme_has_siegmunds_overshoot(sampler):
    strip, dt = PassageRegion(lower=-1, upper=1, horizon=1000).build(), 0.01
    times = sampler.moments("a", euler_passage.overshooting(strip, 0, dt), 200_000)[0, 0]
    assert_unbiased(times, (1 + 0.5826 * np.sqrt(dt)) ** 2 + dt / 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"upper": -2}, "above lower"),
        ({"lower": -1, "upper": "1 + sqrt(0.5 - t)"}, "not a number at t = 0.5"),
        ({"horizon": 0}, "greater than 0"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        solve(PARABOLA | keys)

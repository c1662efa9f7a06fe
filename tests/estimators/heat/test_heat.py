import numpy as np
import pytest
from checks import assert_solves, slope, solve
from scipy import stats
from scipy.integrate import solve_ivp

import rmcx
from rmcx.estimators.heat import heat_paths
from rmcx.estimators.heat.heat_walk import Clock, Lattice

DATA = {"initial": "x^2", "boundary": "sin(5*t) + x", "a": "4*sin(3*x) - 6*t", "f": "x - 3*t"}
PROBLEM = {"kind": "heat", "interval": [-1, 1], "dx": 0.125, **DATA}
AT = [[0.25, 0.3], [-0.5, 0.6], [0.93, 0.1]]


def semi_discrete(x, t):
    sites = np.linspace(-1, 1, 17)
    padded = lambda s, u: np.r_[np.sin(5 * s) - 1, u, np.sin(5 * s) + 1]  # noqa: E731
    right = lambda s, u: np.diff(padded(s, u), 2) * 64 + (4 * np.sin(3 * sites[1:-1]) - 6 * s) * u + sites[1:-1] - 3 * s  # noqa: E731
    return np.interp(x, sites, padded(t, solve_ivp(right, (0, t), sites[1:-1] ** 2, rtol=1e-9, atol=1e-10).y[:, -1]))


EXACT = [semi_discrete(*point) for point in AT]


@pytest.mark.parametrize(
    "keys", [{}, {"blocks": False}, {"method": "paths"}, {"a0": 12, "am": 15}, {"a0": 12, "am": 15, "method": "paths"}]
)
def test_against_the_semi_discrete_system(keys):
    solution = solve(PROBLEM, at=AT, tol=6e-3, **keys)
    assert_solves(solution, EXACT)
    assert "unbiased for the lattice equation" in solution.notes[1]
    assert "1 of the points lie off the lattice" in solution.notes[2]


@pytest.mark.parametrize("method", ["walk", "paths"])
def test_without_dx_it_solves_the_heat_equation_itself(method):
    """u = e^t cos 3x, at times that need lattices of different spacings."""
    u = "exp(t)*cos(3*x)"
    keys = {"initial": "cos(3*x)", "boundary": u, "a": "x", "f": f"(10 - x)*{u}", "exact": u, "method": method}
    solution = solve(PROBLEM | keys | {"dx": None}, at=[[0.25, 0.3], [-0.5, 1e-4], [0.97, 0.01]], tol=1e-2)
    assert_solves(solution)
    assert all(0 < result.bias < 1e-2 / 2 for result in solution.results)
    assert solution.warnings == []


def test_data_points_are_returned_as_they_are():
    results = solve(PROBLEM, at=[[0.3, 0], [0.5, 0.1], [1, 0.2]], samples=100).results
    assert [(r.estimate, r.stderr) for r in results[::2]] == [(0.09, 0), (np.sin(1) + 1, 0)]
    assert results[1].samples == 100
    assert solve(PROBLEM, at=[[0.3, 0]], tol=1e-9).converged


def test_stored_paths_serve_several_equations():
    paths = rmcx.HeatPaths([*AT, [1, 0.5]], dx=0.125, interval=(-1, 1), samples=100_000, rate=20)
    exact = [*EXACT, np.sin(2.5) + 1]
    assert_solves(paths.solve(**DATA), exact)
    assert_solves(paths.thin(12).solve(**DATA | {"f": lambda x, t: x - 3 * t}), exact)
    assert_solves(paths.solve(initial="x", boundary="x + k*t", f="k", define={"k": 2}), [0.85, 0.7, 1.13, 2])
    with pytest.raises(rmcx.InputError, match="at most 20"):
        paths.thin(30)


@pytest.mark.parametrize(("cells", "t", "samples"), [(12, 0.08, 100_000), (200, 0.05, 10_000), (6000, 2e-5, 20_000)])
def test_blocks_have_the_distribution_of_single_steps(sampler, cells, t, samples):
    lattice = Lattice(0.0, 1.0, cells)
    clock = Clock.of(lattice, 1 / t, 2 / t)
    by_block, by_step = (
        sampler.collect("a", heat_paths.paths(lattice, clock, 0.4, t, blocks=b), samples) for b in (True, False)
    )
    for pick in (lambda rows: rows[rows[:, 3] == 1], lambda rows: rows[1:][(rows[:-1, 3] == 1) & (rows[1:, 3] == 0)]):
        for column in range(3):  # site, time and moves, of the exit and of the first source point
            assert stats.ks_2samp(pick(by_block)[:, column], pick(by_step)[:, column], method="asymp").pvalue > 1e-4


def test_the_lattice_error_is_of_second_order():
    dx, mode = [1 / 2, 1 / 4, 1 / 8], {"kind": "heat", "initial": "sin(pi*x)", "exact": "exp(-pi^2*t)*sin(pi*x)"}
    errors = [solve(mode, dx=h, at=[[0.5, 0.1]], tol=5e-4).results[0].error for h in dx]
    assert slope(dx, errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dx": 0.3}, "whole cells. Write 2/7"),
        ({"dx": 0}, "dx: must be from"),
        ({"at": [[1.5, 0.1]]}, r"\(1.5, 0.1\) lies outside"),
        ({"at": [[0, -1]]}, "outside"),
        ({"am": 0}, "never be sampled"),
        ({"f": "log(x)"}, "not a number|infinite"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(rmcx.InputError, match=message):
        solve(PROBLEM | {"at": AT, "samples": 100} | keys)

"""Domain decomposition: the finite elements alone, the fits, the scheduler, and whole solves."""

from dataclasses import replace

import numpy as np
import pytest
from checks import assert_solves, slope, solve
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx import InputError
from rmcx.estimators.elliptic.decomposition.assembly import Assembly
from rmcx.estimators.elliptic.decomposition.constants import Constants, fit_gamma_line
from rmcx.estimators.elliptic.decomposition.partition import Partition
from rmcx.estimators.elliptic.decomposition.schedule import Forecast, nodal_over_global
from rmcx.estimators.elliptic.decomposition.triangulation import Triangulation
from rmcx.estimators.elliptic.gradient_tables import grid_over
from rmcx.geometry.polygons import cross, polygon
from rmcx.problems.loading import load
from rmcx.shipped import CONFIGS

ANISOTROPIC = CONFIGS / "problems" / "elliptic-drift.yaml"
L_SHAPE = CONFIGS / "problems" / "elliptic-pdd.yaml"


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(3, 40), st.integers(2, 6))
def test_the_mesh_fills_a_polygon_and_respects_the_cuts(seed, corners, subdomains):
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * (np.arange(corners) + 0.4 * rng.random(corners)) / corners
    ring = rng.uniform(0.2, 1, (corners, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    partition = Partition.of(polygon(ring, []), subdomains, 3)
    mesh, area = Triangulation.of(partition, 0.1), 0.0
    limits = [-np.inf, *partition.lines, np.inf]
    for k in range(subdomains):
        points, triangles = mesh.part(k)
        a, b, c = points[triangles].transpose(1, 0, 2)
        area += np.abs(cross(b - a, c - a)).sum() / 2
        assert limits[k] <= points[:, 0].min() and points[:, 0].max() <= limits[k + 1]
    assert area == pytest.approx(cross(ring, np.roll(ring, -1, axis=0)).sum() / 2)


def test_with_exact_nodes_only_the_interpolation_errs_and_that_is_estimated(sampler):
    data = load(ANISOTROPIC).problem.build()
    points = data.domain.interior_points(np.empty((0, 2)))[0]
    errors = []
    for nodes in (2, 16):
        assembly = Assembly.of(sampler, data, Partition.of(data.domain, 3, nodes), 0.05)
        nodal = data.boundary(*assembly.partition.nodes.T)
        errors.append(np.abs(assembly.values(nodal, points) - data.boundary(*points.T)).max())
        assert assembly.interpolation_errors(sampler, nodal).max() == pytest.approx(errors[-1], rel=0.4)
    assert errors[1] < 3e-4 < errors[0]
    grid = grid_over(data.domain.bounds)
    inside = data.domain.locate(grid)[0] > 0
    (x, y), gradient = grid[inside].T, assembly.gradient_table(nodal).values.reshape(-1, 2)[inside]
    assert np.abs(gradient.T - np.exp(x) * [np.sin(y), np.cos(y)]).mean(axis=1).max() < 1e-3  # u = eˣ sin y


def test_the_gamma_fit_finds_a_line():
    h = np.linspace(1e-3, 1e-2, 100)
    variances = np.random.default_rng(0).gamma(500, (2 + 300 * h) / 500, (200, 100))
    intercept, alpha = fit_gamma_line(h, variances)
    assert (intercept.mean(), alpha.mean()) == pytest.approx((2, 300), rel=0.01)


def test_the_scheduler_finds_the_minimum_of_94():
    one = np.ones(1)
    constants = Constants(one, one, 10 * one, 5 * one, 0 * one, 0.2 * one, 2 * one, 1.0, 0.0)
    forecast = Forecast(constants, q=2, kappa=1.8)
    best = (3 * 0.01**3 / (2 * 1.8 * 0.1)) ** 0.2  # of 1.8 · 0.1 a² + (0.01/a)³
    assert forecast.best_rough(0.01) == pytest.approx(best, rel=1e-3)
    assert forecast.cost(0.01) == pytest.approx(16 * 5 / 0.01**2 * 0.2 / (0.01 / 20))
    assert forecast.schedule(0.01)[-2:] == pytest.approx([best, 0.01], rel=1e-3)
    tolerances, forecast = [1e-3, 1e-4], replace(forecast, constants=replace(constants, alpha=500 * one))
    speedups = [forecast.speedup(a, forecast.best_rough(a)) for a in tolerances]
    assert slope(tolerances, speedups) == pytest.approx(-1, abs=0.02)


def test_64_for_one_node():
    assert nodal_over_global(1, 2, 1.5) == pytest.approx(2 / (1.5 * (1 + 1.6901)), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "method", "tol"),
    [
        (ANISOTROPIC, "pdd", 0.03),
        (ANISOTROPIC, "iterpdd", 0.01),
        (L_SHAPE, "pdd", 0.05),
    ],
)
def test_a_whole_field(problem, method, tol):
    solution = solve(problem, method=method, tol=tol, at={"grid": 15}, subdomains=3, nodes=6)
    assert_solves(solution)
    assert not solution.warnings and np.abs(solution.tables["solution"]["error"]).max() < tol
    assert len(solution.tables["nodes"]["x"]) == 12


@pytest.mark.slow
def test_too_few_nodes_are_blamed():
    solution = solve(L_SHAPE, nodes=1, subdomains=2, tol=1e-2, domain={"box": [[0, 1], [0, 3]]})
    assert not solution.converged and solution.warning_codes[0] == "interpolation-error"


def test_other_domains_are_refused():
    with pytest.raises(InputError, match="method: domain decomposition needs a disc"):
        solve(CONFIGS / "problems" / "elliptic-mesh.yaml", method="pdd")


@pytest.mark.slow
def test_a_comparison_on_a_circle_and_the_skewness_of_its_samples():
    """The mesh follows the circle by chords, on which x^2 + y^2 >= 1 would be false."""
    disc = {"kind": "elliptic", "domain": {"ball": {"center": [0, 0], "radius": 1}}, "at": [[0, 0]], "method": "pdd"}
    solution = solve(disc, boundary="(x^2 + y^2 >= 1) * max(x, 0)^8", samples=400, subdomains=2, nodes=3)
    (result,) = solution.results
    assert_solves(solution, 35 / 256)
    assert result.stderr < 0.02
    assert 2.03 < (result.half_width - result.bias) / result.stderr < 2.3

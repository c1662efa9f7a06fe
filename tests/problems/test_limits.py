"""What is too large, or could never end, is refused with its limit. What is only unusual gets its answer."""

import math

import numpy as np
import pytest
from checks import assert_solves, quick_and_slow, solve

from rmcx import InputError
from rmcx.estimators.elliptic.reflecting import endings
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.estimators.features import feature_bounds
from rmcx.expressions.scopes import Scope
from rmcx.problems.domains import read_domain
from rmcx.problems.loading import load
from rmcx.reporting import rendering, solution_plots
from rmcx.reporting.exhibits import latex_text
from rmcx.reporting.tables import read_csv, table, to_csv
from rmcx.shipped import CONFIGS


def ball(centre, radius=1, **more):
    return {"ball": {"center": list(centre), "radius": radius}, **more}


def nested(shape, levels):
    return {"union": [nested(shape, levels - 1)] * 16} if levels else shape


PLAIN = {"kind": "elliptic", "boundary": "x1", "samples": 100}
SQUARE = {"box": [[0, 1], [0, 1]]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"domain": nested(ball([0, 0]), 3), "at": [[0, 0]]}, "4,096 shapes, more than the limit of 1,000"),
        ({"domain": ball([0] * 20_000), "at": [[0] * 20_000]}, "limit of 2,000"),
        ({"domain": ball([0] * 100), "at": {"grid": [3000, 3000] + [1] * 98}}, "limit of 40,000,000 coordinates"),
        (
            {"domain": ball([0] * 100), "at": {"line": [[0] * 100, [0.1] * 100], "points": 1e6}},
            "40,000,000 coordinates",
        ),
        ({"domain": {"box": [[0, 1], [0, 0]]}, "at": [[0, 0]]}, "low < high"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        solve(PLAIN | keys)


def test_sobol_points_in_thousands_of_variables():
    solution = solve(kind="integral", f="x1*x2999", domain=[[0, 1]] * 3000, method="sobol", samples=2048, exact=0.25)
    assert_solves(solution)
    assert solution.results[0].stderr < 2e-3, "plain samples have 5e-3"


def test_infinite_ranges_in_too_many_variables():
    with pytest.raises(InputError, match="The limit is 5,000"):
        solve(kind="integral", f="x1", domain=[[0, "inf"]] * 20_000, samples=100)


def test_the_distance_among_hundreds_of_round_holes():
    rng = np.random.default_rng(0)
    centres, radii, points = rng.random((300, 3)), rng.uniform(0.01, 0.03, 300), rng.random((200, 3))
    block = {"difference": [ball([0, 0, 0], 9), *map(ball, centres.tolist(), radii.tolist())]}
    nearest = (np.linalg.norm(points[:, None] - centres, axis=2) - radii).min(axis=1)
    assert read_domain(Scope(), block).shape.distances(points.T.copy()) == pytest.approx(nearest)


def test_a_walk_that_has_leaked_stops_the_run(sampler):
    loaded = load(PLAIN | {"domain": {"mesh": CONFIGS / "problems" / "octahedron.obj"}, "at": [[0, 0, 0]]})
    (method,) = loaded.problem._methods(loaded.check().posed)
    with pytest.raises(InputError, match="a walk has leaked out"):
        sampler.moments("leak", walk_on_spheres(method.problem, np.full((1, 3), 0.9), 1e-4), 100)


@pytest.mark.wide
@pytest.mark.parametrize("method", ["wos", "euler"])
def test_a_walk_on_a_sealed_island_stops_the_run(method, tmp_path, monkeypatch):
    """The pilot run for the walks' length takes only some of the points, and not the second."""
    monkeypatch.setattr(endings, "_ALWAYS_ALLOWED", 1000)
    (tmp_path / "a.wkt").write_text("MULTIPOLYGON (((0 0, 1 0, 1 1, 0 1, 0 0)), ((2 0, 3 0, 3 1, 2 1, 2 0)))")
    at = [[0.5, 0.5], [2.5, 0.5], *([0.5, y] for y in np.linspace(0.1, 0.9, 28))]
    boundary = [{"part": "island0", "value": "y"}, {"flux": 0}]
    with pytest.raises(InputError, match=r"not ended within the limit of .* last at \(2\."):
        solve(PLAIN, domain={"polygon": tmp_path / "a.wkt"}, boundary=boundary, at=at, method=method)


def test_a_plot_that_fails_does_not_cost_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(solution_plots, "plot_solution", lambda *_: 1 / 0)
    solution = solve(PLAIN, domain=SQUARE, at=[[0.5, 0.5]], out=tmp_path)
    assert solution.warning_codes == ["plot-failed"]
    assert read_csv(solution.paths[0])["estimate"] == solution.results[0].estimate


@pytest.mark.parametrize("names", ["x", "xy"])
def test_a_million_points_are_drawn_as_far_fewer(names):
    noise = np.random.default_rng(0).random((3, 10**6))
    data = table(**dict(zip(names, noise, strict=False)), estimate=noise[2], stderr=0.1, half_width=0.2)
    axes = rendering.drawn(lambda: solution_plots.plot_solution({"solution": data}, 0.95)).axes[0]
    assert 1000 < (len(axes.lines[0].get_xdata()) if names == "x" else axes.collections[0].get_array().size) <= 20_000


def test_a_header_stays_text(tmp_path):
    data = table(**{"=SUM(A1)": 1, "-x": 2, "'quoted": 3, "a,b": 4})
    (tmp_path / "a.csv").write_text(to_csv(data))
    assert to_csv(data).startswith("'=SUM(A1),'-x,") and list(read_csv(tmp_path / "a.csv")) == list(data)
    assert latex_text("a_1 & \\input\x1b 5% Α") == r"a\_1 \& \textbackslash{}input 5\% $A$"


ROOT = math.pi * 0.4**0.5
IN_A_BALL = {"domain": ball([0, 0, 0]), "c": ROOT**2, "at": [[0.3, 0, 0]], "exact": f"sin({ROOT}*x)/x/sin({ROOT})"}
WALLS = {"domain": SQUARE, "boundary": [{"part": "left", "value": 1}, {"flux": 0}], "at": [[0.7, 0.5]]}
GROWING = {
    "a ball": IN_A_BALL,
    "in steps": IN_A_BALL | {"method": "euler"},
    "walls": WALLS | {"c": ROOT**2 / 4, "exact": f"cos({ROOT / 2}*(1 - x))/cos({ROOT / 2})"},
    "a source": {"domain": SQUARE, "c": 2 * ROOT**2, "f": "12*sin(pi*x)*sin(pi*y)", "boundary": 0, "at": [[0.5, 0.5]]}
    | {"exact": "10/pi^2"},
    "one that varies": {"domain": {"box": [[0, 1]]}, "c": "2 - 4*x^2", "boundary": "exp(-x^2)", "at": [0.5]}
    | {"exact": "exp(-x^2)"},
}


@pytest.mark.wide
@pytest.mark.parametrize("name", quick_and_slow(["a ball", "a source"], GROWING))
def test_a_positive_c_up_to_two_fifths_of_the_eigenvalue(name):
    assert_solves(solve({"kind": "elliptic", "boundary": 1, "tol": 0.02} | GROWING[name]))


@pytest.mark.parametrize("keys", [IN_A_BALL | {"c": 0.47 * math.pi**2}, IN_A_BALL | {"c": 100}, WALLS | {"c": 1.2}])
def test_a_larger_c_is_refused(keys):
    with pytest.raises(InputError, match=r"limit of 0\.4 times the first eigenvalue"):
        solve(PLAIN | keys)


PLATE = {"box": [[-1, 1], [0, 0], [-1, 1]]}
TRIANGLES = {"vertices": [[0, 0, 0], [0.6, 0.8, 0], [0.6, 0.8, 1], [0, 0, 1]], "faces": [[0, 1, 2], [0, 2, 3]]}


@pytest.mark.parametrize(
    ("domain", "exact"),
    [
        ({"mesh": TRIANGLES}, 0.3667874),
        ({"intersection": [PLATE, ball([0, 0, 0])]}, 2 / math.pi),
        ({"union": [ball([0, 0, 0], 2), PLATE]}, 2),
    ],
)
def test_a_sheet_has_a_capacitance(domain, exact):
    assert_solves(solve(kind="capacitance", domain=domain, tol=5e-3), exact)


def test_among_very_many_points_each_takes_the_feature_bound_of_one_nearby(monkeypatch):
    problem = PLAIN | {"domain": SQUARE, "boundary": "300*(y == 0 and abs(x - 0.5) < 1e-4)", "at": {"grid": 30}}
    own = solve(problem, sampling="independent").tables["solution"]["half_width"]
    monkeypatch.setattr(feature_bounds, "_MOST_MODELLED", 400)
    shared = solve(problem, sampling="independent").tables["solution"]["half_width"]
    ratios = shared[own > 0] / own[own > 0]
    low, high = np.quantile(ratios, [0.05, 0.95])
    assert 1 / feature_bounds._SAFETY < low < 1 < high < feature_bounds._SAFETY, "the model itself is no better"

"""Small inputs on which it is easy to be confidently wrong. Each has its right value as `exact`."""

from pathlib import Path

import numpy as np
import pytest
from checks import assert_solves, quick_and_slow, solve

from rmcx import InputError
from rmcx.inputs.documents import Layer, option_layers
from rmcx.problems.loading import load

pytestmark = pytest.mark.wide

CASES = Path(__file__).parent / "cases"
PYRAMIDS = ["mesh-off", "mesh-t-junction", "ply-binary-mixed-faces", "stl-binary-trailing", "stl-float32-crack"]
RECTANGLES = ["polygon-geojson", "polygon-obj-lines", "polygon-wkt", "polygon-xyz"]
MATRICES = ["mtx-gz", "mtx-lowercase", "mtx-plus-sign", "mtx-symmetric-both-triangles"]
QUICK = ["triangle-hot-side", "disc-rim", "peak-6d", "electrode", "backward-time"]
QUICK += ["gauss-tail-wide", "infinite-limit", "variable-limits"]
QUICK += ["bell-far-out", "bell-in-pascals", "hydrogen-in-metres", "limit-of-an-infinite-variable", "planck"]
QUICK += ["barrier-window", "drift-pulse", "short-pulse", "already-knocked-out", "kramers", "half-line", "subcritical"]
QUICK += ["glb-instanced", "glb-quantized", "glb-sparse", "hole-touching", "islands", "wkt-arcs", "obj-materials"]
QUICK += ["table-of-two-polygons", "table-of-wkt", "table-with-hole", "sliver-geojson", "sliver-union", "flat-plate"]
QUICK += ["part-name-suffix", "many-parts", "slice-in-33-dimensions"]
SLOW = ["one-barrier", "concave-ngon-ledge", "two-solids-touching", "heat-step", "heat-long-rod", "bvp-100y"]


def case(name):
    return CASES / name / "problem.yaml" if (CASES / name).is_dir() else CASES / f"{name}.yaml"


@pytest.mark.parametrize("name", quick_and_slow(QUICK + MATRICES, SLOW))
def test_it_is_right_without_a_warning(name):
    solution = solve(case(name))
    assert_solves(solution)
    assert solution.warnings == []


@pytest.mark.parametrize(
    ("name", "depth"),
    [
        *((name, 0.3) for name in PYRAMIDS),
        *((name, 0.4) for name in RECTANGLES),
        *((name, 0.045 / np.hypot(1, 0.05)) for name in ("airfoil-footer", "airfoil-lednicer")),
    ],
)
def test_the_file_gives_its_shape(name, depth):
    """With their harmonic data any shape would give the right solution, but not the right distance."""
    posed = load(case(name)).check().posed
    assert posed.data.domain.locate(posed.points.at)[0] == pytest.approx([depth], rel=1e-6)


def test_a_hole_is_capped_only_on_request():
    with pytest.raises(InputError, match="repair: true"):
        solve(case("mesh-small-hole"))
    posed = load(case("mesh-small-hole"), [Layer.from_assignment("domain.repair=true")]).check().posed
    assert "Capped 1 hole in the mesh, up to 0.0283 across, with a total area of 0.0004" in posed.notes[0]


@pytest.mark.slow
def test_the_edge_of_a_fan_is_inside_the_band_and_misses_the_tolerance():
    solution = solve(case("burgers-rarefaction"), cells=40, tol=3e-2)
    data = solution.tables["solution"]
    assert np.all(np.abs(data["error"]) <= data["half_width"] + 1e-11), "the band ends on the solution, up to rounding"
    assert not solution.converged and solution.warning_codes[-1] == "bias-above-tolerance"


def test_a_diffusion_that_jumps_is_not_taken_for_a_conductivity():
    jumping, smooth = (
        load(case("two-materials"), option_layers(assignments)).check().posed
        for assignments in ([], ["diffusion=1 + 9*sqrt(abs(x - 0.5))"])
    )
    (warning,) = jumping.warnings
    assert warning.code == "diffusion-jumps" and "near (0.5)" in warning.text
    assert smooth.warnings == []
    assert "k Δu, not ∇·(k ∇u)" in smooth.notes[0]


def test_a_relative_tolerance_at_zero_is_given_up_early():
    solution = solve(case("zero-rtol"))
    assert not solution.converged and solution.warning_codes[-1] == "near-zero"
    assert solution.results[0].samples < 5e7


def test_walks_around_a_well_are_few():
    solution = solve(case("pumped-well"))
    assert_solves(solution)
    assert solution.warnings == [] and solution.results[0].samples < 50_000


def test_watsons_integral_has_no_variance_but_does_not_diverge():
    solution = solve(case("watson"), rtol=1e-2)
    assert_solves(solution)
    assert solution.warning_codes == ["heavy-tails"]

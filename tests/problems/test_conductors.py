"""Maxwell's matrix."""

import numpy as np
import pytest
import trimesh
from checks import assert_results_hold, quick_and_slow, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from in_materials import ball, box, two_spheres

from rmcx import InputError
from rmcx.geometry import domains
from rmcx.geometry.gaps import contact

SHIELD = {"difference": [ball(2.5, 0, 0, 0), ball(2, 0, 0, 0)]}


def capacitance(exact=None, **conductors):
    return {"kind": "capacitance", "conductors": conductors, "exact": exact}


def as_meshes():
    """The meshes are smaller than their spheres by 0.3%."""
    sphere, problem = trimesh.creation.icosphere(3), two_spheres(3)
    bodies = {
        name: {"vertices": sphere.vertices + np.array([x, 0, 0]), "faces": sphere.faces}
        for name, x in (("a", 0), ("b", 3))
    }
    return problem | {"conductors": {name: {"mesh": body} for name, body in bodies.items()}}


PROBLEMS = {
    "two spheres": lambda: two_spheres(3),
    "one within the other": lambda: capacitance([[2, -2], [-2, 4.5]], core=ball(1, 0, 0, 0), shield=SHIELD),
    "alone": lambda: capacitance([[2]], only=ball(2, 1, 0, 0)),
    "nearly touching": lambda: two_spheres(2.001),
    "far apart": lambda: two_spheres(20),
    "meshes": as_meshes,
}


@pytest.mark.parametrize("name", quick_and_slow(list(PROBLEMS)[:3], PROBLEMS))
def test_the_matrix(name):
    solution = solve(PROBLEMS[name](), tol=0.03)
    assert_results_hold(solution)
    assert not solution.warnings


def test_the_series_has_the_published_values():
    assert two_spheres(3)["exact"][0] == pytest.approx([1.146287, -0.389083], abs=1e-6)


def test_a_shield_keeps_two_conductors_apart():
    solution = solve(capacitance(core=ball(1, 0, 0, 0), shield=SHIELD, other=ball(1, 5, 0, 0)), samples=20_000)
    assert [result.at for result in solution.results] == [[i, j] for i in range(3) for j in range(3)]
    assert solution.tables["conductors"]["name"].tolist() == ["core", "shield", "other"]
    across = solution.results[2]
    assert across.estimate == 0 and across.half_width > 1e-4 and not solution.warnings
    assert solution.plot()


@pytest.mark.slow
def test_the_entries_add_up_to_the_capacitance_of_all_together():
    """The latter comes from other walks, which start at infinity."""
    bodies = {"plate": box((0, 2), (0, 1), (0, 0)), "bar": box((0, 1), (0, 3), (0.3, 0.6))}
    table = solve(capacitance(**bodies), tol=0.004).tables["solution"]
    (whole,) = solve(kind="capacitance", domain={"union": list(bodies.values())}, tol=0.002).results
    assert abs(table["estimate"].sum() - whole.estimate) <= table["half_width"].sum() + whole.half_width
    assert abs(table["estimate"][1] - table["estimate"][2]) <= table["half_width"][1:3].sum()


CUBE = box((0, 1), (0, 1), (0, 1))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (
            two_spheres(3) | {"conductors": {"a": ball(1, 0, 0, 0), "b": ball(1, 1.2, 1.6, 0)}},
            r"b: touches.*\(0.6, 0.8",
        ),
        (capacitance(a=CUBE, b=box((1, 2), (1, 2), (1, 2))), "b: touches or overlaps a"),
        (capacitance(a=ball(5, 0, 0, 0), b=CUBE), "b: touches or overlaps a"),
        (capacitance(a=CUBE, b=box((-1, 2), (-1, 2), (0.3, 0.3))), "b: touches or overlaps a"),
        (capacitance(a=CUBE, b=ball(1, 5, 5)), "conductors.b: must be a body in three dimensions"),
        (capacitance(a=CUBE, b={"outside": ball(9, 0, 0, 0)}), "conductors.b: must be the body itself"),
        (capacitance(), "conductors: has 0 bodies"),
        (two_spheres(3) | {"conductors": [CUBE]}, "conductors: expected names"),
        (two_spheres(3) | {"domain": CUBE}, "conductors: stands in place of domain"),
        (two_spheres(3) | {"exact": [[1, 2]]}, "exact: expected 2 rows"),
        ({"kind": "capacitance"}, "domain: is missing"),
    ],
)
def test_bad_conductors_are_refused(problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.01, 100), st.sampled_from([-0.1, -1e-6, 0, 1e-5, 0.1]))
def test_two_balls_touch_if_and_only_if_they_leave_no_gap(seed, radius, gap):
    direction = np.random.default_rng(seed).standard_normal(3)
    centre = (1 + radius + gap) * direction / np.linalg.norm(direction)
    assert (contact(domains.ball(np.zeros(3), 1), domains.ball(centre, radius)) is None) == (gap > 0)

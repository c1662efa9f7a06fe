"""Several materials, against closed forms and finite elements."""

import in_materials as problems
import numpy as np
import pytest
import yaml
from checks import assert_results_hold, quick_and_slow, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from in_materials import ball, box

from rmcx import InputError
from rmcx.geometry import domains
from rmcx.geometry.pieces import Pieces
from rmcx.geometry.regions import BACKGROUND, FIRST_BODY, OUTSIDE, Regions

ABSORBING_END = {
    "kind": "elliptic",
    "domain": box((0, 1), (0, 1)),
    "materials": [{"domain": box((0.5, 1), (0, 1)), "conductivity": 2, "c": -18}],
    "boundary": [{"part": "left", "value": 1}, {"flux": 0}],
    "at": [[1, 1], [0.75, 0]],
    "exact": "cosh(3*(1 - x))/(cosh(1.5) + 3*sinh(1.5))",
}
PROBLEMS = {
    "a wall on the line": lambda: problems.layered_wall(8, 1),
    "a coated pipe": lambda: problems.coated(0.1),
    "a disc in a field": lambda: problems.disc_in_field(5),
    "a wall": lambda: problems.layered_wall(100),
    "a wall in space": lambda: problems.layered_wall(0.2, 3),
    "a wall of meshes": lambda: problems.wall_of_meshes(5),
    "a steel pipe": lambda: problems.coated(1000),
    "a coated sphere": lambda: problems.coated(0.01, 3),
    "a good disc": lambda: problems.disc_in_field(100),
    "a poor disc": lambda: problems.disc_in_field(0.01),
    "a checkerboard": lambda: problems.checkerboard(4),
    "a sphere in space": lambda: problems.sphere_in_space(5),
    "an absorbing end": lambda: ABSORBING_END,
    "a chip": problems.chip,
    "a bracket": problems.bracket,
    "graded layers": problems.graded,
}


@pytest.mark.parametrize("name", quick_and_slow(list(PROBLEMS)[:2], PROBLEMS))
def test_values_and_totals(name):
    solution = solve(PROBLEMS[name](), rtol=0.03)
    assert_results_hold(solution)
    assert not solution.warnings


def test_a_start_where_three_materials_meet():
    """Around the centre of a disc of sectors, u is the mean of the values, weighted by the conductivities."""
    sectors = [{"domain": box((0, 2), (0, 2)), "conductivity": 6}, {"domain": box((-2, 0), (0, 2)), "conductivity": 2}]
    keys = {"domain": ball(1, 0, 0), "materials": sectors, "boundary": "(x > 0)*(y > 0)", "at": [[0, 0]]}
    assert_results_hold(solve(kind="elliptic", exact=6 / 10, tol=0.01, **keys))


def test_the_first_material_that_holds_a_point_counts():
    wall = problems.layered_wall(4, 1) | {"totals": None, "tol": 0.01}
    hidden = {"domain": box((0.3, 2)), "conductivity": 1}
    assert_results_hold(solve(wall, materials=[*wall["materials"], hidden]))


@pytest.mark.slow
def test_the_gradient_on_both_sides():
    inside, outside = solve(problems.disc_in_field(5), gradient=True, tol=0.02, at=[[0.1, 0.1], [0.7, 0]]).results
    for result, exact in ((inside, [1 / 3, 0]), (outside, [1 + 2 / 3 * 0.25 / 0.49, 0])):
        assert np.all(np.abs(np.subtract(result.gradient, exact)) <= 2 * np.array(result.gradient_half_width))


WALL = problems.layered_wall(4) | {"totals": None, "exact": None}


def with_material(**keys):
    return WALL | {"materials": [{"domain": box((0.3, 0.7), (0, 1)), **keys}]}


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (with_material(domain=ball(1, 5, 5)), r"materials\[0\]: lies outside the domain"),
        (with_material(domain=box((1, 2), (0, 1))), r"materials\[0\]: lies outside the domain"),
        (with_material(domain=ball(1, 0, 0, 0)), r"materials\[0\].domain: has the dimension 3"),
        (with_material(conductivity=0), r"materials\[0\].conductivity: is 0, but must be positive"),
        (with_material(conductivity="y - 0.5"), r"materials\[0\].conductivity: .* at .*must be positive"),
        (with_material(conductivity=[[1, 0], [0, 2]]), "isotropic"),
        (with_material(conductivty=2), "conductivity"),
        (WALL | {"materials": [*WALL["materials"], {"domain": ball(0.1, 0.5, 0.5)}]}, r"\[1\]: lies wholly within"),
        (WALL | {"materials": [3]}, r"materials\[0\]: expected a mapping"),
        (WALL | {"drift": [1, 0]}, "drift: cannot be given with materials"),
        (WALL | {"diffusion": "1 + x"}, "diffusion: .*Call it conductivity"),
        (WALL | {"method": "euler"}, "method: euler takes only one material"),
    ],
)
def test_bad_materials_are_refused(problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem)


@pytest.mark.parametrize(
    ("formula", "written"),
    [
        ("where(abs(x - 0.5) < 0.2, 4, 1)", {"domain": box((0.3, 0.7), (0, 1)), "conductivity": 4}),
        ("1 + 9*((x - 0.4)^2 + (y - 0.5)^2 < 0.04)", {"domain": ball(0.2, 0.4, 0.5), "conductivity": 10}),
    ],
)
def test_a_jump_is_answered_with_the_materials_to_write(formula, written):
    with pytest.raises(InputError, match="conductivity: jumps") as raised:
        solve(WALL, materials=None, conductivity=formula)
    assert yaml.safe_load(str(raised.value).partition("conductivity: 1, and materials: ")[2]) == [written]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(-0.5, 1.5), min_size=4, max_size=4), st.floats(0.05, 1), st.integers(0, 1000))
def test_a_segment_lies_in_one_region(numbers, radius, seed):
    centre, corner = np.reshape(numbers, (2, 2))
    bodies = [domains.ball(centre, radius), domains.box(np.add.outer(corner, [0, 0.5]))]
    regions, rng = Regions(Pieces.of(domains.box(np.array([[0, 1], [0, 1]]))), bodies), np.random.default_rng(seed)
    origins, angles = rng.random((2, 50)), rng.uniform(0, 2 * np.pi, 50)
    directions = np.array([np.cos(angles), np.sin(angles)])
    every = regions.set_of(np.ones(len(regions.pieces.rows), bool))
    segments, found = regions.along(every, origins, directions, np.ones(50))
    assert np.allclose(np.bincount(segments.lanes, segments.high - segments.low), 2)
    t = segments.low + rng.uniform(0.01, 0.99, len(found)) * (segments.high - segments.low)
    points = (origins[:, segments.lanes] + t * directions[:, segments.lanes]).T
    holds = [
        ((points < 0) | (points > 1)).any(axis=1),
        np.linalg.norm(points - centre, axis=1) < radius,
        ((points > corner) & (points < corner + 0.5)).all(axis=1),
    ]
    assert np.array_equal(found, np.select(holds, [OUTSIDE, FIRST_BODY, FIRST_BODY + 1], BACKGROUND))

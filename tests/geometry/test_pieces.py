"""Composite domains, and the pieces, normals and names of a boundary."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx import InputError
from rmcx.expressions.scopes import Scope
from rmcx.geometry.pieces import Pieces
from rmcx.problems.domains import read_domain
from rmcx.shipped import CONFIGS

SQUARE = {"box": [[0, 2], [0, 2]]}
CORNERS = st.tuples(*[st.integers(0, 3)] * 2, *[st.integers(1, 3)] * 2)


def pieces_of(block):
    return Pieces.of(read_domain(Scope(), block))


def named(pieces, name):
    """The probes of a part."""
    return pieces.probes.take(np.isin(pieces.probes.pieces, pieces.names[name]))


@settings(max_examples=20)
@given(st.lists(CORNERS, min_size=2, max_size=4))
def test_boxes_that_touch_or_overlap_have_the_boundary_of_their_union(corners):
    area = shapely.union_all([shapely.box(x, y, x + w, y + h) for x, y, w, h in corners])
    pieces = pieces_of({"union": [{"box": [[x, x + w], [y, y + h]]} for x, y, w, h in corners]})
    points = np.random.default_rng(0).uniform(0, 6, (50, 2))
    signed = np.where(shapely.contains_xy(area, *points.T), 1, -1) * shapely.distance(
        area.boundary, shapely.points(points)
    )
    np.testing.assert_allclose(pieces.domain.locate(points)[0], signed, atol=1e-9)
    probes = pieces.probes.take(np.arange(0, len(pieces.probes.pieces), 100))
    assert shapely.contains_xy(area, *(probes.points - 1e-6 * probes.normals).T).all()
    assert not shapely.contains_xy(area, *(probes.points + 1e-6 * probes.normals).T).any()


def test_a_polygons_edges_are_numbered_as_written():
    pieces = pieces_of({"polygon": [[0, 0], [0, 3], [0, 3], [4, 0], [0, 0]], "holes": [[[1, 1], [1.5, 1], [1, 1.5]]]})
    assert list(pieces.names) == ["outer", "hole0", "edge0", "edge2", "edge3"]
    for name, normal in (("edge0", [-1, 0]), ("edge2", [0.6, 0.8]), ("edge3", [0, -1])):
        np.testing.assert_allclose(named(pieces, name).normals - normal, 0, atol=1e-12)
    hole = named(pieces, "hole0")
    assert np.all(np.sum((hole.points - 1.2) * hole.normals, axis=1) < 0)


def test_what_is_cut_out_keeps_its_title_and_yields_its_sides_names():
    pieces = pieces_of({"difference": [SQUARE, {"box": [[1, 3], [0.5, 1]], "name": "slot"}]})
    assert not named(pieces, "left").points[:, 0].any()
    assert named(pieces, "slot").shares.sum() == pytest.approx(2.5 / 10, abs=0.01)
    assert named(pieces, "right").shares.sum() == pytest.approx(1.5 / 10, abs=0.01)


@pytest.mark.slow
def test_names_outlive_a_union():
    pieces = pieces_of({"union": [SQUARE, {"polygon": [[2, 0], [3, 0], [2, 1]], "name": "foot"}]})
    assert named(pieces, "foot").points[:, 0].min() >= 2
    assert named(pieces, "right").points[:, 1].min() >= 1


def test_the_groups_of_a_mesh():
    pieces = pieces_of({"mesh": CONFIGS / "problems" / "heat-sink.obj"})
    assert np.all(named(pieces, "base").normals == [0, 0, -1])
    assert np.all(np.abs(named(pieces, "ends").normals[:, 1]) == 1)
    assert named(pieces, "fins").shares.sum() == pytest.approx(20 * 98 / (20 * 128 + 600))


def test_stl_solids_that_touch_keep_their_names_and_lose_their_wall():
    pieces = pieces_of({"mesh": Path(__file__).parents[1] / "problems" / "cases" / "two-solids-touching" / "part.stl"})
    assert [named(pieces, name).shares.sum() for name in pieces.names] == pytest.approx([0.5, 0.5])
    assert named(pieces, "a").points[:, 0].max() <= 1


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"difference": [SQUARE, {"box": [[-1, 3], [-1, 3]]}]}, "is empty"),
        ({"union": [{"box": [[0, 1]]}, {"box": [[1, 2]]}]}, r"meet face to face at \(1\)"),
    ],
)
def test_refusals(block, message):
    with pytest.raises(InputError, match=message):
        read_domain(Scope(), block)

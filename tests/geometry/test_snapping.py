"""A square is cut along a slanted line, and one side again. The last cut ends on the first, in a T-junction."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx.expressions.scopes import Scope
from rmcx.geometry.pieces import corners_of
from rmcx.problems.domains import read_domain

SHARES = st.floats(0.15, 0.85)


def pieces(bottom, top, height):
    a, b = [bottom, 0], [top, 1]
    junction, end = [bottom + height * (top - bottom), height], [1, height]
    return [[[0, 0], a, b, [0, 1]], [a, [1, 0], end, junction], [junction, end, [1, 1], b]]


def length(domain):
    return np.linalg.norm(np.diff(corners_of(domain.facets, 2), axis=1), axis=2).sum()


def both_ways(rings, folder):
    path = folder / "pieces.geojson"
    path.write_text(json.dumps({"type": "MultiPolygon", "coordinates": [[ring + ring[:1]] for ring in rings]}))
    return [read_domain(Scope(), block) for block in ({"polygon": path}, {"union": [{"polygon": r} for r in rings]})]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    SHARES,
    SHARES,
    SHARES,
    st.sampled_from([".3f", ".4f", ".6f", ".9f", ".6g", ".17g", "single"]),
    st.sampled_from([0, 3]),
)
def test_no_sliver_is_left(tmp_path_factory, bottom, top, height, form, offset):
    def written(x):
        return float(np.float32(x)) if form == "single" else float(format(x, form))

    shares = (share + 1e-3 / 7 for share in (bottom, top, height))  # so that they need all their digits
    rings = [[[written(x + offset), written(y)] for x, y in ring] for ring in pieces(*shares)]
    if len(str(rings[0][1][0])) + len(str(rings[1][2][1])) > 8:
        for domain in both_ways(rings, tmp_path_factory.getbasetemp()):
            assert length(domain) == pytest.approx(4)


def test_snapping_is_told(tmp_path):
    rings = [np.round(np.array(ring) * 70 + [5e5, 4e6], 2).tolist() for ring in pieces(0.3, 0.7, 1 / 3)]
    for domain in both_ways(rings, tmp_path):
        assert length(domain) == pytest.approx(280)
        assert "snapped together, at 1 vertex" in domain.notes[-1]


@pytest.mark.parametrize("gap", [0.1, 0.001, 0.0001])
@pytest.mark.parametrize("slant", [0, 1])
def test_a_gap_of_one_last_digit_stays(gap, slant, tmp_path):
    left = [[0, 0], [1, 0], [1 + slant, 1], [0, 1]]
    right = [[1 + gap, 0], [3, 0], [3, 1], [round(1 + slant + gap, 4), 1]]
    for domain in both_ways([left, right], tmp_path):
        assert length(domain) == pytest.approx(8 - 2 * gap + 2 * np.hypot(1, slant))


def test_a_gap_that_may_be_meant_stays_and_is_told(tmp_path):
    for domain in both_ways([np.round(ring, 2).tolist() for ring in pieces(0.3, 0.7, 0.34)], tmp_path):
        assert length(domain) > 5
        assert "misses another outline by 0.004" in domain.notes[-1]


def test_solids_with_rounded_digits_leave_no_wall():
    boxes = [[[0, 0.333333], [0, 1], [0, 1]], [[0.3333334, 0.7], [0, 1], [0, 1]], [[0.7, 1], [0, 1], [0, 1]]]
    domain = read_domain(Scope(), {"union": [{"box": box} for box in boxes]})
    assert domain.locate(np.array([[1 / 3, 0.5, 0.5]]))[0] == pytest.approx(1 / 3, abs=1e-5)
    assert "snapped together" in domain.notes[0]

"""`at` as a grid, a slice or a line."""

import numpy as np
import pytest

from rmcx import InputError
from rmcx.inputs.documents import option_layers
from rmcx.problems.loading import load

CUBE = {
    "kind": "elliptic",
    "domain": {"box": [[0, 1], [0, 2], [0, 4]]},
    "boundary": 0,
    "at": {"line": [[0, 0, 0], [1, 1, 1]]},
}


def points(*assignments):
    return load(CUBE, option_layers(assignments)).check().posed.points.at


def test_a_count_of_one_makes_a_slice():
    assert points("at={grid: [2, 1, 3]}").tolist() == [[x, 1, z] for x in (0, 1) for z in (0, 2, 4)]
    assert points("at={grid: 2, box: [[0, 1], [0.5, 0.5], [1, 2]]}").tolist() == [
        [x, 0.5, z] for x in (0, 1) for z in (1, 2)
    ]


def test_a_line_leaves_out_what_lies_outside():
    assert np.array_equal(points("at.line=[[0, 1, 1], [2, 1, 1]]", "at.points=5"), [[x, 1, 1] for x in (0, 0.5, 1)])


def test_an_option_needs_no_space_after_its_colons():
    assert len(points("at={grid:3}")) == 27
    assert len(points("at={line:[[0,0,0],[1,1,1]],points:4}")) == 4


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"grid": [3, 3]}, "one for each of x, y, z"),
        ({"grid": 3, "points": 3}, "expected {grid"),
        ({"line": [[0, 0, 0]]}, "expected two points"),
        ({"grid:15": None}, "Write grid: 15"),
    ],
)
def test_refusals(at, message):
    with pytest.raises(InputError, match=message):
        load(CUBE | {"at": at}).check()

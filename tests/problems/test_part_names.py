"""A part's name is text, whatever it looks like."""

import numpy as np
import pytest

from rmcx.inputs.documents import Layer
from rmcx.problems.loading import load

NAMES = ["inlet.stl", "08", "8", "1.10", "1e3", "true", "Part#1", "Material #25", "ｉｎｌｅｔ", "１２", "入口", "a–b"]
VERTICES = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\n"
FACES = [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4]]


def obj(keyword, name):
    return f"{VERTICES}{keyword} {name}\nf 1 2 3\n{keyword} Part#2\nf 1 2 4\n{keyword} rest\nf 1 3 4\nf 2 3 4\n"


def stl(name):
    corners = [line.replace("v", "vertex") for line in VERTICES.splitlines()]
    facets = [
        "\n".join(["facet", "outer loop", *(corners[k - 1] for k in face), "endloop\nendfacet\n"]) for face in FACES
    ]
    return f"solid {name}\n{facets[0]}endsolid\nsolid rest\n{''.join(facets[1:])}endsolid\n"


def problem(folder, domain, part):
    boundary = f"boundary:\n  - part: {part}\n    value: 1\n  - value: 0\n"
    text = f"kind: elliptic\ndomain: {domain}\n{boundary}at: [[0.2, 0.2, 0.2]]\n"
    (folder / "p.yaml").write_text(text, "utf-8")
    return folder / "p.yaml"


def held(loaded):
    """The probes at which the first entry holds."""
    conditions = loaded.check().posed.data.conditions
    return conditions.probes.points[conditions.held == 0]


@pytest.mark.parametrize("name", NAMES)
def test_it_picks_its_faces_and_survives_the_stored_config(name, tmp_path):
    for file, text in [("a.obj", obj("o", name)), ("b.obj", obj("usemtl", name)), ("a.stl", stl(name))]:
        (tmp_path / file).write_text(text, "utf-8")
        loaded = load(problem(tmp_path, f"{{mesh: {file}}}", f"'{name}'" if " " in name else name))
        (tmp_path / "config.yaml").write_text(loaded.to_yaml(), "utf-8")
        assert load(tmp_path / "config.yaml").problem.settings() == loaded.problem.settings()
        assert not held(loaded)[:, 2].any()


@pytest.mark.parametrize("name", ["inlet.stl", "08", "8", "1.10", "true"])
def test_a_shape_may_have_it_and_an_option_may_give_it(name, tmp_path):
    ball = f"{{ball: {{center: [3, 0, 0], radius: 1}}, name: {name}}}"
    path = problem(tmp_path, f"{{difference: [{{box: [[0, 5], [-2, 2], [-2, 2]]}}, {ball}]}}", "x-")
    points = held(load(path, [Layer.from_assignment(f"boundary.0.part=[{name}]")]))
    assert np.linalg.norm(points - [3, 0, 0], axis=1) == pytest.approx(1)


def test_a_group_keeps_its_name_from_a_material(tmp_path):
    (tmp_path / "a.obj").write_text(obj("g", "hot").replace("g rest", "g rest\nusemtl hot"))
    assert not held(load(problem(tmp_path, "{mesh: a.obj}", "hot")))[:, 2].any()


def test_it_cannot_steer_the_terminal(cli, tmp_path):
    (tmp_path / "a.obj").write_text(obj("o", "a\x1b]0;title\x07\x9b2J\u202e"), "utf-8")
    message = cli("solve", str(problem(tmp_path, "{mesh: a.obj}", "other"))).stderr
    assert r"a\x1b]0;title\x07\x9b2J\u202e" in message and message.rstrip("\n").isprintable()

"""DXF drawings, as ezdxf writes them. Areas are compared with those of the curves themselves."""

import gzip

import ezdxf
import numpy as np
import pytest
import shapely
from checks import assert_results_hold, solve
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx import InputError
from rmcx.expressions.scopes import Scope
from rmcx.geometry.facets import A, B
from rmcx.geometry.pieces import Pieces
from rmcx.inputs.loops import closed_loops
from rmcx.problems.domains import read_domain

CORNERS = [(0, 0), (4, 0), (4, 3), (0, 3)]


@pytest.fixture
def drawing():
    return ezdxf.new(setup=["linetypes"], units=4)


@pytest.fixture
def read(drawing, tmp_path):
    def domain(fmt="asc", **keys):
        drawing.saveas(tmp_path / "part.dxf", fmt=fmt)
        return read_domain(Scope(), {"polygon": tmp_path / "part.dxf", **keys})

    return domain


def area_of(domain):
    edges = np.stack([domain.facets[:, A : A + 2], domain.facets[:, B : B + 2]], axis=1)
    return shapely.build_area(shapely.multilinestrings(edges)).area


def lengths_of(domain):
    lengths = np.linalg.norm(domain.facets[:, A : A + 2] - domain.facets[:, B : B + 2], axis=1)
    return {name: lengths[own].sum() for name, own in Pieces.of(domain).names.items()}


def on(layer, **more):
    return {"dxfattribs": {"layer": layer, **more}}


def slot(space):
    space.add_line((0, 1), (3, 1))
    space.add_arc((3, 0), 1, 270, 90)
    space.add_line((0, -1), (3, -1))
    space.add_arc((0, 0), 1, 90, 270)


def mirrored_half(space):
    """With this extrusion, the arc's own x runs the other way."""
    space.add_arc((-5, 0), 1, 90, 270, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_lwpolyline([(5, 1), (3, 1), (3, -1), (5, -1)])


def parabola(space):
    space.add_open_spline([(0, 0), (1, 3), (2, 0)], degree=2)
    space.add_line((0, 0), (2, 0))


def rational_circle(space):
    space.add_spline().apply_construction_tool(ezdxf.math.rational_bspline_from_arc(radius=2))


def half_ellipse(space):
    space.add_ellipse((0, 0), (0, 3), 0.5, np.pi, 2 * np.pi)
    space.add_line((0, -3), (0, 3))


def blocks(space):
    hole, pair = space.doc.blocks.new("hole", base_point=(7, 7)), space.doc.blocks.new("pair")
    hole.add_circle((7, 7), 0.1)
    pair.add_blockref("hole", (0, 0)).grid((1, 2), (0, 0.3))
    space.add_lwpolyline(CORNERS, close=True)
    space.add_blockref("pair", (2, 1), dxfattribs={"xscale": -2, "yscale": 3, "rotation": 30})


def twice(space):
    for _ in range(2):
        slot(space)
        space.add_circle((1, 0), 0.5)


AREAS = {
    slot: 6 + np.pi,
    mirrored_half: 4 + np.pi / 2,
    parabola: 2,
    rational_circle: 4 * np.pi,
    half_ellipse: 2.25 * np.pi,
    blocks: 12 - 0.12 * np.pi,
    twice: 6 + 0.75 * np.pi,
    lambda space: space.add_lwpolyline([(0, 0, 0), (4, 0, 1), (4, 2, 0), (0, 2, -1)], "xyb", close=True): 8,
    lambda space: space.add_polyline2d([(0, 0, 1), (2, 0, 1)], "xyb", close=True): np.pi,
    lambda space: space.add_polyline3d([(x, 5, y) for x, y in CORNERS], close=True): 12,
}


@pytest.mark.parametrize("draw", AREAS, ids=lambda draw: draw.__name__)
def test_curves_enclose_their_area(draw, drawing, read):
    draw(drawing.modelspace())
    domain = read()
    assert area_of(domain) == pytest.approx(AREAS[draw], rel=1e-5)
    assert "is drawn in millimeters" in domain.notes[0]


def test_the_note_bounds_the_distance_from_the_curve(drawing, read):
    drawing.modelspace().add_circle((0, 0), 50)
    domain = read()
    assert 2e-5 < domain.locate(np.zeros((1, 2)))[0][0] - 49.9999 < 1e-4
    assert "to within 5e-05" in domain.notes[0]


def test_layers_name_the_parts_and_pick_the_shapes(drawing, read):
    space = drawing.modelspace()
    space.add_line((0, 0), (0, 3), **on("Heiß"))
    space.add_lwpolyline(CORNERS, **on("08"))
    space.add_line((1, 0), (2.5, 0), **on("mark"))
    drawing.blocks.new("wire").add_circle((0, 0), 1)
    space.add_blockref("wire", (2, 1.5), **on("copper"))
    lengths = lengths_of(read())
    assert [lengths[name] for name in ("Heiß", "08", "mark", "copper")] == pytest.approx([3, 11, 1.5, 2 * np.pi], 1e-5)
    assert area_of(read(layer="COPPER")) == pytest.approx(np.pi, 1e-5)
    assert area_of(read(layer=["heiß", "08"])) == 12
    with pytest.raises(InputError, match=r"no curves on a layer 'coper'.*'copper'"):
        read(layer="coper")


def test_what_is_left_out_is_said(drawing, read):
    space = drawing.modelspace()
    space.add_lwpolyline(CORNERS, close=True)
    space.add_text("M8")
    space.add_line((-1, 1), (5, 1), **on("axes", linetype="CENTER"))
    drawing.layers.add("old").freeze()
    space.add_circle((2, 2), 0.5, **on("old"))
    domain = read()
    assert area_of(domain) == 12
    assert "1 TEXT" in domain.notes[1] and "1 on axes, 1 on old" in domain.notes[2]
    assert area_of(read(layer="old")) == pytest.approx(np.pi / 4, 1e-5)


@pytest.mark.parametrize(("gap", "is_closed"), [(1e-4, True), (1e-2, False)])
def test_only_a_gap_from_rounding_is_closed(gap, is_closed, drawing, read):
    drawing.modelspace().add_lwpolyline([*CORNERS, (0, gap)])
    drawing.modelspace().add_circle((2, 2), 0.5)
    if is_closed:
        assert "Gaps of up to 0.0001" in read().notes[1]
    else:
        with pytest.raises(InputError, match=r"end or branch at \(0, 0"):
            read()


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_versions_and_encodings(version, tmp_path):
    drawing = ezdxf.new(version, units=0)
    drawing.encoding = "cp1251"
    drawing.modelspace().add_polyline2d(CORNERS, close=True, **on("Медь"))
    for name, fmt in (("a.dxf", "asc"), ("b.DXF", "bin")):
        drawing.saveas(tmp_path / name, fmt=fmt)
    (tmp_path / "c.dxf.gz").write_bytes(gzip.compress((tmp_path / "a.dxf").read_bytes().replace(b"\n", b" \r\n")))
    for name in ("a.dxf", "b.DXF", "c.dxf.gz"):
        domain = read_domain(Scope(), {"polygon": tmp_path / name, "layer": "Медь"})
        assert area_of(domain) == 12 and "names no units" in domain.notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: text.index("LWPOLYLINE") + 60], "not valid DXF"),
        (lambda text: text.replace("4.25", "4,25"), "not valid DXF"),
        (lambda text: text.replace("4.25", "nan"), "NaN"),
        (lambda text: "AC1032" + text, "is a DWG file"),
        (lambda text: "", "part.dxf: is empty"),
        (lambda text: "x,y\n0,0\n", "not valid DXF"),
    ],
)
def test_a_damaged_file_is_refused(spoil, message, drawing, tmp_path):
    drawing.modelspace().add_lwpolyline([(0, 0), (4.25, 0), (0, 3)], close=True)
    drawing.saveas(path := tmp_path / "part.dxf")
    path.write_text(spoil(path.read_text()))
    with pytest.raises(InputError, match=message):
        read_domain(Scope(), {"polygon": path})


def test_a_block_within_itself_is_refused(drawing, read):
    drawing.blocks.new("loop").add_blockref("loop", (1, 0))
    drawing.modelspace().add_blockref("loop", (0, 0))
    with pytest.raises(InputError, match="holds itself"):
        read()


def test_only_a_drawing_has_layers():
    with pytest.raises(InputError, match="layer: only a polygon from a DXF file"):
        read_domain(Scope(), {"polygon": CORNERS, "layer": "a"})


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.permutations(range(7)), st.lists(st.booleans(), min_size=7, max_size=7))
def test_lines_join_in_any_order_and_direction(order, turned):
    corners = np.array([np.cos(np.arange(8) * 2 * np.pi / 7), np.sin(np.arange(8) * 2 * np.pi / 7)]).T
    (ring,), gap = closed_loops([corners[k : k + 2][:: -1 if turned[k] else 1] for k in order])
    assert gap == 0 and shapely.Polygon(ring).area == pytest.approx(3.5 * np.sin(2 * np.pi / 7))


@pytest.mark.slow
def test_a_coated_pipe_from_one_drawing(drawing, tmp_path):
    for layer, radius in (("bore", 1), ("wall", 1.5), ("skin", 2)):
        drawing.modelspace().add_circle((0, 0), radius, **on(layer))
    drawing.saveas(path := tmp_path / "pipe.dxf")
    problem = {
        "kind": "elliptic",
        "domain": {"polygon": path, "layer": ["bore", "skin"]},
        "materials": [{"domain": {"polygon": path, "layer": "wall"}, "conductivity": 5}],
        "boundary": [{"part": "bore", "value": 1}, {"part": "skin", "value": 0}],
        "totals": {"loss": {"flow": "skin", "exact": 2 * np.pi / (np.log(1.5) / 5 + np.log(2 / 1.5))}},
    }
    assert_results_hold(solve(problem, rtol=0.02))

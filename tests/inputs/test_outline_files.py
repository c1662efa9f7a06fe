import json

import numpy as np
import pytest
import shapely

from rmcx import InputError
from rmcx.expressions.scopes import Scope
from rmcx.geometry.pieces import corners_of
from rmcx.problems.domains import read_domain

OUTER, HOLE = [[0, 0], [4, 0], [4, 3], [0, 3], [0, 0]], [[1, 1], [2, 1], [2, 2], [1, 1]]
PLATE = shapely.Polygon(OUTER, [HOLE])
UPPER, LOWER = "0.0 0.0\n0.1 0.04\n0.5 0.06\n1.0 0.001\n", "0.0 0.0\n0.1 -0.03\n1.0 -0.001\n"
SELIG = "1.0 0.001\n0.5 0.06\n0.1 0.04\n" + LOWER
FOIL = shapely.Polygon(np.array(SELIG.split(), float).reshape(-1, 2))
VERTICES = "".join(f"v {x} 7 {y}\n" for x, y in OUTER[:4] + HOLE[:3])


def feature(geometry):
    return {"type": "Feature", "properties": {}, "geometry": geometry}


def read(folder, name, text, **more):
    (folder / name).write_text(text)
    return read_domain(Scope(), {"polygon": folder / name, **more})


def assert_is(domain, shape, tolerance=1e-9):
    """The length shows a wall without thickness, which no point would meet."""
    edges = corners_of(domain.facets, 2)
    assert np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1).sum() == pytest.approx(shape.length, rel=tolerance)
    points = np.random.default_rng(0).uniform(*np.reshape(shape.bounds, (2, 2)), (3000, 2))
    points = points[shapely.distance(shape.boundary, shapely.points(points)) > tolerance * shape.length]
    assert np.array_equal(domain.locate(points, 0)[0] > 0, shapely.contains_xy(shape, *points.T))


def rows(ring, form="{x},{y}\n", **labels):
    return "".join(form.format(x=x, y=y, k=k, **labels) for k, (x, y) in enumerate(ring))


FAR, INNER = [[6, 0], [8, 0], [8, 3], [6, 3]], [[1.7, 1.2], [1.9, 1.2], [1.9, 1.4]]
ELL = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]
TWO = shapely.MultiPolygon([shapely.Polygon(OUTER), shapely.Polygon(FAR)])
LAKE = shapely.MultiPolygon([PLATE, shapely.Polygon(INNER)])
NOTCHED = shapely.box(0, 0, 4, 3) - shapely.box(0, 1, 1, 2)
PINCHED = shapely.Polygon(OUTER, [[[0, 1], [2, 2], [2, 1]]])
HALVED = shapely.box(0, 0, 4, 3) - shapely.Polygon([[0, 1], [2, 2], [4, 1], [2, 0.5]])

FILES = {
    "a.geojson": (json.dumps({"type": "Polygon", "coordinates": [OUTER, HOLE]}), PLATE),
    "b.json": (
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [
                    feature({"type": "Point", "coordinates": [9, 9]}),
                    feature(None),
                    feature({"type": "MultiPolygon", "coordinates": [[OUTER, HOLE]]}),
                ],
            }
        ),
        PLATE,
    ),
    "a.wkt": (f"SRID=4326;{shapely.force_3d(PLATE, 5).wkt}", PLATE),
    "wkt.txt": (PLATE.boundary.wkt, PLATE),
    "halves.wkt": (f"{shapely.box(0, 0, 1, 1).wkt}\n{shapely.box(1, 0, 2, 1).wkt}\n", shapely.box(0, 0, 2, 1)),
    "edges.obj": (VERTICES + "l 5 6 7 5\nl 3 4\nl 2 1\nl 2 3\nl 4 1\n", PLATE),
    "faces.obj": (VERTICES + "f 1 2 3\nf 1 3 4\n", shapely.Polygon(OUTER)),
    "a.xyz": ("".join(f"{x} {y} 2.5\n" for x, y in OUTER), shapely.Polygon(OUTER)),
    "upright.csv": ("x,y,z\n" + "".join(f"{x},0,{y}\n" for x, y in OUTER), shapely.Polygon(OUTER)),
    "selig.dat": ("2032c\n" + SELIG + "\nsmoothed in 1986\n137 - thickness 13.7%\n", FOIL),
    "mses.dat": ("FOIL 7\n-2.0 3.0 -2.6 3.4\n" + SELIG, FOIL),
    "lednicer.dat": (f"63-412 FOIL\n 4.  3.\n\n{UPPER}\n{LOWER}", FOIL),
    "footer.dat": (f"FOIL\n4 3\n{UPPER}{LOWER}from a drawing\n", FOIL),
    "islands.wkt": (TWO.wkt, TWO),
    "lake.geojson": (shapely.to_geojson(LAKE), LAKE),
    "lake-lines.wkt": (LAKE.boundary.wkt, LAKE),
    "pinched.wkt": (PINCHED.wkt, PINCHED),
    "inverted.wkt": ("POLYGON ((0 0, 4 0, 4 3, 0 3, 0 1, 2 2, 2 1, 0 1, 0 0))", PINCHED),
    "notched.wkt": (shapely.Polygon(OUTER, [[[0, 1], [1, 1], [1, 2], [0, 2]]]).wkt, NOTCHED),
    "halved.wkt": (shapely.Polygon(OUTER, [[[0, 1], [2, 2], [4, 1], [2, 0.5]]]).wkt, HALVED),
    "enclave.wkt": (f"{PLATE.wkt}\n{shapely.Polygon(HOLE).wkt}", shapely.Polygon(OUTER)),
    "column.csv": (f'id;name;geom\n1;"Polygon (old)";{PLATE.wkt}\n2;b;POINT (1 1)\n3;c;\n', PLATE),
    "triangles.wkt": ("TIN Z (((0 0 1, 4 0 1, 4 3 2, 0 0 1)), ((0 0 1, 4 3 2, 0 3 1, 0 0 1)))", shapely.Polygon(OUTER)),
    "ids.csv": ("X,Y,ID\n" + rows(OUTER[:4], "{x},{y},1\n") + rows(FAR, "{x},{y},2\n"), TWO),
    "names.csv": ("part;x;y\n" + rows(HOLE[:3], "pond;{x};{y}\n") + rows(OUTER, "lawn;{x};{y}\n"), PLATE),
    "unnamed.txt": (rows(OUTER[:4], "7 {x} {y}\n") + rows(FAR, "8 {x} {y}\n"), TWO),
    "east.csv": ("fid,east,north\n" + rows(OUTER[:4], "7,{x},{y}\n") + rows(FAR, "8,{x},{y}\n"), TWO),
    "sorted.csv": (
        "x,y,ring\n"
        + "".join(
            sum(
                zip(
                    *(rows(ring[:4], "{x},{y},{n}\n", n=n).splitlines(True) for n, ring in enumerate([OUTER, FAR])),
                    strict=True,
                ),
                (),
            )
        ),
        TWO,
    ),
    "counted.csv": ("id,x,y\n" + rows(ELL, "{k},{x},{y}\n"), shapely.Polygon(ELL)),
    "marked.csv": ("x,y,T\n" + rows(ELL[:3], "{x},{y},0\n") + rows(ELL[3:], "{x},{y},9\n"), shapely.Polygon(ELL)),
    "blank.csv": (rows(OUTER[:4]) + "\n" + rows(FAR), TWO),
    "blank-hole.csv": (rows(OUTER[:4]) + ",\n" + rows(HOLE[:3]), PLATE),
    "stray-blank.csv": (rows(ELL[:3]) + "\n" + rows(ELL[3:]), shapely.Polygon(ELL)),
    "spaced.csv": (rows(ELL, "{x},{y}\n\n"), shapely.Polygon(ELL)),
    "repeats.csv": (rows(OUTER + HOLE + INNER), LAKE),
    "one-stroke.csv": (rows(OUTER + HOLE + OUTER[:1]), PLATE),
    "nan.txt": (rows(OUTER[:4], "{x} {y}\n") + "NaN NaN\n" + rows(FAR, "{x} {y}\n"), TWO),
    "gmt.txt": ("> a\n" + rows(OUTER, "{x}\t{y}\n") + "> b\n" + rows(HOLE, "{x}\t{y}\n"), PLATE),
    "loose.obj": (VERTICES + "v 9 9 9\nf 1 2 3\nf 1 3 4\nl 1 8\n", shapely.Polygon(OUTER)),
    "flat.obj": (VERTICES + "v 2 7 0\nf 1 2 3\nf 1 8 2\nf 1 3 4\nf 2 2 3\n", shapely.Polygon(OUTER)),
    "no counts.dat": ("2 2\n0 2\n0 0\n3 0\n3 1\n", shapely.Polygon([[2, 2], [0, 2], [0, 0], [3, 0], [3, 1]])),
}


@pytest.mark.parametrize("name", FILES)
def test_outlines(name, tmp_path):
    assert_is(read(tmp_path, name, FILES[name][0]), FILES[name][1])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dat", "FOIL\n" + SELIG.replace("0.1 0.04", "0.1 O.04"), "line 4: expected two numbers"),
        ("a.dat", "FOIL\n" + SELIG + "0.9 0.0l\n", "line 8: expected two numbers"),
        ("a.dat", "FOIL\n" + SELIG + "NaN NaN\n", "line 8: expected two numbers"),
        ("a.xyz", "0 0 0\n1 0 1\n0 1 2\n", "none is constant"),
        ("a.geojson", '{"type": "Polygon",\n"coordinates": [[[0, 0],]]}', "line 2: not valid JSON"),
        ("a.geojson", '{"type": "Polygon", "coordinates": 3}', "not valid GeoJSON"),
        ("a.wkt", "POLYGON ((0 0, 1 0, 1 1", "not valid WKT"),
        ("a.wkt", "", "holds no polygon"),
        ("a.wkt", "POLYGON EMPTY", "holds no polygon"),
        ("a.txt", "GEOMETRYCOLLECTION EMPTY", "holds no polygon"),
        ("a.wkt", "POLYGON Z EMPTY\nPOINT Z (1 2 3)", "holds no polygon"),
        ("a.wkt", "MULTILINESTRING ((1 1, 1 1), (2 2, 2 2))", "no line that has a length"),
        ("a.wkt", "POLYGON ((1 1, 1 1, 1 1, 1 1))", "three vertices"),
        ("a.wkt", "MULTIPOLYGON (((1 1, 1 1, 1 1, 1 1)), ((2 2, 2 2, 2 2, 2 2)))", "no area"),
        ("a.wkt", "CIRCULARSTRING (1 1, 1 1, 1 1)", "no line that has a length"),
        ("a.wkt", "CURVEPOLYGON (CIRCULARSTRING (0 0, 1 1))", "an arc needs three points"),
        ("a.wkt", "POLYGON ((0 0, 1 nan, 1 1, 0 0))", "NaN"),
        ("a.wkt", f"{PLATE.wkt}\nPOLYGN ((5 0, 6 0, 6 1, 5 0))", "line 2: .* no known type"),
        ("a.csv", f'shape,box\n"{PLATE.wkt}","{PLATE.envelope.wkt}"', "two polygons in one row"),
        ("a.wkt", "MULTIPOLYGON (((0 0, 1 1, 1 0, 0 1, 0 0)), ((5 0, 6 0, 6 1, 5 0)))", "crosses"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (3 1, 5 1, 5 2, 3 1))", "crosses"),
        ("a.obj", VERTICES + "l 1 2 3 4 1\nl 5 6\n", r"end or branch at \(1, 1\)"),
    ],
)
def test_faults_are_named(name, text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)


DISC = shapely.Point(0, 0).buffer(1, 4000)


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("CURVEPOLYGON (CIRCULARSTRING (-1 0, 1 0, -1 0))", DISC),
        ("circularstring z (-1 0 5, 0 -1 5, 1 0 5, 0 1 5, -1 0 5)", DISC),
        (
            "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (1 0, 0.6 0.8, -1 0), (-1 0, 1 0)))",
            DISC & shapely.box(-1, 0, 1, 1),
        ),
        (
            "CURVEPOLYGON (COMPOUNDCURVE ((0 1, 0 0, 1 0), CIRCULARSTRING (1 0, 0 -1, 0 1)))",
            DISC - shapely.box(0, 0, 1, 1),
        ),
        (
            "MULTISURFACE (CURVEPOLYGON ((-1 -2, 2 -2, 2 2, -1 2, -1 -2), CIRCULARSTRING (0 1, 0 -1, 0 1)))",
            shapely.box(-1, -2, 2, 2) - DISC,
        ),
        ("MULTICURVE (CIRCULARSTRING (0 0, 1 0, 2 0), (2 0, 2 1, 0 1, 0 0))", shapely.box(0, 0, 2, 1)),
    ],
)
def test_arcs(text, shape, tmp_path):
    assert_is(read(tmp_path, "a.wkt", text), shape, 1e-3)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("blank.csv", "2 rings, told apart by its blank lines"),
        ("stray-blank.csv", "one ring, across its blank lines"),
        ("names.csv", "within another is taken as a hole"),
        ("islands.wkt", "2 separate pieces"),
        ("halves.wkt", "taken as their union"),
        ("loose.obj", "1 line is left out"),
    ],
)
def test_a_choice_is_told(name, words, tmp_path):
    assert words in " ".join(read(tmp_path, name, FILES[name][0]).notes)


def test_parts_keep_their_names_where_rings_touch(tmp_path):
    domain = read(tmp_path, "a.wkt", FILES["notched.wkt"][0], holes=[[[3, 1], [4, 1.5], [3, 2]]])
    edges = corners_of(domain.facets, 2)
    lengths = {name: np.linalg.norm(np.diff(edges[own], axis=1), axis=2).sum() for name, own in domain.sides().items()}
    assert [lengths[name] for name in ("outer", "hole1", "edge0", "edge3")] == pytest.approx([13, 3, 4, 2])
    assert lengths["hole0"] == pytest.approx(1 + 5**0.5)

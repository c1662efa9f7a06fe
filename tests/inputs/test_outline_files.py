import json

import numpy as np
import pytest
import shapely

from rmcx import InputError
from rmcx.inputs.outline_files import read_outline

OUTER, HOLE = [[0, 0], [4, 0], [4, 3], [0, 3], [0, 0]], [[1, 1], [2, 1], [2, 2], [1, 1]]
PLATE = shapely.Polygon(OUTER, [HOLE])
UPPER, LOWER = "0.0 0.0\n0.1 0.04\n0.5 0.06\n1.0 0.001\n", "0.0 0.0\n0.1 -0.03\n1.0 -0.001\n"
SELIG = "1.0 0.001\n0.5 0.06\n0.1 0.04\n" + LOWER
FOIL = shapely.Polygon(np.array(SELIG.split(), float).reshape(-1, 2))
VERTICES = "".join(f"v {x} 7 {y}\n" for x, y in OUTER[:4] + HOLE[:3])


def feature(geometry):
    return {"type": "Feature", "properties": {}, "geometry": geometry}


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
    "no counts.dat": ("2 2\n0 2\n0 0\n3 0\n3 1\n", shapely.Polygon([[2, 2], [0, 2], [0, 0], [3, 0], [3, 1]])),
}


@pytest.mark.parametrize("name", FILES)
def test_outlines(name, tmp_path):
    (tmp_path / name).write_text(FILES[name][0])
    outer, *holes = read_outline(tmp_path / name)
    assert shapely.Polygon(outer, holes).equals(FILES[name][1])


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
        ("a.wkt", shapely.union(shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)).wkt, "2 separate polygons"),
        ("a.obj", VERTICES + "l 1 2 3 4 1\nl 5 6\n", r"end or branch at \(1, 1\)"),
    ],
)
def test_faults_are_named(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_outline(tmp_path / name)

"""Meshes as people make them. A false wall shows in the distance to the boundary, and a lost part in its sign."""

import struct

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from rmcx import InputError
from rmcx.geometry.meshes import mesh
from rmcx.geometry.surfaces import area_of
from rmcx.inputs.faces import triangulate
from rmcx.inputs.mesh_files import read_mesh

# A prism over an L, whose top and bottom start at a corner from which a fan would spill into the notch.
L = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
VERTICES = [(x, y, z) for z in (0, 1) for x, y in L]
FACES = [[*range(6)], [*range(6, 12)], *([k, (k + 1) % 6, 6 + (k + 1) % 6, 6 + k] for k in range(6))]
PROBES, DEPTHS = [[0.5, 0.5, 0.4], [1.3, 1.4, 0.99], [0.8, 1.5, 0.5]], [0.4, -0.3, 0.2]


def assert_depths(domain, points, depths):
    np.testing.assert_allclose(domain.locate(np.array(points, float))[0], depths, atol=2e-5)


def surface_area(domain):
    return area_of(domain.shape.facets[:, 4:13].reshape(-1, 3, 3))


def rows(items, start=""):
    return "".join(start + " ".join(map(str, item)) + "\n" for item in items)


def ply(layout):
    head = f"ply\nformat {layout} 1.0\ncomment made for a test\nelement vertex 12\n"
    head += "property float x\nproperty float y\nproperty float z\nproperty short weight\n"
    head += (
        "element face 8\nproperty uchar red\nproperty list uchar int vertex_index\nproperty float quality\nend_header\n"
    )
    if layout == "ascii":
        return head + rows([*v, 7] for v in VERTICES) + rows([255, len(f), *f, 0.5] for f in FACES)
    order = "<" if "little" in layout else ">"
    body = [struct.pack(f"{order}3fh", *v, 7) for v in VERTICES]
    return head.encode() + b"".join(body + [struct.pack(f"{order}BB{len(f)}if", 255, len(f), *f, 0.5) for f in FACES])


def exported(kind):
    vertices = np.array(VERTICES, float)
    return trimesh.Trimesh(vertices, triangulate(vertices, FACES)[0], process=False).export(file_type=kind)


def moved_scene():
    vertices = np.array(VERTICES, float)
    scene, shift = trimesh.Scene(), trimesh.transformations.translation_matrix([-5, 0, 0])
    scene.add_geometry(
        trimesh.Trimesh(vertices + np.array([5, 0, 0]), triangulate(vertices, FACES)[0]), transform=shift
    )
    return scene.export(file_type="glb")


OBJ = rows(VERTICES, "v ")
FILES = {
    "concave.obj": OBJ + rows(([k + 1 for k in face] for face in FACES), "f "),
    "negative.obj": OBJ + rows(([f"{k - 12}//1" for k in face] for face in FACES), "f ") + "v 9 9 9\nf 1 1 \\\n2\n",
    "colours.off": "COFF 12 8 0\n" + rows([*v, 1, 0, 0] for v in VERTICES) + rows([len(f), *f, 9] for f in FACES),
    "text.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "triangles.ply": exported("ply"),
    "text.stl": exported("stl_ascii"),
    "padded.stl": b"solid" + exported("stl")[5:] + bytes(100),
    "uncounted.stl": bytes(84) + exported("stl")[84:],
    "scene.glb": moved_scene(),
}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_mesh_files(name, tmp_path):
    domain = mesh(*read_mesh(saved(tmp_path, name, FILES[name])))
    assert_depths(domain, PROBES, DEPTHS)
    assert surface_area(domain) == pytest.approx(14)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", OBJ + "f 1 2 13\n", "line 13: names a vertex that is not there"),
        ("a.obj", "v 0 0,5 1\n", "line 1: cannot read"),
        ("a.off", FILES["colours.off"].replace("12 8", "12 7"), "line 1: counts 12 vertices and 7 faces"),
        ("a.ply", FILES["little.ply"][:-9], "ends before its 8 'face' records"),
        ("a.ply", FILES["text.ply"].replace("0 0 1 7", "0 0 1"), "line 24: cannot read"),
        ("a.stl", exported("stl")[:-50], "counts 20 triangles, but it holds 19"),
        ("a.stl", exported("stl") + exported("stl")[84:], "counts 20 triangles, but it holds 40"),
        ("a.glb", b"glTF", "not a valid GLB"),
    ],
)
def test_damaged_files_are_refused(name, content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_mesh(saved(tmp_path, name, content))


@settings(max_examples=60)
@given(st.sampled_from(sorted(FILES.keys() - {"scene.glb"})), st.integers(0, 10**6), st.binary(max_size=3))
def test_any_damage_gives_a_mesh_or_an_input_error(tmp_path_factory, name, place, patch):
    content = FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode()
    place %= len(content)
    try:
        found = read_mesh(saved(tmp_path_factory.getbasetemp(), name, content[:place] + patch + content[place + 2 :]))
    except InputError:
        return
    assert np.isfinite(found.vertices[found.faces]).all()


def boxes(*bounds):
    """As an STL file has them: the corners of each triangle by themselves."""
    return np.concatenate([trimesh.creation.box(bounds=np.reshape(each, (2, 3))).triangles for each in bounds])


def solid(corners, **options):
    return mesh(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3), **options)


CUBE = [0, 0, 0, 1, 1, 1]
BIG = [-1, -1, -1, 2, 2, 2]
SLABS = [np.where(np.arange(6) == k, int(k < 3), BIG) for k in range(6)]
SOLIDS = {  # the boxes, their union's area, and a point with its depth
    "face to face": ([CUBE, [1, 0, 0, 2, 1, 1]], 10, [0.9, 0.5, 0.5], 0.5),
    "part of a face": ([CUBE, [1, 0.2, 0.2, 2, 0.8, 0.8]], 8.4, [1.1, 0.5, 0.5], 0.3),
    "overlapping": ([CUBE, [0.5, 0.5, 0.5, 1.5, 1.5, 1.5]], 10.5, [0.9, 0.9, 0.9], np.hypot(0.1, 0.4)),
    "sharing an edge": ([[0, 0, 0, 2, 1, 1], [0, 0, 0, 1, 2, 1]], 14, [0.9, 0.5, 0.5], 0.5),
    "flush inside": ([[0, 0, 0, 2, 1, 1], CUBE], 10, [0.9, 0.5, 0.5], 0.5),
    "twice": ([CUBE, CUBE], 6, [0.5, 0.5, 0.5], 0.5),
    "edge to edge": ([CUBE, [1, 1, 0, 2, 2, 1]], 12, [1.5, 1.5, 0.5], 0.5),
    "cavity": ([BIG, CUBE], 60, [0.5, 0.5, 0.4], -0.4),
    "island in a cavity": ([BIG, CUBE, [0.4, 0.4, 0.4, 0.6, 0.6, 0.6]], 60.24, [0.5, 0.5, 0.5], 0.1),
    "cavity and annex": ([BIG, CUBE, [2, -1, -1, 3, 2, 2]], 72, [0.5, 0.5, 0.4], -0.4),
    "room of six slabs": (SLABS, 60, [0.5, 0.5, 0.4], -0.4),
}


@pytest.mark.parametrize("name", SOLIDS)
@pytest.mark.parametrize("turned", [False, True])
def test_solids_that_touch_or_overlap_mean_their_union(name, turned):
    bounds, area, point, depth = SOLIDS[name]
    turn = Rotation.from_rotvec(np.array([0.3, 0.5, 0.7]) * turned).as_matrix()
    corners = (boxes(*bounds) @ turn).astype(np.float32 if turned else float).astype(float)
    flipped = np.random.default_rng(1).random(len(corners)) < 0.5
    domain = solid(np.where(flipped[:, None, None], corners[:, ::-1], corners))
    assert surface_area(domain) == pytest.approx(area, rel=1e-4)
    assert_depths(domain, [point @ turn], [depth])


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans())
def test_voxels_in_any_order_have_the_surface_of_their_union(seed, shuffled):
    rng = np.random.default_rng(seed)
    filled = rng.random((3, 3, 3)) < 0.6
    corners = boxes(*([*cell, *cell + 1] for cell in np.argwhere(filled)))
    domain = solid(rng.permutation(corners) if shuffled else corners)
    assert surface_area(domain) == pytest.approx(sum(np.diff(np.pad(filled, 1), axis=k).sum() for k in range(3)))
    assert_depths(domain, np.argwhere(filled) + 0.5, np.maximum(domain.locate(np.argwhere(filled) + 0.5)[0], 0.5))


def test_cracks_from_float32_are_closed():
    corners = trimesh.creation.icosphere(2).triangles + 30
    nudged = np.nextafter(
        corners.astype(np.float32), np.random.default_rng(0).choice(np.float32([0, 99]), corners.shape)
    )
    assert surface_area(solid(nudged.astype(float))) == pytest.approx(area_of(corners), rel=1e-5)


def test_t_junctions_are_closed():
    first, *rest = boxes(CUBE)
    pieces = trimesh.Trimesh(first, [[0, 1, 2]]).subdivide().subdivide().triangles
    domain = solid(np.concatenate([pieces, rest]))
    assert_depths(domain, [[0.5, 0.5, 0.4], [2, 0.5, 0.5]], [0.4, -1])
    assert (surface_area(domain), domain.notes) == (pytest.approx(6), ())


def test_holes_are_capped_only_on_request():
    vertices = np.array(VERTICES, float)
    tube = triangulate(vertices, FACES[2:])[0]
    with pytest.raises(InputError, match=r"open.*12 edges.*from \(0, 0, 0\).*repair: true"):
        mesh(vertices, tube)
    domain = mesh(vertices, tube, repair=True)
    assert_depths(domain, PROBES, DEPTHS)
    assert "Capped 2 holes in the mesh, up to 2.83 across, with a total area of 6:" in domain.notes[0]

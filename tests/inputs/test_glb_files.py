"""Each file has a unit cube, which its scene places somewhere else."""

import base64
import json
import struct
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmcx import InputError
from rmcx.geometry.surfaces import area_of
from rmcx.inputs.mesh_files import read_mesh

CUBE = np.array(list(product([0, 1], repeat=3)), "<f4")
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]], "<u2")
CODES = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]


class File:
    def __init__(self):
        self.binary, self.root = b"", {"bufferViews": [], "accessors": [], "scenes": [{"nodes": [0]}]}
        self.primitive = {
            "attributes": {"POSITION": self.add(CUBE)},
            "indices": self.add(QUADS[:, [0, 1, 2, 0, 2, 3]].ravel()),
        }
        self.mesh, self.node = {"primitives": [self.primitive]}, {"mesh": 0}
        self.root |= {"meshes": [self.mesh], "nodes": [self.node]}

    def view(self, values, **more):
        self.root["bufferViews"].append(
            {"buffer": 0, "byteOffset": len(self.binary), "byteLength": values.nbytes, **more}
        )
        self.binary += values.tobytes() + b"\0" * (-values.nbytes % 4)
        return {"bufferView": len(self.root["bufferViews"]) - 1, "componentType": CODES[values.dtype.str[1:]]}

    def add(self, values, dtype=None, **more):
        values = np.asarray(values, dtype)
        kind = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}[values[0].size]
        self.root["accessors"].append({**self.view(values), "count": len(values), "type": kind, **more})
        return len(self.root["accessors"]) - 1

    def sparse(self, rows, values):
        return {
            "count": len(rows),
            "indices": self.view(np.array(rows, "<u1")),
            "values": self.view(np.array(values, "<f4")),
        }

    @property
    def content(self):
        text = json.dumps({"asset": {"version": "2.0"}, "buffers": [{"byteLength": len(self.binary)}], **self.root})
        text = text.encode() + b" " * (-len(text) % 4)
        chunks = (
            struct.pack("<I4s", len(text), b"JSON")
            + text
            + struct.pack("<I4s", len(self.binary), b"BIN\0")
            + self.binary
        )
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks

    def read(self, folder):
        (folder / "a.glb").write_bytes(self.content)
        return read_mesh(folder / "a.glb")


def normalized(file):
    file.primitive["attributes"]["POSITION"] = file.add(255 * CUBE - 128, "<i1", normalized=True)
    file.root["extensionsRequired"] = ["KHR_mesh_quantization", "KHR_texture_transform"]
    return [-1, -1, -1], [1, 1, 1], 24


def interleaved(file):
    place = file.view(np.hstack([CUBE + 7, 2 * CUBE]), byteStride=24)
    file.root["accessors"][0] |= {**place, "byteOffset": 12}
    return [0, 0, 0], [2, 2, 2], 24


def sparse(file):
    file.root["accessors"][0]["sparse"] = file.sparse([4, 5, 6, 7], CUBE[4:] * [3, 1, 1])
    return [0, 0, 0], [3, 1, 1], 14


def morphed(file):
    file.root["accessors"].append(
        {"componentType": 5126, "count": 8, "type": "VEC3", "sparse": file.sparse([4, 5, 6, 7], [[4, 0, 0]] * 4)}
    )
    file.primitive["targets"] = [{"NORMAL": 0}, {"POSITION": len(file.root["accessors"]) - 1}]
    file.mesh["weights"] = [1, 0.5]
    return [0, 0, 0], [3, 1, 1], 14


def morphed_by_its_node(file):
    morphed(file)
    file.node["weights"] = [0, 0.25]
    return [0, 0, 0], [2, 1, 1], 10


def instanced(file):
    given = {
        "TRANSLATION": file.add([[0, 0, 0], [5, 0, 0]], "<f4"),
        "ROTATION": file.add([[0, 0, 0, 127], [0, 0, 90, 90]], "<i1", normalized=True),
    }
    file.node |= {"extensions": {"EXT_mesh_gpu_instancing": {"attributes": given}}, "scale": [2, 1, 1]}
    return [0, 0, 0], [10, 1, 1], 20


def fans(file):
    file.mesh["primitives"] = [{**file.primitive, "indices": file.add(quad), "mode": 6} for quad in QUADS]
    return [0, 0, 0], [1, 1, 1], 6


def strips_without_indices(file):
    strips = [{"attributes": {"POSITION": file.add(CUBE[quad[[0, 1, 3, 2]]])}, "mode": 5} for quad in QUADS]
    file.mesh["primitives"] = [*strips, {"attributes": {"POSITION": file.add(9 * CUBE)}, "mode": 1}]
    return [0, 0, 0], [1, 1, 1], 6


def below_a_camera(file):
    file.node |= {"camera": 0, "children": [1], "rotation": QUARTER_TURN}
    file.root["nodes"].append({"mesh": 0, "camera": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 3, 0, 0, 1]})
    return [-1, 0, 0], [0, 4, 1], 12


def in_the_second_scene(file):
    file.root["nodes"].append({"mesh": 0, "translation": [0, 0, 2]})
    file.root |= {"scenes": [{"nodes": [0]}, {"nodes": [1]}], "scene": 1}
    return [0, 0, 2], [1, 1, 3], 6


def skinned(file):
    file.root["nodes"] += [{}, {"translation": [5, 0, 0]}]
    back = np.eye(4).ravel() - (np.arange(16) == 12)
    file.root["skins"] = [{"joints": [1, 2], "inverseBindMatrices": file.add([np.eye(4).ravel(), back], "<f4")}]
    weights = [[1, 0, 0, 0]] * 4 + [[0.5, 0.5, 0, 0]] * 4
    file.primitive["attributes"] |= {
        "JOINTS_0": file.add([[0, 1, 0, 0]] * 8, "<u1"),
        "WEIGHTS_0": file.add(weights, "<f4"),
    }
    file.node |= {"skin": 0, "scale": [9, 9, 9]}
    return [0, 0, 0], [3, 1, 1], 14


def embedded(file):
    file.root["buffers"] = [{"uri": "data:application/octet-stream;base64," + base64.b64encode(file.binary).decode()}]
    file.binary = b""
    return [0, 0, 0], [1, 1, 1], 6


SCENES = [normalized, interleaved, sparse, morphed, morphed_by_its_node, instanced, fans, strips_without_indices]
SCENES += [below_a_camera, in_the_second_scene, skinned, embedded]


@pytest.mark.parametrize("change", SCENES)
def test_the_scene_places_the_cube(change, tmp_path):
    low, high, area = change(file := File())
    vertices, faces, *_ = file.read(tmp_path)
    corners = vertices[faces]
    assert [*corners.min(axis=(0, 1)), *corners.max(axis=(0, 1)), area_of(corners)] == pytest.approx(
        [*low, *high, area]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "needs the extension KHR_draco_mesh_compression"),
        ({"extensionsRequired": ["ACME_bend"]}, "needs the extension ACME_bend"),
        ({"buffers": [{"uri": "cube.bin"}]}, "another file, 'cube.bin'"),
        ({"nodes": [{"children": [0]}]}, "two parents"),
        ({"nodes": [{"mesh": -1}]}, "meshes have no number -1"),
        ({"nodes": [{}]}, "has no faces"),
        ({"accessors": [{"componentType": 5126, "count": 10**12, "type": "VEC3"}]}, "limit of 100,000,000"),
    ],
)
def test_faults_are_named(changes, message, tmp_path):
    (file := File()).root.update(changes)
    with pytest.raises(InputError, match=message):
        file.read(tmp_path)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.sampled_from(SCENES), st.floats(0, 1, exclude_max=True), st.binary(max_size=1) | st.sampled_from([b"9", b"-"])
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, change, place, byte):
    change(file := File())
    path, index = tmp_path_factory.getbasetemp() / "damaged.glb", int(place * len(file.content))
    path.write_bytes(file.content[:index] + byte + file.content[index + 1 :])
    try:
        assert np.isfinite(read_mesh(path).vertices).all()
    except InputError as error:
        assert error.place == str(path)

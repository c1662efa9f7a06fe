"""Reads the triangles of a GLB file's scene, as glTF 2.0 places them: morphed, skinned, instanced and transformed."""

import struct
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.glb_accessors import Asset
from rmcx.inputs.text import read_bytes

_INSTANCING, _DRACO = "EXT_mesh_gpu_instancing", "KHR_draco_mesh_compression"
_APPLIED = (_INSTANCING, "KHR_mesh_quantization")
_OF_APPEARANCE = ("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_")  # these move no vertex
_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # a primitive's modes; the lower ones are points and lines
_NEUTRAL = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
_MOST_TRIANGLES = 20_000_000  # as many as the largest STL file holds; instances can make more from a few bytes

Item = dict[str, Any]


def _unsupported(extension: str) -> InputError:
    return InputError(f"needs the extension {extension}, which rmcx does not apply. Export it again without that.")


def _matrices(translation: Any, rotation: Any, scale: Any) -> Array:
    """Shape (n, 4, 4), from one or n of each."""
    linear = Rotation.from_quat(np.atleast_2d(rotation)).as_matrix() * np.atleast_2d(scale)[:, None, :]
    matrices = np.tile(np.eye(4), (max(len(linear), len(np.atleast_2d(translation))), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = linear, translation
    return matrices


def _local(node: Item) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    return _matrices(*(node.get(key, neutral) for key, neutral in _NEUTRAL.items()))[0]


def _faces(indices: Array, mode: int) -> Array:
    if mode == _TRIANGLES:
        return indices.reshape(-1, 3)
    if mode not in (_STRIP, _FAN):
        raise ValueError(f"a primitive has the mode {mode}")
    first = indices[:-2] if mode == _STRIP else np.full_like(indices[2:], indices[0])
    return np.column_stack([first, indices[1:-1], indices[2:]])


class _Scene:
    def __init__(self, asset: Asset) -> None:
        self.asset, self.notes = asset, dict[str, None]()
        self.nodes: list[Item] = asset.root.get("nodes", [])
        self.triangles = 0

    def _below(self, roots: list[int]) -> dict[int, Array]:
        """The nodes of those trees, each with its global transform."""
        placed, waiting = {}, [(root, np.eye(4)) for root in reversed(roots)]
        while waiting:
            index, above = waiting.pop()
            if index in placed:
                raise ValueError(f"its node {index} has two parents")
            node = self.asset.item("nodes", index)
            placed[index] = above @ _local(node)
            waiting += [(child, placed[index]) for child in reversed(node.get("children", []))]
        return placed

    @cached_property
    def _roots(self) -> list[int]:
        children = {child for node in self.nodes for child in node.get("children", ())}
        return [index for index in range(len(self.nodes)) if index not in children]

    def _shown(self) -> Iterator[tuple[Item, Array]]:
        root = self.asset.root
        if not self.nodes:
            yield from (({"mesh": index}, np.eye(4)) for index in range(len(root.get("meshes", ()))))
            return
        roots, scenes, chosen = self._roots, len(root.get("scenes", ())), root.get("scene", 0)
        if scenes:
            roots = self.asset.item("scenes", chosen).get("nodes", [])
        if scenes > 1:
            self.notes[f"The file has {scenes} scenes, of which its default one, number {chosen}, is read."] = None
        yield from ((self.nodes[index], matrix) for index, matrix in self._below(roots).items())

    def _morphed(self, primitive: Item, weights: list[float]) -> Array:
        position = primitive["attributes"]["POSITION"]
        if _DRACO in primitive.get("extensions", ()) and "bufferView" not in self.asset.item("accessors", position):
            raise _unsupported(_DRACO)
        vertices = self.asset.values(position)
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            if weight and "POSITION" in target:
                vertices = vertices + weight * self.asset.values(target["POSITION"])
        return vertices

    def _skinned(self, vertices: Array, attributes: Item, skin: Item) -> Array:
        """The joints alone place a skinned mesh. The transform of its own node does not count."""
        placed = self._below(self._roots)
        joints = np.array([placed[joint] for joint in skin["joints"]])
        if "inverseBindMatrices" in skin:
            unbound = self.asset.values(skin["inverseBindMatrices"])[: len(joints)]
            joints = joints @ unbound.reshape(-1, 4, 4).transpose(0, 2, 1)
        blend = np.zeros((len(vertices), 4, 4))
        for number in count():
            if f"JOINTS_{number}" not in attributes:
                break
            which, weights = (self.asset.values(attributes[f"{name}_{number}"]) for name in ("JOINTS", "WEIGHTS"))
            blend += np.einsum("vj,vjab->vab", weights, joints[which.astype(np.int64)])
        return np.einsum("vab,vb->va", blend[:, :3, :3], vertices) + blend[:, :3, 3]

    def _instances(self, node: Item) -> Array:
        given = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
        values = [self.asset.values(given[key.upper()]) if key.upper() in given else x for key, x in _NEUTRAL.items()]
        return _matrices(*values)

    def _placed(self, node: Item, matrix: Array, primitive: Item, weights: list[float]) -> tuple[Array, Array]:
        vertices, attributes = self._morphed(primitive, weights), primitive["attributes"]
        indices = self.asset.values(primitive["indices"])[:, 0] if "indices" in primitive else np.arange(len(vertices))
        faces = _faces(indices.astype(np.int64), primitive.get("mode", _TRIANGLES))
        if "skin" in node and "JOINTS_0" in attributes:
            vertices, matrix = self._skinned(vertices, attributes, self.asset.item("skins", node["skin"])), np.eye(4)
        matrices = matrix @ self._instances(node)
        self.triangles += len(faces) * len(matrices)
        if self.triangles > _MOST_TRIANGLES:
            raise InputError(f"has more than the limit of {_MOST_TRIANGLES:,} triangles. Simplify the mesh.")
        used, faces = np.unique(faces, return_inverse=True)
        copies = vertices[used] @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]
        return copies.reshape(-1, 3), np.add.outer(len(used) * np.arange(len(matrices)), faces.ravel()).reshape(-1, 3)

    def meshes(self) -> Iterator[tuple[Array, Array]]:
        for node, matrix in self._shown():
            mesh = self.asset.item("meshes", node["mesh"]) if "mesh" in node else {"primitives": []}
            for primitive in mesh["primitives"]:
                if primitive.get("mode", _TRIANGLES) < _TRIANGLES or "POSITION" not in primitive["attributes"]:
                    self.notes["The file's points and lines are left out."] = None
                else:
                    yield self._placed(node, matrix, primitive, node.get("weights", mesh.get("weights", [])))


def _read(asset: Asset) -> tuple[Array, Array, tuple[str, ...]]:
    for extension in asset.root.get("extensionsRequired", ()):
        if extension not in _APPLIED and not extension.startswith(_OF_APPEARANCE):
            raise _unsupported(extension)
    scene, vertices, faces, offset = _Scene(asset), [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for own_vertices, own_faces in scene.meshes():
        vertices.append(own_vertices)
        faces.append(own_faces + offset)
        offset += len(own_vertices)
    return np.concatenate(vertices), np.concatenate(faces), tuple(scene.notes)


def read_glb(path: Path) -> tuple[Array, Array, tuple[str, ...]]:
    """The vertices, the triangles, and notes on what was left out."""
    content = read_bytes(path)
    try:
        with np.errstate(all="ignore"):  # vertices that are no numbers are refused later
            return _read(Asset(content))
    except InputError as error:
        raise InputError(error.problem, place=str(path)) from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, struct.error) as error:
        fault = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InputError(f"is not a valid GLB file ({fault}). Export it again.", place=str(path)) from None

"""Reads the vertices and triangles of an OBJ, STL or PLY file, through trimesh."""

import io
import logging
import re
import warnings
from pathlib import Path

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.text import plain, read_bytes, read_text

_NUMBERS = re.compile(r"[-+0-9.eE\s]*")
_PLY_FORMAT_BYTES = 200  # the format is named on the second line
_STL_TITLE_BYTES, _STL_HEADER_BYTES, _STL_TRIANGLE_BYTES = 80, 84, 50


def _fault(path: Path, line: int, text: str) -> InputError:
    return InputError(f"cannot read {text.strip()!r}. Write numbers like -1.5e3.", place=f"{path}, line {line}")


def _plain_obj(path: Path) -> str:
    """Just the vertices and faces. trimesh counts negative indices from the file's end, not from their own line."""
    vertices, faces = [], []
    for number, line in enumerate(plain(read_text(path)).replace("\\\n", " ").split("\n"), 1):
        keyword, *fields = line.partition("#")[0].split() or [""]
        try:
            if keyword.lower() == "v":
                x, y, z = map(float, fields[:3])
                vertices.append(f"v {x!r} {y!r} {z!r}\n")
            elif keyword.lower() == "f":
                corners = [int(field.partition("/")[0]) for field in fields]
                faces.append([index if index >= 0 else len(vertices) + 1 + index for index in corners])
        except ValueError:
            raise _fault(path, number, line) from None
    if any(len(face) < 3 or min(face) < 1 or max(face) > len(vertices) for face in faces):
        raise InputError("a face has fewer than three corners, or names a vertex that is not there.", place=str(path))
    return "".join(vertices) + "".join(f"f {' '.join(map(str, face))}\n" for face in faces)


def _is_binary(content: bytes, kind: str) -> bool:
    if kind == "ply":
        return b"format binary" in content[:_PLY_FORMAT_BYTES]
    triangles = int.from_bytes(content[_STL_TITLE_BYTES:_STL_HEADER_BYTES], "little")
    return len(content) == _STL_HEADER_BYTES + _STL_TRIANGLE_BYTES * triangles


def _plain_text(path: Path) -> str:
    """An STL or PLY text without blank lines, once every line that should hold numbers is seen to."""
    lines, in_body = plain(read_text(path)).split("\n"), False
    for number, line in enumerate(lines, 1):
        keyword, *fields = line.lower().split() or [""]
        if keyword == "vertex" and not in_body and not _NUMBERS.fullmatch(" ".join(fields)):
            raise _fault(path, number, line)
        if in_body and not _NUMBERS.fullmatch(line):
            raise _fault(path, number, line)
        in_body = in_body or keyword == "end_header"
    return "".join(line.strip() + "\n" for line in lines if line.strip())


def _content(path: Path, kind: str) -> bytes:
    """The file as trimesh can read it: a binary one as it is, and a text decoded and checked."""
    if kind == "obj":
        return _plain_obj(path).encode()
    content = read_bytes(path)
    return content if _is_binary(content, kind) else _plain_text(path).encode()


def read_mesh(path: Path) -> tuple[Array, Array]:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("obj", "stl", "ply"):
        raise InputError("expected an .obj, .stl or .ply file.")
    try:
        import trimesh
    except ImportError:
        raise InputError(
            "mesh files need trimesh. Install rmcx with its extra 'mesh', or: pip install trimesh"
        ) from None
    content = _content(path, kind)
    logging.getLogger("trimesh").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = trimesh.load(io.BytesIO(content), kind, force="mesh", process=False, skip_materials=True)
        return np.array(mesh.vertices, float).reshape(-1, 3), np.array(mesh.faces, np.int64).reshape(-1, 3)
    except Exception as error:  # trimesh raises whatever its parsers happen to hit
        raise InputError(f"is not a valid {kind.upper()} file: {error}", place=str(path)) from None

"""Reads the vertices and triangles of a mesh file, by its suffix."""

import re
from pathlib import Path
from typing import NamedTuple

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.inputs.faces import Faces, triangulate
from rmcx.inputs.glb_files import read_glb
from rmcx.inputs.groups import Groups
from rmcx.inputs.number_lines import vertex_rows
from rmcx.inputs.obj_files import read_obj
from rmcx.inputs.ply_files import read_ply
from rmcx.inputs.stl_files import read_stl
from rmcx.inputs.text import at_line, plain, read_text, suffix_of, unreadable

EXPECTED = "an .obj, .stl, .ply, .off or .glb file"


class Triangles(NamedTuple):
    vertices: Array
    faces: Array
    notes: tuple[str, ...]
    groups: dict[str, Array]  # the triangles of each name


def _off(path: Path) -> tuple[Array, Faces]:
    """A line of counts, the vertices, and the faces with their sizes. The rest of a line is colour or normal."""
    text = re.sub(
        r"(?im)^\s*?(ST)?C?N?OFF(?![a-z])", lambda word: "\n" * word[0].count("\n"), plain(read_text(path)), count=1
    )
    numbered = enumerate(re.sub("#.*", "", text).split("\n"), 1)
    (number, counts), *lines = [(n, line) for n, whole in numbered if (line := whole.strip())] or [(1, "")]
    try:
        vertex_count, face_count = map(int, counts.split()[:2])
    except ValueError:
        raise unreadable(path, number, counts) from None
    vertices, faces = vertex_rows(path, lines[:vertex_count]), []
    for own_number, line in lines[vertex_count : vertex_count + face_count]:
        try:
            size, *fields = line.split()
            faces.append([int(fields[corner]) for corner in range(int(size))])
        except (ValueError, IndexError):
            raise unreadable(path, own_number, line) from None
    if len(lines) != vertex_count + face_count:
        problem = f"counts {vertex_count} vertices and {face_count} faces, but {len(lines)} lines follow."
        raise at_line(path, number, f"{problem} Correct it, or export the file again.")
    return vertices, faces


def _with_groups(path: Path) -> tuple[Array, Faces, Groups, tuple[str, ...]]:
    suffix = suffix_of(path)
    if suffix == ".obj":
        vertices, faces, _, groups = read_obj(path)
        return vertices, faces, groups, ()
    if suffix == ".stl":
        return *read_stl(path), ()
    if suffix == ".glb":
        vertices, triangles, notes = read_glb(path)
        return vertices, triangles, Groups(), notes
    if not (reader := {".ply": read_ply, ".off": _off}.get(suffix)):
        raise InputError(f"expected {EXPECTED}.")
    return *reader(path), Groups(), ()


def read_mesh(path: Path) -> Triangles:
    vertices, faces, groups, notes = _with_groups(path)
    try:
        triangles, owners, concave = triangulate(vertices, faces)
    except InputError as error:
        raise InputError(error.problem, place=str(path)) from None
    notes += (f"Concave faces of the mesh: {concave}.",) if concave else ()
    return Triangles(vertices, triangles, notes, groups.members(owners))

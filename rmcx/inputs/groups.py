"""The names that a mesh file gives to runs of its faces."""

import numpy as np

from rmcx.arrays import Array

MATERIAL = "usemtl"


class Groups:
    """A reader calls `begin` wherever the names change. Names of different `level`s hold at once.

    A material yields its name to a group or an object that has it too.
    """

    def __init__(self) -> None:
        self._changes: dict[str, list[tuple[int, list[str]]]] = {}

    def begin(self, face: int, names: list[str], level: str = "") -> None:
        self._changes.setdefault(level, []).append((face, names))

    def members(self, owners: Array) -> dict[str, Array]:
        """By name, the triangles whose faces have it. `owners` has the face of each triangle, in ascending order."""
        runs: dict[str, list[Array]] = {}
        for level, changes in sorted(self._changes.items(), key=lambda item: item[0] == MATERIAL):
            taken = {name.casefold() for name in runs} if level == MATERIAL else set()
            starts = [*np.searchsorted(owners, [face for face, _ in changes]), len(owners)]
            for (_, names), start, stop in zip(changes, starts, starts[1:], strict=False):
                for name in names if start < stop else ():
                    if name.casefold() not in taken:
                        runs.setdefault(name, []).append(np.arange(start, stop))
        return {name: np.concatenate(parts) for name, parts in runs.items()}

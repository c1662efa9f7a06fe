"""One file of a checkpoint: a NumPy .npz archive without pickles. Its entry `about` is JSON, and the others arrays."""

import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rmcx.arrays import Array

DAMAGE = (OSError, ValueError, KeyError, EOFError, TypeError, NotImplementedError, zipfile.BadZipFile)
About = dict[str, Any]


def read_array(path: Path, name: str) -> Array:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return archive[name]


def read_about(path: Path) -> About:
    """An array within it stays a reference, {"array": its entry}."""
    return json.loads(read_array(path, "about").item())


def with_arrays(path: Path, value: Any) -> Any:
    """A part of `about`, with its arrays read."""
    if isinstance(value, dict):
        is_array = list(value) == ["array"]
        return read_array(path, value["array"]) if is_array else {k: with_arrays(path, v) for k, v in value.items()}
    return [with_arrays(path, each) for each in value] if isinstance(value, list) else value


def _storing_into(arrays: dict[str, Any]) -> Callable[[Any], Any]:
    def stored(value: Any) -> Any:
        if not np.ndim(value):
            return value.item()
        arrays[name := f"array {len(arrays)}"] = value
        return {"array": name}

    return stored


def write(path: Path, about: About, arrays: dict[str, Any]) -> None:
    """Whole or not at all."""
    arrays, draft = dict(arrays), path.with_suffix(".part")
    text = json.dumps(about, default=_storing_into(arrays))
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            np.savez(file, about=text, **arrays)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

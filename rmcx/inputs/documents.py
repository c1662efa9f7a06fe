"""Settings laid over one another (files, profiles, `--set`), and the place that each value came from."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rmcx.errors import InputError, Key
from rmcx.inputs import yaml_text
from rmcx.inputs.text import MEGABYTE, read_text

MAX_YAML_BYTES = 8 * MEGABYTE
# The blocks that are one of several forms, and the keys that may stand beside a form without making it another.
_BESIDE_A_FORM = {"domain": ("holes", "layer", "repair", "name"), "at": ("box", "points")}
_SUFFIXES = "csv|tsv|txt|dat|xyz|mtx|mm|npz|npy|obj|stl|ply|off|glb|geojson|json|wkt|dxf"
_FILE_NAME = re.compile(rf".*\.({_SUFFIXES})(\.gz)?", re.IGNORECASE)
_MAY_NAME_FILES = (str, Path, list, Mapping)


def _folded(key: Key) -> Key:
    return tuple(part.casefold() if isinstance(part, str) else part for part in key)


def anchor_paths(data: Any, folder: Path, key: Key = ()) -> Any:
    """`data` with each file name made an absolute `Path`, relative names being taken from `folder`."""
    if isinstance(data, Mapping):
        return {name: anchor_paths(value, folder, (*key, name)) for name, value in data.items()}
    if yaml_text.holds_names(key):
        return data
    if isinstance(data, list):
        return [anchor_paths(value, folder, key) if isinstance(value, _MAY_NAME_FILES) else value for value in data]
    if isinstance(data, Path) or (isinstance(data, str) and _FILE_NAME.fullmatch(data)):
        return Path(os.path.abspath(folder / os.path.expanduser(data)))
    return data


@dataclass(frozen=True)
class Layer:
    """One source of settings. `data` goes at `root` of the whole; `lines` has the line of each of its key paths."""

    source: str
    data: Any
    lines: dict[Key, int] = field(default_factory=dict)
    root: Key = ()

    @classmethod
    def from_file(cls, path: Path) -> "Layer":
        data, lines = yaml_text.parse(read_text(path, MAX_YAML_BYTES), str(path))
        if not isinstance(data, dict | None):
            raise InputError("expected lines of the form 'key: value', with a space after the colon.", place=str(path))
        return cls(str(path), anchor_paths(data or {}, path.parent), lines)

    @classmethod
    def from_assignment(cls, assignment: str) -> "Layer":
        """From the argument of `--set`: a dotted key, '=', and a YAML value."""
        source = f"--set {assignment}"
        key, equals, text = assignment.partition("=")
        parts = key.strip().split(".")
        if not equals or not all(parts):
            raise InputError("expected key=value, such as seed=3 or problem.y0=[1,0].", place=source)
        if text.lstrip().startswith(("{", "[")):  # YAML wants a space after a colon, which a shell would want quoted
            text = re.sub(r"([{,]\s*\w+):(?=\S)", r"\1: ", text)
        root = tuple(int(part) if part.isdecimal() else part for part in parts)
        return cls(source, anchor_paths(yaml_text.parse(text, source, root)[0], Path(), root), root=root)

    def part(self, *key: str) -> "Layer":
        """The mapping at `key` as a layer of its own."""
        data = self.data
        for name in key:
            data = data.get(_spelling(data, name)) or {}
        lines = {path[len(key) :]: line for path, line in self.lines.items() if path[: len(key)] == key}
        return Layer(self.source, data, lines)

    def depth_of(self, key: Key) -> int:
        """How many leading parts of `key` this layer speaks of."""
        data = self.data
        for depth, part in enumerate(_folded(key)):
            if depth < len(self.root):
                if _folded(self.root)[depth] != part:
                    return depth
            elif isinstance(data, Mapping) and _spelling(data, part) in data:
                data = data[_spelling(data, part)]
            else:
                return len(key) if depth and not isinstance(data, Mapping) else depth
        return len(key)

    def place(self, key: Key) -> str:
        line = next((n for end in range(len(key), 0, -1) if (n := self.lines.get(_folded(key[:end])))), None)
        return f"{self.source}, line {line}" if line else self.source


def option_layers(assignments: Sequence[str] | None, **options: Any) -> list[Layer]:
    """The layers of each `--set`, then of each named option that was given."""
    given = [Layer(f"--{name}", value, root=(name,)) for name, value in options.items() if value is not None]
    return [*map(Layer.from_assignment, assignments or ()), *given]


def layers_of(overrides: Mapping[str, Any]) -> list[Layer]:
    """For the keyword arguments of a Python call."""
    return [Layer("", anchor_paths(overrides, Path()))] if overrides else []


def _spelling(data: Mapping[Any, Any], name: Any) -> Any:
    """The key of `data` that is `name`, in whatever case."""
    return name if name in data else next((key for key in data if str(key).casefold() == str(name).casefold()), name)


def _is_another_form(base: Mapping[Any, Any], top: Mapping[Any, Any], key: Key) -> bool:
    if not key or (beside := _BESIDE_A_FORM.get(str(key[-1]).casefold())) is None:
        return False
    forms = [name for name in top if str(name).casefold() not in beside]
    return bool(forms) and not any(_spelling(base, name) in base for name in forms)


def _overlay(base: Any, top: Any, root: Key, key: Key = ()) -> Any:
    """Mappings merge key by key; anything else is replaced. The names under `define` keep their case."""
    exact = _folded(key[-1:]) == ("define",)
    if root and isinstance(base, list):
        if not isinstance(root[0], int) or root[0] >= len(base):
            raise InputError(f"is a list: index it with 0 to {len(base) - 1}, or set the whole of it.", key)
        return [_overlay(item, top, root[1:], (*key, i)) if i == root[0] else item for i, item in enumerate(base)]
    if root:
        merged = dict(base) if isinstance(base, Mapping) else {}
        name = str(root[0]) if exact else _spelling(merged, str(root[0]))
        return merged | {name: _overlay(merged.get(name), top, root[1:], (*key, name))}
    if not (isinstance(base, Mapping) and isinstance(top, Mapping)):
        return top
    if _is_another_form(base, top, key):
        return top
    if not exact:
        refuse_repeats(top, key)
    for name, value in top.items():
        base = _overlay(base, value, (name,), key)
    return base


def refuse_repeats(data: Mapping[Any, Any], key: Key = ()) -> None:
    seen: dict[str, Any] = {}
    for name in data:
        if (first := seen.setdefault(str(name).casefold(), name)) != name:
            raise InputError(f"repeats the key '{first}' in another case. Keep one.", (*key, name))


def merge(layers: Sequence[Layer]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for layer in layers:
        with locating([layer]):
            data = _overlay(data, layer.data, layer.root)
    return data


def pop(data: dict[str, Any], name: str, default: Any = None) -> Any:
    """Remove and return the value of `name`, in whatever case it is written."""
    return data.pop(_spelling(data, name), default)


@contextmanager
def locating(layers: Sequence[Layer]) -> Iterator[None]:
    """Add to an input error the file and line, or the option, that its key was last given in."""
    try:
        yield
    except InputError as error:
        if not error.place:
            key = error.key
            best = max(reversed(layers), key=lambda layer: layer.depth_of(key))
            error.place = (best if best.depth_of(key) else layers[0]).place(key)
        raise


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        """Quotes what `yaml_text` would take for something else, such as 08 or 1e3, and escapes what it would alter."""
        is_safe = isinstance(yaml_text.unquoted(text), str) and text.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=None if is_safe else '"')


_Dumper.add_representer(str, _Dumper.represent_text)


def to_yaml(data: Any) -> str:
    """YAML that `Layer.from_file` reads back as `data`. Python functions and matrices are only described."""

    def simple(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: simple(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [simple(item) for item in value]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, str | int | float | None):
            return value
        return str(value) if isinstance(value, Path) else f"<Python {type(value).__name__}>"

    return yaml.dump(
        simple(data), Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )

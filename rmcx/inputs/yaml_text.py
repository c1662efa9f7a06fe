"""YAML text to plain data, strictly, remembering the line of every key.

PyYAML only splits the text into events here. Its own loader reads `1e-3` as a string, `no` as false and `010` as 8,
keeps the last of two equal keys, and lets aliases expand without bound.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from rmcx.errors import InputError, Key
from rmcx.inputs.text import plain

MAX_DEPTH = 32
MAX_VALUES = 1_000_000

_INTEGER = re.compile(r"[-+]?[0-9]{1,40}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def holds_names(key: Key) -> bool:
    """Whether the value there is the name of a part or a layer, or a list of them: text, whatever it looks like."""
    words = [part.casefold() for part in key if isinstance(part, str)]
    if words[:1] == ["totals"] and len(words) == 3:
        return words[-1] in ("flow", "mean")
    is_layer = len(words) > 1 and words[-1] == "layer"
    return bool(words) and (is_layer or words[-1] in ("part", "name")) and "define" not in words


def unquoted(written: str) -> Any:
    """What such a text stands for."""
    text = plain(written).strip()
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), written)


def _scalar(event: yaml.ScalarEvent, key: Key) -> Any:
    if event.style:
        return event.value
    value = unquoted(event.value)
    loses_nothing = value is None or (type(value) is int and str(value) == event.value)
    return event.value if holds_names(key) and not loses_nothing else value


class _Reader:
    def __init__(self, text: str, source: str, root: Key) -> None:
        self.source, self.root = source, root
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def fail(self, event: Any, problem: str) -> InputError:
        return InputError(problem, place=f"{self.source}, line {event.start_mark.line + 1}")

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (data := self.node(event, ())) is not None:
                if documents:
                    raise self.fail(event, "a second YAML document starts here. Remove the '---' above it.")
                documents.append(data)
        return documents[0] if documents else None

    def node(self, event: Any, key: Key) -> Any:
        self.lines.setdefault(key, event.start_mark.line + 1)
        before = self.values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fail(event, f"the alias *{event.anchor} has no complete anchor above it.")
            data, size = self.anchors[event.anchor]
            self.count(event, size)
            if len(key) + _depth(data) > MAX_DEPTH:
                raise self.fail(event, f"nested deeper than the limit of {MAX_DEPTH} levels.")
            return data
        if event.tag:
            raise self.fail(event, f"the tag {event.tag} is not allowed. Write the plain value.")
        if len(key) > MAX_DEPTH:
            raise self.fail(event, f"nested deeper than the limit of {MAX_DEPTH} levels.")
        self.count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            data = _scalar(event, (*self.root, *key))
        elif isinstance(event, yaml.SequenceStartEvent):
            data = [self.node(item, (*key, index)) for index, item in enumerate(self.children())]
        else:
            data = self.mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = data, self.values - before
        return data

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            raise self.fail(
                event, f"more than the limit of {MAX_VALUES:,} values, aliases expanded. Put long lists in a CSV file."
            )

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def merged(self, event: Any, value: Any) -> dict[str, Any]:
        """What `<<` brings in. Of several mappings, the earlier ones win."""
        merged: dict[str, Any] = {}
        for mapping in value if isinstance(value, list) else [value]:
            if not isinstance(mapping, dict):
                raise self.fail(event, "'<<' takes a mapping or a list of them, as in <<: [*first, *second].")
            merged |= {name: item for name, item in mapping.items() if name not in merged}
        return merged

    def mapping(self, key: Key) -> dict[str, Any]:
        data: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self.children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fail(event, "a key must be a plain name.")
            name = plain(event.value).strip()
            if name in lines:
                raise self.fail(event, f"the key '{name}' is repeated; it is also on line {lines[name]}. Keep one.")
            lines[name] = self.lines[(*key, name.casefold())] = event.start_mark.line + 1  # type: ignore[union-attr]
            value = self.node(next(self.events), (*key, name.casefold()))
            if name == "<<":
                merged = self.merged(event, value)
            else:
                data[name] = value
        return merged | data


def _depth(data: Any) -> int:
    children = data.values() if isinstance(data, dict) else data if isinstance(data, list) else None
    return 0 if children is None else 1 + max(map(_depth, children), default=0)


def parse(text: str, source: str, root: Key = ()) -> tuple[Any, dict[Key, int]]:
    """The data, and the line of each key path (with names in lower case). The text is the value of `root`."""
    reader = _Reader(text.replace("\xa0", " "), source, root)
    try:
        return reader.document(), reader.lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        opened = error.context_mark and error.context_mark.line != line
        context = f" {error.context} from line {error.context_mark.line + 1}" if opened and error.context_mark else ""
        hint = "Check the indentation, the brackets and the quotes"
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            hint = "Indent with spaces, not tabs"
        raise InputError(
            f"not valid YAML: {error.problem}{context}. {hint}.", place=f"{source}, line {line + 1}"
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}.", place=source) from None

"""rmcx 0.1.0 wrote a list of mappings into `config.yaml` as their type's name alone, as in `[<Python Normal>]`."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from rmcx.errors import InputError
from rmcx.inputs.documents import Layer

_PLACEHOLDER = re.compile(r"<Python (Cauchy|Component|Normal|Variant)>")


def _is_unsaved(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, str) and _PLACEHOLDER.fullmatch(item) for item in value)


def without_unsaved_lists(file: Layer, read_record: Callable[[Path], dict[str, Any]]) -> Layer:
    """The shipped values then stand in for them, if the `run.json` beside the file shows that the run had those."""
    unsaved = [key for key, value in file.data.items() if _is_unsaved(value)]
    if not unsaved:
        return file
    changed = read_record(Path(file.source).parent).get("changed", unsaved)
    for key in unsaved:
        if key in changed:
            problem = "rmcx 0.1.0 did not save this list. Write it out, or remove the key for the shipped one."
            raise InputError(problem, (key,), file.place((key,)))
    return replace(file, data={key: value for key, value in file.data.items() if key not in unsaved})

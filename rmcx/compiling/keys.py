"""Hashes that tell whether machine code is still that of the source.

Numba checks only the file that defines a function, and misses edits to what that function inlines from others.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import rmcx

PACKAGE = Path(rmcx.__file__).parent
# The layers that have no part in drawing a sample.
_UNHASHED_LAYERS = ("cli", "api.py", "benchmarks", "workbench", "runs", "reporting", "problems", "inputs")
_CONSTANTS = (int, float, str, tuple)


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()[:16]


@cache
def _text(path: str) -> str:
    return Path(path).read_text("utf-8")


@cache
def code_version() -> str:
    """The version, and a hash of the numerical code, which tells apart two checkouts with one version number."""
    paths = [
        path for path in sorted(PACKAGE.rglob("*.py")) if path.relative_to(PACKAGE).parts[0] not in _UNHASHED_LAYERS
    ]
    return f"rmcx {rmcx.__version__} (code {digest(*(_text(str(path)) for path in paths))[:12]})"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(value: Any) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return str(module).startswith("rmcx.")


def _globals_read(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """Those of its own module, and those that it takes from a module of rmcx as `module.name`."""
    names = list(dict.fromkeys(_names(function.__code__)))
    spaces = [function.__globals__]
    spaces += [vars(value) for value in map(spaces[0].get, names) if isinstance(value, ModuleType) and _is_ours(value)]
    return ((name, space[name]) for space in spaces for name in names if name in space)


def dependencies(function: Callable[..., Any]) -> tuple[set[str], set[str]]:
    """The files of the function and of all that it inlines, and the constants that they read as `name = value`."""
    files, seen, waiting = set(), {function}, [function]
    constants = {f"{name} = {getattr(kind, '_fields', None)}" for name, kind in function.__annotations__.items()}
    while waiting:
        current = waiting.pop()
        files.add(inspect.getfile(current))
        for name, value in _globals_read(current):
            if isinstance(value, _CONSTANTS) or getattr(value, "shape", None) == ():
                constants.add(f"{name} = {value!r}")
            elif inspect.isfunction(value) and _is_ours(value) and value not in seen:
                seen.add(value)
                waiting.append(value)
    return files, constants


def key_of(function: Callable[..., Any], *settings: str) -> str:
    """It changes with the function's dependencies and with the `settings`, and with nothing else."""
    files, constants = dependencies(function)
    return digest(*settings, *sorted(map(_text, files)), *sorted(constants))

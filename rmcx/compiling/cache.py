"""The disk cache of compiled kernels. Numba writes the files, into a folder named after the kernel and its key.

Numba runs whatever it finds in its files, and a damaged one can crash the process. So they are sealed with a checksum.
"""

import atexit
import hashlib
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from rmcx.compiling import installations
from rmcx.compiling.keys import key_of

_SEAL = "sha256"

MISS_LISTENERS: list[Callable[[str], None]] = []  # each is given the name of a kernel that the cache lacks


@cache
def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="rmcx-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _stored(path: Path, content: bytes) -> Path:
    if not path.is_file() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        installations.write_whole(path, content)
    return path


def source_file(name: str, source: str) -> Path:
    """A file with that source, since Numba caches only functions that have one."""
    try:
        return _stored(installations.own_folder() / f"{name}.py", source.encode())
    except OSError:
        return _stored(_scratch_folder() / f"{name}.py", source.encode())


def _machine_code(folder: Path) -> list[Path]:
    return sorted(folder.glob("*/*.nb[ci]"))


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in _machine_code(folder))).digest()


def _is_sealed(folder: Path) -> bool:
    seal = folder / _SEAL
    return seal.is_file() and seal.read_bytes() == _checksum(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """A process that needs the kernel too waits for it, and does not compile it again. The lock only saves time."""
    with (folder / "lock").open("wb") as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some network file systems have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _load(dispatcher: Any, signature: Any) -> None:
    """Numba's own loading first imports all that it would need to compile, which takes a third of a second.

    This way is not public. If it finds nothing, or a release of Numba lacks it, the public one follows.
    """
    with suppress(AttributeError, TypeError), global_compiler_lock:
        if dispatcher.targetoptions.get("_nrt", True):
            rtsys.initialize(dispatcher.targetctx)
        if result := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(result)


def _dispatcher(function: Callable[..., Any], signature: Any, options: dict[str, Any], folder: Path | None) -> Any:
    """For this one signature, compiled or loaded from the folder."""
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(cache=bool(folder), **options)(function)
    finally:
        numba.config.CACHE_DIR = before
    _load(dispatcher, signature)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _clean_up(folder: Path) -> None:
    """Removes the same kernel under its earlier keys, and the folders of installations that are gone."""
    for other in folder.parent.glob(f"{folder.name.rpartition('-')[0]}-*"):
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
    installations.remove_unusable()


def _through(name: str, folder: Path, function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    if not _is_sealed(folder):
        installations.register()
        folder.mkdir(exist_ok=True)
        for listener in MISS_LISTENERS:
            listener(name)
        with _locked(folder):
            if not _is_sealed(folder):
                for path in _machine_code(folder):
                    path.unlink(missing_ok=True)
                dispatcher = _dispatcher(function, signature, options, folder)
                installations.write_whole(folder / _SEAL, _checksum(folder))
                _clean_up(folder)
                return dispatcher
    dispatcher = _dispatcher(function, signature, options, folder)
    if dispatcher.stats.cache_misses:  # Numba has found its file to be newer, and has compiled it again
        installations.write_whole(folder / _SEAL, _checksum(folder))
    return dispatcher


def compiled(name: str, function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """If the cache cannot be used, as on a full disk, the function is compiled for this process alone."""
    folder = installations.own_folder() / f"{name}-{key_of(function, repr(signature), repr(options))}"
    try:
        return _through(name, folder, function, signature, options)
    except numba.core.errors.NumbaError:
        raise
    except Exception:  # files that another process removes or half writes fail in many ways
        return _dispatcher(function, signature, options, None)

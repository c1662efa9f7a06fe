"""The cache's folder, with one subfolder per installation of rmcx and kind of processor.

Each subfolder records whose it is. So one that no installed version can use is recognised, and is removed.
"""

import json
import os
import platform
import shutil
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba

import rmcx
from rmcx.compiling.keys import PACKAGE, digest

_PREFIX = "rmcx_kernels_"
_RECORD = "installation.json"
_PREFIX_UP_TO_0_3 = "rmcx_kernel_"  # those releases had a folder per kernel, and renewed a file in it on each use
_IDLE_SECONDS = 7 * 24 * 3600  # such a folder does not say whose it is, so only long disuse shows that it has no user


def preferred_folder() -> Path:
    if chosen := os.environ.get("RMCX_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rmcx"


def _processor() -> str:
    """What Numba compiles for. A home folder may be shared by several kinds."""
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform
        features = ""
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX
    return f"{platform.machine()} {llvmlite.binding.get_host_cpu_name()} {features} {chosen}"


@cache
def _installation() -> dict[str, str]:
    versions = f"rmcx {rmcx.__version__}, Numba {numba.__version__}, Python {platform.python_version()}"
    return {"package": str(PACKAGE), "environment": sys.prefix, "versions": versions, "processor": _processor()}


def own_folder() -> Path:
    return preferred_folder() / f"{_PREFIX}{digest(*_installation().values())}"


def write_whole(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def register() -> None:
    """Makes this installation's folder, with its record."""
    own_folder().mkdir(parents=True, exist_ok=True)
    if not (record := own_folder() / _RECORD).is_file():
        write_whole(record, json.dumps(_installation() | {"host": platform.node()}, indent=2).encode())


def _folders(prefix: str) -> list[Path]:
    """The cache's folder may hold other things too: checkpoints, or the user's own files."""
    return sorted(path for path in preferred_folder().glob(f"{prefix}*") if path.is_dir() and not path.is_symlink())


def all_folders() -> list[Path]:
    return _folders(_PREFIX) + _folders(_PREFIX_UP_TO_0_3)


def kernel_count() -> int:
    return sum(1 for folder in all_folders() for _ in folder.rglob("*.nbi"))


def has_begun(name: str) -> bool:
    """Whether some process has compiled the kernel, or is doing so."""
    return any(own_folder().glob(f"{name}-*"))


def holds(name: str) -> bool:
    """Whether this installation's folder has machine code for the kernel."""
    return any(own_folder().glob(f"{name}-*/*/*.nbc"))


def size_of(folder: Path) -> int:
    """In bytes. Another process may be writing there."""
    size = 0
    for path in folder.rglob("*"):
        with suppress(OSError):
            size += path.stat().st_size if path.is_file() else 0
    return size


def _is_unusable(folder: Path) -> bool:
    """Whether its installation has been upgraded or removed. Only its own machine can see that it was removed."""
    record, own = json.loads((folder / _RECORD).read_text("utf-8")), _installation()
    places = ("package", "environment")
    if all(record[place] == own[place] for place in places):
        return bool(record["versions"] != own["versions"])
    return record["host"] == platform.node() and not all(Path(record[place]).exists() for place in places)


def _is_idle(folder: Path) -> bool:
    return time.time() - folder.stat().st_mtime > _IDLE_SECONDS


def remove_unusable() -> None:
    for prefix, is_obsolete in ((_PREFIX, _is_unusable), (_PREFIX_UP_TO_0_3, _is_idle)):
        for folder in _folders(prefix):
            with suppress(OSError, ValueError, KeyError, TypeError):  # being written, or of a later release
                if is_obsolete(folder):
                    shutil.rmtree(folder, ignore_errors=True)

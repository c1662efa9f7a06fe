"""The disk cache of compiled kernels.

Numba caches only top-level functions of real files, so each kernel is written out as a module. It misses edits to the
files that such a module imports, so the module's name is a hash of its source, of rmcx's own numerical code,
and of the processor, since a home folder may be shared by several kinds.

Numba runs whatever it finds in its files, and a damaged one can crash the process. So they are sealed with a checksum.
"""

import atexit
import hashlib
import importlib.util
import os
import platform
import shutil
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding
import numba

import rmcx

_PREFIX = "rmcx_kernel_"
PACKAGE = Path(rmcx.__file__).parent
# The layers in which no kernel can inline anything. All others are hashed, so a new layer is covered from the start.
UNHASHED_LAYERS = ("cli", "api.py", "benchmarks", "workbench", "experiments", "runs", "reporting", "problems", "inputs")


def numerical_code() -> list[Path]:
    """The source files that machine code may depend on."""
    return [path for path in sorted(PACKAGE.rglob("*.py")) if path.relative_to(PACKAGE).parts[0] not in UNHASHED_LAYERS]


@cache
def code_version() -> str:
    """The version, and a hash of the numerical code, which tells apart two checkouts with one version number."""
    digest = hashlib.sha256()
    for path in numerical_code():
        digest.update(path.read_text("utf-8").encode())
    return f"rmcx {rmcx.__version__} (code {digest.hexdigest()[:12]})"


@cache
def _processor() -> str:
    """What Numba compiles for."""
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform
        features = ""
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX
    return f"{platform.machine()} {llvmlite.binding.get_host_cpu_name()} {features} {chosen}"


def module_name(source: str) -> str:
    everything = f"{code_version()} {numba.__version__} {sys.version} {_processor()} {source}"
    return _PREFIX + hashlib.sha256(everything.encode()).hexdigest()[:24]


def preferred_folder() -> Path:
    if chosen := os.environ.get("RMCX_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rmcx"


def kernel_folders() -> list[Path]:
    """The cache's folder may hold other things too: checkpoints, or the user's own files."""
    return sorted(path for path in preferred_folder().glob(f"{_PREFIX}*") if path.is_dir() and not path.is_symlink())


def size_of(folder: Path) -> int:
    """In bytes. Another process may be writing there."""
    size = 0
    for path in folder.rglob("*"):
        with suppress(OSError):
            size += path.stat().st_size if path.is_file() else 0
    return size


@cache
def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="rmcx-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _store(folder: Path, source: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "kernel.py"
    content = source.encode()
    if not path.is_file() or path.read_bytes() != content:
        _write(path, content)
    _write(folder / "writable", b"")  # Numba must be able to write here too
    return path


def _import(source: str) -> ModuleType:
    """From the cache, or from a scratch folder if the cache cannot be written."""
    name = module_name(source)
    try:
        path = _store(preferred_folder() / name, source)
    except OSError:
        path = _store(_scratch_folder() / name, source)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(source, path, "exec"), vars(module))
    return module


def _machine_code(folder: Path) -> list[Path]:
    return sorted(folder.glob("kernel.*.nb[ci]"))


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in _machine_code(folder))).digest()


def compiled(source: str, signature: tuple[Any, ...], *, afresh: bool = False) -> Any:
    """The function `run` of `source`, for this one signature. `afresh` throws away the machine code kept for it."""
    run = _import(source).run
    folder = Path(run.stats.cache_path)
    seal = folder / "kernel.sha256"
    if afresh or not seal.is_file() or seal.read_bytes() != _checksum(folder):
        for path in _machine_code(folder):
            path.unlink(missing_ok=True)
    run.compile(signature)
    if run.stats.cache_misses:
        with suppress(OSError):  # then it is compiled again next time
            _write(seal, _checksum(folder))
    return run

"""The disk cache of compiled kernels.

Numba caches only top-level functions of real files, so each kernel is written out as a module. It misses edits to the
files that such a module imports, so the module's name is a hash of its source and of rmcx's own numerical code.
"""

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

import numba

import rmcx

PACKAGE = Path(rmcx.__file__).parent
# The layers in which no kernel can inline anything. All others are hashed, so a new layer is covered from the start.
UNHASHED_LAYERS = ("cli", "api.py", "benchmarks", "experiments", "runs", "reporting", "problems", "inputs")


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


def module_name(source: str) -> str:
    everything = f"{code_version()} {numba.__version__} {sys.version} {source}"
    return "rmcx_kernel_" + hashlib.sha256(everything.encode()).hexdigest()[:24]


def preferred_folder() -> Path:
    if chosen := os.environ.get("RMCX_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "rmcx"


@cache
def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="rmcx-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _store(folder: Path, source: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "kernel.py"
    content = source.encode()
    if not path.is_file() or path.read_bytes() != content:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(content)
        os.replace(file.name, path)
    tempfile.TemporaryFile(dir=folder).close()  # Numba must be able to write here too
    return path


def import_source(source: str, *, afresh: bool = False) -> ModuleType:
    """Import `source` from the cache, or from a scratch folder if the cache cannot be written.

    `afresh` first throws away the machine code kept for it.
    """
    name = module_name(source)
    try:
        path = _store(preferred_folder() / name, source)
    except OSError:
        path = _store(_scratch_folder() / name, source)
    if afresh:
        shutil.rmtree(path.parent / "__pycache__", ignore_errors=True)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(source, path, "exec"), vars(module))
    return module

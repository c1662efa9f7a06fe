"""Most of these start fresh interpreters, since a process keeps its kernels in memory."""

import importlib
import json
import os
import shutil
import time

import pytest
from checks import python

from rmcx.compiling import installations, library
from rmcx.compiling.decorators import KERNELS
from rmcx.compiling.keys import PACKAGE

SCRIPT = """
import numpy as np
from rmcx.compiling.decorators import KERNELS
from rmcx.compiling.formulas import Formulas
from rmcx.expressions.scopes import Scope

print(Formulas([Scope().function("a", "exp(t)", "t")])(np.ones((1, 1))).item())
print(sum(len(kernel._run.stats.cache_misses) for kernel in KERNELS.values() if kernel.is_loaded))
"""
E = pytest.approx(2.718281828459045, rel=1e-15)


def run(**environment):
    """The value, and the number of kernels that were compiled."""
    done = python("-c", SCRIPT, **environment)
    assert done.returncode == 0, done.stderr
    value, compiled = done.stdout.split()
    return float(value), int(compiled)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RMCX_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_the_cache_is_used_and_repaired(cache):
    assert (run(), run()) == ((E, 1), (E, 0))
    for path in [*cache.rglob("*.nbc"), *cache.rglob("*.py")]:
        path.write_bytes(path.read_bytes()[:100])
    assert run() == (E, 1)
    for path in cache.rglob("*.nbc"):  # still a valid pickle, with its machine code zeroed
        content = path.read_bytes()
        start = content.index(b"ELF") + 100
        path.write_bytes(content[:start] + bytes(4000) + content[start + 4000 :])
    assert run() == (E, 1)


@pytest.mark.wide
def test_another_processor_no_cache_and_no_compiler_work_too(cache):
    assert run() == run(NUMBA_CPU_NAME="generic") == (E, 1)
    assert len(installations.all_folders()) == 2
    (cache / "file").touch()
    assert run(RMCX_CACHE_DIR=cache / "file" / "unwritable") == (E, 1)
    assert run(NUMBA_DISABLE_JIT=1) == (E, 0)


@pytest.mark.wide
def test_an_edit_to_an_inlined_function_is_compiled_and_replaces_the_old_kernel(cache):
    copy = shutil.copytree(PACKAGE, cache / "copy" / "rmcx", ignore=shutil.ignore_patterns("__pycache__"))
    assert run(cwd=copy.parent) == (E, 1)
    source = copy / "compiling" / "vector_math.py"
    source.write_text(source.read_text("utf-8").replace("return series *", "return 2 * series *"), "utf-8")
    value, compiled = run(cwd=copy.parent)
    assert (value / 2, compiled, installations.kernel_count()) == (E, 1, 1)


def test_only_what_no_installed_version_can_use_is_dropped(cache):
    installations.register()
    own = json.loads((installations.own_folder() / "installation.json").read_text())
    records = {
        "upgraded": own | {"versions": "rmcx 0.0.1"},
        "removed": own | {"environment": str(cache / "gone")},
        "kept_beside": own | {"environment": str(cache), "versions": "rmcx 0.0.1"},
        "kept_on_another_host": own | {"environment": str(cache / "gone"), "host": "another"},
        "kept_for_another_processor": own | {"processor": "another"},
        "kept_of_a_later_release": {"format": 2},
    }
    for name, record in records.items():
        (cache / f"rmcx_kernels_{name}").mkdir()
        (cache / f"rmcx_kernels_{name}" / "installation.json").write_text(json.dumps(record))
    for name, days in {"rmcx_kernel_idle": 30, "rmcx_kernel_kept": 1, "checkpoints_kept": 30}.items():
        (cache / name).mkdir()
        os.utime(cache / name, (time.time() - days * 86400,) * 2)
    expected = {path for path in cache.iterdir() if "kept" in path.name} | {installations.own_folder()}
    installations.remove_unusable()
    assert set(cache.iterdir()) == expected


def test_the_command_shows_the_cache_and_clears_only_kernels(cli, cache):
    for folder in ("rmcx_kernel_0", "rmcx_kernels_0", "checkpoints", "mine"):
        (cache / folder).mkdir()
        (cache / folder / "file.nbi").write_bytes(bytes(300_000))
    assert cli("cache").stdout == f"{cache}\n2 compiled kernels, 0.6 MB\n"
    assert "Removed 2" in cli("cache", "--clear").stdout
    assert sorted(path.parent.name for path in cache.glob("*/file.nbi")) == ["checkpoints", "mine"]


def test_a_cache_that_cannot_be_written_is_not_filled(cli, cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("RMCX_CACHE_DIR", str(cache / "file" / "unwritable"))
    result = cli("cache", "--fill")
    assert result.exit_code == 2 and "cannot be filled" in result.stderr


@pytest.mark.wide
def test_filling_leaves_no_kernel_of_the_library_to_compile():
    """It fills the cache that the other tests use."""
    done = python("-m", "rmcx", "cache", "--fill")
    assert done.returncode == 0, done.stderr
    script = """
from rmcx.compiling.library import KERNELS, kernel_names, load
for name in kernel_names():
    load(None, name)
    print(name, len(KERNELS[name]._run.stats.cache_misses))
"""
    assert python("-c", script).stdout.splitlines() == [f"{name} 0" for name in library.kernel_names()]


def test_the_library_lists_every_kernel_and_each_is_at_the_top_level_of_its_module():
    for name in library.kernel_names():
        importlib.import_module(name.rpartition(".")[0])
    assert {name for name in KERNELS if name.startswith("rmcx.")} == set(library.kernel_names())
    assert all("." not in KERNELS[name].function.__qualname__ for name in library.kernel_names())

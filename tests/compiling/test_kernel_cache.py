"""These start fresh interpreters, since a process keeps its compiled kernels in memory."""

import pytest
from checks import python

SCRIPT = """
import sys
from rmcx.estimators.odes.products import riccati
from rmcx.expressions.scopes import Scope
from rmcx.compiling import kernels
from rmcx.sampling.sampler import Sampler

for text in sys.argv[1:]:
    a = Scope().function("a", text, "t")
    print(repr(Sampler(0).collect("a", riccati(a, a, a, 0.0, 0.1, 0.5), 200)[:, 0].sum().item()))
print(sum(len(run.stats.cache_misses) for run in kernels._compiled.values()))
"""


def run(*expressions, **environment):
    done = python("-c", SCRIPT, *expressions, **environment)
    assert done.returncode == 0, done.stderr
    *values, compiled = done.stdout.split()
    return [float(value) for value in values], int(compiled)


@pytest.mark.slow
def test_the_cache_is_used_and_repaired_and_keeps_kernels_apart(tmp_path):
    (first,), compiled = run("t", RMCX_CACHE_DIR=tmp_path)
    assert compiled == 1
    (second,), _ = run("2*t", RMCX_CACHE_DIR=tmp_path)
    assert first != second
    assert run("t", "2*t", RMCX_CACHE_DIR=tmp_path) == ([first, second], 0)

    for path in [*tmp_path.rglob("*.nbc"), *tmp_path.rglob("*.py")]:
        path.write_bytes(path.read_bytes()[:100])
    assert run("t", RMCX_CACHE_DIR=tmp_path) == ([first], 1)

    for path in tmp_path.rglob("*.nbc"):  # still a valid pickle, with its machine code zeroed
        content = path.read_bytes()
        start = content.index(b"ELF") + 100
        path.write_bytes(content[:start] + bytes(4000) + content[start + 4000 :])
    assert run("t", RMCX_CACHE_DIR=tmp_path) == ([first], 1)

    folders = len(list(tmp_path.iterdir()))
    assert run("t", RMCX_CACHE_DIR=tmp_path, NUMBA_CPU_NAME="generic")[1] == 1
    assert len(list(tmp_path.iterdir())) == folders + 1

    (tmp_path / "file").touch()
    assert run("t", RMCX_CACHE_DIR=tmp_path / "file" / "unwritable") == ([first], 1)
    (interpreted,), compiled = run("t", NUMBA_DISABLE_JIT=1)
    assert compiled == 0
    assert abs(interpreted - first) < 1e-10


def test_the_command_shows_the_cache_and_clears_only_kernels(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("RMCX_CACHE_DIR", str(tmp_path))
    for folder in ("rmcx_kernel_0", "checkpoints", "mine"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "file").write_bytes(bytes(300_000))
    assert cli("cache").stdout == f"{tmp_path}\n1 compiled kernels, 0.3 MB\n"
    assert "Removed 1" in cli("cache", "--clear").stdout
    assert sorted(path.parent.name for path in tmp_path.glob("*/file")) == ["checkpoints", "mine"]

"""Imports point down the list of layers, and the light commands import nothing heavy."""

import ast
from pathlib import Path

import pytest
from checks import python

import rmcx

LAYERS = ["cli", "api", "benchmarks", "experiments", "reporting", "problems", "estimators", "geometry", "sampling"]
LAYERS += ["samplers", "shipped", "errors"]
PACKAGE = Path(rmcx.__file__).parent


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for top, layer, *_ in ([*f"{prefix}{alias.name}".split("."), ""] for alias in node.names):
                if top == "rmcx" and layer not in ("", "__version__"):
                    yield layer


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    paths = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    allowed = LAYERS[LAYERS.index(layer) :]
    assert paths and not [(path.name, name) for path in paths for name in imported_layers(path) if name not in allowed]


def test_every_module_is_in_a_layer():
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")} == {
        *LAYERS,
        "__init__",
        "__main__",
    }


def test_the_command_line_starts_without_the_numerical_libraries():
    done = python(
        "-c", "import sys, rmcx.cli.app; print(*{'numpy', 'numba', 'matplotlib', 'pydantic'} & {*sys.modules})"
    )
    assert (done.returncode, done.stdout.strip()) == (0, "")

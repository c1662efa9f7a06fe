"""Imports point down the list of layers and form no cycle, and the light commands import nothing heavy."""

import ast
import graphlib
import re
from pathlib import Path

import pytest
from checks import python

import rmcx

LAYERS = ["cli", "api", "benchmarks", "workbench", "experiments", "runs", "migrations", "problems", "planning"]
LAYERS += [
    "reporting",
    "estimators",
    "geometry",
    "sampling",
    "wavefront",
    "statistics",
    "compiling",
    "expressions",
    "inputs",
    "samplers",
    "shipped",
    "arrays",
    "warning_codes",
    "errors",
]
PACKAGE = Path(rmcx.__file__).parent
TESTS = Path(__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(path):
    """The modules of rmcx that a file imports, at its top or in a function."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                if name.startswith("rmcx.") and name != "rmcx.__version__":
                    name = name.removeprefix("rmcx.")
                    yield name if name in MODULES else name.rpartition(".")[0]


IMPORTS = {module: set(imports_of(path)) for module, path in MODULES.items()}


def layer_of(module):
    return module.partition(".")[0]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    modules = [module for module in MODULES if layer_of(module) == layer]
    allowed = LAYERS[LAYERS.index(layer) :]
    assert modules
    assert not [(module, name) for module in modules for name in IMPORTS[module] if layer_of(name) not in allowed]


def test_no_modules_import_each_other():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(MODULES)


def test_every_module_is_in_a_layer():
    assert set(map(layer_of, MODULES)) == {*LAYERS, "__init__", "__main__"}


def test_only_the_migrations_know_of_editions():
    knowing = {
        layer_of(module) for module, path in MODULES.items() if re.search("(?i)edition", path.read_text("utf-8"))
    }
    assert knowing == {"migrations"}


def test_the_manual_lists_the_layers_in_their_order():
    text = (TESTS.parent / "docs" / "architecture.md").read_text("utf-8")
    first_cells = re.findall(r"^\| (`.*?) \|", text.partition("## Layers")[2].partition("\n## ")[0], re.MULTILINE)
    assert re.findall(r"`(\w+)(?:/|\.py)`", " ".join(first_cells)) == LAYERS


def test_the_folders_of_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.rglob("test_*.py")}
    assert not [folder for folder in folders if not (PACKAGE / folder).is_dir()]


def test_the_command_line_starts_without_the_numerical_libraries():
    done = python(
        "-c", "import sys, rmcx.cli.app; print(*{'numpy', 'numba', 'matplotlib', 'pydantic'} & {*sys.modules})"
    )
    assert (done.returncode, done.stdout.strip()) == (0, "")

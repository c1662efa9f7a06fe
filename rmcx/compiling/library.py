"""The whole library of kernels, by name."""

import importlib
import re

from rmcx.compiling.decorators import IN_SINGLE, KERNELS
from rmcx.compiling.keys import PACKAGE

_DEFINITION = re.compile(r"^@(?:allocating_)?kernel\ndef (\w+)\(([^)]*)", re.MULTILINE)


def kernel_names() -> list[str]:
    """In the order of the source, which is read and not imported."""
    names = []
    for path in sorted(PACKAGE.rglob("*.py")):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for function, parameters in _DEFINITION.findall(path.read_text("utf-8")):
            names.append(f"{module}.{function}")
            if "FloatRow" in parameters:
                names.append(f"{module}.{function}{IN_SINGLE}")
    return names


def load(_: None, name: str) -> None:
    """A task for the workers."""
    importlib.import_module(name.rpartition(".")[0])
    KERNELS[name].load()

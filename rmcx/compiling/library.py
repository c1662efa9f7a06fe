"""The whole library of kernels, for `rmcx cache --fill`."""

import importlib

from rmcx.compiling.decorators import KERNELS
from rmcx.compiling.keys import PACKAGE

_DECORATORS = ("\n@kernel\n", "\n@allocating_kernel\n")


def kernel_names() -> list[str]:
    """It imports the modules that define kernels, and no others: some need an optional dependency."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if any(decorator in path.read_text("utf-8") for decorator in _DECORATORS):
            importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    return sorted(name for name in KERNELS if name.startswith(f"{PACKAGE.name}."))


def load(_: None, name: str) -> None:
    """A task for the workers."""
    KERNELS[name].load()

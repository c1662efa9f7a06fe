"""The decorators of compiled code. Each leaves an ordinary Python function, which Numba compiles on use."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Numba names machine code after a function's qualified name and a per-process counter. Closures of one factory that
# were cached by different processes could so share a name, and one would run in place of the other. The tag of the
# module being built keeps them apart. It is None while a factory is called for plain Python.
building: ContextVar[str | None] = ContextVar("building", default="")


def _register(function: F, **options: Any) -> F:
    tag = building.get()
    if tag is not None:
        function.__qualname__ += tag
        register_jitable(error_model="numpy", **options)(function)
    return function


def kernel(function: F) -> F:
    """Mark a loop that may allocate arrays."""
    return _register(function, _nrt=True)


def inline(function: F) -> F:
    """Mark a step of a loop. It is inlined and counts no references, so it must not allocate or return arrays."""
    return _register(function, _nrt=False, forceinline=True)


def helper(function: F) -> F:
    """As `inline`, for a step that is too long to copy into every place that calls it."""
    return _register(function, _nrt=False)

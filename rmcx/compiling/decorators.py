"""The decorators of compiled code: `kernel` for what Python calls, and `inline` for what kernels call.

A kernel is a top-level function from arrays to arrays. Its annotations give its one signature, so it is compiled once
for all problems, on its first call or by `rmcx cache --fill`. With NUMBA_DISABLE_JIT=1 it runs in the interpreter.
"""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper
from operator import attrgetter
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from rmcx.compiling import cache

F = TypeVar("F", bound=Callable[..., Any])

# A division by zero gives infinity, as in NumPy. A wrapper for C callers would only add to the time to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}

KERNELS: dict[str, "Kernel"] = {}  # all that this process has defined, by name
_loading = threading.Lock()
if hasattr(os, "register_at_fork"):  # a copy of the process must not begin in the middle of compiling
    os.register_at_fork(before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release)


def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if annotation is Generator:
        return numba.typeof(np.random.default_rng(0))
    if get_origin(annotation) is Annotated:
        _, element, axes = get_args(annotation)
        return numba.types.Array(numba.from_dtype(np.dtype(element)), axes, "C")
    if get_origin(annotation) is tuple:
        return numba.types.Tuple([_numba_type(item) for item in get_args(annotation)])
    fields = [_numba_type(field) for field in annotation.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, annotation)  # a NamedTuple


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first called. It releases the GIL.

    Only one that `allocates` may create arrays, since counting references to them is slow to compile.
    """

    def __init__(self, function: Callable[..., Any], *, allocates: bool) -> None:
        update_wrapper(self, function)
        self.name = f"{function.__module__}.{function.__name__}"
        self.function, self._allocates = function, allocates
        self._run: Callable[..., Any] = self._first_call
        KERNELS[self.name] = self

    # A method would add a frame of the interpreter to every call, which costs more than the call itself.
    __call__ = property(attrgetter("_run"))

    def __reduce__(self) -> str:
        """It is pickled by name, as a function is."""
        return self.function.__name__

    @property
    def is_loaded(self) -> bool:
        return self._run != self._first_call

    def load(self) -> None:
        with _loading:
            if not (self.is_loaded or numba.config.DISABLE_JIT):
                annotations = self.function.__annotations__
                signature = tuple(_numba_type(kind) for name, kind in annotations.items() if name != "return")
                options = {**_OPTIONS, "nogil": True, "_nrt": self._allocates}
                self._run = cache.compiled(self.name, self.function, signature, options)

    def _first_call(self, *arguments: Any) -> Any:
        if numba.config.DISABLE_JIT:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        self.load()
        return self._run(*arguments)


def kernel(function: F) -> F:
    """A kernel that writes into the arrays that it is given."""
    return cast(F, Kernel(function, allocates=False))


def allocating_kernel(function: F) -> F:
    """A kernel that may create arrays, and return them."""
    return cast(F, Kernel(function, allocates=True))


def allocating(function: F) -> F:
    """A function that creates arrays, for an `allocating_kernel` to call."""
    register_jitable(**_OPTIONS, _nrt=True)(function)
    return function


def inline(function: F) -> F:
    """A function for kernels to call. It must not create arrays. From Python, it stays an ordinary function."""
    register_jitable(**_OPTIONS, _nrt=False, forceinline=True)(function)
    return function

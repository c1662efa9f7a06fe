"""The decorators of compiled code: `kernel` for what Python calls, and `inline` for what kernels call.

A kernel is a top-level function from arrays to arrays. Its annotations give its one signature, so it is compiled once
for all problems, on its first call or by `rmcx cache --fill`. With NUMBA_DISABLE_JIT=1 it runs in the interpreter.
One that takes a `FloatRow` or `FloatRows` has a second signature, in which those are in single precision.
"""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper, wraps
from operator import attrgetter
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.random import Generator

from rmcx.arrays import EITHER, FloatRow, FloatRows, Precision
from rmcx.compiling import cache

F = TypeVar("F", bound=Callable[..., Any])

# A division by zero gives infinity, as in NumPy. A wrapper for C callers would only add to the time to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean}
_SINGLE_BYTES = 4

IN_SINGLE = "_in_single"  # ends the name of a kernel in single precision
KERNELS: dict[str, "Kernel"] = {}  # all that this process has defined, by name
_loading = threading.Lock()
if hasattr(os, "register_at_fork"):  # a copy of the process must not begin in the middle of compiling
    os.register_at_fork(before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release)


def _numba_type(annotation: Any, precision: Precision) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if annotation is Generator:
        return numba.typeof(np.random.default_rng(0))
    if get_origin(annotation) is Annotated:
        _, name, axes = get_args(annotation)
        element = numba.from_dtype(np.dtype(precision if name == EITHER else name))
        return numba.types.Array(element, axes, "C") if axes else element
    if get_origin(annotation) is tuple:
        return numba.types.Tuple([_numba_type(item, precision) for item in get_args(annotation)])
    fields = [_numba_type(field, precision) for field in annotation.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, annotation)  # a NamedTuple


def _parameters(function: Callable[..., Any]) -> list[Any]:
    """Their annotations."""
    return [kind for name, kind in function.__annotations__.items() if name != "return"]


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first called. It releases the GIL.

    Only one that `allocates` may create arrays, since counting references to them is slow to compile.
    """

    def __init__(self, function: Callable[..., Any], *, allocates: bool, precision: Precision = np.float64) -> None:
        update_wrapper(self, function)
        self.name = f"{function.__module__}.{function.__name__}" + IN_SINGLE * (precision is np.float32)
        self.function, self._allocates, self._precision = function, allocates, precision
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
                signature = tuple(_numba_type(kind, self._precision) for kind in _parameters(self.function))
                options: dict[str, Any] = {**_OPTIONS, "nogil": True, "_nrt": self._allocates}
                if self._precision is np.float32:  # a product and a sum may be fused, which only rounds less
                    options["fastmath"] = {"contract"}
                self._run = cache.compiled(self.name, self.function, signature, options)

    def _first_call(self, *arguments: Any) -> Any:
        if numba.config.DISABLE_JIT:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        self.load()
        return self._run(*arguments)


def _in_either_precision(function: Callable[..., Any], deciding: int) -> Callable[..., Any]:
    """It calls the kernel for the precision of the argument of that number."""
    double, single = (Kernel(function, allocates=False, precision=each) for each in (np.float64, np.float32))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (single if arguments[deciding].itemsize == _SINGLE_BYTES else double)._run(*arguments)

    return call


def kernel(function: F) -> F:
    """A kernel that writes into the arrays that it is given."""
    for number, kind in enumerate(_parameters(function)):
        if kind in (FloatRow, FloatRows):
            return cast(F, _in_either_precision(function, number))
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

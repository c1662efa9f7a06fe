"""Compiles a Python function with Numba, and trusts the result only where it agrees with Python.

Numba's integers are not Python's: they overflow, and 2**-2 is 0. If that shows, a second try has them as floats.
"""

import inspect
import types
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from rmcx.arrays import Array, Values

AGREEMENT = 1e-9  # relative: two libraries may round differently
FLOOR = 1e-13  # of the values' usual size, for those that cancel to about 0


def _as_float(value: Any) -> Any:
    return float(value) if isinstance(value, int | np.integer) and not isinstance(value, bool) else value


def _rebuilt(function: types.FunctionType, floats: bool) -> types.FunctionType:
    """A copy without keyword-only parameters, which Numba lacks. With `floats`, it sees outer whole numbers as such."""
    code, outer, cells = function.__code__, function.__globals__, function.__closure__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    if floats:
        outer = {name: _as_float(value) for name, value in outer.items()}
        cells = tuple(types.CellType(_as_float(cell.cell_contents)) for cell in cells or ())
    return types.FunctionType(code, outer, function.__name__, None, cells)


def _forwarder(function: Any, arity: int, leading: tuple[Any, ...], keywords: Mapping[str, Any]) -> Any:
    """A function of `arity` arguments that calls `function` with the other values, which Numba takes as constants."""
    constants = {f"c{index}": value for index, value in enumerate([*leading, *keywords.values()])}
    free, bound = [f"x{index}" for index in range(arity)], list(constants)
    named = [f"{name}={constant}" for name, constant in zip(keywords, bound[len(leading) :], strict=True)]
    namespace = {"function": function, **constants}
    exec(
        f"def call({', '.join(free)}): return function({', '.join([*bound[: len(leading)], *free, *named])})", namespace
    )
    return namespace["call"]


def _jitted(function: Any, arity: int, floats: bool) -> Any:
    jit = numba.njit(error_model="numpy", boundscheck=True)
    leading: tuple[Any, ...] = ()
    keywords: dict[str, Any] = {}
    while isinstance(function, partial):
        function, leading, keywords = function.func, function.args + leading, function.keywords | keywords
    if isinstance(function, Dispatcher):  # a wrapper around one has its `py_func` too, but computes something else
        function = function.py_func
    if isinstance(function, types.FunctionType):
        parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())[len(leading) + arity :]
        keywords = {each.name: each.default for each in parameters if each.default is not each.empty} | keywords
        function = jit(_rebuilt(function, floats))
    if floats:
        leading, keywords = tuple(map(_as_float, leading)), {name: _as_float(value) for name, value in keywords.items()}
    is_whole = isinstance(function, Dispatcher) and not (leading or keywords)
    compiled = function if is_whole else jit(_forwarder(function, arity, leading, keywords))
    compiled.compile((numba.float64,) * arity)
    return compiled


def _agrees(compiled: Any, expected: list[tuple[Array, Values]]) -> bool:
    size = np.median([np.abs(value).max() for _, value in expected]) if expected else 0.0
    for point, value in expected:
        found = np.ravel(compiled(*point))
        if found.size != np.size(value) or not np.allclose(found, value, rtol=AGREEMENT, atol=FLOOR * size):
            return False
    return True


def compile_checked(
    function: Callable[..., Any], arity: int, returns_array: bool, expected: Callable[[], list[tuple[Array, Values]]]
) -> tuple[Any, str]:
    """The compiled function; or None, and why. `expected()` gives points, each with Python's value there."""
    wanted = numba.types.Array if returns_array else (numba.types.Float, numba.types.Integer, numba.types.Boolean)
    reason = "Numba cannot compile it"
    for floats in (False, True):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                compiled = _jitted(function, arity, floats)
                if not isinstance(compiled.nopython_signatures[0].return_type, wanted):
                    break
        except Exception:  # Numba rejects code with many kinds of exception; all mean the same here
            break
        reason = "compiled by Numba, it gives other values than in Python"
        try:
            if _agrees(compiled, expected()):
                return compiled, ""
        except Exception:  # Python had a value there
            continue
    return None, reason

"""The user's own Python functions as coefficients: compiled where Numba can, else called as they are."""

import uuid
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
import numpy as np

from rmcx.arrays import Array, Values


class Callback:
    """A Python function of `arity` floats that returns a float or, if `size` is set, an array of that many."""

    def __init__(self, function: Callable[..., Any], arity: int, size: int = 0) -> None:
        self.function, self.arity, self.size = function, arity, size
        # Numba freezes the globals that a function reads, so compiled code is never shared between two Callbacks.
        self.name = f"python_{uuid.uuid4().hex}"

    @cached_property
    def compiled(self) -> Any:
        """The function under Numba, or None if Numba cannot compile it."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                plain = getattr(self.function, "py_func", self.function)
                compiled = numba.njit(error_model="numpy", boundscheck=True)(plain)
                compiled.compile((numba.float64,) * self.arity)
        except Exception:  # Numba rejects code with many kinds of exception; all mean the same here
            return None
        wanted = numba.types.Array if self.size else (numba.types.Float, numba.types.Integer, numba.types.Boolean)
        return compiled if isinstance(compiled.nopython_signatures[0].return_type, wanted) else None

    def statements(self, arguments: str) -> tuple[str, ...]:
        call = f"{self.name}({arguments})"
        return (f"return {call}.ravel()" if self.size else f"return 1.0 * {call}",)

    def on_numbers(self, *point: float) -> Values:
        try:
            value = self.function(*point)
        except OverflowError:
            return np.inf
        except (ZeroDivisionError, ValueError) as error:
            if isinstance(error, ValueError) and "math domain" not in str(error):
                raise
            return np.nan
        if self.size:
            return np.asarray(value.toarray() if hasattr(value, "toarray") else value, float).ravel()
        return np.nan if isinstance(value, complex) else float(value)

    @cached_property
    def _broadcasts(self) -> bool:
        """Whether a call on arrays gives what calls on each of their elements give."""
        probe = np.linspace(0.1, 0.9, 3 * self.arity).reshape(self.arity, 3)
        try:
            together = np.asarray(self.function(*probe), float)
            apart = [self.on_numbers(*point) for point in probe.T]
        except Exception:  # the element-wise calls that follow raise it again if it is a real fault
            return False
        return together.shape == (3,) and np.allclose(together, apart, rtol=1e-9, atol=0, equal_nan=True)

    def on_arrays(self, *arrays: Array) -> Array:
        broadcast = np.broadcast_arrays(*arrays)
        flat = [array.ravel() for array in broadcast]
        if self._broadcasts:
            values = np.asarray(self.function(*flat), float)
        else:
            values = np.array([self.on_numbers(*point) for point in zip(*flat, strict=True)], float)
        return values.reshape(broadcast[0].shape)

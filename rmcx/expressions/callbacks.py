"""The user's own Python functions as coefficients: compiled where Numba can, else called as they are."""

import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numba
import numpy as np

from rmcx.arrays import Array, Values, evenly_spread
from rmcx.expressions.compiled_callbacks import AGREEMENT, FLOOR, compile_checked

_PROBES = 40  # of each sort: in the unit cube, on other scales, and where the problem's checks have called it
_SCALES = 1e-4, 1e4
_SPOT_CHECKS = 12  # of the values from each call on arrays

_made: ContextVar[list["Callback"] | None] = ContextVar("made", default=None)


@contextmanager
def collecting() -> Iterator[list["Callback"]]:
    """The callbacks that are made within the block."""
    made: list[Callback] = []
    token = _made.set(made)
    try:
        yield made
    finally:
        _made.reset(token)


class Callback:
    """A Python function of `arity` floats that returns a float or, if `size` is set, an array of that many.

    `remark` is for the user, once a kernel has found that it must run in the interpreter.
    """

    def __init__(self, label: str, function: Callable[..., Any], arity: int, size: int = 0) -> None:
        # np.vectorize would take the type of all its values from the first.
        self.function = function.pyfunc if isinstance(function, np.vectorize) else function
        self.label, self.arity, self.size, self.remark = label, arity, size, ""
        # Numba freezes the globals that a function reads, so compiled code is never shared between two Callbacks.
        self.name = f"python_{uuid.uuid4().hex}"
        self._takes_arrays, self._called_at = True, np.empty((0, arity))
        if (made := _made.get()) is not None:
            made.append(self)

    def _expected(self) -> list[tuple[Array, Values]]:
        """Points at which Python has a finite value, and that value."""
        rng, shape = np.random.default_rng(0), (_PROBES, self.arity)
        scaled = rng.uniform(-0.5, 1, shape) * np.geomspace(*_SCALES, _PROBES)[:, None]
        expected = []
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for point in np.concatenate([self._called_at, rng.random(shape), scaled]):
                with suppress(Exception):  # the point may well lie outside the problem
                    if np.isfinite(value := self.on_numbers(*point.tolist())).all():
                        expected.append((point, value))
        return expected

    @cached_property
    def compiled(self) -> Any:
        """The function under Numba, or None."""
        compiled, reason = compile_checked(self.function, self.arity, self.size > 0, self._expected)
        if reason:
            self.remark = f"{self.label} runs in the interpreter, some hundred times slower, because {reason}."
        return compiled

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

    def _one_by_one(self, points: Array) -> Array:
        return np.array([self.on_numbers(*point) for point in points], float)

    def _all_at_once(self, flat: list[Array]) -> Array | None:
        """None unless a call on the arrays gives, at some of their elements, what a call on each gives."""
        try:
            values = np.asarray(self.function(*(array.copy() for array in flat)), float)  # it may write to them
        except Exception:  # the calls one by one raise it again if it is a real fault
            return None
        if values.shape != flat[0].shape:
            return None
        spots = _spread(len(values), _SPOT_CHECKS)
        apart = self._one_by_one(np.column_stack([array[spots] for array in flat]))
        floor = FLOOR * np.abs(apart[np.isfinite(apart)]).max(initial=0)
        return values if np.allclose(values[spots], apart, rtol=AGREEMENT, atol=floor, equal_nan=True) else None

    def on_arrays(self, *arrays: Array) -> Array:
        broadcast = np.broadcast_arrays(*arrays)
        flat, count = [array.ravel() for array in broadcast], broadcast[0].size
        if len(self._called_at) < min(count, _PROBES):
            self._called_at = np.column_stack([array[_spread(count, _PROBES)] for array in flat])
        values = None
        if count > _SPOT_CHECKS and self._takes_arrays and not self.size:
            values = self._all_at_once(flat)
            self._takes_arrays = values is not None
        if values is None:
            values = self._one_by_one(np.column_stack(flat))
        return values.reshape(*broadcast[0].shape, *[self.size] * (self.size > 0))


class Wrapped(Callback):
    """`wrap(function)` of another callback, where `wrap` does arithmetic that Numba can compile."""

    def __init__(self, inner: Callback, wrap: Callable[[Any], Callable[..., Any]], arity: int) -> None:
        super().__init__(inner.label, wrap(inner.on_numbers if inner.size else inner.function), arity, inner.size)
        self._inner, self._wrap = inner, wrap

    @cached_property
    def compiled(self) -> Any:
        inner = self._inner.compiled
        return None if inner is None else numba.njit(error_model="numpy")(self._wrap(inner))


def _spread(count: int, most: int) -> Array:
    return evenly_spread(count, min(count, most))

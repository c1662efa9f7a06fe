"""The user's own Python functions as coefficients. They are never compiled.

A function is called on whole arrays if that gives what a call on each element gives. Otherwise it is called once per
element, which is some hundred times slower.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from rmcx.arrays import Array, Values, evenly_spread

_SPOT_CHECKS = 12  # of the values from a call on arrays. Shorter arrays are not worth such a call
_ALWAYS_CHECKED = 16  # calls. Of the later ones, each is checked whose number is a power of 2
_AGREEMENT = 1e-9  # relative: two libraries may round differently
_FLOOR = 1e-13  # of the values' usual size, for those that cancel to about 0
_ON_ARRAYS_NANOSECONDS, _ONE_BY_ONE_NANOSECONDS = 50, 2000  # a model of the cost of one value

_made: ContextVar[list["Callback"] | None] = ContextVar("made", default=None)


@contextmanager
def collecting() -> Iterator[list["Callback"]]:
    """The user's callbacks that are made within the block."""
    made: list[Callback] = []
    token = _made.set(made)
    try:
        yield made
    finally:
        _made.reset(token)


class Callback:
    """A Python function of floats that returns a float or, if `size` is set, an array of that many.

    One of rmcx's own that `is_vectorised` is always called on arrays, and is not checked.
    """

    def __init__(self, label: str, function: Callable[..., Any], size: int = 0, *, is_vectorised: bool = False) -> None:
        # np.vectorize would take the type of all its values from the first.
        self.function = function.pyfunc if isinstance(function, np.vectorize) else function
        self.label, self.size, self._is_vectorised = label, size, is_vectorised
        self.takes_arrays, self._calls = True, 0
        if not is_vectorised and (made := _made.get()) is not None:
            made.append(self)

    @property
    def nanoseconds(self) -> float:
        return _ON_ARRAYS_NANOSECONDS if self.takes_arrays else _ONE_BY_ONE_NANOSECONDS

    @property
    def remark(self) -> str:
        """For the user, if it is slow."""
        if self.takes_arrays:
            return ""
        return f"{self.label} is called once per point, which is slow. One that takes NumPy arrays would be quicker."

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

    def _one_by_one(self, flat: list[Array]) -> Array:
        values = [self.on_numbers(*point) for point in zip(*flat, strict=True)]
        if not self.size:
            return np.array(values, float)
        return np.array([value if np.ndim(value) else np.full(self.size, value) for value in values], float)

    def _agrees(self, values: Array, flat: list[Array]) -> bool:
        spots = evenly_spread(len(values), _SPOT_CHECKS)
        apart = self._one_by_one([array[spots] for array in flat])
        floor = _FLOOR * np.abs(apart[np.isfinite(apart)]).max(initial=0)
        return np.allclose(values[spots], apart, rtol=_AGREEMENT, atol=floor, equal_nan=True)

    def _all_at_once(self, flat: list[Array]) -> Array | None:
        """None unless a call on the arrays gives, at some of their elements, what a call on each gives."""
        count = len(flat[0])
        try:
            values = np.asarray(self.function(*(array.copy() for array in flat)))  # it may write to them
            values = values.astype(float, casting="same_kind", copy=False)
        except Exception:  # the calls one by one raise it again if it is a real fault
            return None
        if self.size and values.shape[-1:] == (count,) and values.size == self.size * count:
            values = values.reshape(self.size, count).T
        elif self.size or values.shape != (count,):
            return None
        self._calls += 1
        is_due = self._calls <= _ALWAYS_CHECKED or self._calls.bit_count() == 1
        return None if is_due and not self._agrees(values, flat) else values

    def on_arrays(self, *arrays: Values) -> Array:
        """With a `size`, the values have one more axis, at the end."""
        if self._is_vectorised:
            return self.function(*arrays)
        given = [np.asarray(array) for array in arrays]
        is_alike = all(array.shape == given[0].shape for array in given)  # which is quicker to see than to broadcast
        broadcast = given if is_alike else np.broadcast_arrays(*given)
        flat, values = [array.ravel() for array in broadcast], None
        if len(flat[0]) > _SPOT_CHECKS and self.takes_arrays:
            values = self._all_at_once(flat)
            self.takes_arrays = self.takes_arrays and values is not None
        if values is None:
            values = self._one_by_one(flat)
        return values.reshape((*broadcast[0].shape, self.size) if self.size else broadcast[0].shape)


class Wrapped(Callback):
    """`wrap(function)` of another callback, where `wrap` does arithmetic that works on arrays."""

    def __init__(self, inner: Callback, wrap: Callable[[Any], Callable[..., Any]]) -> None:
        super().__init__(inner.label, wrap(inner.on_arrays), inner.size, is_vectorised=True)
        self._inner = inner

    @property
    def nanoseconds(self) -> float:
        return self._inner.nanoseconds

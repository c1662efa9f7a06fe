"""The coefficients of an equation, in a form that NumPy can evaluate and a kernel can compile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Protocol, runtime_checkable

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import NotFiniteError
from rmcx.expressions.callbacks import Callback
from rmcx.expressions.elementary import ON_ARRAYS
from rmcx.expressions.programs import Program

_ARITHMETIC_NANOSECONDS, _CALL_NANOSECONDS, _CALLBACK_NANOSECONDS = 0.5, 10, 50


@runtime_checkable
class Coefficient(Protocol):
    """What a kernel factory can be given in place of a function."""

    def source(self, name: str) -> str:
        """Python source that defines the function `name` for Numba."""

    def interpreted(self) -> Callable[..., Any]:
        """The same function in plain Python. It raises `NotFiniteError` rather than return NaN or infinity."""

    def parts(self) -> Iterator["Function"]:
        """The expressions and Python functions that it is made of."""


@lru_cache(maxsize=1024)
def _on_arrays(source: str) -> Callable[..., Values]:
    namespace = dict(ON_ARRAYS)
    exec(source, namespace)  # written by rmcx from a checked syntax tree; no text of the user's is in it
    return namespace["function"]


@dataclass(frozen=True)
class Function:
    """A function of named real variables: a Python callable, or else a `program` and the `statements` that run it."""

    label: str
    variables: tuple[str, ...]
    statements: tuple[str, ...] = ()
    constant: float | None = None
    callback: Callback | None = None
    program: Program | None = None

    @classmethod
    def of_program(cls, label: str, variables: tuple[str, ...], program: Program) -> "Function":
        constant = None if isinstance(program.result, str) else program.result
        return cls(label, variables, program.statements, constant, program=program)

    @classmethod
    def of_constant(cls, value: float, *variables: str) -> "Function":
        return cls.of_program(repr(value), variables, Program((), float(value)))

    @property
    def key(self) -> str:
        """What the user calls it."""
        return self.label.partition(" = ")[0]

    @property
    def is_plain(self) -> bool:
        """Whether its statements are those of its program, and no more."""
        return self.program is not None and self.statements == self.program.statements

    @property
    def nanoseconds(self) -> float:
        """A model of the cost of one value: arithmetic is cheap, and a function call is not."""
        if self.program is None:
            return _CALLBACK_NANOSECONDS
        calls = sum(step.operation in ON_ARRAYS for step in self.program.steps)
        others = len(self.program.steps) + 1 - calls
        return _CALL_NANOSECONDS * calls + _ARITHMETIC_NANOSECONDS * others

    def _definition(self, name: str) -> str:
        parameters = ", ".join(f"v_{variable}" for variable in self.variables)
        body = self.callback.statements(parameters) if self.callback else self.statements
        return f"def {name}({parameters}):\n" + "".join(f"    {line}\n" for line in body)

    def unchecked(self, *arguments: Values) -> Array:
        """The values at arrays of arguments, which broadcast; NaN and infinity are passed on."""
        arrays = [np.asarray(argument, float) for argument in arguments]
        with np.errstate(all="ignore"):
            if self.callback:
                return self.callback.on_arrays(*arrays)
            values = np.asarray(_on_arrays(self._definition("function"))(*arrays), float)
        return np.broadcast_to(values, np.broadcast_shapes(*(array.shape for array in arrays)))

    def __call__(self, *arguments: Values) -> Array:
        values = self.unchecked(*arguments)
        if not np.isfinite(values).all():
            first = np.argmin(np.isfinite(values))
            raise self.not_finite(values.flat[first], [a.flat[first] for a in np.broadcast_arrays(*arguments)])
        return values

    @property
    def search_effort(self) -> float:
        """The share of the usual effort that a search for its narrow features is worth."""
        return 1.0

    def counts_at(self, points: Array) -> Values:
        """Where its `program` is its value. Elsewhere that is 0."""
        return True

    def place(self, point: Any) -> str:
        """A point in the user's terms."""
        return ", ".join(f"{name} = {x:.6g}" for name, x in zip(self.variables, point, strict=True))

    def remark(self, point: Any) -> str:
        return f"{self.key} reaches {float(self.unchecked(*point)):.3g} near {self.place(point)}"

    def not_finite(self, value: float, point: Any) -> NotFiniteError:
        where = self.place(point)
        what = "is not a number" if np.isnan(value) else "is infinite or overflows"
        return NotFiniteError(f"{self.label} {what} at {where}. Change it, or guard it with where(condition, a, b).")

    def source(self, name: str) -> str:
        return ("@kernel\n" if self.callback else "@inline\n") + self._definition(name)

    def interpreted(self) -> Callable[..., float]:
        function = self.callback.on_numbers if self.callback else _on_arrays(self._definition("function"))

        def checked(*point: float) -> float:
            value = np.float64(function(*map(np.float64, point)))
            if not abs(value) < np.inf:
                raise self.not_finite(value, point)
            return value

        return checked

    def parts(self) -> Iterator["Function"]:
        yield self


@dataclass(frozen=True)
class Entries:
    """A vector that depends on time. A kernel holds a copy of `values`, and `fill(t, copy)` brings it up to date.

    Either some entries vary (`varying`), or `whole` gives them all: one number for every entry, or a full array.
    """

    values: Array
    varying: dict[int, Function] = field(default_factory=dict)
    whole: Function | None = None

    @property
    def is_constant(self) -> bool:
        return not self.varying and self.whole is None

    @property
    def is_array_valued(self) -> bool:
        return bool(self.whole and self.whole.callback and self.whole.callback.size)

    def __call__(self, t: float) -> Array:
        values = self.values.copy()
        with np.errstate(all="ignore"):
            self.interpreted()(t, values)
        return values

    def at_times(self, times: Array) -> Array:
        """A column per time, if `whole` gives a full array."""
        assert self.whole and self.whole.callback
        with np.errstate(all="ignore"):
            values = self.whole.callback.on_arrays(times).T
        if not (is_finite := np.isfinite(values)).all():
            entry, time = np.argwhere(~is_finite)[0]
            raise self.whole.not_finite(values[entry, time], [times[time]])
        return values

    def definitions(self, name: str) -> str:
        """Source of `<name>_<index>` for each varying entry, and of `<name>_whole`."""
        named = [*self.varying.items(), ("whole", self.whole)]
        return "".join(function.source(f"{name}_{key}") for key, function in named if function)

    def source(self, name: str) -> str:
        lines = [f"out[{index}] = {name}_{index}(t)" for index in self.varying]
        if self.whole:
            lines.append(f"out[:] = {name}_whole(t)")
        body = "".join(f"    {line}\n" for line in lines or ["pass"])
        return f"{self.definitions(name)}@{'kernel' if self.whole else 'inline'}\ndef {name}(t, out):\n{body}"

    def interpreted(self) -> Callable[[float, Array], None]:
        varying = {index: function.interpreted() for index, function in self.varying.items()}
        whole = self.whole

        def fill(t: float, out: Array) -> None:
            for index, function in varying.items():
                out[index] = function(t)
            if whole:
                out[:] = whole.callback.on_numbers(t) if whole.callback else whole(t)
                if not np.isfinite(out).all():
                    raise whole.not_finite(out[np.argmin(np.isfinite(out))], [t])

        return fill

    def parts(self) -> Iterator[Function]:
        yield from self.varying.values()
        if self.whole:
            yield self.whole


@dataclass(frozen=True)
class OneEntry:
    """`entry(i, t, values)` of an `Entries`, for kernels that must not touch the whole vector."""

    entries: Entries

    def source(self, name: str) -> str:
        lines = [f"if i == {index}: return {name}_{index}(t)" for index in self.entries.varying]
        if self.entries.whole:
            lines.append(f"return {name}_whole(t)" + "[i]" * self.entries.is_array_valued)
        else:
            lines.append("return values[i]")
        body = "".join(f"    {line}\n" for line in lines)
        decorator = "kernel" if self.entries.is_array_valued else "inline"
        return f"{self.entries.definitions(name)}@{decorator}\ndef {name}(i, t, values):\n{body}"

    def interpreted(self) -> Callable[[int, float, Array], float]:
        if self.entries.is_constant:
            return lambda i, t, values: values[i]
        if self.entries.whole and not self.entries.is_array_valued:
            whole = self.entries.whole.interpreted()
            return lambda i, t, values: whole(t)
        return lambda i, t, values: self.entries(t)[i]

    def parts(self) -> Iterator[Function]:
        return self.entries.parts()

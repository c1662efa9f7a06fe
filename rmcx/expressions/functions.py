"""The coefficients of an equation, in a form that NumPy can evaluate and a kernel can compile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import NotFiniteError
from rmcx.expressions.callbacks import Callback
from rmcx.expressions.elementary import ON_ARRAYS
from rmcx.expressions.logarithms import widely_evaluated
from rmcx.expressions.precision import precisely
from rmcx.expressions.programs import Program

_ARITHMETIC_NANOSECONDS, _CALL_NANOSECONDS = 0.5, 10
_FAINT = -300  # a logarithm: beside a larger value, what underflows is nothing
FULLY_SEARCHED = 20  # variables: with more, a search costs much, and can halve only a few of them
_MOST_NAMED = 12  # variables, in a message
_MOST_PRECISE = 1000  # points of one call, at about a millisecond each


@lru_cache(maxsize=1024)
def _on_arrays(variables: tuple[str, ...], statements: tuple[str, ...]) -> Callable[..., Values]:
    namespace, heading = dict(ON_ARRAYS), f"def function({', '.join(f'v_{name}' for name in variables)}):"
    exec("\n    ".join([heading, *statements]), namespace)  # rmcx wrote them; no text of the user's is in them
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
        if self.callback:
            return self.callback.nanoseconds
        assert self.program
        calls = sum(step.operation in ON_ARRAYS for step in self.program.steps)
        others = len(self.program.steps) + 1 - calls
        return _CALL_NANOSECONDS * calls + _ARITHMETIC_NANOSECONDS * others

    def unchecked(self, *arguments: Values) -> Array:
        """The values at arrays of arguments, which broadcast; NaN and infinity are passed on."""
        arrays = [np.asarray(argument, float) for argument in arguments]
        with np.errstate(all="ignore"):
            if self.callback:
                return self.callback.on_arrays(*arrays)
            values = np.asarray(_on_arrays(self.variables, self.statements)(*arrays), float)
        shapes = {array.shape for array in arrays}
        if shapes == {values.shape} and self.program and self.program.steps:  # it is a new array
            return values
        return np.broadcast_to(values, np.broadcast_shapes(*shapes))

    def log_sizes(self, *arguments: Values) -> Array:
        """The logarithm of its size, which a formula has even where all its values overflow or underflow."""
        with np.errstate(all="ignore"):
            logs = np.log(np.abs(self.unchecked(*arguments)))
        if not self.program or (
            logs.max(initial=-np.inf, where=logs < np.inf) > _FAINT and not np.isposinf(logs).any()
        ):
            return logs
        return np.broadcast_to(
            widely_evaluated(self.program, dict(zip(self.variables, arguments, strict=True))).log, logs.shape
        )

    def past_overflow(self, *arguments: Values) -> Array:
        """The same as `unchecked`, but a part that overflows does not spoil a value that is in range."""
        values = self.unchecked(*arguments)
        if self.program and (is_lost := ~np.isfinite(values)).any():
            points = (array[is_lost] for array in np.broadcast_arrays(*arguments))
            values = values.copy()
            found = widely_evaluated(self.program, dict(zip(self.variables, points, strict=True))).value
            values[is_lost] = np.where(np.isfinite(found), found, values[is_lost])
        return values

    def precisely(self, point: Any) -> float:
        """Its value at one point, free of rounding as far as it is a formula."""
        if not self.program:
            return float(self.unchecked(*point))
        return precisely(self.program, dict(zip(self.variables, point, strict=True)))

    def __call__(self, *arguments: Values) -> Array:
        """A value that is not finite is an error, unless only overflow or rounding on the way has made it so."""
        values = self.unchecked(*arguments)
        if np.isfinite(values if self.constant is None else self.constant).all():
            return values
        values, arrays = np.array(self.past_overflow(*arguments)), np.broadcast_arrays(*arguments)
        for count, index in enumerate(np.flatnonzero(~np.isfinite(values))):
            point = [array.flat[index] for array in arrays]
            if count == _MOST_PRECISE or not np.isfinite(value := self.precisely(point)):
                raise self.not_finite(values.flat[index], point)
            values.flat[index] = value
        return values

    @property
    def search_effort(self) -> float:
        """The share of the usual effort that a search for its narrow features is worth."""
        return min(FULLY_SEARCHED / max(len(self.variables), 1), 1.0)

    def counts_at(self, points: Array) -> Values:
        """Where its `program` is its value. Elsewhere that is 0."""
        return True

    def place(self, point: Any) -> str:
        """A point in the user's terms."""
        pairs = [f"{name} = {x:.6g}" for name, x in zip(self.variables, point, strict=True)]
        return ", ".join(pairs if len(pairs) <= _MOST_NAMED else [*pairs[:3], "...", *pairs[-2:]])

    def remark(self, point: Any) -> str:
        return f"{self.key} reaches {float(self.unchecked(*point)):.3g} near {self.place(point)}"

    def not_finite(self, value: float, point: Any) -> NotFiniteError:
        where = self.place(point)
        what = "is not a number" if np.isnan(value) else "is infinite or overflows"
        return NotFiniteError(f"{self.label} {what} at {where}. Change it, or guard it with where(condition, a, b).")


@dataclass(frozen=True)
class Entries:
    """A vector that depends on time. `values` has its constant entries.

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
        if self.is_array_valued:
            return self.at_times(np.array([t], float))[:, 0]
        values = np.full(len(self.values), self.whole(t)) if self.whole else self.values.copy()
        for index, function in self.varying.items():
            values[index] = function(t)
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

    def parts(self) -> Iterator[Function]:
        yield from self.varying.values()
        if self.whole:
            yield self.whole

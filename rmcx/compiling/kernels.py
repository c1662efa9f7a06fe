"""Joins an estimator's loop to a problem's coefficients, and compiles them."""

import copy
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import banks, links
from rmcx.compiling import factory_cache as cache
from rmcx.compiling.jit import building
from rmcx.expressions.functions import Coefficient, Function

Loop = Callable[..., Array]

_MODULE = """\
from numba import njit
from rmcx.compiling.scalar_functions import ON_NUMBERS
from rmcx.compiling.jit import building, inline, kernel
from rmcx.compiling.banks import number
from {module} import {factory} as factory

globals().update(ON_NUMBERS)
{overrides}{definitions}
token = building.set(__name__)
loop = factory({keywords})
building.reset(token)

@njit(cache=True, nogil=True, error_model="numpy")
def run(rng, at, arguments):
    return loop(rng, at, *arguments)
"""
_INTERPRETER_SLOWDOWN = 200
_DIAGNOSIS_CALLS = 3_000_000  # more coefficient calls than a chunk makes, unless one sample outlasts a chunk

_UNUSED_STREAM = Generator(np.random.SFC64(0))
_STREAM_TYPE = numba.typeof(_UNUSED_STREAM)
_compiled: dict[tuple[str, Any], Any] = {}
_addresses: dict[str, int] = {}  # of the formulas among those
_NO_LINKS = np.empty(0)
_compiling = threading.Lock()


class _GaveUp(Exception):
    """The search for a faulty expression took too long."""


class Kernel:
    """`factory(**options)` returns `loop(rng, at, *arguments)`; a Kernel is that loop, compiled, as `draw(rng, at)`.

    A loop with `Linkable` options takes their links after its arguments. They are compiled apart, unless there is a
    Python function, whose exceptions could not pass a link. Any other coefficient is inlined, and reads its numbers
    from `banks`.

    An option is a `Coefficient`, a top-level `inline` function, or a literal. Options are compiled in and `arguments`
    are not, so whatever a sweep varies belongs in `arguments` or in `at`. With `vector_math`, expressions get a sine
    and a cosine that leave their loop vectorised.
    """

    def __init__(
        self, factory: Callable[..., Loop], *arguments: Any, vector_math: bool = False, **options: Any
    ) -> None:
        self.factory, self.arguments, self.options, self.vector_math = factory, arguments, options, vector_math
        self._parts: list[Function] = [
            part for option in options.values() if isinstance(option, Coefficient) for part in option.parts()
        ]
        self._callbacks = [part.callback for part in self._parts if part.callback]
        self._linkable = {name: option for name, option in options.items() if isinstance(option, links.Linkable)}
        self._ready: dict[tuple[Any, ...], tuple[Any, Array]] = {}
        self._linked = {} if self._callbacks else self._linkable

    @cached_property
    def slowdown(self) -> float:
        """1, or how much slower the loop is because a Python function keeps it from being compiled."""
        return 1 if all(callback.compiled for callback in self._callbacks) else _INTERPRETER_SLOWDOWN

    def __call__(self, rng: Generator, at: Array) -> Array:
        if self.slowdown > 1 or numba.config.DISABLE_JIT:
            return self.in_python(rng, at)
        state = rng.bit_generator.state
        run, addresses = self._ready_for(at)
        _, bank, numbers = self._module
        with banks.holding(bank, numbers) if len(numbers) else nullcontext():
            values = run(rng, at, self._with(addresses))
        if any(part.constant is None for part in self._parts) and not np.isfinite(values).all():
            rng.bit_generator.state = state
            if self.vector_math:  # perhaps only a huge angle
                return self._with_library_math()(rng, at)
            with suppress(_GaveUp):
                self._interpret(rng, at, _DIAGNOSIS_CALLS)  # raises at the expression and the point to blame
        return values

    def in_python(self, rng: Generator, at: Array) -> Array:
        """The same draw by the interpreter, which ends a few samples long before the compiler would begin them."""
        return self._interpret(rng, at, np.inf)

    def __getstate__(self) -> dict[str, Any]:
        """Machine code and addresses hold in this process alone."""
        return vars(self) | {"_ready": {}}

    def _ready_for(self, at: Array) -> tuple[Any, Array]:
        """The machine code and its links. Working out the arguments' types anew would outlast a short call."""
        layout = at.dtype, at.ndim, at.flags.c_contiguous, at.flags.f_contiguous, at.flags.writeable
        if layout not in self._ready:
            self._ready[layout] = self._machine_code(at), self._links()
        return self._ready[layout]

    def _with_library_math(self) -> "Kernel":
        other = copy.copy(self)
        other.vector_math = False
        for compiled_with_it in ("_formulas", "_module"):
            vars(other).pop(compiled_with_it, None)
        return other

    def _with(self, addresses: Array) -> tuple[Any, ...]:
        return (*self.arguments, addresses) if self._linkable else self.arguments

    @cached_property
    def _formulas(self) -> list[tuple[str, Array]]:
        """The source of each link, and its numbers."""
        formulas = []
        for option in self._linked.values():
            definitions, lines, numbers = option.formula()
            body = "".join(f"    {line}\n" for line in lines)
            formulas.append(
                (links.MODULE.format(overrides=self._overrides, definitions=definitions, body=body), numbers)
            )
        return formulas

    def _links(self) -> Array:
        addresses = []
        for source, numbers in self._formulas:
            with _compiling:
                if source not in _addresses:
                    run = _compiled[source, links.SIGNATURE] = self._compile(source, links.SIGNATURE)
                    _addresses[source] = links.address_of(run)
            addresses += [_addresses[source], numbers.ctypes.data]
        return np.array(addresses, float)

    @property
    def _overrides(self) -> str:
        return "from rmcx.compiling.vector_math import cos, sin\n" * self.vector_math

    def compute(self, data: Array) -> Array:
        """Run a loop that draws no random numbers."""
        return self(_UNUSED_STREAM, data)

    def _interpret(self, rng: Generator, at: Array, calls: float) -> Array:
        def counted(function: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any) -> Any:
                nonlocal calls
                if (calls := calls - 1) < 0:
                    raise _GaveUp
                return function(*arguments)

            return call

        options = {
            name: counted(option.interpreted()) if isinstance(option, Coefficient) else option
            for name, option in self.options.items()
        }
        token = building.set(None)
        try:
            with np.errstate(all="ignore"):
                return self.factory(**options)(rng, at, *self._with(_NO_LINKS))
        finally:
            building.reset(token)

    def _text(self, numbers: links.Numbers | None) -> str:
        """The module's source. The `numbers`, if any, take those out of the inlined formulas."""
        definitions = []
        for name, option in self.options.items():
            if name in self._linked:
                definitions.append(option.stub(f"the_{name}", list(self._linked).index(name)))
            elif isinstance(option, Coefficient):
                lines = option.source(f"the_{name}").splitlines(keepends=True)
                definitions += numbers.taken_from(lines) if numbers else lines
            elif callable(option):
                definitions.append(f"from {option.__module__} import {option.__name__} as the_{name}\n")
            else:
                definitions.append(f"the_{name} = {option!r}\n")
        return _MODULE.format(
            module=self.factory.__module__,
            factory=self.factory.__name__,
            overrides=links.STUB_IMPORTS if self._linked else self._overrides,
            definitions="".join(definitions),
            keywords=", ".join(f"{name}=the_{name}" for name in self.options),
        )

    @cached_property
    def _module(self) -> tuple[str, int, Array]:
        """Its source, its bank, and the numbers for that."""
        numbers = links.Numbers("number(BANK + {})")
        source = self._text(numbers)
        if self._callbacks or len(numbers.values) > banks.BANK_SIZE:
            return self._text(None), 0, _NO_LINKS
        bank = banks.bank_for(source)
        return f"BANK = {bank * banks.BANK_SIZE}\n{source}", bank, np.array(numbers.values)

    @property
    def _source(self) -> str:
        return self._module[0]

    @cached_property
    def _argument_types(self) -> Any:
        return numba.typeof(self._with(_NO_LINKS))

    def _machine_code(self, at: Array) -> Any:
        signature = _STREAM_TYPE, numba.typeof(at), self._argument_types
        with _compiling:
            if (key := (self._source, signature)) not in _compiled:
                _compiled[key] = self._compile(f"{self._source}\n# {signature}\n", signature)
            return _compiled[key].overloads[signature].entry_point

    def _compile(self, source: str, signature: tuple[Any, ...]) -> Any:
        for afresh in () if self._callbacks else (False, True):
            # A full disk, or another process at the same files, fails in many ways. Any other fault fails again below.
            with suppress(Exception):
                return cache.compiled(source, signature, afresh=afresh)
        namespace = {callback.name: callback.compiled for callback in self._callbacks}
        namespace["__name__"] = cache.module_name(source)
        exec(source.replace("@njit(cache=True", "@njit(cache=False"), namespace)
        namespace["run"].compile(signature)
        return namespace["run"]

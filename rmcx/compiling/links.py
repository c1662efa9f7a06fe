"""Compiles a walk and its formulas apart, so that a new formula leaves the walk as it is, and a new number both.

A formula becomes a function of addresses, `run(inputs, labels, outputs, numbers, count)`. The walk calls it through a
stub, which finds its address and that of its numbers in the last row of the table. Nothing is reassociated on either
side, so the results are those of one function that holds them all.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rmcx.arrays import Array

SIGNATURE = (types.intp,) * 5
PER_LINK = 2  # columns of the last row. Addresses are below 2^53, so floats hold them exactly
RESULTS = 64  # the first column of that row to which a formula may write

MODULE = """\
from numba import carray, njit
from rmcx.compiling.scalar_functions import ON_NUMBERS
from rmcx.compiling.jit import inline
from rmcx.compiling.links import pointer
from rmcx.compiling.vector_math import in_whole_vectors

globals().update(ON_NUMBERS)
{overrides}{definitions}
@njit(cache=True, nogil=True, error_model="numpy")
def run(inputs, labels, outputs, numbers, count):
    numbers = pointer(numbers)
{body}    return 0
"""
STUB_IMPORTS = "from rmcx.compiling.links import address, call\n"

_FLOAT = r"\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)"
_NUMBER = re.compile(rf"\(-?{_FLOAT}\)|(?<![\w.]){_FLOAT}")
_OF_OUR_OWN = ("0.0", "1.0", repr(float(np.finfo(float).eps)))  # a user's are in brackets
_POWERS = ("**", "pow(")  # the compiler has quicker ways for those whose numbers it knows


class Formula(NamedTuple):
    """The source of `run`'s body and of the functions that it calls, and the numbers that they read."""

    definitions: str
    body: list[str]
    numbers: Array


@runtime_checkable
class Linkable(Protocol):
    """A coefficient that takes a walk's table."""

    def stub(self, name: str, link: int) -> str:
        """The source of the function `name`, which calls that link. It must not depend on any formula."""

    def formula(self) -> Formula: ...


@dataclass
class Numbers:
    """Takes the numbers out of source lines. `form` makes the text that stands for one from its index."""

    form: str
    values: list[float] = field(default_factory=list)

    def name_for(self, value: float) -> str:
        self.values.append(value)
        return self.form.format(len(self.values) - 1)

    def _replacement(self, match: re.Match[str]) -> str:
        return match[0] if match[0] in _OF_OUR_OWN else self.name_for(float(match[0].strip("()")))

    def taken_from(self, lines: Iterable[str]) -> list[str]:
        return [
            line if any(power in line for power in _POWERS) else _NUMBER.sub(self._replacement, line) for line in lines
        ]


def address_of(run: Any) -> int:
    """Of a compiled formula, as C would call it."""
    return types.CompileResultWAP(run.overloads[SIGNATURE]).__wrapper_address__()


@intrinsic
def pointer(typing: Any, number: Any) -> Any:
    to_floats = types.CPointer(types.float64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(to_floats))

    return to_floats(types.intp), generate


@intrinsic
def address(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """Of `table[row, column]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        entry = cgutils.get_item_pointer(context, builder, table, array, arguments[1:], wraparound=True)
        return builder.ptrtoint(entry, cgutils.intp_t)

    return types.intp(table, types.intp, types.intp), generate


@intrinsic
def call(typing: Any, run: Any, inputs: Any, labels: Any, outputs: Any, numbers: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(cgutils.intp_t, [cgutils.intp_t] * len(SIGNATURE))
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.intp(types.intp, *SIGNATURE), generate


def calling(link: int, table: str, inputs: str, labels: str, outputs: str, count: str) -> str:
    """A stub's line that calls that link."""
    run, numbers = (f"int({table}[-1, {PER_LINK * link + k}])" for k in range(PER_LINK))
    return f"call({run}, {inputs}, {labels}, {outputs}, {numbers}, {count})"

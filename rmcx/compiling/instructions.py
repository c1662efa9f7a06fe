"""Single instructions of the processor, and hints to it, for kernels. In Python, each is an ordinary function."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

F = TypeVar("F", bound=Callable[..., Any])

_VECTOR_BYTES = 64  # what the widest register holds
_TO_READ_AND_KEEP = (0, 3, 1)  # the options of LLVM's prefetch


def _compiled_as(generate: Callable[..., Any], typer: Callable[..., Any]) -> Callable[[F], F]:
    """`generate` writes the instruction, and `typer` gives its signature. Nothing is compiled for it apart."""

    def register(function: F) -> F:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return register


def _fuse(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fma(*arguments)


@_compiled_as(_fuse, lambda a, b, c: types.float64(*[types.float64] * 3))
def fma(a: float, b: float, c: float) -> float:
    """a b + c, rounded once."""
    return float(Fraction(a) * Fraction(b) + Fraction(c)) if math.isfinite(a * b + c) else a * b + c


@_compiled_as(_fuse, lambda a, b, c: types.float32(*[types.float32] * 3))
def single_fma(a: np.float32, b: np.float32, c: np.float32) -> np.float32:
    """The same in single precision."""
    return np.float32(float(a) * float(b) + float(c))


def _add_freely(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=["reassoc"])


@_compiled_as(_add_freely, lambda total, term: types.float64(types.float64, types.float64))
def add_in_any_order(total: float, term: float) -> float:
    """It lets a sum be vectorised. The last digits then depend on the kind of processor."""
    return total + term


def _count(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


@_compiled_as(_count, lambda word: types.int64(types.int64))
def count_ones(word: int) -> int:
    return int(word).bit_count()


def _widen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own `add` knows only a few
    builder.function.attributes.alignstack = _VECTOR_BYTES  # or each spilled vector spans two lines of the cache
    return arguments[0]


@_compiled_as(_widen, lambda count: types.int64(types.int64))
def widely(count: int) -> int:
    """`count` itself. The loops of a function that calls this take the widest vectors that the processor has.

    On Intel's processors, LLVM would otherwise use half of each register. The results are the same.
    """
    return count


def _reserve(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, length = signature.return_type, signature.args[1].literal_value
    element, array = context.get_data_type(kind.dtype), context.make_array(kind)(context, builder)
    with builder.goto_entry_block():
        data = builder.alloca(element, length)
    data.align = _VECTOR_BYTES
    count, size = (context.get_constant(types.intp, each) for each in (length, context.get_abi_sizeof(element)))
    context.populate_array(array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()


def _of_scratch(element: Any, length: Any) -> Any:
    return types.Array(element.instance_type, 1, "C") if isinstance(length, types.IntegerLiteral) else None


@_compiled_as(_reserve, _of_scratch)
def scratch(element: type, length: int) -> Any:
    """A small array on the stack, for the function that calls this to work in. Its length must be a constant."""
    return np.empty(length, element)


def _fetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, number = context.make_array(signature.args[0])(context, builder, arguments[0]).data, ir.IntType(32)
    address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    builder.call(function, [address, *map(number, _TO_READ_AND_KEEP)])
    return context.get_dummy_value()


@_compiled_as(_fetch, lambda array, index: types.void(array, types.int64))
def prefetch(array: Any, index: Any) -> None:
    """Asks the processor to fetch that entry into its cache. The index need not be valid."""


def _interpolate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, near, far, share, out, at = arguments
    four, lane = ir.VectorType(ir.FloatType(), 4), ir.IntType(32)

    def address(array: Any, index: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, array).data
        return builder.bitcast(builder.gep(data, [index]), four.as_pointer())

    first, second = (builder.load(address(table, index), align=4) for index in (near, far))
    shares = builder.insert_element(four(None), share, lane(0))
    shares = builder.shuffle_vector(shares, shares, ir.VectorType(lane, 4)([0] * 4))
    change = builder.fmul(shares, builder.fsub(second, first))
    builder.store(builder.fadd(first, change), address(out, at), align=4)
    return context.get_dummy_value()


def _of_interpolation(table: Any, near: Any, far: Any, share: Any, out: Any, at: Any) -> Any:
    return types.void(table, types.int64, types.int64, types.float32, table, types.int64)


@_compiled_as(_interpolate, _of_interpolation)
def interpolate_four(table: Any, near: int, far: int, share: float, out: Any, at: int) -> None:
    """Between the four float32 from `near` on and those from `far` on, all at once, into `out` from `at` on."""
    out[at : at + 4] = table[near : near + 4] + share * (table[far : far + 4] - table[near : near + 4])

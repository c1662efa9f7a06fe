"""Single instructions of the processor, and hints to it, for kernels. In Python, each is an ordinary function."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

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
    table, near, far, u, v = arguments
    data, four = context.make_array(signature.args[0])(context, builder, table).data, ir.VectorType(ir.FloatType(), 4)

    def shuffled(vector: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), 4), order))

    def between(first: Any, second: Any, share: Any) -> Any:
        shares = builder.insert_element(four(None), builder.fptrunc(share, four.element), ir.IntType(32)(0))
        return builder.fadd(first, builder.fmul(shuffled(shares, [0] * 4), builder.fsub(second, first)))

    rows = [builder.load(builder.bitcast(builder.gep(data, [at]), four.as_pointer()), align=4) for at in (near, far)]
    row = between(rows[0], rows[1], u)
    pair = between(row, shuffled(row, [2, 3, 2, 3]), v)
    parts = [builder.fpext(builder.extract_element(pair, ir.IntType(32)(k)), ir.DoubleType()) for k in range(2)]
    return context.make_tuple(builder, signature.return_type, parts)


_PAIR = types.UniTuple(types.float64, 2)


@_compiled_as(_interpolate, lambda table, near, far, u, v: _PAIR(table, *[types.int64] * 2, *[types.float64] * 2))
def bilinear_pair(table: Any, near: int, far: int, u: float, v: float) -> tuple[float, float]:
    """Interpolates between four pairs of float32 at once: those at `near` and `far` by u, and the next ones by v."""
    row = table[near : near + 4] + u * (table[far : far + 4] - table[near : near + 4])
    first, second = row[:2] + v * (row[2:] - row[:2])
    return float(first), float(second)

"""Single instructions of the processor, and hints to it, for kernels. In Python, each is an ordinary function."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

F = TypeVar("F", bound=Callable[..., Any])

WORD_BITS = 64
GATHERED = 8
_VECTOR_BYTES = 64  # what the widest register holds
# The shuffles that transpose two 4 × 4 matrices side by side. Left to itself, LLVM takes three times as many.
_UNPACK_SINGLES = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)
_UNPACK_PAIRS = (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)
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


def _compare(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values, first, threshold = arguments
    own, lane = context.get_data_type(signature.args[0].dtype), ir.IntType(32)
    address = builder.gep(context.make_array(signature.args[0])(context, builder, values).data, [first])
    doubles = ir.VectorType(ir.DoubleType(), WORD_BITS)
    loaded = builder.load(builder.bitcast(address, ir.VectorType(own, WORD_BITS).as_pointer()), align=4)
    limits = builder.insert_element(doubles(None), threshold, lane(0))
    limits = builder.shuffle_vector(limits, limits, ir.VectorType(lane, WORD_BITS)(None))
    flags = builder.fcmp_unordered("<", builder.fpext(loaded, doubles), limits)
    return builder.bitcast(flags, ir.IntType(WORD_BITS))


@_compiled_as(_compare, lambda values, first, threshold: types.int64(values, types.int64, types.float64))
def bits_below(values: Any, first: int, threshold: float) -> int:
    """A bit for each of the 64 values from `first` on, which is set if the value is below the threshold or is NaN."""
    flags = ~(values[first : first + WORD_BITS].astype(float) >= threshold)
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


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


def _gather(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first, offset, out = arguments[2:]
    lane = ir.IntType(32)

    def address(number: int, index: Any, kind: Any) -> Any:
        data = context.make_array(signature.args[number])(context, builder, arguments[number]).data
        return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())

    def shuffled(pair: Sequence[Any], order: Sequence[int]) -> Any:
        return builder.shuffle_vector(*pair, ir.VectorType(lane, len(order))(list(order)))

    starts = (builder.load(address(1, builder.add(first, first.type(w)), lane)) for w in range(GATHERED))
    indices = (builder.add(builder.zext(start, offset.type), offset) for start in starts)
    parts = [builder.load(address(0, index, ir.VectorType(lane, 4)), align=4) for index in indices]
    rows = [shuffled(parts[w::4], range(GATHERED)) for w in range(4)]
    rows = [shuffled(pair, order) for pair in (rows[:2], rows[2:]) for order in _UNPACK_SINGLES]
    rows = [shuffled(pair, order) for pair in (rows[::2], rows[1::2]) for order in _UNPACK_PAIRS]
    length = context.make_array(signature.args[4])(context, builder, out).nitems
    for k, row in enumerate(rows):
        place = builder.add(first, builder.mul(builder.udiv(length, first.type(4)), first.type(k)))
        builder.store(row, address(4, place, row.type), align=4)
    return context.get_dummy_value()


def _of_gathering(table: Any, starts: Any, first: Any, offset: Any, out: Any) -> Any:
    return types.void(table, starts, types.int64, types.int64, out)


@_compiled_as(_gather, _of_gathering)
def gather_fours(table: Any, starts: Any, first: int, offset: int, out: Any) -> None:
    """For eight `starts` from `first` on: the four words from start + `offset` on, one to each quarter of `out`."""
    lanes = slice(first, first + GATHERED)
    out.reshape(4, -1)[:, lanes] = table.ravel()[starts[lanes] + offset + np.arange(4)[:, None]]

"""Keeps the numbers of a formula out of the machine code of a loop that has the formula inlined.

Such a formula gets no arguments but its variables, so it reads its numbers from a bank in this process's memory. Loops
whose sources differ only in numbers share one bank, and take turns with it.
"""

import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from rmcx.arrays import Array

BANKS, BANK_SIZE = 256, 256
_SYMBOL = "rmcx_numbers"
_numbers = np.zeros((BANKS, BANK_SIZE))
_users = [0] * BANKS
_turn = threading.Condition()
binding.add_symbol(_SYMBOL, _numbers.ctypes.data)


def bank_for(source: str) -> int:
    return zlib.crc32(source.encode()) % BANKS


@contextmanager
def holding(bank: int, numbers: Array) -> Iterator[None]:
    """Any number of threads may hold a bank at once, if they want the same numbers in it."""
    with _turn:
        _turn.wait_for(lambda: not _users[bank] or _numbers[bank, : len(numbers)].tobytes() == numbers.tobytes())
        _numbers[bank, : len(numbers)] = numbers
        _users[bank] += 1
    try:
        yield
    finally:
        with _turn:
            _users[bank] -= 1
            _turn.notify_all()


@intrinsic
def number(typing: Any, index: Any) -> Any:
    """That one of all the banks' numbers. It cannot change during a call, so a loop reads it once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module, kind = builder.module, ir.ArrayType(ir.DoubleType(), _numbers.size)
        banks = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, kind, _SYMBOL)
        value = builder.load(builder.gep(banks, [ir.IntType(32)(0), arguments[0]]))
        value.set_metadata("invariant.load", module.add_metadata([]))
        return value

    return types.float64(types.intp), generate

"""Sorted walks: Array-RQMC, after Ho and Owen, Walk on spheres and Array-RQMC.

A crowd of walkers steps together. Before each step, those that are left are sorted along a curve, and the walker of
rank i gets the uniforms frac(U + i a), with a fresh U for each. So every walker alone makes an exact walk, and the
crowd's mean is unbiased. But neighbours go opposite ways, so their errors cancel: in the plane, the variance of the
mean falls almost like 1/n². The walkers depend on each other, and only independent crowds give an error bar.
"""

import copy
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.curves import MOST_AXES, curve
from rmcx.compiling.jit import helper, inline
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.compiling.links import RESULTS

SORTED = RESULTS - 1  # the column of a table's last row that says whether its walkers are sorted
# The first entries of a. Each is far from any simple fraction, and so are their small sums and differences.
_STRIDES = ((5**0.5 - 1) / 2, 2**0.5 - 1, (13**0.5 - 3) / 2, 3**0.5 - 1, 7**0.5 - 2, 6**0.5 - 2)
_FIRST_PRIME = 17  # the later entries are the roots of primes from here on
_thread = threading.local()


class Order(NamedTuple):
    """How the walkers are sorted, if `axes` is not 0. The walk is abandoned once `halt[0]` is set."""

    axes: int
    table: Array
    strides: Array
    halt: Array


def halt_on(flag: Array) -> None:
    """From now on, this thread's walks return at once if `flag[0]` is set. Their results are then void."""
    _thread.halt = flag


@cache
def strides(count: int) -> Array:
    primes: list[int] = []
    candidate = _FIRST_PRIME
    while len(_STRIDES) + len(primes) < count:
        if all(candidate % factor for factor in range(2, int(candidate**0.5) + 1)):
            primes.append(candidate)
        candidate += 1
    return np.array([*_STRIDES, *np.sqrt(primes) % 1])[:count]


def order_for(axes: int, uniforms: int) -> Order:
    """For walkers that take at most so many `uniforms` per step."""
    axes = min(axes, MOST_AXES)
    table = curve(axes) if axes else np.zeros((0, 0), np.uint32)
    return Order(axes, table, strides(uniforms), getattr(_thread, "halt", np.zeros(1, bool)))


class WalkKernel(Kernel):
    """A `Kernel` of the lane driver. Its walks are independent, unless they are taken `together`.

    A crowd is sorted by the first `axes` rows of its walkers.
    """

    _OTHER_UNIFORMS = 8  # per step, beyond two per axis

    def __init__(self, factory: Callable[..., Loop], columns: int, given: Any, *, axes: int, **options: Any) -> None:
        super().__init__(factory, columns, given, **options)
        self._axes, self._is_sorted = axes, False

    def together(self) -> "WalkKernel":
        """The same machine code, for which the rows of one call are one crowd."""
        other = copy.copy(self)
        other._is_sorted = True
        return other

    def _with(self, addresses: Array) -> tuple[Any, ...]:
        order = order_for(self._axes * self._is_sorted, 2 * self._axes + self._OTHER_UNIFORMS)
        return (*self.arguments, order, addresses)


@inline
def is_sorted(S: Array) -> bool:
    return S[-1, SORTED] != 0


@inline
def extra(rng: Generator, S: Array, row: int, w: int) -> float:
    """The uniform of a row among a walk's `extras`."""
    return S[row, w] if is_sorted(S) else rng.random()


@helper
def put(S: Array, samples: Array, lanes: int, kept: Array, crowd: Array, first: int) -> None:
    """The `kept` rows of each lane, and then its sample, go to a column of the `crowd`, from the `first` on."""
    for k in range(len(kept)):
        row = kept[k]
        for w in range(lanes):
            crowd[k, np.uint64(first + w)] = S[row, w]
    for w in range(lanes):
        crowd[len(kept), np.uint64(first + w)] = np.int32(samples[w])


@helper
def take(S: Array, samples: Array, lanes: int, kept: Array, crowd: Array, order: Array, first: int) -> None:
    """The reverse, for the walkers from the rank `first` on."""
    for k in range(len(kept)):
        row = kept[k]
        for w in range(lanes):
            S[row, w] = crowd[k, order[np.uint64(first + w)]]
    for w in range(lanes):
        samples[w] = int(crowd[len(kept), order[np.uint64(first + w)]])


@helper
def deal(S: Array, lanes: int, plan: Array, strides: Array, shifts: Array, first: int) -> None:
    """The uniforms of the ranks from `first` on. A row of the `plan` has a row of S, and whether that is an angle.

    Any other is folded, which keeps it uniform, and takes the jump out of whatever depends on it.
    """
    for k in range(len(plan)):
        row, is_angle, stride = np.uint64(plan[k, 0]), plan[k, 1], strides[k]
        start = (shifts[k] + first * stride) % 1
        for w in range(lanes):
            u = start + np.int32(w) * stride
            u -= np.floor(u)
            S[row, w] = u if is_angle else min(abs(2 * u - 1), 1 - 2.0**-53)

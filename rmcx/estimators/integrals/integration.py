"""Plain, antithetic, importance, stratified and Sobol sampling over a box. All are unbiased; work is calls of f.

`plain`, `antithetic`, `control_variate` and `importance` draw one sample at a time, and converge at order -1/2.
`stratified` and `sobol` spread `size` dependent points evenly, which converges faster for a smooth f of few variables.
One draw of theirs is a whole replicate, so that the error comes from independent replicates.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.estimators.integrals.nets import Net
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator

_BINS = 64
UNIFORM_SHARE = 0.1
SOBOL_DIMENSIONS = 21_201  # as far as SciPy's table of direction numbers goes


@dataclass(frozen=True)
class BoxIntegral:
    """∫ f over `box`, whose rows are (low, high). Called on points of the unit cube, it gives volume · f."""

    f: Function
    box: Array

    @property
    def dimension(self) -> int:
        return len(self.box)

    @property
    def block(self) -> int:
        """How many points to hold at once: a power of 2."""
        return 1 << max(4, 16 - self.dimension.bit_length())

    def __call__(self, unit: Array) -> Array:
        low, width = self.box[:, 0], self.box[:, 1] - self.box[:, 0]
        return np.prod(width) * self.f(*(low[:, None] + width[:, None] * unit.T))

    def estimator(self, draw: Callable[..., Array], *arguments: object, calls: int = 1, setup: float = 0) -> Estimator:
        nanoseconds = setup + calls * (10 + 8 * self.dimension + self.f.nanoseconds)
        return Estimator(partial(draw, self, *arguments), columns(0), nanoseconds, batch=calls)


def plain(integral: BoxIntegral) -> Estimator:
    return integral.estimator(_plain)


def _plain(integral: BoxIntegral, rng: Generator, at: Array) -> Array:
    return columns(integral(rng.random((len(at), integral.dimension))), 1)


def antithetic(integral: BoxIntegral) -> Estimator:
    """The mean of f at a point and at its mirror image. It gains most on a monotone f, and loses on a symmetric one."""
    return integral.estimator(_antithetic, calls=2)


def _antithetic(integral: BoxIntegral, rng: Generator, at: Array) -> Array:
    U = rng.random((len(at), integral.dimension))
    return columns((integral(U) + integral(1 - U)) / 2, 2)


def control_variate(integral: BoxIntegral, control: Function, known: float) -> Estimator:
    """Only f - `control` is sampled, and the control's `known` integral is added."""
    return integral.estimator(_controlled, BoxIntegral(control, integral.box), known)


def _controlled(integral: BoxIntegral, control: BoxIntegral, known: float, rng: Generator, at: Array) -> Array:
    U = rng.random((len(at), integral.dimension))
    return columns(integral(U) - control(U) + known, 1)


def _cells_per_axis(size: int, dimension: int) -> list[int]:
    """Whole numbers whose product is `size`, as equal as its prime factors allow."""
    factors, factor = [], 2
    while factor * factor <= size:
        while size % factor == 0:
            factors.append(factor)
            size //= factor
        factor += 1
    cells = [1] * dimension
    for factor in sorted([*factors, size], reverse=True):
        cells[cells.index(min(cells))] *= factor
    return cells


def _stratified_points(integral: BoxIntegral, size: int, rng: Generator) -> Iterator[Array]:
    cells = _cells_per_axis(size, integral.dimension)
    for start in range(0, size, integral.block):
        index = np.arange(start, min(start + integral.block, size))
        U = rng.random((len(index), integral.dimension))
        for axis, count in enumerate(cells):
            if count > 1:
                index, cell = np.divmod(index, count)
                U[:, axis] = (cell + U[:, axis]) / count
        yield U


def sobol_points(dimension: int, size: int, rng: Generator, block: int) -> Iterator[Array]:
    """The first `size` points of a net, as rows, in blocks of a power of 2."""
    net = Net(dimension, (size - 1).bit_length(), np.empty((dimension, 0, 4)), block.bit_length() - 1)
    for first, points in zip(range(0, size, block), net.blocks(rng), strict=False):
        yield points[:-1, : size - first].T


def _sobol_points(integral: BoxIntegral, size: int, rng: Generator) -> Iterator[Array]:
    return sobol_points(integral.dimension, size, rng, integral.block)


def _replicates(
    integral: BoxIntegral, points: Callable[..., Iterator[Array]], size: int, rng: Generator, at: Array
) -> Array:
    return columns([sum(integral(U).sum() for U in points(integral, size, rng)) / size for _ in at], size)


def stratified(integral: BoxIntegral, size: int) -> Estimator:
    """One uniform point in each of `size` equal cells. The RMSE is of order -1/2 - 1/d for a smooth f."""
    return integral.estimator(_replicates, _stratified_points, size, calls=size, setup=3e4)


def sobol(integral: BoxIntegral, size: int) -> Estimator:
    """The first `size` points of a scrambled Sobol sequence: order up to -3/2 for a smooth f, at powers of 2."""
    return integral.estimator(_replicates, _sobol_points, size, calls=size, setup=2e5 + 2e4 * integral.dimension)


def marginals(integral: BoxIntegral) -> Estimator:
    """A pilot for `importance`: rows (|f|, the point in the unit cube)."""
    return integral.estimator(_marginals)


def _marginals(integral: BoxIntegral, rng: Generator, at: Array) -> Array:
    U = rng.random((len(at), integral.dimension))
    return np.column_stack([np.abs(integral(U)), U])


def bin_probabilities(pilot: Array) -> Array:
    """A histogram per axis, which follows the marginal of the `pilot`'s values."""
    mass = np.array([np.bincount((U * _BINS).astype(int), pilot[:, 0], _BINS) for U in pilot[:, 1:].T])
    hits = np.array([np.bincount((U * _BINS).astype(int), minlength=_BINS) for U in pilot[:, 1:].T])
    height = mass / np.maximum(hits, 1) if mass.any() else np.ones_like(mass)
    return height / height.sum(axis=1, keepdims=True)


def importance(integral: BoxIntegral, probabilities: Array) -> Estimator:
    """Samples from a product of histograms. A tenth of the points stay uniform, so no weight exceeds 10."""
    return integral.estimator(_importance, probabilities, setup=40 * integral.dimension)


def _importance(integral: BoxIntegral, probabilities: Array, rng: Generator, at: Array) -> Array:
    n = len(at)
    uniform = rng.random(n) < UNIFORM_SHARE
    U, density = rng.random((n, integral.dimension)), np.ones(n)
    for axis, p in enumerate(probabilities):
        cell = np.where(uniform, rng.integers(_BINS, size=n), rng.choice(_BINS, n, p=p))
        U[:, axis] = (cell + U[:, axis]) / _BINS
        density *= p[cell] * _BINS
    return columns(integral(U) / (UNIFORM_SHARE + (1 - UNIFORM_SHARE) * density), 1)

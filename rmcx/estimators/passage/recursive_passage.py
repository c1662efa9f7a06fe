"""First passage from a convex region by exits from triangles: Pinillo Esquivel, Examples 4.2.8 and 4.2.11.

At (t, x), the triangle of scale s has the corners (t, x ± s) and (t + s², x). In a convex region it fits if its corners
do. The walker leaves the largest triangle that fits, by a scaled exit from the unit triangle, until s is below the
accuracy ε. The bias is of order ε, at a cost of order ln(1/ε). Work is counted in triangles.

Unit exits are exact (`triangle_exit`), or are drawn from a pool of Euler samples. A pool adds its own bias, and noise
that more passages from it do not reduce.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.estimators.passage.euler_passage import overshooting
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.passage.triangle_exit import triangle_exit_time
from rmcx.expressions.scopes import Scope
from rmcx.statistics.sources import Estimator

_TRIANGLE = Region(Scope().function("lower", "t - 1", "t"), Scope().function("upper", "1 - t", "t"), 1.0)


def triangle_samples(dt: float, *, trace: bool = False) -> Estimator:
    """What a pool is made of: Euler exits from the unit triangle, or with `trace` their whole paths."""
    return overshooting(_TRIANGLE, 0.0, dt, trace=trace)


def _estimator(region: Region, at: Array, *arguments: Any) -> Estimator:
    draw = Kernel(_recursive, region.horizon, *arguments, lower=region.lower, upper=region.upper)
    return Estimator(draw, at, 400 * np.log(2 + region.size / at[:, 1]))


def exact(region: Region, start: Values, accuracy: Values, coarse: float = 0.0) -> Estimator:
    """One point per (start, ε). A sample is (τ, W_τ), the same for the first stop at the accuracy `coarse`, and work.

    The last position is moved onto the nearest edge of the region.
    """
    return _estimator(region, columns(start, accuracy), np.empty((0, 2)), 1.0, float(coarse), False)


def from_pool(
    region: Region, start: Values, accuracy: Values, pool: Array, factor: float, *, trace: bool = False
) -> Estimator:
    """As `exact`, from the exits (t, x) in `pool` and without the last move. `factor` < 1 leaves room for overshoots.

    With `trace` the rows are (piece, index in the pool, scale, t, x), with the position after each piece.
    """
    return _estimator(region, columns(start, accuracy), np.ascontiguousarray(pool[:, :2]), float(factor), 0.0, trace)


def stitch(pool_paths: list[Array], start: float, indices: Array, scales: Array) -> list[Array]:
    """The pieces, as rows (t, x), of the path that is stored as `indices` into the pool and `scales`."""
    pieces, position = [], np.array([0.0, start])
    for index, scale in zip(indices, scales, strict=True):
        pieces.append(position + pool_paths[int(index)][:, :2] * [scale**2, scale])
        position = pieces[-1][-1]
    return pieces


def _recursive(lower: Any, upper: Any) -> Loop:
    @inline
    def holds(t: float, x: float, horizon: float) -> bool:
        return t <= horizon and lower(t) <= x <= upper(t)

    @inline
    def largest_scale(t: float, x: float, horizon: float) -> float:
        """To within 1%. It is 0 or less outside, where an overshoot may have gone and the barriers may be undefined."""
        if t >= horizon:
            return 0.0
        high = min(x - lower(t), upper(t) - x, np.sqrt(horizon - t))
        if not high > 0 or holds(min(t + high * high, horizon), x, horizon):
            return high
        low = high / 2
        while not holds(t + low * low, x, horizon):
            low, high = low / 2, low
        for _ in range(7):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(t + middle * middle, x, horizon) else (low, middle)
        return low

    @inline
    def nearest_edge(t: float, x: float, horizon: float) -> tuple[float, float]:
        if t >= horizon:
            return horizon, x
        scale, below, above = largest_scale(t, x, horizon), x - lower(t), upper(t) - x
        if scale < min(below, above):  # the apex is what does not fit
            if holds(horizon, x, horizon):
                return horizon, x
            t = min(t + scale * scale, horizon)
        return t, lower(t) if x - lower(t) < upper(t) - x else upper(t)

    @kernel
    def loop(
        rng: Generator, at: Array, horizon: float, pool: Array, factor: float, coarse: float, trace: bool
    ) -> Array:
        out, log = np.empty((len(at), 5)), [0.0][:0]
        for sample in range(len(at)):
            t, x, pieces = 0.0, at[sample, 0], 0
            for column, accuracy in ((2, max(coarse, at[sample, 1])), (0, at[sample, 1])):
                scale = largest_scale(t, x, horizon)
                while scale > accuracy:
                    if len(pool):
                        index = int(rng.random() * len(pool))
                        dt, dx = pool[index, 0], pool[index, 1]
                    else:
                        index, dt = -1, triangle_exit_time(rng)
                        dx = 1 - dt if rng.random() < 0.5 else dt - 1
                    scale *= factor
                    t, x = t + scale * scale * dt, x + scale * dx
                    if trace:
                        log.extend([float(pieces), float(index), scale, t, x])
                    scale, pieces = largest_scale(t, x, horizon), pieces + 1
                out[sample, column], out[sample, column + 1] = (t, x) if len(pool) else nearest_edge(t, x, horizon)
            out[sample, 4] = pieces
        return np.array(log).reshape(-1, 5) if trace else out

    return loop

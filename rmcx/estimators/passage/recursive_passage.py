"""First passage from a convex region by exits from triangles: Pinillo Esquivel, Examples 4.2.8 and 4.2.11.

At (t, x), the triangle of scale s has the corners (t, x ± s) and (t + s², x). In a convex region it fits if its corners
do. The walker leaves the largest triangle that fits, by a scaled exit from the unit triangle, until s is below the
accuracy ε. The bias is of order ε, at a cost of order ln(1/ε). Work is counted in triangles.

Unit exits are exact (`triangle_exit`), or are drawn from a pool of Euler samples. A pool adds its own bias, and noise
that more passages from it do not reduce.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, as_samples, columns, lanes_where
from rmcx.compiling.formulas import Formulas
from rmcx.estimators.passage.euler_passage import overshooting
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.passage.triangle_exit import triangle_exits
from rmcx.expressions.scopes import Scope
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.traces import Trace
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk

_BISECTIONS = 7  # of a scale, which leaves it within 1%
_TRIANGLE = Region(Scope().function("lower", "t - 1", "t"), Scope().function("upper", "1 - t", "t"), 1.0)


def triangle_samples(dt: float, *, trace: bool = False) -> Estimator:
    """What a pool is made of: Euler exits from the unit triangle, or with `trace` their whole paths."""
    return overshooting(_TRIANGLE, 0.0, dt, trace=trace)


class _Triangles:
    """The triangles that fit into a convex region."""

    def __init__(self, region: Region) -> None:
        self._barriers, self._horizon = Formulas((region.lower, region.upper)), region.horizon

    def _heights(self, t: Array) -> Array:
        """Beyond the horizon, where an overshoot may have gone, the barriers may be undefined."""
        return self._barriers(np.minimum(t, self._horizon)[None])

    def _holds(self, t: Array, x: Array) -> Array:
        """Whether the points are between the barriers."""
        lower, upper = self._heights(t)
        return (lower <= x) & (x <= upper)

    def largest_scale(self, t: Array, x: Array) -> Array:
        """To within 1%. It is 0 or less outside."""
        lower, upper = self._heights(t)
        scale = np.minimum(np.minimum(x - lower, upper - x), np.sqrt(np.maximum(self._horizon - t, 0)))
        if len(misfits := lanes_where((scale > 0) & ~self._holds(t + scale**2, x))):
            scale[misfits] = self._with_apex_inside(t[misfits], x[misfits], scale[misfits])
        return scale

    def _with_apex_inside(self, t: Array, x: Array, too_large: Array) -> Array:
        """By halving, and then by bisection."""
        scale, misfits = too_large / 2, np.arange(len(t))
        while len(misfits := misfits[~self._holds(t[misfits] + scale[misfits] ** 2, x[misfits])]):
            scale[misfits] /= 2
        width = scale.copy()
        for _ in range(_BISECTIONS):
            width /= 2
            scale += width * self._holds(t + (scale + width) ** 2, x)
        return scale

    def nearest_edge(self, t: Array, x: Array) -> tuple[Array, Array]:
        scale, (lower, upper) = self.largest_scale(t, x), self._heights(t)
        is_at_apex = scale < np.minimum(x - lower, upper - x)  # that corner is what does not fit
        is_at_horizon = (t >= self._horizon) | is_at_apex & self._holds(np.full(len(t), self._horizon), x)
        t = np.where(is_at_horizon, self._horizon, np.minimum(t + is_at_apex * scale**2, self._horizon))
        lower, upper = self._heights(t)
        return t, np.where(is_at_horizon, x, np.where(x - lower < upper - x, lower, upper))


@dataclass(frozen=True)
class _Passages(Walk):
    """The exits are those of the `pool`, as a row of times and a row of positions; or else exact."""

    triangles: _Triangles
    pool: Array | None = None
    factor: float = 1.0
    coarse: float = 0.0
    is_traced: bool = False

    def _walk(self, rng: Generator, walkers: Wavefront, trace: Trace) -> Array:
        """Until no triangle of the walkers' accuracy fits. Returns a row (t, x) for each, where it ends."""
        t, x = walkers.position
        while n := walkers.next_round():
            walkers.scale[:n] = self.triangles.largest_scale(t[:n], x[:n])
            n = walkers.retire(walkers.scale - walkers.accuracy)
            if self.pool is None:
                indices, (dt, dx) = np.full(n, -1), triangle_exits(rng, n)
            else:
                indices = rng.integers(self.pool.shape[1], size=n)
                dt, dx = self.pool[:, indices]
            scale = self.factor * walkers.scale[:n]
            t[:n] += scale**2 * dt
            x[:n] += scale * dx
            if self.is_traced:
                trace.add(walkers.steps + walkers.round, indices, scale, walkers.position)
        t, x = walkers.ended.position.copy()
        return as_samples(*(self.triangles.nearest_edge(t, x) if self.pool is None else (t, x)))

    def __call__(self, rng: Generator, at: Array) -> Array:
        starts, accuracy = at.T
        first = np.maximum(accuracy, self.coarse)
        walkers, _ = self.start(rng, np.array([0 * starts, starts]), accuracy=first, scale=0.0)
        trace = Trace(walkers, 5)
        fine_stop = coarse_stop = self._walk(rng, walkers, trace)
        if self.coarse:
            walkers.ended.accuracy[:] = accuracy
            walkers.restart()
            fine_stop = self._walk(rng, walkers, trace)
        return trace.paths if self.is_traced else np.hstack([fine_stop, coarse_stop, as_samples(walkers.ended.steps)])


def _estimator(region: Region, at: Array, **options: Any) -> Estimator:
    return Estimator(_Passages(_Triangles(region), **options), at, 400 * np.log(2 + region.size / at[:, 1]))


def exact(region: Region, start: Values, accuracy: Values, coarse: float = 0.0) -> Estimator:
    """One point per (start, ε). A sample is (τ, W_τ), the same for the first stop at the accuracy `coarse`, and work.

    The last position is moved onto the nearest edge of the region.
    """
    return _estimator(region, columns(start, accuracy), coarse=coarse)


def from_pool(
    region: Region, start: Values, accuracy: Values, pool: Array, factor: float, *, trace: bool = False
) -> Estimator:
    """As `exact`, from the exits (t, x) in `pool` and without the last move. `factor` < 1 leaves room for overshoots.

    With `trace` the rows are (piece, index in the pool, scale, t, x), with the position after each piece.
    """
    return _estimator(region, columns(start, accuracy), pool=pool[:, :2].T, factor=factor, is_traced=trace)


def stitch(pool_paths: list[Array], start: float, indices: Array, scales: Array) -> list[Array]:
    """The pieces, as rows (t, x), of the path that is stored as `indices` into the pool and `scales`."""
    pieces, position = [], np.array([0.0, start])
    for index, scale in zip(indices, scales, strict=True):
        pieces.append(position + pool_paths[int(index)][:, :2] * [scale**2, scale])
        position = pieces[-1][-1]
    return pieces

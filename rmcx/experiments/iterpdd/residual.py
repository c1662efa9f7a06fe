"""The variance that the time step leaves, even under the exact control variate. The paper takes it to be 2 |α| h.

Each step adds Y (ΔXᵀ H ΔX/2 - h D Δu), with the Hessian H of u, whose variance is 2 (Y D h ‖H‖)². The last one adds
Y ∂u/∂n times its overshoot, whose variance is D h/2. So the variance is h v, to first order, where

    D Δv + b · ∇v + 2 c v + 2 D² ‖H‖² = 0,   with v = D (∂u/∂n)²/2 on the boundary.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.elliptic.coarse_solutions import Grid
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.expressions.functions import Function

_STEP = 1e-5  # of the domain's size, for difference quotients


def variance_per_step(data: EllipticData, gradient: Sequence[Function], at: Array) -> Array:
    """v at these points, by finite differences. The diffusion must be a multiple of the identity."""
    h, D = _STEP * data.domain.size, data.diffusion[0]

    def slopes(function: Callable[..., Array], x: Array, y: Array) -> Array:
        return np.array([function(x + h, y) - function(x - h, y), function(x, y + h) - function(x, y - h)]) / (2 * h)

    def depth(x: Array, y: Array) -> Array:
        return data.domain.locate(np.column_stack([x, y]))[0]

    def source(x: Array, y: Array) -> Array:
        return 2 * D(x, y) ** 2 * sum(np.sum(slopes(part, x, y) ** 2, axis=0) for part in gradient)

    def on_boundary(x: Array, y: Array) -> Array:
        return D(x, y) / 2 * np.sum(slopes(depth, x, y) * [part(x, y) for part in gradient], axis=0) ** 2

    functions: dict[str, Any] = {"f": source, "boundary": on_boundary, "c": lambda x, y: 2 * data.c(x, y)}
    return Grid(replace(data, **functions)).values_at(at)

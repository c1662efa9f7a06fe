"""The Gobet-Menozzi scheme for Σ D_ij ∂_ij u + b·∇u + c u + f = 0 with u = g on the boundary.

This is Algorithm 1 of Bernal and Acebrón, with its misprints corrected. With σσᵀ = 2D and ΔW = √h · normal, a step is

    Z += h Y f,   ξ -= Y (σ ΔW)·∇ũ,   X += h b + σ ΔW,   Y += h Y c.

The walk ends once it is within 0.5826 ‖σᵀN‖ √h of the boundary, whose normal is N, and scores φ = Y g + Z at the
closest point. That shift makes up for the exits between steps, and raises the weak order from 1/2 to 1 for smooth data
and boundaries. The control variate ξ has mean 0 for any ũ, and cancels the noise of φ as ũ nears u. Work is counted in
steps.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling import lane_noise
from rmcx.compiling.crowds import WalkKernel
from rmcx.compiling.jit import inline
from rmcx.compiling.kernels import Loop
from rmcx.compiling.lane_driver import Check, Walk, drive, reading
from rmcx.compiling.lanes import SPARE, OnLanes, copy_lane
from rmcx.estimators.elliptic import diffusion_roots
from rmcx.estimators.elliptic.boundaries.readers import boundary_values, values_for_kernel
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.gradient_tables import GradientTable, LookUp, looking_up
from rmcx.estimators.elliptic.roulette import FADED, after_roulette
from rmcx.expressions.functions import Function
from rmcx.geometry.few_edges import measuring
from rmcx.geometry.queries import Form, queries
from rmcx.statistics.bias import Bias
from rmcx.statistics.sources import Estimator

STEP = Bias("step", order=1)
SHIFT = 0.5826  # -ζ(1/2)/√(2π)
Control = GradientTable | tuple[Function, ...] | None


class _Given(NamedTuple):
    shape: Any
    table: GradientTable
    shift: float
    geo: Any


def gobet_menozzi(
    data: EllipticData,
    at: Array,
    h: Values,
    exit_time: Values,
    *,
    control: Control = None,
    shift: float = SHIFT,
    first_h: Values = None,
    growth: Values = 1.0,
) -> Estimator:
    """One point per row of `at`, each with its step h. `exit_time` is a rough mean, for the cost model alone.

    With a `control`, which is ∇ũ as a table or as functions, a sample is (φ + ξ, φ, ξ, work).
    The steps may start at `first_h`, and be multiplied by `growth` until they reach h.
    """
    d, table, source = data.domain.dimension, GradientTable.empty(), "none"
    gradient: tuple[Function, ...] = ()
    if isinstance(control, GradientTable):
        table, source = control, "table"
    elif control is not None:
        gradient, source = tuple(control), "functions"
    geo, boundary = values_for_kernel(data.boundary, data.conditions)
    draw = WalkKernel(
        _walk,
        2 if control is None else 4,
        _Given(data.domain.shape, table, float(shift), geo),
        axes=d,
        form=data.domain.form,
        d=d,
        **boundary,
        coefficients=OnLanes((*data.coefficients, *gradient)),
        entries=len(data.diffusion),
        control=source,
        vector_math=True,
    )
    roots = np.sqrt(columns(*np.broadcast_arrays(h, h if first_h is None else first_h, growth, at[:, 0])[:3]))
    # The model is low on purpose: longer chunks keep more of the lanes busy.
    per_step = (data.domain.query_nanoseconds + 4 * d + sum(f.nanoseconds for f in data.coefficients) / 8) / 2
    return Estimator(draw, np.column_stack([at, roots]), 100 + per_step * exit_time / roots[:, 0] ** 2)


def _walk(form: Form, d: int, g: Any, layout: Any, coefficients: Any, entries: int, control: str) -> Loop:
    _, depth, project, _ = queries(form, d)
    controlled, has_table = control != "none", control == "table"
    # The rows after the position. ROOT is √h, and CLEAR is positive while the walk surely goes on.
    Y, Z, XI, ROOT, LAST_ROOT, GROWTH, CLEAR, F, C, B = range(d, d + 10)
    SIGMA = B + d
    GRADIENT = SIGMA + entries
    NORMAL = GRADIENT + d
    CELL = NORMAL + lane_noise.rows_for(d)
    look_up = looking_up(d, GRADIENT, CELL) if has_table else LookUp([], 0)
    value_at_spare, rows = boundary_values(form, d, g, layout, CELL + look_up.spare_rows)
    factorise, times_sigma, spread_towards, _ = diffusion_roots.on_lanes(d, SIGMA, isotropic=entries == 1)

    @inline
    def start(given: _Given, S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d):
            S[k, w] = at[sample, k]
        S[LAST_ROOT, w], S[ROOT, w], S[GROWTH, w] = at[sample, d], at[sample, d + 1], at[sample, d + 2]
        S[Y, w], S[Z, w], S[XI, w] = 1.0, 0.0, 0.0

    @inline
    def find_depth(rng: Generator, given: _Given, S: Array, w: int) -> None:
        S[CLEAR, w] = depth(given.shape, S, w)

    @inline
    def find_margin(rng: Generator, given: _Given, S: Array, w: int) -> None:
        beyond_shift = S[CLEAR, w] - given.shift * factorise(S, w) * S[ROOT, w]
        S[CLEAR, w] = min(beyond_shift, S[Y, w] - FADED) + 0 * S[GRADIENT - 1, w]  # a σ that is NaN must show

    @inline
    def is_clear(S: Array, w: int) -> bool:
        return S[CLEAR, w] > 0

    @inline
    def find_closest(given: _Given, S: Array, w: int) -> None:
        copy_lane(S, w, S, SPARE, d)
        project(given.shape, S, SPARE)

    @inline
    def report(S: Array, w: int, out: Array, sample: int, phi: float) -> None:
        out[sample, 0] = phi + S[XI, w]
        if controlled:
            out[sample, 1], out[sample, 2] = phi, S[XI, w]

    @inline
    def score_at_closest(given: _Given, S: Array, w: int) -> float:
        return S[Y, w] * value_at_spare(given.geo, S) + S[Z, w] + 0 * S[CLEAR, w]  # a NaN must show

    @inline
    def ends_outside(rng: Generator, given: _Given, S: Array, w: int, out: Array, sample: int) -> bool:
        find_closest(given, S, w)
        report(S, w, out, sample, score_at_closest(given, S, w))
        return True

    @inline
    def ends_inside(rng: Generator, given: _Given, S: Array, w: int, out: Array, sample: int) -> bool:
        find_closest(given, S, w)
        square, spread = spread_towards(S, w, SPARE)  # ‖v‖² and ‖σᵀv‖², for the vector v to the boundary
        if not (depth(given.shape, S, w) > 0 and square > given.shift * S[ROOT, w] * np.sqrt(spread)):
            report(S, w, out, sample, score_at_closest(given, S, w))
            return True
        S[Y, w] = after_roulette(rng, S[Y, w])
        if S[Y, w] == 0:
            report(S, w, out, sample, S[Z, w])
        return S[Y, w] == 0

    @inline
    def step(rng: Generator, given: _Given, S: Array, w: int) -> None:
        root, weight = S[ROOT, w], S[Y, w]
        for i in range(d):
            noise = times_sigma(S, w, i, NORMAL)
            S[i, w] += root * (root * S[B + i, w] + noise)
            if controlled:
                S[XI, w] -= weight * root * noise * S[GRADIENT + i, w]
        S[Z, w] += root * root * weight * S[F, w]
        S[Y, w] += root * root * weight * S[C, w]
        S[ROOT, w] = min(root * S[GROWTH, w], S[LAST_ROOT, w])

    walk = Walk(
        rows=rows,
        start=start,
        # A walker that has left ends before the coefficients are read, since they may be undefined out there.
        checks=[
            Check([measuring(form, find_depth, CLEAR, signed=True)], is_clear, ends_outside, is_seldom=True),
            Check([reading(coefficients, F), find_margin], is_clear, ends_inside, is_seldom=True),
        ],
        noises=[lane_noise.normals(d, NORMAL)],
        moves=[*look_up.moves, step],
        kept=[row for row in range(NORMAL if control == "functions" else GRADIENT) if row != CLEAR],
    )
    return drive(walk)

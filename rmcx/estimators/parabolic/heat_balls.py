"""Exact steps for a parabolic equation whose D, b and c are constant, and whose boundary absorbs.

After Deaconu and Herrmann's walk on moving spheres. A level set of the heat kernel is a ball whose radius grows and
shrinks again within a time a. With σσᵀ = 2D, a uniform direction θ and G ~ Gamma(d/2 + 1), a path leaves it at

    τ = a exp(-2G/d),   x + b τ + σ θ √(2 τ G),   with the weight e^(cτ).

a is as long as the boundary and the remaining time allow. The ball's Green's function is a mixture of uniform densities
on the balls within it, with their a uniform, and its mass is E[τ]. That gives the source's term.

A walker that is too far from the boundary to meet it in time takes one normal step to t = 0. So in all of space there
is no bias. Otherwise the walk ends within a shell, whose bias is of first order. Work is counted in steps.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import lane_noise
from rmcx.compiling.crowds import WalkKernel, extra
from rmcx.compiling.jit import inline
from rmcx.compiling.kernels import Loop
from rmcx.compiling.lane_driver import Check, Walk, drive
from rmcx.compiling.lanes import SPARE, OnLanes, copy_lane
from rmcx.estimators.elliptic.boundaries.readers import boundary_values, values_for_kernel
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.expressions.functions import Function
from rmcx.geometry.few_edges import measuring
from rmcx.geometry.queries import Form, queries
from rmcx.statistics.bias import Bias
from rmcx.statistics.sources import Estimator

SHELL = Bias("shell", order=1)
_OUT_OF_REACH = 8.5  # standard deviations beyond the usual distance √d: the chance to get there is below 1e-15
_STEPS_PER_AXIS = 15  # for the cost model


class _Given(NamedTuple):
    shape: Any
    geo: Any
    drift: Array
    speed: float
    sigma: Array  # a matrix, or of shape (1, 1) for a multiple of the identity
    norm: float
    c: float
    shell: float
    first_shell: float


def has_exact_steps(data: EllipticData) -> bool:
    return not data.reflects and all(each.constant is not None for each in (data.c, *data.drift, *data.diffusion))


@dataclass(frozen=True)
class HeatBalls:
    """The `data` take the time after the coordinates, and `starts` are such rows."""

    data: EllipticData
    initial: Function
    starts: Array

    @property
    def _sigma(self) -> Array:
        entries = np.array([entry.constant for entry in self.data.diffusion])
        matrix = entries.reshape(round(len(entries) ** 0.5), -1)
        return np.linalg.cholesky(matrix + matrix.T)

    @property
    def length(self) -> float:
        """The scale on which u can change: the domain's, or that of a boundary layer."""
        least, data = np.linalg.svd(self._sigma)[1].min(), self.data
        speed = np.linalg.norm([b.constant or 0.0 for b in data.drift])
        rate = max(1 / self.starts[:, -1].min(), abs(data.c.constant or 0.0), (speed / least) ** 2)
        return float(min(data.domain.size, least / np.sqrt(rate)))

    def __call__(self, shell: float = 0.0, coarse: float = 0.0) -> Estimator:
        """With a `coarse` shell, a sample starts with the difference from that stop."""
        data, d, sigma = self.data, self.data.domain.dimension, self._sigma
        (geo, reading), drift = values_for_kernel(data.boundary, data.conditions), [b.constant for b in data.drift]
        given = _Given(
            data.domain.shape,
            geo,
            np.array(drift, float),
            float(np.linalg.norm(np.array(drift))),
            np.ascontiguousarray(sigma),
            float(np.linalg.norm(sigma, 2)),
            data.c.constant or 0.0,
            float(shell),
            float(max(shell, coarse)),
        )
        draw = WalkKernel(
            _walk,
            3 if coarse else 2,
            given,
            axes=d + 1,
            form=data.domain.form,
            d=d,
            isotropic=len(sigma) == 1,
            initial=OnLanes((self.initial,)),
            f=None if data.f.constant == 0 else OnLanes((data.f,)),
            **reading,
        )
        steps = 1 if data.domain.form == "space" else _STEPS_PER_AXIS * d
        per_step = 20 + 6 * d + sigma.size / 2 + data.domain.query_nanoseconds + data.f.nanoseconds
        return Estimator(draw, self.starts, 30 + self.initial.nanoseconds + steps * per_step)


def _walk(form: Form, d: int, isotropic: bool, initial: Any, f: Any, g: Any, layout: Any) -> Loop:
    clearance_of, _, project, _ = queries(form, d)
    # The rows after the position. SPAN is a, or -1 before a last step. SIZE is the length of the first d normals.
    TIME, STOP, WEIGHT, TOTAL, CLEARANCE, SPAN, GAMMA, SIZE, VALUE, NORMAL = range(d, d + 10)
    WHEN = NORMAL + lane_noise.rows_for(d + 2)  # a uniform for the source, as is the next
    WITHIN = WHEN + 1
    value_at_spare, rows = boundary_values(form, d, g, layout, WITHIN + 1)
    mean_time, has_border = (1 + 2 / d) ** -(d / 2 + 1), form != "space"

    @inline
    def start(given: _Given, S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d + 1):
            S[k, w] = at[sample, k]
        S[STOP, w], S[WEIGHT, w], S[TOTAL, w] = given.first_shell, 1.0, 0.0

    @inline
    def find_clearance(rng: Generator, given: _Given, S: Array, w: int) -> None:
        S[CLEARANCE, w] = clearance_of(given.shape, S, w)

    @inline
    def is_clear(S: Array, w: int) -> bool:
        return (S[CLEARANCE, w] >= S[STOP, w]) & (S[TIME, w] > 0) & (S[WEIGHT, w] > 0)

    @inline
    def ends(rng: Generator, given: _Given, S: Array, w: int, out: Array, sample: int) -> bool:
        is_over, value = not (S[TIME, w] > 0 and S[WEIGHT, w] > 0), 0.0
        copy_lane(S, w, S, SPARE, d + 1)
        if S[TIME, w] <= 0:
            initial(S, SPARE, VALUE)
            value = S[VALUE, SPARE]
        elif has_border and not is_over:
            project(given.shape, S, SPARE)
            value = value_at_spare(given.geo, S)
        score = S[TOTAL, w] + S[WEIGHT, w] * value
        if S[STOP, w] > given.shell:  # the coarse stop
            out[sample, 0], S[STOP, w] = -score, given.shell
            if not is_over and S[CLEARANCE, w] >= given.shell:
                return False
        if out.shape[1] > 2:
            out[sample, 0] += score
        out[sample, -2] = score
        return True

    @inline
    def find_span(rng: Generator, given: _Given, S: Array, w: int) -> None:
        """The ball's largest radius is ‖σ‖ √(a d/e), and the drift adds to that."""
        room, time, square, widest = S[CLEARANCE, w], S[TIME, w], 0.0, given.norm * np.sqrt(d / np.e)
        for k in range(d):
            square += S[NORMAL + k, w] ** 2
        S[SIZE, w], S[GAMMA, w] = np.sqrt(square), (square + S[NORMAL + d, w] ** 2 + S[NORMAL + d + 1, w] ** 2) / 2
        span = min((2 * room / (widest + np.sqrt(widest * widest + 4 * given.speed * room))) ** 2, time)
        if f is not None:  # the source is read at one point, whose weight should be like the others'
            span = min(span, 1 / (abs(given.c) + 1e-300))
        is_last = room > given.speed * time + given.norm * np.sqrt(time) * (np.sqrt(d) + _OUT_OF_REACH)
        S[SPAN, w] = -1.0 if is_last else span

    @inline
    def move(given: _Given, S: Array, w: int, lane: int, time: float, scale: float) -> None:
        """Puts in that `lane` the walker after so much `time`, with `scale` times its normals for the noise."""
        for i in range(d):
            noise = given.sigma[0, 0] * S[NORMAL + i, w] if isotropic else 0.0
            for j in range(0 if isotropic else i + 1):
                noise += given.sigma[i, j] * S[NORMAL + j, w]
            S[i, lane] = S[i, w] + time * given.drift[i] + scale * noise
        S[TIME, lane] = max(S[TIME, w] - time, 0.0)

    @inline
    def add_source(rng: Generator, given: _Given, S: Array, w: int) -> None:
        if S[SPAN, w] >= 0:
            decay = S[GAMMA, w] / (d / 2 + 1)
            time = S[SPAN, w] * extra(rng, S, WHEN, w) * np.exp(-decay)
            scale = np.sqrt(d * time * decay) * extra(rng, S, WITHIN, w) ** (1 / d) / S[SIZE, w]
            mass = mean_time * S[SPAN, w] * np.exp(given.c * time)
        else:  # a time with a density like the weight
            growth, share = np.expm1(given.c * S[TIME, w]), extra(rng, S, WHEN, w)
            mass = growth / given.c if growth != 0 else S[TIME, w]
            time = np.log1p(share * growth) / given.c if growth != 0 else share * S[TIME, w]
            scale = np.sqrt(time)
        move(given, S, w, SPARE, time, scale)
        f(S, SPARE, VALUE)
        S[TOTAL, w] += S[WEIGHT, w] * mass * S[VALUE, SPARE]

    @inline
    def find_time(rng: Generator, given: _Given, S: Array, w: int) -> None:
        """τ takes the place of a, and the factor on the normals that of their size."""
        if S[SPAN, w] >= 0:
            S[SPAN, w] *= np.exp(-2 * S[GAMMA, w] / d)
            S[SIZE, w] = np.sqrt(2 * S[SPAN, w] * S[GAMMA, w]) / S[SIZE, w]
        else:
            S[SPAN, w], S[SIZE, w] = S[TIME, w], np.sqrt(S[TIME, w])
        if given.c != 0:
            S[WEIGHT, w] *= np.exp(given.c * S[SPAN, w])

    @inline
    def jump(rng: Generator, given: _Given, S: Array, w: int) -> None:
        move(given, S, w, w, S[SPAN, w], S[SIZE, w])

    walk = Walk(
        rows=rows,
        start=start,
        checks=[Check([measuring(form, find_clearance, CLEARANCE, signed=False)], is_clear, ends)],
        noises=[lane_noise.normals(d + 2, NORMAL)],
        moves=[find_span, *[add_source] * (f is not None), find_time, jump],
        kept=[*range(d), TIME, WEIGHT, CLEARANCE, *[TOTAL] * (f is not None)],
        extras=[WHEN, WITHIN] * (f is not None),
    )
    return drive(walk)

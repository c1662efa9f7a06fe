"""Walk on spheres for Δu - λ² u + f = 0 with u = g on the boundary, in any dimension d.

The walker jumps to a uniform point on the largest sphere about it, until it is within the shell ε of the boundary,
where it reads g at the closest point (Muller; Pauli et al., section 2.3). The bias is of order ε for smooth data, and a
walk takes of order ln(1/ε) steps, in which work is counted.

Let I(r) = ₀F₁(; d/2; λ²r²/4), the radial solution with I(0) = 1. The ball's Green's function gives

    u(x) = E[u(x + R θ)]/I(R) + R²/(2d) · E[f(x + r θ') I(r)/I(ρ)²],   ρ = R √U,  r = ρ U'^(1/d).

Under screening R is at most √(2d)/λ, so that I stays below e, and a roulette ends the walks whose weight has faded.
In an unbounded domain, `exterior` brings back the walkers that stray far.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling import lane_noise
from rmcx.compiling.crowds import WalkKernel, extra, is_sorted
from rmcx.compiling.jit import inline
from rmcx.compiling.kernels import Loop
from rmcx.compiling.lane_driver import Check, Walk, drive
from rmcx.compiling.lanes import SPARE, OnLanes, copy_lane
from rmcx.estimators.elliptic.balls import radial, widest
from rmcx.estimators.elliptic.boundaries.readers import boundary_values, values_for_kernel
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import Horizon, horizon_of, returns, widest_with_source
from rmcx.estimators.elliptic.roulette import after_roulette
from rmcx.geometry.few_edges import measuring
from rmcx.geometry.queries import Form, queries
from rmcx.statistics.bias import Bias
from rmcx.statistics.paired_bias import Paired
from rmcx.statistics.sources import Estimator

SHELL = Bias("shell", order=1)
_SORTING = 30  # nanoseconds per step, in the cost model
THINNEST = 4  # in resolutions of the domain: a shell that rounding leaves intact


class _Given(NamedTuple):
    shape: Any
    shell: float
    first_shell: float
    screening: float  # λ²
    diffusion: float
    first_weight: float
    horizon: Horizon
    geo: Any


def walk_on_spheres(
    problem: ScreenedPoisson, at: Array, shell: float, coarse: float = 0.0, *, weight: float = 1.0, trace: bool = False
) -> Estimator:
    """One point per row of `at`.

    With a `coarse` shell, the walk also stops there first (Definition 3.1), and a sample is (fine - coarse, fine,
    work). With `trace`, one sample gives the rows (centre, radius) of its spheres instead. Walkers start with this
    `weight`, which scales the result.
    """
    domain, d = problem.domain, problem.domain.dimension
    has_source, screened = problem.f.constant != 0, problem.c != 0
    screening = -problem.c / problem.diffusion
    geo, reading = values_for_kernel(problem.boundary, problem.conditions)
    shell, first_shell, diffusion = float(shell), float(max(shell, coarse)), float(problem.diffusion)
    draw = WalkKernel(
        _walk,
        3 if coarse else 2,
        _Given(domain.shape, shell, first_shell, float(screening), diffusion, weight, horizon_of(problem), geo),
        axes=d,
        form=domain.form,
        d=d,
        unbounded=domain.is_unbounded,
        **reading,
        f=OnLanes((problem.f,)),
        has_source=has_source,
        screened=screened,
        trace=trace,
    )
    per_step = domain.query_nanoseconds + 3 * d + has_source * (30 + problem.f.nanoseconds) + 30 * screened
    nanoseconds = 20 + problem.boundary.nanoseconds + d * np.log(2 + domain.size / shell) * per_step
    return Estimator(draw.in_python if trace else draw, at, nanoseconds, if_sorted=1 + _SORTING / per_step)


def with_shell(problem: ScreenedPoisson, at: Array) -> Paired:
    """The walk at any shell, for the bias controller."""
    return Paired(SHELL, partial(walk_on_spheres, problem, at), problem.length, THINNEST * problem.domain.resolution)


def _walk(
    form: Form, d: int, unbounded: bool, g: Any, layout: Any, f: Any, has_source: bool, screened: bool, trace: bool
) -> Loop:
    clearance, _, project, _ = queries(form, d)
    # The rows after the position. STOP is the shell that the walker is heading for, and TOTAL its source so far.
    RADIUS, STOP, WEIGHT, TOTAL, THETA = range(d, d + 5)
    SOURCE_THETA = THETA + lane_noise.rows_for(d)
    VALUE = d  # of a function, in the spare lane
    directions = [SOURCE_THETA, THETA] if has_source else [THETA]
    RHO = max(directions) + lane_noise.rows_for(d)  # a uniform for the source, as is the next
    WITHIN, END = RHO + 1, RHO + 2  # that one picks the end of a chord, on the way back from afar
    value_at_spare, rows = boundary_values(form, d, g, layout, END + 1)
    (is_far, come_back, along_chord), fades = returns(d, THETA), screened or unbounded

    @inline
    def start(given: _Given, S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d):
            S[k, w] = at[sample, k]
        S[STOP, w], S[WEIGHT, w], S[TOTAL, w] = given.first_shell, given.first_weight, 0.0

    @inline
    def find_sphere(rng: Generator, given: _Given, S: Array, w: int) -> None:
        S[RADIUS, w] = -np.inf if unbounded and is_far(given.horizon, S, w) else clearance(given.shape, S, w)

    @inline
    def is_clear(S: Array, w: int) -> bool:
        return S[RADIUS, w] >= S[STOP, w] and not (fades and S[WEIGHT, w] == 0)

    @inline
    def ends(rng: Generator, given: _Given, S: Array, w: int, out: Array, sample: int) -> bool:
        if unbounded and S[RADIUS, w] == -np.inf:
            if is_sorted(S) and S[WEIGHT, w]:
                return False
            kept = S[WEIGHT, w] * come_back(rng, given.horizon, S, w)
            S[TOTAL, w] += (S[WEIGHT, w] - kept) * given.horizon.far
            S[WEIGHT, w], S[RADIUS, w] = after_roulette(rng, kept), clearance(given.shape, S, w)
            if is_clear(S, w):
                return False
        score = S[TOTAL, w]
        if S[WEIGHT, w]:
            copy_lane(S, w, S, SPARE, d)
            project(given.shape, S, SPARE)
            score += S[WEIGHT, w] * value_at_spare(given.geo, S)
        if S[STOP, w] > given.shell:  # the coarse stop
            out[sample, 0] = -score
            S[STOP, w] = given.shell
            if is_clear(S, w):
                return False
        out[sample, 0] += score
        out[sample, 1] = score
        return True

    @inline
    def bring_back(rng: Generator, given: _Given, S: Array, w: int) -> None:
        """For a sorted walker, the way back is a move of its own."""
        if S[RADIUS, w] == -np.inf:
            kept = S[WEIGHT, w] * along_chord(given.horizon, S, w, S[END, w])
            S[TOTAL, w] += (S[WEIGHT, w] - kept) * given.horizon.far
            S[WEIGHT, w], S[RADIUS, w] = after_roulette(rng, kept), 0.0

    @inline
    def cross_ball(rng: Generator, given: _Given, S: Array, w: int) -> None:
        """What the source adds inside the ball, and what the screening takes off the weight."""
        screening = given.screening
        if screened:
            S[RADIUS, w] = min(S[RADIUS, w], widest(d, screening))
        if unbounded and has_source:
            S[RADIUS, w] = min(S[RADIUS, w], widest_with_source(given.horizon, S[RADIUS, w]))
        R = S[RADIUS, w]
        if has_source:
            rho = R * np.sqrt(extra(rng, S, RHO, w))
            r = rho * extra(rng, S, WITHIN, w) ** (1 / d)
            for k in range(d):
                S[k, SPARE] = S[k, w] + r * S[SOURCE_THETA + k, w]
            f(S, SPARE, VALUE)
            damping = radial(d, screening * r * r) / radial(d, screening * rho * rho) ** 2 if screened else 1.0
            S[TOTAL, w] += S[WEIGHT, w] * R * R / (2 * d * given.diffusion) * damping * S[VALUE, SPARE]
        if screened:
            S[WEIGHT, w] = after_roulette(rng, S[WEIGHT, w] / radial(d, screening * R * R))

    @inline
    def jump(rng: Generator, given: _Given, S: Array, w: int) -> None:
        for k in range(d):
            S[k, w] += S[RADIUS, w] * S[THETA + k, w]

    walk = Walk(
        rows=rows,
        start=start,
        checks=[Check([measuring(form, find_sphere, RADIUS, signed=False)], is_clear, ends)],
        noises=[lane_noise.direction(d, row) for row in directions],
        moves=[*[bring_back] * unbounded, *[cross_ball] * (has_source or screened), jump],
        kept=[*range(d), *[WEIGHT] * fades, RADIUS, *[TOTAL] * (has_source or unbounded)],
        extras=[RHO, WITHIN] * has_source + [END] * unbounded,
        traced=RADIUS + 1 if trace else 0,
    )
    return drive(walk)

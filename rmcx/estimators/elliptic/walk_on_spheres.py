"""Walk on spheres for Δu - λ² u + f = 0 with u = g on the boundary, in any dimension d.

The walker jumps to a uniform point on the largest sphere about it, until it is within the shell ε of the boundary,
where it reads g at the closest point (Muller; Pauli et al., section 2.3). The bias is of order ε for smooth data, and a
walk takes of order ln(1/ε) steps, in which work is counted.

Let I(r) = ₀F₁(; d/2; λ²r²/4), the radial solution with I(0) = 1. The ball's Green's function gives

    u(x) = E[u(x + R θ)]/I(R) + R²/(2d) · E[f(x + r θ') I(r)/I(ρ)²],   ρ = R √U,  r = ρ U'^(1/d).

Under screening R is at most √(2d)/λ, so that I stays below e, and a roulette ends the walks whose weight has faded.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.compiling.lane_streams import new_streams
from rmcx.compiling.lanes import LANES, OnLanes, copy_lane, direction_sampler
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain, Form, queries
from rmcx.sampling.chunks import Estimator

FADED = 1e-4


@dataclass(frozen=True)
class ScreenedPoisson:
    """diffusion · Δu + c u + f = 0 with constants diffusion > 0 and c ≤ 0, and u = `boundary`."""

    domain: Domain
    boundary: Function
    f: Function
    c: float = 0.0
    diffusion: float = 1.0

    @property
    def length(self) -> float:
        """The scale on which u can change: the domain's, or that of a boundary layer."""
        return min(self.domain.size, (self.diffusion / -self.c) ** 0.5 if self.c else np.inf)


def walk_on_spheres(
    problem: ScreenedPoisson, at: Array, shell: float, coarse: float = 0.0, *, trace: bool = False
) -> Estimator:
    """One point per row of `at`.

    With a `coarse` shell, the walk also stops there first (Definition 3.1), and a sample is (fine - coarse, fine,
    work). With `trace`, one sample gives the rows (centre, radius) of its spheres instead.
    """
    domain, d, has_source = problem.domain, problem.domain.dimension, problem.f.constant != 0
    draw = Kernel(
        _walk,
        domain.shape,
        *map(float, (shell, coarse, -problem.c / problem.diffusion, problem.diffusion)),
        form=domain.form,
        d=d,
        g=OnLanes((problem.boundary,)),
        f=OnLanes((problem.f,)),
        has_source=has_source,
        screened=problem.c != 0,
        trace=trace,
    )
    per_step = domain.query_nanoseconds + 3 * d + has_source * (30 + problem.f.nanoseconds) + 30 * (problem.c != 0)
    return Estimator(draw, at, 20 + problem.boundary.nanoseconds + d * np.log(2 + domain.size / shell) * per_step)


@inline
def _radial(d: int, square: float) -> float:
    """I(r), for λ²r² = `square` ≤ 2d."""
    total, term, k = 1.0, 1.0, 0
    while term > 1e-17:
        k += 1
        term *= square / (2 * k * (d + 2 * k - 2))
        total += term
    return total


def _walk(form: Form, d: int, g: Any, f: Any, has_source: bool, screened: bool, trace: bool) -> Loop:
    clearance, _, project = queries(form, d)
    directions = direction_sampler(d)
    # The rows of a lane, after the position. STOP is the shell that it is heading for, and TOTAL its source so far.
    RADIUS, STOP, WEIGHT, TOTAL, STEPS, SAMPLE, THETA = range(d, d + 7)

    @inline
    def within_balls(rng: Generator, S: Array, P: Array, lanes: int, screening: float, diffusion: float) -> None:
        """What the source adds inside each lane's ball, along θ, and what the screening takes off the weight."""
        for w in range(lanes):
            R = S[RADIUS, w] = min(S[RADIUS, w], np.sqrt(2 * d / screening)) if screened else S[RADIUS, w]
            if has_source:
                rho = R * np.sqrt(rng.random())
                r = rho * rng.random() ** (1 / d)
                for k in range(d):
                    P[k, 0] = S[k, w] + r * S[THETA + k, w]
                f(P, 0, d)
                factor = _radial(d, screening * r * r) / _radial(d, screening * rho * rho) ** 2 if screened else 1.0
                S[TOTAL, w] += S[WEIGHT, w] * R * R / (2 * d * diffusion) * factor * P[d, 0]
            if screened:
                S[WEIGHT, w] /= _radial(d, screening * R * R)
                if S[WEIGHT, w] < FADED:
                    S[WEIGHT, w] *= 4.0 * (rng.random() < 0.25)

    @inline
    def start(S: Array, w: int, at: Array, sample: int, stop: float) -> None:
        for k in range(d):
            S[k, w] = at[sample, k]
        S[STOP, w], S[WEIGHT, w], S[TOTAL, w], S[STEPS, w], S[SAMPLE, w] = stop, 1.0, 0.0, 0.0, sample

    @kernel
    def loop(
        rng: Generator, at: Array, shape: Any, shell: float, coarse: float, screening: float, diffusion: float
    ) -> Array:
        out, S, P = np.zeros((len(at), 3 if coarse else 2)), np.zeros((THETA + d + 1, LANES)), np.empty((d + 1, 1))
        ended, first_stop, path = np.empty(LANES, np.int64), max(shell, coarse), np.empty((0, d + 1))
        lanes = started = min(LANES, len(at))
        streams = new_streams(rng, lanes)
        for w in range(lanes):
            start(S, w, at, w, first_stop)
        while lanes:
            for w in range(lanes):
                S[RADIUS, w] = clearance(shape, S, w)
            if trace:
                path = np.concatenate((path, S[: d + 1, :1].T))
            count = 0
            for w in range(lanes):
                ended[count] = w
                count += not S[RADIUS, w] >= S[STOP, w] or (screened and S[WEIGHT, w] == 0)
            for w in ended[:count][::-1]:
                while not S[RADIUS, w] >= S[STOP, w] or S[WEIGHT, w] == 0:
                    sample, score = int(S[SAMPLE, w]), S[TOTAL, w]
                    if S[WEIGHT, w]:
                        copy_lane(S, w, P, 0, d)
                        project(shape, P, 0)
                        g(P, 0, d)
                        score += S[WEIGHT, w] * P[d, 0]
                    if S[STOP, w] > shell:
                        out[sample, 0], S[STOP, w] = -score, shell
                        continue
                    out[sample, 0] += score
                    out[sample, 1] = score
                    out[sample, -1] = S[STEPS, w]
                    if started == len(at):
                        lanes -= 1
                        copy_lane(S, lanes, S, w, THETA)
                        break
                    start(S, w, at, started, first_stop)
                    S[RADIUS, w], started = clearance(shape, S, w), started + 1
            if has_source:
                directions(streams, S, THETA, lanes)
            if has_source or screened:
                within_balls(rng, S, P, lanes, screening, diffusion)
            directions(streams, S, THETA, lanes)
            for w in range(lanes):
                S[STEPS, w] += 1
                for k in range(d):
                    S[k, w] += S[RADIUS, w] * S[THETA + k, w]
        return np.ascontiguousarray(path) if trace else out

    return loop

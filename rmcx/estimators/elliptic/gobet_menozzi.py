"""The Gobet-Menozzi scheme for Σ D_ij ∂_ij u + b·∇u + c u + f = 0 with u = g on the boundary.

This is Algorithm 1 of Bernal and Acebrón, with its misprints corrected. With σσᵀ = 2D and ΔW = √h · normal, a step is

    Z += h Y f,   ξ -= Y (σ ΔW)·∇ũ,   X += h b + σ ΔW,   Y += h Y c.

The walk ends once it is within 0.5826 ‖σᵀN‖ √h of the boundary, whose normal is N, and scores φ = Y g + Z at the
closest point. That shift makes up for the exits between steps, and raises the weak order from 1/2 to 1 for smooth data
and boundaries. The control variate ξ has mean 0 for any ũ, and cancels the noise of φ as ũ nears u. Work is counted in
steps.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Values, columns
from rmcx.compiling.jit import inline, kernel
from rmcx.compiling.kernels import Kernel, Loop
from rmcx.compiling.lane_streams import new_streams
from rmcx.compiling.lanes import LANES, OnLanes, copy_lane, normal_sampler
from rmcx.estimators.elliptic.gradient_tables import GradientTable, look_up
from rmcx.estimators.elliptic.walk_on_spheres import FADED
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain, Form, queries
from rmcx.sampling.chunks import Estimator

SHIFT = 0.5826  # -ζ(1/2)/√(2π)
Control = GradientTable | tuple[Function, ...] | None


@dataclass(frozen=True)
class EllipticData:
    """`diffusion` is one function, for a multiple of the identity, or the d² entries of a matrix, row after row."""

    domain: Domain
    boundary: Function
    f: Function
    c: Function
    drift: tuple[Function, ...]
    diffusion: tuple[Function, ...]

    @property
    def coefficients(self) -> tuple[Function, ...]:
        return (self.f, self.c, *self.drift, *self.diffusion)

    def diffusion_at(self, *coordinates: Array) -> Array:
        """The symmetric part of D, which is all that the operator sees. Shape (d, d, ...)."""
        d, entries = self.domain.dimension, np.array([entry(*coordinates) for entry in self.diffusion])
        if len(entries) == 1:
            return np.multiply.outer(np.eye(d), entries[0])
        matrix = entries.reshape(d, d, *entries.shape[1:])
        return (matrix + matrix.swapaxes(0, 1)) / 2

    def diffusion_range(self, points: Array) -> tuple[Array, Array]:
        """The least and the largest eigenvalue of D at rows of points."""
        if len(self.diffusion) == 1:
            return self.diffusion[0](*points.T), self.diffusion[0](*points.T)
        eigenvalues = np.linalg.eigvalsh(self.diffusion_at(*points.T).T)
        return eigenvalues[:, 0], eigenvalues[:, -1]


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
    d, is_table = data.domain.dimension, isinstance(control, GradientTable)
    gradient = () if control is None or is_table else tuple(control)
    draw = Kernel(
        _walk,
        data.domain.shape,
        control if is_table else GradientTable.empty(),
        float(shift),
        form=data.domain.form,
        d=d,
        g=OnLanes((data.boundary,)),
        coefficients=OnLanes((*data.coefficients, *gradient)),  # type: ignore[arg-type]
        entries=len(data.diffusion),
        control="none" if control is None else "table" if is_table else "functions",
        vector_math=True,
    )
    roots = np.sqrt(columns(*np.broadcast_arrays(h, h if first_h is None else first_h, growth, at[:, 0])[:3]))
    # The model is low on purpose: longer chunks keep more of the lanes busy.
    per_step = (data.domain.query_nanoseconds + 4 * d + sum(f.nanoseconds for f in data.coefficients) / 8) / 2
    return Estimator(draw, np.column_stack([at, roots]), 100 + per_step * exit_time / roots[:, 0] ** 2)


def _walk(form: Form, d: int, g: Any, coefficients: Any, entries: int, control: str) -> Loop:
    _, depth, project = queries(form, d)
    normals = normal_sampler(d)
    controlled, from_table, isotropic = control != "none", control == "table", entries == 1
    # The rows of a lane, after the position. ROOT is √h, and CLEAR is positive while the walk surely goes on.
    Y, Z, XI, ROOT, LAST_ROOT, GROWTH, STEPS, SAMPLE, CLEAR, F, C, B = range(d, d + 12)
    SIGMA = B + d
    GRADIENT = SIGMA + entries
    NORMAL = GRADIENT + d

    @inline
    def prepare(S: Array, w: int, shift: float) -> None:
        """Find σ, by Cholesky's method in place of D, and whether the walker is clear of the boundary."""
        if isotropic:
            largest = S[SIGMA, w] = np.sqrt(2 * S[SIGMA, w])
        else:
            trace = 0.0
            for i in range(d):
                trace += 2 * S[SIGMA + i * d + i, w]
                for j in range(i + 1):
                    rest = S[SIGMA + i * d + j, w] + S[SIGMA + j * d + i, w]
                    for k in range(j):
                        rest -= S[SIGMA + i * d + k, w] * S[SIGMA + j * d + k, w]
                    S[SIGMA + i * d + j, w] = np.sqrt(rest) if i == j else rest / S[SIGMA + j * d + j, w]
            largest = np.sqrt(trace)
        S[CLEAR, w] = min(S[CLEAR, w] - shift * largest * S[ROOT, w], S[Y, w] - FADED) + 0 * S[GRADIENT - 1, w]

    @inline
    def has_exited(shape: Any, S: Array, w: int, P: Array, shift: float) -> bool:
        """The exact test, for a walker that is not clear. Leaves its closest boundary point in P."""
        copy_lane(S, w, P, 0, d)
        project(shape, P, 0)
        square = spread = 0.0  # of the vector v to the boundary: ‖v‖² and ‖σᵀv‖²
        for j in range(d):
            square += (P[j, 0] - S[j, w]) ** 2
            along = 0.0
            for i in range(j, j + 1 if isotropic else d):
                along += S[SIGMA + (0 if isotropic else i * d + j), w] * (P[i, 0] - S[i, w])
            spread += along * along
        return not (depth(shape, S, w) > 0 and square > shift * S[ROOT, w] * np.sqrt(spread))

    @inline
    def step(S: Array, w: int) -> None:
        root, weight = S[ROOT, w], S[Y, w]
        for i in range(d):
            noise = S[SIGMA, w] * S[NORMAL + i, w] if isotropic else 0.0
            for j in range(0 if isotropic else i + 1):
                noise += S[SIGMA + i * d + j, w] * S[NORMAL + j, w]
            S[i, w] += root * (root * S[B + i, w] + noise)
            if controlled:
                S[XI, w] -= weight * root * noise * S[GRADIENT + i, w]
        S[Z, w] += root * root * weight * S[F, w]
        S[Y, w] += root * root * weight * S[C, w]
        S[ROOT, w], S[STEPS, w] = min(root * S[GROWTH, w], S[LAST_ROOT, w]), S[STEPS, w] + 1

    @inline
    def start(S: Array, w: int, at: Array, sample: int) -> None:
        for k in range(d):
            S[k, w] = at[sample, k]
        S[LAST_ROOT, w], S[ROOT, w], S[GROWTH, w] = at[sample, d], at[sample, d + 1], at[sample, d + 2]
        S[Y, w], S[Z, w], S[XI, w], S[STEPS, w], S[SAMPLE, w] = 1.0, 0.0, 0.0, 0.0, sample

    @kernel
    def loop(rng: Generator, at: Array, shape: Any, table: GradientTable, shift: float) -> Array:
        out, S, P = np.zeros((len(at), 4 if controlled else 2)), np.zeros((NORMAL + d + 1, LANES)), np.empty((d + 1, 1))
        lanes = started = min(LANES, len(at))
        streams = new_streams(rng, lanes)
        for w in range(lanes):
            start(S, w, at, w)
        while lanes:
            for w in range(lanes):
                S[CLEAR, w] = depth(shape, S, w)
            # A walker that has left ends before the coefficients are read, since they may be undefined out there.
            for stage in range(2):
                if stage:
                    for w in range(lanes):
                        coefficients(S, w, F)
                    for w in range(lanes):
                        prepare(S, w, shift)
                for w in range(lanes - 1, -1, -1):
                    while not S[CLEAR, w] > 0:
                        if has_exited(shape, S, w, P, shift if stage else 0.0):
                            g(P, 0, d)
                            score = S[Y, w] * P[d, 0] + S[Z, w] + 0 * S[CLEAR, w]  # a NaN must show
                        elif abs(S[Y, w]) >= FADED or rng.random() < 0.25:
                            S[Y, w] *= 1 if abs(S[Y, w]) >= FADED else 4
                            break
                        else:
                            score = S[Z, w]
                        sample = int(S[SAMPLE, w])
                        if controlled:
                            out[sample, 1], out[sample, 2] = score, S[XI, w]
                        out[sample, 0], out[sample, -1] = score + S[XI, w], S[STEPS, w]
                        if started == len(at):
                            lanes -= 1
                            copy_lane(S, lanes, S, w, NORMAL)
                            break
                        start(S, w, at, started)
                        S[CLEAR, w], started = depth(shape, S, w), started + 1
                        if stage:
                            coefficients(S, w, F)
                            prepare(S, w, shift)
            normals(streams, S, NORMAL, lanes)
            if from_table:
                for w in range(lanes):
                    S[GRADIENT, w], S[GRADIENT + 1, w] = look_up(table, S[0, w], S[1, w])
            for w in range(lanes):
                step(S, w)
        return out

    return loop

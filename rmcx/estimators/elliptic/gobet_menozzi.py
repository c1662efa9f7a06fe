"""The Gobet-Menozzi scheme, Euler steps to a shifted boundary, for Σ D_ij ∂_ij u + b·∇u + c u + f = 0, Dirichlet u = g.

This is Algorithm 1 of Bernal and Acebrón, with its misprints corrected. With σσᵀ = 2D and ΔW = √h · normal, a step is

    Z += h Y f,   ξ -= Y (σ ΔW)·∇ũ,   X += h b + σ ΔW,   Y += h Y c.

The walk ends once it is within 0.5826 ‖σᵀN‖ √h of the boundary, whose normal is N, and scores φ = Y g + Z at the
closest point. That shift makes up for the exits between steps, and raises the weak order from 1/2 to 1 for smooth data
and boundaries. The control variate ξ has mean 0 for any ũ, and cancels the noise of φ as ũ nears u. Work is counted in
steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, Float, FloatRow, FloatRows, Precision, Values, as_samples, columns, lanes_where
from rmcx.compiling.decorators import kernel
from rmcx.compiling.formulas import Formulas
from rmcx.compiling.instructions import widely
from rmcx.estimators.discretisations import Bias
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.gradient_tables import GradientTable, reader_of
from rmcx.estimators.elliptic.roulette import FADED, roulette
from rmcx.estimators.elliptic.scores import dirichlet_values
from rmcx.estimators.steps.euler import euler_step, factorise, factorised, variance_along
from rmcx.expressions.functions import Function
from rmcx.statistics.sources import Estimator
from rmcx.wavefront.noise import Noise
from rmcx.wavefront.vectors import inner
from rmcx.wavefront.walkers import Wavefront
from rmcx.wavefront.walks import Walk

STEP = Bias("step", order=1)
SHIFT = 0.5826  # -ζ(1/2)/√(2π)
_COEFFICIENTS = ("values", "sigma", "norm")  # the fields that hold them
Control = GradientTable | list[GradientTable] | tuple[Function, ...] | None


@kernel
def _take_off_shift(margin: FloatRow, shift: Float, norm: FloatRow, root: FloatRow, weight: FloatRow, n: int) -> bool:
    """Returns whether any weight has faded, which spares the roulette a pass of its own."""
    faded, least = False, weight.dtype.type(FADED)
    for w in range(widely(n)):
        margin[w] -= shift * norm[w] * root[w]
        faded |= abs(weight[w]) < least
    return faded


@kernel
def _add_control(xi: FloatRow, weight: FloatRow, noise: FloatRows, gradient: FloatRows, n: int) -> None:
    for k in range(0, len(noise) - 1, 2):  # two axes at a time halve the traffic to the cache
        for w in range(widely(n)):
            xi[w] -= weight[w] * (noise[k, w] * gradient[k, w] + noise[k + 1, w] * gradient[k + 1, w])
    for w in range(n if len(noise) % 2 else 0):
        xi[w] -= weight[w] * noise[-1, w] * gradient[-1, w]


@kernel
def _add_source(
    weight: FloatRow, score: FloatRow, f: FloatRow, c: FloatRow, roots: FloatRows, grows: bool, n: int
) -> None:
    """Then the step grows. `roots` has the roots of the present step, of the last one, and of their growth."""
    root, last, growth = roots[0], roots[1], roots[2]
    for w in range(widely(n)):
        share = root[w] * root[w] * weight[w]
        score[w], weight[w] = score[w] + share * f[w], weight[w] + share * c[w]
    for w in range(n if grows else 0):
        root[w] = min(root[w] * growth[w], last[w])


@dataclass(frozen=True)
class _GobetMenozzi(Walk):
    """`coefficients` are f, c, b and D; and then ∇ũ, unless the controls come from `tables`."""

    data: EllipticData
    coefficients: Formulas
    tables: list[GradientTable]
    controls: int
    shift: float

    @property
    def _diffusion_varies(self) -> bool:
        return any(entry.constant is None for entry in self.data.diffusion)

    def _look_closer(self, walkers: Wavefront) -> None:
        """The margin comes from bounds on the distance and on ‖σᵀN‖. Where it is used up, the closest point decides."""
        if len(lanes := lanes_where(walkers.margin[: walkers.count] <= 0)):
            points = walkers.position.take(lanes, axis=1)
            way = self.data.domain.shape.closest_points(points) - points
            spread = np.sqrt(variance_along(walkers.sigma.take(lanes, axis=1), way))
            walkers.margin[lanes] = inner(way, way) - self.shift * walkers.roots[0, lanes] * spread

    def _walk(self, walkers: Wavefront, noise: Noise, *, grows: bool) -> None:
        shape, d = self.data.domain.shape, len(walkers.position)
        position, weight, margin, root = walkers.position, walkers.weight, walkers.margin, walkers.roots[0]
        (f, c), drift, diffusion, gradient = np.split(walkers.values, np.cumsum([2, d, len(walkers.sigma)]))
        read_tables = reader_of(*self.tables) if self.tables else None
        gradient = walkers.spare(d * self.controls) if read_tables else gradient
        controls = [(xi, gradient[k * d :][:d]) for k, xi in enumerate(walkers.xi)]
        normals, diffusion_varies = noise.normals(d), self._diffusion_varies
        needs_closer_look = len(diffusion) > 1 or not shape.is_exact
        values, sigma, norm, score = walkers.values, walkers.sigma, walkers.norm, walkers.score
        while n := walkers.next_round():
            shape.measure(position, margin, n)
            if diffusion_varies or needs_closer_look:
                n = walkers.retire(margin)  # before the coefficients are read, which may be undefined outside
            if diffusion_varies:
                self.coefficients.update(position, values, n)
                factorise(d, diffusion, sigma, norm, n)
            faded = _take_off_shift(margin, self.shift, norm, root, weight, n)
            if needs_closer_look:
                self._look_closer(walkers)
            if faded:
                roulette(weight, score, margin, FADED, 0.0, noise.streams, n)
            n = walkers.retire(margin)
            if not diffusion_varies:
                self.coefficients.update(position, values, n)
            if read_tables:
                read_tables(position, gradient, n)
            increment = normals(n)
            euler_step(position, drift, sigma, root, increment, n)
            for xi, own in controls:
                _add_control(xi, weight, increment, own, n)
            _add_source(weight, score, f, c, walkers.roots, grows, n)

    def __call__(self, rng: Generator, at: Array) -> Array:
        *position, last, first, growth = at.T
        sigma, (norm,) = factorised(len(position), columns([entry.constant or 0.0 for entry in self.data.diffusion]))
        walkers, noise = self.start(
            rng,
            np.array(position),
            roots=np.array([first, last, growth]),
            values=self.coefficients.constants[:, None],
            sigma=sigma,
            norm=norm,
            margin=0.0,  # the distance to the boundary, and then to the shifted one
            weight=1.0,
            score=0.0,
            xi=np.zeros((self.controls, 1)),
            transient=_COEFFICIENTS if self._diffusion_varies else (),
            unmoved=() if self._diffusion_varies else _COEFFICIENTS,
        )
        self._walk(walkers, noise, grows=bool((first != last).any()))
        ended = walkers.ended
        g = dirichlet_values(self.data.domain.shape, self.data.boundary, ended.position, ended.weight != 0)
        phi = ended.score + ended.weight * g + 0 * ended.margin  # a σ that is NaN must show
        return as_samples(*((phi + ended.xi[0], phi, ended.xi) if self.controls else (phi,)), ended.steps)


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
    precision: Precision = np.float64,
) -> Estimator:
    """One point per row of `at`, each with its step h. `exit_time` is a rough mean, for the cost model alone.

    With a `control`, which is ∇ũ as a table or as functions, a sample is (φ + ξ, φ, ξ, work). With a list of tables,
    in the plane, that is so for the first, and the ξ of the others come before the work.
    The steps may start at `first_h`, and be multiplied by `growth` until they reach h.
    """
    d, control = data.domain.dimension, [control] if isinstance(control, GradientTable) else control or []
    tables, gradient = (control, ()) if isinstance(control, list) else ([], control)
    coefficients = Formulas((*data.coefficients, *gradient), precision=precision)
    draw = _GobetMenozzi(data, coefficients, tables, len(tables) + bool(gradient), shift, precision=precision)
    roots = np.sqrt(columns(*np.broadcast_arrays(h, h if first_h is None else first_h, growth, at[:, 0])[:3]))
    per_step = (data.domain.query_nanoseconds + 4 * d + sum(f.nanoseconds for f in data.coefficients) / 8) / 2
    return Estimator(draw, np.column_stack([at, roots]), 100 + per_step * exit_time / roots[:, 0] ** 2)

"""`kind: transport`: u_t + flux(u)_x = diffusion · u_xx, by particles."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from rmcx.arrays import Array, columns
from rmcx.errors import InputError, under
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import Cells, Masses, random_walk
from rmcx.estimators.transport.relaxation import relaxation
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.equations import IntervalEquation
from rmcx.problems.schema import Constant, Count, Formula, Positive, Real
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import stopping
from rmcx.statistics.sources import Estimator

_LARGEST_REPLICATE = 1 << 20


class TransportEquation(IntervalEquation):
    """u_t + flux(u)_x = diffusion · u_xx on the whole line, seen through `cells` equal cells of `interval`."""

    kind: Literal["transport"] = "transport"
    initial: Formula
    flux: Formula = 0
    diffusion: Constant = 0
    time: Constant
    cells: Annotated[Count, Field(le=1e5)] = 100

    def build(self) -> ConservationLaw:
        scope = self.scope()
        with under("diffusion"):
            if (diffusion := scope.number(self.diffusion)) < 0:
                raise InputError(f"must be at least 0, but is {diffusion:g}.")
        with under("time"):
            time = scope.positive(self.time)
        initial, flux = scope.function("initial", self.initial, "x"), scope.function("flux", self.flux, "u")
        return ConservationLaw(initial, flux, diffusion, Cells(*self._ends(scope), self.cells), time)


@dataclass(frozen=True)
class _Posed:
    law: ConservationLaw
    exact: Array | None
    estimator: Estimator
    masses: Masses
    note: str


class TransportProblem(Problem, TransportEquation):
    """u at `time`, at the centres of the cells. `samples` counts particles.

    A nonlinear flux takes the relaxation scheme, whose a, ε and Δt are `speed`, `epsilon` and `step`.
    """

    method: Annotated[Literal["particles"], AnyCase] = "particles"
    speed: Positive | None = None
    epsilon: Annotated[Real, Field(ge=0)] = 0
    step: Positive | None = None
    _default_samples: ClassVar[int] = 1_000_000

    def _particles(self, law: ConservationLaw) -> int:
        """In one replicate."""
        if samples := self._target.samples:
            return stopping.replicate_size(samples, _LARGEST_REPLICATE)
        return max(1, min(200 * law.cells.count, _LARGEST_REPLICATE, (self.max_samples or 1 << 40) // 32))

    def _estimator(self, law: ConservationLaw, n: int) -> tuple[Estimator, Masses, str]:
        if law.is_linear and not self.epsilon:
            if self.speed:  # unused here, but one that is too low is still refused
                law.relaxation(self.speed, self.epsilon, self.step)
            linear = law.convection()
            note = "The flux is linear, so one time step is exact. The band does not cover the bias of"
            return random_walk(linear, law.time, n), linear.masses, f"{note} the cells: these are their averages."
        scheme = law.relaxation(self.speed, self.epsilon, self.step)
        note = (
            f"Ran the relaxation scheme with speed = {scheme.speed:.3g} and step = {scheme.step:.3g}. The band does "
            f"not cover the bias of the cells, of the time step, or of having {n:,} particles per replicate: see how "
            "the profile changes with more cells and samples."
        )
        return relaxation(scheme, law.time, n), scheme.masses, note

    def _check(self) -> _Posed:
        law = self.build()
        exact, n = self._exact_at(["x", "t"], columns(law.cells.centres, law.time)), self._particles(law)
        estimator, masses, note = self._estimator(law, n)
        return _Posed(law, exact, replace(estimator, batch=n), masses, note)

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        law, x, masses = posed.law, posed.law.cells.centres, posed.masses
        found, warnings = stopping.estimate(sampler, posed.estimator, self._target, known=True), []
        if crowded := found.value[len(x) :].sum():
            warnings.append(
                f"in {100 * crowded:.2g}% of the particles' choices, noise made a cell too dense for the speed, and "
                "the flux of a thinner cell stood in. Raise samples or speed."
            )
        # Cell values are bounded, so the tests for heavy tails say nothing. But a cell that no particle reached may
        # still hold the mass of a few.
        profile = replace(found.take(np.arange(len(x))), warnings=[])
        unseen = -np.log(1 - self.confidence) * masses.total / profile.samples / law.cells.width
        profile = replace(profile, half_width=np.maximum(profile.half_width, unseen))
        return self._solution(self.method, profile, {"x": x}, posed.exact, [posed.note], warnings)

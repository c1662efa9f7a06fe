"""`kind: transport`: u_t + flux(u)_x = diffusion · u_xx, by particles."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rmcx.arrays import Array, columns
from rmcx.errors import InputError, under
from rmcx.estimators.transport.conservation_laws import ConservationLaw
from rmcx.estimators.transport.particles import Cells
from rmcx.planning.method import Method
from rmcx.planning.methods.transport import Particles
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.equations import IntervalEquation
from rmcx.problems.schema import Constant, Count, Formula, Positive, Real
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import Found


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
    method: Particles
    exact: Array | None


class TransportProblem(Problem, TransportEquation):
    """u at `time`, at the centres of the cells. `samples` counts particles.

    A nonlinear flux takes the relaxation scheme, whose a, ε and Δt are `speed`, `epsilon` and `step`.
    """

    method: Annotated[Literal["particles"], AnyCase] = "particles"
    speed: Positive | None = None
    epsilon: Annotated[Real, Field(ge=0)] = 0
    step: Positive | None = None
    _default_samples: ClassVar[int] = 1_000_000

    def _check(self) -> _Posed:
        law = self.build()
        method = Particles(
            name=self.method,
            reason="it is the only one for this kind",
            target=self._target,
            known=True,  # a cell that no particle reaches has its own bound
            law=law,
            speed=self.speed,
            epsilon=self.epsilon,
            step=self.step,
        )
        if method.relaxes or self.speed:  # a linear flux has no use for a speed, but one that is too low is refused
            law.relaxation(self.speed, self.epsilon, self.step)
        return _Posed(method, self._exact_at(["x", "t"], columns(law.cells.centres, law.time)))

    def _methods(self, posed: _Posed) -> list[Method]:
        return [posed.method]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        (own,), at = found, {"x": posed.method.law.cells.centres}
        note = (
            f"Ran {own.method}{own.setting}. The bias, measured against a solution without particles, is in the band."
        )
        return self._solution(own.method, own.estimates, at, posed.exact, [note])

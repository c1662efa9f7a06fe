"""The thesis's unbiased methods for y' = A(t) y + f(t): Poisson steps, forwards or adjoint, and RRMC."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.odes import poisson
from rmcx.estimators.odes.index_walk import IndexWalk
from rmcx.estimators.odes.rrmc import rrmc
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.expressions.bounds import enclose
from rmcx.planning.choice import Candidate, cheapest
from rmcx.planning.method import Method
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.warning_codes import Code, CodedWarning

_SMALL = 200  # up to this many unknowns, eigenvalues are computed
_SETTINGS = 14  # of sigma, each four times the last. The step has twice as many, each half the last
_SMALL_SIGMA = 1 / 8  # of the least that is safe
_UNSTABLE = 1.5  # a step times the fastest rate
_STIFF = 100  # the fastest rate times the span
_GROWTH_IF_MISSED, _GROWTH_IF_MET = 3, 15  # logarithms of a walk's weights that get a warning, by the tolerance's fate


@dataclass(frozen=True)
class Question:
    """A system, the distinct `times` in ascending order, and the `components` wanted at each."""

    system: LinearSystem
    times: Array
    components: Array
    is_backwards: bool = False

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.system.t0) or 1.0

    @property
    def pairs(self) -> tuple[Array, Array]:
        return np.repeat(self.times, len(self.components)), np.tile(self.components, len(self.times))

    @cached_property
    def eigenvalues(self) -> Array:
        """Of A at a few times, or for a large system a bound on their size."""
        system = self.system
        times = system.t0 + (self.times[-1] - system.t0) * (np.arange(1 if system.A.is_constant else 16) + 0.5) / 16
        if system.size > _SMALL:
            return -np.array([abs(system.matrix(t)).sum(axis=1).max() for t in times])
        return np.concatenate([np.linalg.eigvals(system.matrix(t).toarray()) for t in times])

    @property
    def radius(self) -> float:
        return float(np.abs(self.eigenvalues).max())

    @property
    def least_sigma(self) -> float:
        """A mode's second moment grows at the rate 2 Re λ + |λ|²/σ. Keep that near the squared solution's."""
        slack = 2 * (max(self.eigenvalues.real.max(), 0) - self.eigenvalues.real) + 1 / self.span
        return float(max(4 * (np.abs(self.eigenvalues) ** 2 / slack).max(), 4 / self.span))

    @property
    def longest_step(self) -> float:
        return 1 / max(2 * self.radius, 4 / self.span)

    @cached_property
    def rounding_if_exact(self) -> float | None:
        """RRMC is exact if y is a parabola between events: if A² = 0 and f is a step function, as for an impulse on a
        free mass. This bounds what the rounding of the jumps' times then does. It is None for any other system.
        """
        system, events, parts = self.system, self.system.events, list(self.system.f.parts())
        if not (events and system.A.is_constant) or events.unfollowed or any(part.callback for part in parts):
            return None
        A, lasts = system.matrix(system.t0), ~events.is_instant[1:-1]
        starts, stops = events.knots[:-1][lasts, None], events.knots[1:][lasts, None]
        bounds = np.array([np.broadcast_arrays(*enclose(part, starts, stops)) for part in parts])
        if (A @ A).count_nonzero() or (bounds[:, 0] != bounds[:, 1]).any():
            return None
        lost_impulse = np.abs(bounds).max() * np.diff(events.knots)[~lasts].sum()
        return float(lost_impulse * (1 + abs(A).sum(axis=1).max() * self.span))

    @cached_property
    def walk(self) -> IndexWalk:
        return IndexWalk.on(self.system)

    @property
    def stiffness(self) -> str:
        return (
            f"the system is stiff, or the time is long: its fastest rate, {self.radius:.3g}, forces at least "
            f"{self.radius * self.span:.2g} steps per sample on these explicit methods."
        )

    def estimator(self, method: str, settings: dict[str, Any]) -> Estimator:
        system, times, components = self.system, self.times, self.components
        if method == "rrmc":
            return rrmc(system, times, settings["step"], control=True, components=components)
        if method == "poisson":
            return poisson.forward(system, times, settings["sigma"], components)
        return poisson.adjoint(system, *self.pairs, settings["sigma"]) if settings else self.walk.estimator(*self.pairs)

    def candidates(self, method: str, step: float | None, sigma: float | None) -> Iterator[Candidate]:
        """From coarse to fine, unless the user has fixed the setting."""
        if method == "rrmc":
            settings = [{"step": h} for h in ([step] if step else self.longest_step / 2.0 ** np.arange(2 * _SETTINGS))]
        elif method == "adjoint" and self.system.A.is_constant and not sigma:
            settings = [{}]
        else:
            settings = [{"sigma": s} for s in ([sigma] if sigma else self.least_sigma * 4.0 ** np.arange(_SETTINGS))]
        return (Candidate(method, self.estimator(method, each), each) for each in settings)


@dataclass(frozen=True, kw_only=True)
class LinearOde(Method):
    """Pilot runs pick among the `methods`, and their `step` or `sigma` unless the user has fixed it."""

    ode: Question
    methods: Sequence[str]
    step: float | None
    sigma: float | None

    @property
    def question(self) -> str:
        return "the times before t0" if self.ode.is_backwards else super().question

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        candidates = [self.ode.candidates(method, self.step, self.sigma) for method in self.methods]
        return cheapest(sampler, candidates, plan.target)[0].put_into(plan)

    def estimator(self, plan: Plan) -> Estimator:
        return self.ode.estimator(plan.method, plan.settings)

    def setting(self, plan: Plan) -> str:
        settings = [f" with {name} {value:.3g}" for name, value in plan.settings.items()]
        return settings[0] if settings else " as a walk on the indices"

    def _warnings(self, plan: Plan, is_met: bool) -> Iterator[CodedWarning]:
        ode = self.ode
        yield from ode.system.events.warnings
        if self.sigma and plan.method != "rrmc" and self.sigma < _SMALL_SIGMA * ode.least_sigma:
            problem = "sigma is small for this system, so the variance is huge and the error bar unreliable."
            yield CodedWarning(Code.SMALL_SIGMA, f"{problem} Use {ode.least_sigma:.3g} or more.")
        if self.step and plan.method == "rrmc" and self.step * ode.radius > _UNSTABLE:
            problem = "the step is unstable for this stiff system."
            yield CodedWarning(Code.UNSTABLE_STEP, f"{problem} Use {ode.longest_step:.3g} or less.")
        growth = 0.0 if plan.settings else ode.walk.growth * ode.span
        if growth > (_GROWTH_IF_MET if is_met else _GROWTH_IF_MISSED):
            problem = f"A is far from diagonally dominant: the walk's weights can reach exp({growth:.3g})"
            remedy = "Use a shorter time, or the method rrmc."
            yield CodedWarning(Code.GROWING_WEIGHTS, f"{problem}, and its variance with them. {remedy}")
        elif not is_met and ode.radius * ode.span > _STIFF:
            yield CodedWarning(Code.STIFF_SYSTEM, ode.stiffness)

    def remarked(self, plan: Plan, tally: Tally, estimates: Estimates) -> Estimates:
        if plan.method == "rrmc" and (rounding := self.ode.rounding_if_exact):
            estimates = replace(estimates, half_width=estimates.half_width + rounding, bias=estimates.bias + rounding)
        return replace(estimates, warnings=[*self._warnings(plan, not estimates.shortfall), *estimates.warnings])

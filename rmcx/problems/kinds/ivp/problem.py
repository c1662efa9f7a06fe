"""`kind: ivp`: y' = A(t) y + f(t)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.odes import poisson
from rmcx.estimators.odes.index_walk import IndexWalk
from rmcx.estimators.odes.pulses import pulses
from rmcx.estimators.odes.reversal import backwards
from rmcx.estimators.odes.rrmc import rrmc
from rmcx.estimators.odes.systems import LinearSystem
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.kinds.ivp.equation import InitialValueEquation
from rmcx.problems.schema import Index, Positive
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import stopping, unseen
from rmcx.statistics.estimates import Estimates, Found, Target, joined
from rmcx.statistics.tuning import Candidate, choose
from rmcx.warning_codes import Code, CodedWarning

_SMALL = 200  # up to this many unknowns, eigenvalues are computed
_FEW_UNKNOWNS = 16  # up to this many, a walk on the indices cannot beat stepping them all
_MOST_RESULTS = 100_000
_LONGEST_SAMPLE = 2e9  # nanoseconds of the cost model
_RUNGS = 14


@dataclass(frozen=True)
class _Request:
    """A system, the distinct `times` in ascending order, and the `components` wanted at each."""

    system: LinearSystem
    times: Array
    components: Array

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
    def walk(self) -> IndexWalk:
        return IndexWalk.on(self.system)


@dataclass(frozen=True)
class _Posed:
    requests: list[tuple[_Request, list[str]]]  # forwards and backwards in time, each with its methods
    order: Array  # of their pairs, as the user listed them
    labels: dict[str, Array]
    exact: Array | None


class InitialValueProblem(Problem, InitialValueEquation):
    """y' = A(t) y + f(t) with y(t0) = y0, at the times `at`, on either side of t0.

    `sigma` and `step` fix what a pilot would choose.
    """

    at: Any
    components: Annotated[Sequence[Index], BeforeValidator(values.as_list), Field(min_length=1)] | None = None
    method: Annotated[Literal["auto", "poisson", "adjoint", "rrmc"], AnyCase] = "auto"
    sigma: Positive | None = None
    step: Positive | None = None

    def _components(self, size: int, times: int) -> Array:
        if self.components is None and size * times > _MOST_RESULTS:
            raise InputError(f"is needed: all {size:,} unknowns are too many. List those you want.", ("components",))
        for position, component in enumerate(self.components or ()):
            if component >= size:
                raise InputError(f"must be from 0 to {size - 1}, but is {component}.", ("components", position))
        return np.array(self.components or range(size), np.int64)

    def _exact(self, size: int, times: Array, components: Array) -> Array | None:
        if self.exact is None:
            return None
        with under("exact"):
            if callable(self.exact):
                rows = np.array([np.ravel(self.exact(t)) for t in times], float)
            else:
                scope = self.scope()
                rows = np.transpose([scope.entry("exact", item, "t")(times) for item in values.as_list(self.exact)])
            if rows.shape[-1] not in (size, len(components)):
                raise InputError(
                    f"expected {len(components)} expressions, one per component, but got {rows.shape[-1]}."
                )
        return (rows[:, components] if rows.shape[1] == size else rows).ravel()

    def _ladder(self, method: str, request: _Request) -> Iterator[Candidate]:
        system, times, components = request.system, request.times, request.components
        if method == "rrmc":
            for h in [self.step] if self.step else request.longest_step / 2.0 ** np.arange(2 * _RUNGS):
                yield Candidate(
                    method, f" with step {h:.3g}", rrmc(system, times, h, control=True, components=components)
                )
        elif method == "adjoint" and system.A.is_constant and not self.sigma:
            yield Candidate(method, " as a walk on the indices", request.walk.estimator(*request.pairs))
        else:
            for sigma in [self.sigma] if self.sigma else request.least_sigma * 4.0 ** np.arange(_RUNGS):
                if method == "poisson":
                    estimator = poisson.forward(system, times, sigma, components)
                else:
                    estimator = poisson.adjoint(system, *request.pairs, sigma)
                yield Candidate(method, f" with sigma {sigma:.3g}", estimator)

    def _candidates(self, system: LinearSystem) -> list[str]:
        if self.method != "auto":
            return [self.method]
        if fixed := [method for method, setting in (("rrmc", self.step), ("poisson", self.sigma)) if setting]:
            return fixed
        if system.A.is_constant and system.size > _FEW_UNKNOWNS:
            return ["rrmc", "poisson", "adjoint"]
        return ["rrmc", "poisson"]

    def _methods(self, request: _Request) -> list[str]:
        """Those that can afford a sample at all, the cheapest first."""
        methods = self._candidates(request.system)
        cost = {method: next(self._ladder(method, request)).estimator.cost for method in methods}
        if feasible := [method for method in methods if cost[method].max() < _LONGEST_SAMPLE]:
            return sorted(feasible, key=lambda method: cost[method].sum())
        if self.step or self.sigma:
            raise InputError(
                "gives too many steps per sample. Remove it, to have it chosen.", ("step" if self.step else "sigma",)
            )
        raise InputError(
            f"{self._stiffness(request)} One sample would take too long. Use a shorter time, or an implicit solver."
        )

    @staticmethod
    def _stiffness(request: _Request) -> str:
        return (
            f"the system is stiff, or the time is long: its fastest rate, {request.radius:.3g}, forces at least "
            f"{request.radius * request.span:.2g} steps per sample on these explicit methods."
        )

    def _warnings(self, request: _Request, best: Candidate, reached: bool) -> list[CodedWarning]:
        warnings = []
        if self.sigma and best.method != "rrmc" and self.sigma < request.least_sigma / 8:
            warnings.append(
                CodedWarning(
                    Code.SMALL_SIGMA,
                    "sigma is small for this system, so the variance is huge and the error bar unreliable. "
                    f"Use {request.least_sigma:.3g} or more.",
                )
            )
        if self.step and best.method == "rrmc" and self.step * request.radius > 1.5:
            warnings.append(
                CodedWarning(
                    Code.UNSTABLE_STEP,
                    f"the step is unstable for this stiff system. Use {request.longest_step:.3g} or less.",
                )
            )
        if "walk" in best.setting and (growth := request.walk.growth * request.span) > (3 if not reached else 15):
            warnings.append(
                CodedWarning(
                    Code.GROWING_WEIGHTS,
                    f"A is far from diagonally dominant: the walk's weights can reach exp({growth:.3g}), and its "
                    "variance with them. Use a shorter time, or the method rrmc.",
                )
            )
        elif not reached and request.radius * request.span > 100:
            warnings.append(CodedWarning(Code.STIFF_SYSTEM, self._stiffness(request)))
        return warnings

    def _check(self) -> _Posed:
        system = self.build()
        t = values.points(self.scope(), self.at, ["t"])[:, 0]
        components, is_later = self._components(system.size, len(t)), t >= system.t0
        exact, slots = self._exact(system.size, t, components), np.empty(len(t), np.int64)
        requests: list[_Request] = []
        for sign, chosen in ((1, is_later), (-1, ~is_later)):
            if chosen.any():
                times, own = np.unique(sign * t[chosen], return_inverse=True)
                slots[chosen] = own + sum(len(request.times) for request in requests)
                requests.append(_Request(system if sign > 0 else backwards(system), times, components))
        order = (slots[:, None] * len(components) + np.arange(len(components))).ravel()
        labels = {"t": np.repeat(t, len(components)), "component": np.tile(components, len(t))}
        return _Posed([(request, self._methods(request)) for request in requests], order, labels, exact)

    def _one_way(self, request: _Request, methods: list[str], sampler: Sampler) -> tuple[Candidate, Estimates]:
        system, best = request.system, choose(sampler, [self._ladder(each, request) for each in methods], self._target)
        # A component with no row in A and no source keeps its value.
        fixed = (np.diff(system.starts) == 0) & (system.f.values == 0) & system.f.is_constant
        known = ((request.pairs[0] == system.t0) | fixed[request.pairs[1]]).reshape(len(best.estimator.at), -1)

        def run(target: Target) -> Found:
            return Found(stopping.estimate(sampler, best.estimator, target, known=known), best.setting)

        estimates = unseen.estimate(run, self._target, partial(pulses, system, request.pairs[0])).estimates
        warnings = self._warnings(request, best, not estimates.shortfall)
        return best, replace(estimates, warnings=warnings + estimates.warnings)

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        chosen, parts = zip(*(self._one_way(*request, sampler) for request in posed.requests), strict=True)
        notes = [best.announcement(self.method) for best in chosen]
        notes[1:] = [f"Backwards in time: {note}" for note in notes[1:]]
        return self._solution(chosen[0].method, joined(parts).take(posed.order), posed.labels, posed.exact, notes)

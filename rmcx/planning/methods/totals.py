"""A total of an elliptic solution. It takes the walks of another method, and with them that method's biases."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.estimators.discretisations import Coupled, Discretisation
from rmcx.estimators.elliptic.totals.functionals import Functional, summed
from rmcx.planning.controls import ControlVariates
from rmcx.planning.method import Method
from rmcx.planning.methods.walks import WalkMethod
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.sources import Estimator
from rmcx.statistics.tallies import Tally
from rmcx.statistics.unseen import FeatureBound


@dataclass(frozen=True, kw_only=True)
class OfData(Method):
    """A total that needs no walks, since the sources and the fluxes give it."""

    label: str
    functional: Functional

    @property
    def question(self) -> str:
        return f"the total {self.label}"

    def _draw(self, rng: Generator, at: Array) -> Array:
        return columns(self.functional(rng, len(at)).constants if self.functional.terms else np.zeros(len(at)), 1)

    def estimator(self, plan: Plan) -> Estimator:
        return Estimator(self._draw, columns(0), 10 + self.functional.nanoseconds)

    def setting(self, plan: Plan) -> str:
        return " without walks, since the sources and the fluxes give it"


@dataclass(frozen=True, kw_only=True)
class Total(OfData):
    """The `walks` start from some of the points at which the functional reads u. Their pilot runs serve for all."""

    walks: WalkMethod

    is_walk: ClassVar[bool] = True

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        return self.walks.calibrated(sampler, plan)

    def control_variates(self, plan: Plan) -> ControlVariates | None:
        return self.walks.control_variates(plan)

    @property
    def parameters(self) -> Sequence[str]:
        return self.walks.parameters

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        scheme, functional = self.walks.discretisation(parameter, plan), self.functional
        if isinstance(scheme, Coupled):
            stops = scheme.two_stops
            return replace(
                scheme, two_stops=lambda fine, coarse: summed(functional, stops(fine, coarse), 1 + (coarse > 0))
            )
        at_value = scheme.estimator
        return replace(
            scheme,
            run=lambda values, points: summed(functional, at_value(values.item()), 1),
            points=1,
            largest=np.min(scheme.largest),
            smallest=np.min(scheme.smallest),
        )

    def estimator(self, plan: Plan) -> Estimator:
        return Method.estimator(self, plan)

    def setting(self, plan: Plan) -> str:
        return self.walks.setting(plan)

    def remarked(self, plan: Plan, tally: Tally, estimates: Estimates) -> Estimates:
        return self.walks.remarked(plan, tally, estimates)

    def explaining_errors(self) -> AbstractContextManager[None]:
        return self.walks.explaining_errors()


def _over_starts(effect: Callable[[Array], Array], starts: int, mass: float) -> Callable[[Array], Array]:
    return lambda samples: mass * effect(np.repeat(samples, starts)).mean(keepdims=True)


def missed_by_walks(walks: WalkMethod, mass: float, estimates: Estimates, harmless: Array) -> Iterator[FeatureBound]:
    """The bounds at the starts of the `walks`, as if each had all the samples, on average and times the `mass`."""
    count = len(walks.starts.at)
    at_starts = replace(estimates, value=estimates.value / mass).take(np.zeros(count, int))
    for bound in filter(None, walks.features.search(at_starts, np.repeat(harmless / mass, count))):
        yield replace(bound, effect=_over_starts(bound.effect, count, mass))

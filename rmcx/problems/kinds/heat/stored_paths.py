"""Stored heat paths, for Python users who solve many equations on one lattice."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rmcx.errors import InputError
from rmcx.estimators.heat import heat_paths
from rmcx.estimators.heat.heat_walk import Clock
from rmcx.problems.base import named
from rmcx.problems.kinds.heat.problem import HeatEquation, given_values, heat_points, is_constant, lattice_notes
from rmcx.problems.schema import Count, Index, Model, Positive, Real, Repeats
from rmcx.problems.solutions import Solution, solution_from
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import intervals
from rmcx.statistics.estimates import NO_ESTIMATES, Target
from rmcx.statistics.moments import Moments

Coefficient = str | float | Callable[..., Any]


class _Request(Model):
    samples: Repeats
    rate: Positive
    seed: Index
    jobs: Count | None
    confidence: Annotated[Real, Field(gt=0, lt=1)]


class HeatPaths:
    """`samples` paths from each point [x, t] of `at`, drawn once. `solve` then costs a few calls of the coefficients
    per path, whatever `dx` is.

    `rate` is a_m, the rate of source points: take at least twice the largest |a| to come. Solutions from one set of
    paths are correlated, so their differences are much more accurate than their error bars suggest. The paths take 32
    bytes per source point and per exit.
    """

    def __init__(
        self,
        at: Any,
        *,
        dx: float,
        samples: int,
        rate: float,
        interval: Sequence[float] = (0, 1),
        seed: int = 0,
        jobs: int | None = None,
        confidence: float = 0.95,
    ) -> None:
        self._request = request = _Request(samples=samples, rate=rate, seed=seed, jobs=jobs, confidence=confidence)
        self._blank = HeatEquation(interval=interval, dx=dx, initial=0)
        lattice = self._blank.build().lattice
        self._at, self._walks = heat_points(self._blank.scope(), at, lattice)
        self._clock = Clock.of(lattice, request.rate, request.rate)
        self._rows = np.empty((0, 4))
        if self._walks.any():
            estimator = heat_paths.paths(lattice, self._clock, self._at[self._walks, 0], self._at[self._walks, 1])
            self._rows = Sampler(request.seed, request.jobs).collect("paths", estimator, request.samples)

    def thin(self, rate: float) -> "HeatPaths":
        """The same paths at a lower rate of source points: cheaper to evaluate, for equations with a smaller |a|."""
        if not 0 < rate <= self._clock.source_rate:
            raise InputError(f"must be above 0 and at most {self._clock.source_rate:g}, but is {rate:g}.", ("rate",))
        thinned = object.__new__(HeatPaths)
        vars(thinned).update(vars(self))
        rng = np.random.default_rng([self._request.seed, len(self._rows)])
        thinned._rows, thinned._clock = heat_paths.thin(rng, self._rows, self._clock, rate / self._clock.source_rate)
        return thinned

    def solve(
        self,
        *,
        initial: Coefficient,
        boundary: Coefficient = 0,
        a: Coefficient = 0,
        f: Coefficient = 0,
        define: Mapping[str, str | float] | None = None,
    ) -> Solution:
        """u_t = u_xx + a u + f at the points. The arguments are the keys of a `heat` problem."""
        keys: dict[str, Any] = {"initial": initial, "boundary": boundary, "a": a, "f": f, "define": define}
        data, request = HeatEquation(**self._blank.settings() | keys).build(), self._request
        estimates = NO_ESTIMATES
        if self._walks.any():
            samples = heat_paths.evaluate(self._rows, self._clock, data)
            moments = Moments.of(samples, np.full(self._walks.sum(), request.samples))
            target = Target(samples=request.samples, confidence=request.confidence)
            estimates = intervals.from_moments(moments, target, known=is_constant(data))
        estimates = estimates.among(self._walks, given_values(data, self._at[~self._walks]))
        notes = lattice_notes(data.lattice, self._at[self._walks, 0])
        return solution_from("paths", estimates, request.confidence, named(["x", "t"], self._at), None, notes)

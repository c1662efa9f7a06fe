"""A rough Gaussian model of a process's transition density, to bound what its samples have missed.

The chances are those of a normal cloud about the start, which is as wide as diffusion and drift together can make it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rmcx.arrays import Array, squared_distances
from rmcx.estimators.elliptic.hitting_model import edge_formulas
from rmcx.estimators.features.feature_bounds import ScoredFormula, rare_values
from rmcx.estimators.features.pilot_samples import PilotSample, whole_range
from rmcx.estimators.features.regions import Box, Curve, Inside
from rmcx.estimators.steps.pilot_states import PilotStates
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.step_sizes import NO_BARRIER
from rmcx.expressions.algebra import transformed
from rmcx.expressions.functions import Function
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import FeatureBound

_BEYOND_PILOT = 0.5  # of their spread, on either side: walks are many more, and get further
_PATIENT = 10  # without an end: in the times that the pilot states span


@dataclass(frozen=True)
class HittingModel:
    process: Process
    pilot: PilotStates
    starts: Array

    @cached_property
    def _bounds(self) -> Array:
        """Of the states."""
        process, d, bounds = self.process, self.process.dimension, self.pilot.bounds
        if process.barriers or process.data.domain.is_unbounded:
            bounds[:d] += np.outer(np.ptp(bounds[:d], axis=1), [-_BEYOND_PILOT, _BEYOND_PILOT])
            bounds = process.within_edges(bounds)
        else:
            bounds[:d] = process.data.domain.bounds
        last = process.end if process.final else _PATIENT * bounds[d, 1]
        bounds[d] = 0, max(last, self.starts[:, -1].max())
        return bounds

    @cached_property
    def _motion(self) -> tuple[float, float, float]:
        """The usual variance per time and speed, and the rate at which a bounded domain loses its walkers at least."""
        states, data = self.pilot.states, self.process.data
        least, largest = (float(np.median(each)) for each in data.diffusion_range(states))
        radius = np.inf if data.reflects or data.domain.is_unbounded else float(self.pilot.depths.max())
        speed = float(np.median(np.linalg.norm(self.process.drift_at(states), axis=1)))
        return 2 * largest, speed, 0.0 if speed or self.process.barriers else least / radius**2

    @cached_property
    def _durations(self) -> Array:
        return np.minimum(self.process.durations(self.starts), self._bounds[-1, 1])

    def _chances(self, results: Array, found: PilotSample, times: Array | None = None) -> Array:
        """They add up to the share of the walks that last so long. A pilot sample without `times` stands for all."""
        d, starts, (variance, speed, loss) = self.process.dimension, self.starts[results], self._motion
        elapsed = self._durations[results, None] if times is None else self.process.direction * (times - starts[:, -1:])
        spread = variance * elapsed + (speed * elapsed) ** 2
        logarithms = -squared_distances(starts[:, :d], found.points[:, :d]) / (2 * spread) - np.log(spread) * d / 2
        logarithms = np.where(elapsed > 0, logarithms + np.log(found.shares), -np.inf)
        chances = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        lasting = 1.0 if times is None else np.exp(-loss * np.maximum(elapsed, 0))
        return lasting * chances / chances.sum(axis=1, keepdims=True)

    def _at_states(self, results: Array, found: PilotSample) -> Array:
        return self._chances(results, found, found.points[:, self.process.dimension])

    def _on_edge(self, function: Function, results: Array, found: PilotSample) -> Array:
        """Few walks get there if it is far away."""
        variance, speed, _ = self._motion
        gaps = np.maximum(self.process.depths(self.starts[results]) - speed * self._durations[results], 0)
        arriving = np.exp(-(gaps**2) / (2 * variance * self._durations[results]))[:, None]
        return arriving * (self._at_states if "t" in function.variables else self._chances)(results, found)

    def _at_barrier(self, results: Array, found: PilotSample) -> Array:
        """A curve's points are (t, x)."""
        return self._at_states(results, PilotSample(found.points[:, ::-1], found.shares, found.values, None, True))

    def _region(self, bounds: Array) -> Box:
        return Box(bounds) if self.process.barriers else Inside(bounds, self.process.data.domain)

    @property
    def _values(self) -> list[ScoredFormula]:
        """Of what a walk scores at its end."""
        process, data, formulas = self.process, self.process.data, []
        if process.final:
            bounds = np.vstack([self._bounds[:-1], [process.end] * 2])
            if process.barriers:
                lower, upper = (barrier(0.0, process.end) for barrier in process.barriers)
                bounds[0] = np.clip(bounds[0], lower, max(lower, upper))
            formulas.append(ScoredFormula(process.final, self._region(bounds), self._at_states))
        for barrier in process.barriers or ():
            if abs(barrier(*self.starts[0])) < NO_BARRIER:
                curve = Curve(self._bounds[1:], transformed(barrier, ("t",), ["0.0", "t"], "v"))
                formulas.append(
                    ScoredFormula(transformed(data.boundary, ("t", "x"), "xt", "v"), curve, self._at_barrier)
                )
        return formulas + self._on_boundary("value")

    def _on_boundary(self, key: str) -> list[ScoredFormula]:
        data = self.process.data
        if self.process.barriers or data.domain.form == "space":
            return []
        return edge_formulas(data, key, self._on_edge, self._bounds[-1, 1])

    def _local_time(self, lifetime: Array) -> Array:
        return np.sqrt(lifetime / self._motion[0]) + lifetime / self.pilot.depths.max()

    @property
    def span(self) -> Array:
        """Per start, by how much the scores of its walks can differ, as far as the pilot states go."""
        data, region = self.process.data, self._region(self._bounds)
        values = np.array([whole_range(each.function, each.region) for each in self._values])
        fluxes = [whole_range(each.function, each.region) for each in self._on_boundary("flux")]
        added = np.abs(whole_range(data.f, region)).max() * self._durations
        if data.reflects:
            added += np.abs(fluxes).max() * self._local_time(self._durations)
        with np.errstate(over="ignore", invalid="ignore"):
            growth = np.exp(max(whole_range(data.c, region).high, 0) * self._durations)
            return growth * (np.ptp(values if data.c.constant == 0 else np.append(values, 0)) + added)

    def _between_events(self, formula: ScoredFormula, looks: float) -> ScoredFormula:
        """A short cell between events gets its own step. So it is read more often, and each time counts less."""
        events, step = self.process.events, self._durations.max() / looks

        def sampled(least_spread: float) -> PilotSample | None:
            if not (found := formula.sampled(least_spread)) or "t" not in formula.function.variables:
                return found
            cells = events.cells(found.points[:, self.process.dimension], 1)[0]
            shorter = np.where(events.is_instant[cells], 0.0, np.minimum(events.widths[cells] / step, 1))
            shares = found.shares / np.where(shorter, shorter, 1)
            return replace(found, shares=shares / shares.sum(), values=found.values * shorter)

        return replace(formula, own_pilot_sample=sampled) if events else formula

    def feature_bounds(
        self, estimates: Estimates, harmless: Array, *, in_steps: bool, reads: float = 1.0
    ) -> Iterator[FeatureBound | None]:
        """A sample that is not `in_steps` `reads` the source so often."""
        data, loss, durations = self.process.data, self._motion[2], self._durations
        rare = partial(rare_values, starts=self.starts, is_controlled=in_steps)
        growth = float(np.median(data.c(*self.pilot.states.T)))
        on_ending = growth if data.domain.form == "space" else max(growth, 0)  # a boundary may end a walk early
        yield rare(self._values, estimates, harmless, np.exp(on_ending * durations))
        lifetime = np.minimum(durations, 1 / max(loss - growth, np.finfo(float).tiny))
        looks = max(estimates.work, 1) if in_steps else reads
        if data.reflects:
            fluxes = [self._between_events(formula, looks) for formula in self._on_boundary("flux")]
            yield rare(fluxes, estimates, harmless, self._local_time(lifetime), np.sqrt(looks))
        for function, gain in ((data.f, lifetime), (data.c, lifetime * np.abs(estimates.value))):
            formula = ScoredFormula(function, self._region(self._bounds), self._at_states)
            yield rare([self._between_events(formula, looks)], estimates, harmless, gain, looks)

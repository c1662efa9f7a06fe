"""Where the walks of an elliptic problem go, roughly, and what they may have missed there.

The chances are those of free space, faded over the domain's inner radius and by the screening.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from rmcx.arrays import Array
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.boundaries.entries import arguments
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.features.doubts import Reading, are_bounded, narrow_features, rare_values
from rmcx.estimators.features.regions import Edge, Inside
from rmcx.estimators.features.surveys import Survey, survey
from rmcx.expressions.functions import Function
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import Doubt

_PLANE_POWER = 0.25  # a power of the distance that stands in for the logarithm of the plane's Green's function
_NEAREST = 0.02  # in inner radii: the survey is too coarse to follow a Green's function any closer to its pole
# How many points of the boundary, and of the inside, the coarsest mesh of domain decomposition reads.
_MESH_ON_EDGE, _MESH_INSIDE = 200, 4000
_MOST_PROBES = 1000  # per entry of a list of conditions
_STEPS_PER_STAY = 10


@dataclass(frozen=True)
class _WithNormals(Edge):
    """For the bounds of a formula whose `variables` may go on with the normal."""

    variables: int

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        return np.hstack([low, -np.ones_like(low)])[:, : self.variables], np.hstack([high, np.ones_like(high)])[
            :, : self.variables
        ]


def _survey_of_entry(conditions: Conditions, number: int, function: Function, edge: Edge, spread: float) -> Survey:
    """Where that entry holds, with shares of the whole boundary."""
    probes = conditions.probes.take(conditions.held == number)
    few = probes.take(np.arange(0, len(probes.pieces), 1 + len(probes.pieces) // _MOST_PROBES))
    probes = few._replace(shares=few.shares * probes.shares.sum() / few.shares.sum())
    can_search = function.constant is None and len(function.variables) == edge.domain.dimension
    if can_search and (found := survey(function, edge, least_spread=spread)) and found.usual:
        searched = conditions.nearest(found.points)._replace(shares=found.shares)
        if (holds := conditions.holding_at(searched) == number).any():
            probes = searched.take(holds)
    places = arguments(function, probes)
    return Survey(places.T, probes.shares, function(*places), None, True)


def _narrow_entries(conditions: Conditions) -> Iterator[Doubt]:
    """Those that hold on less of the boundary than lies between two points of a mesh."""
    values, shares = conditions.values_at(conditions.probes), conditions.probes.shares
    for number in range(len(conditions.entries)):
        own = conditions.held == number
        if shares[own].sum() < 1 / _MESH_ON_EDGE:
            effect = np.abs(values[own] - np.median(values)) @ shares[own]
            yield Doubt(
                f"boundary[{number}] holds on a narrow part", partial(np.full_like, fill_value=effect, dtype=float)
            )


@dataclass(frozen=True)
class Reach:
    walks: Walks

    @property
    def _edge(self) -> Edge:
        return Edge(self.walks.data.domain.bounds, self.walks.data.domain)

    @property
    def _inside(self) -> Inside:
        return Inside(self.walks.data.domain.view, self.walks.data.domain)

    @property
    def is_bounded(self) -> bool:
        """Whether the data are, so that the samples have all their moments."""
        source = Reading(self.walks.data.f, self._inside, self._within)
        is_whole = source.function.constant == 0 or not self.walks.data.domain.is_unbounded
        return is_whole and are_bounded([source, *self._edge_readings("value"), *self._edge_readings("flux")])

    def _edge_readings(self, key: str) -> list[Reading]:
        """Of the values, among which an ambient counts, or of the fluxes."""
        conditions = self.walks.data.conditions
        if conditions is None:
            return [Reading(self.walks.data.boundary, self._edge, self._on_edge)] if key == "value" else []
        readings = []
        for number, entry in enumerate(conditions.entries):
            if key == "flux" or entry.condition != "flux":
                function = entry.flux if key == "flux" else entry.value or entry.ambient
                region = _WithNormals(self._edge.bounds, self._edge.domain, len(function.variables))
                look = partial(_survey_of_entry, conditions, number, function, self._edge)
                readings.append(Reading(function, region, self._on_edge, look))
        return readings

    def _chances(self, results: Array, found: Survey, power: float, nearest: Array) -> Array:
        scales = self.walks.scales
        distance = np.maximum(cdist(self.walks.at[results], found.points[:, : self.walks.at.shape[1]]), nearest)
        logarithms = np.log(found.shares) - power * np.log(distance) - distance / scales.fading_length
        chances = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True) * np.exp(-scales.screening * distance)

    def _on_edge(self, results: Array, found: Survey) -> Array:
        d, nearest = self.walks.at.shape[1], self.walks.clearance[results, None] + self.walks.data.domain.resolution
        if not self.walks.data.conditions:
            return self._chances(results, found, d, nearest)
        # One entry is only a part of the boundary, and walks that reflect forget where they started.
        return found.shares * (self.walks.scales.radius / nearest.clip(_NEAREST * self.walks.scales.radius)).clip(1)

    def _within(self, results: Array, found: Survey) -> Array:
        power = max(self.walks.at.shape[1] - 2, _PLANE_POWER)
        return self._chances(results, found, power, np.array(_NEAREST * self.walks.scales.radius))

    def doubts(self, estimates: Estimates, harmless: Array, *, in_steps: bool) -> Iterator[Doubt | None]:
        """A walk `in_steps` reads the coefficients at each of them. One on spheres gets most from its first."""
        data, scales, looks = self.walks.data, self.walks.scales, max(estimates.work, 1) if in_steps else 1
        weight = np.exp(-scales.screening * self.walks.clearance)
        if values := self._edge_readings("value"):
            yield rare_values(values, estimates, harmless, weight)
        lifetime = scales.lifetime * np.minimum(2 * self.walks.clearance / scales.radius, 1)
        if data.reflects:  # each stay near a wall is about an inner radius long, and adds its own share
            stays = max(estimates.work / (_STEPS_PER_STAY * (1 + _STEPS_PER_STAY * in_steps)), 1)
            lifetime, looks = stays * np.full_like(lifetime, scales.lifetime), max(looks, stays)
            gain = stays * scales.radius / scales.diffusion
            yield rare_values(self._edge_readings("flux"), estimates, harmless, gain, stays)
        for function, gain in ((data.f, lifetime), (data.c, lifetime * np.abs(estimates.value))):
            yield rare_values([Reading(function, self._inside, self._within)], estimates, harmless, gain, looks)

    def mesh_doubts(self, estimates: Estimates, harmless: Array) -> Iterator[Doubt]:
        """For domain decomposition, whose finite elements read the data at fixed points."""
        data, lifetime = self.walks.data, self.walks.scales.lifetime
        doubts = [narrow_features(data.f, self._inside, harmless, lifetime, lambda samples: _MESH_INSIDE)]
        for reading in self._edge_readings("value"):
            if len(reading.function.variables) == data.domain.dimension:
                doubts.append(narrow_features(reading.function, self._edge, harmless, 1.0, lambda _: _MESH_ON_EDGE))
        if data.conditions:
            doubts += _narrow_entries(data.conditions)
        for doubt in filter(None, doubts):
            yield replace(doubt, remedy="The finite elements cannot resolve it: use the method auto.")

"""A rough model of the harmonic measure and the Green's function, to bound what elliptic walks have missed.

The chances are those of free space, faded over the domain's inner radius and by the screening.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rmcx.arrays import Array, squared_distances
from rmcx.estimators.elliptic.boundaries.conditions import Conditions
from rmcx.estimators.elliptic.boundaries.entries import arguments
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.features.feature_bounds import ScoredFormula, are_bounded, narrow_features, rare_values
from rmcx.estimators.features.pilot_samples import PilotSample, pilot_sample
from rmcx.estimators.features.regions import Edge, Inside
from rmcx.expressions.functions import Function
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import MISSED, FeatureBound

_PLANE_POWER = 0.25  # a power of the distance that stands in for the logarithm of the plane's Green's function
_NEAREST = 0.02  # in inner radii: the pilot sample is too coarse to follow a Green's function closer to its pole
# How many points of the boundary, and of the inside, the coarsest mesh of domain decomposition reads.
_MESH_ON_EDGE, _MESH_INSIDE = 200, 4000
_MOST_PROBES = 1000  # per entry of a list of conditions
_STEPS_PER_STAY = 10
_SMALL_BODY = 0.05  # of its extent: its capacitance at least, less what a wall nearby may take off


@dataclass(frozen=True)
class _WithNormals(Edge):
    """For the bounds of a formula whose `variables` may go on with the normal."""

    variables: int

    def ranges(self, low: Array, high: Array) -> tuple[Array, Array]:
        (low, high), ones = super().ranges(low, high), np.ones((len(low), self.domain.dimension))
        return np.hstack([low, -ones])[:, : self.variables], np.hstack([high, ones])[:, : self.variables]


def _sample_of_entry(conditions: Conditions, number: int, function: Function, edge: Edge, spread: float) -> PilotSample:
    """Where that entry holds, with shares of the whole boundary."""
    probes, d = conditions.probes.take(conditions.held == number), edge.domain.dimension
    few = probes.take(np.arange(0, len(probes.pieces), 1 + len(probes.pieces) // _MOST_PROBES))
    probes = few._replace(shares=few.shares * probes.shares.sum() / few.shares.sum())
    can_search = function.constant is None and len(function.variables) == len(edge.bounds)
    if can_search and (found := pilot_sample(function, edge, least_spread=spread)) and found.usual:
        searched = conditions.nearest(found.points[:, :d], *found.points[:, d:].T)._replace(shares=found.shares)
        if (holds := conditions.holding_at(searched) == number).any():
            probes = searched.take(holds)
    places = arguments(function, probes)
    return PilotSample(places.T, probes.shares, function(*places), None, True)


def edge_formulas(
    data: EllipticData, key: str, chances: Callable[..., Array], duration: float = 0.0
) -> list[ScoredFormula]:
    """Of the values, among which an ambient counts, or of the fluxes. `chances` takes the function first."""

    def edge_for(function: Function) -> Edge:
        return (
            Edge.over(data.domain, duration) if "t" in function.variables[1:] else Edge(data.domain.bounds, data.domain)
        )

    if data.conditions is None:
        whole = ScoredFormula(data.boundary, edge_for(data.boundary), partial(chances, data.boundary))
        return [whole] if key == "value" else []
    formulas = []
    for number, entry in enumerate(data.conditions.entries):
        if key == "flux" or entry.condition != "flux":
            function = entry.flux if key == "flux" else entry.value or entry.ambient
            edge = edge_for(function)
            region = _WithNormals(edge.bounds, edge.domain, len(function.variables), duration=duration)
            look = partial(_sample_of_entry, data.conditions, number, function, edge)
            formulas.append(ScoredFormula(function, region, partial(chances, function), look))
    return formulas


def _narrow_entries(conditions: Conditions) -> Iterator[FeatureBound]:
    """Those that hold on less of the boundary than lies between two points of a mesh."""
    values, shares = conditions.values_at(conditions.probes), conditions.probes.shares
    for number in range(len(conditions.entries)):
        own = conditions.held == number
        if shares[own].sum() < 1 / _MESH_ON_EDGE:
            effect = np.abs(values[own] - np.median(values)) @ shares[own]
            yield FeatureBound(
                f"boundary[{number}] holds on a narrow part", partial(np.full_like, fill_value=effect, dtype=float)
            )


@dataclass(frozen=True)
class HittingModel:
    """Each of the `materials` has its own f and c, within its own domain."""

    walks: Walks
    materials: Sequence[EllipticData] = ()

    def _formulas_inside(self, key: str) -> list[ScoredFormula]:
        owners = self.materials or [self.walks.data]
        return [
            ScoredFormula(getattr(each, key), Inside(each.domain.view, each.domain), self._within) for each in owners
        ]

    @property
    def _edge(self) -> Edge:
        return Edge(self.walks.data.domain.bounds, self.walks.data.domain)

    @property
    def _inside(self) -> Inside:
        return Inside(self.walks.data.domain.view, self.walks.data.domain)

    @property
    def is_bounded(self) -> bool:
        """Whether the data are, so that the samples have all their moments."""
        is_whole = self.walks.data.f.constant == 0 or not self.walks.data.domain.is_unbounded
        return is_whole and are_bounded(
            [*self._formulas_inside("f"), *self._edge_formulas("value"), *self._edge_formulas("flux")]
        )

    def _edge_formulas(self, key: str) -> list[ScoredFormula]:
        return edge_formulas(self.walks.data, key, lambda function, results, found: self._on_edge(results, found))

    def _chances(self, results: Array, found: PilotSample, power: float, nearest: Array) -> Array:
        scales = self.walks.scales
        squares = squared_distances(self.walks.at[results], found.points[:, : self.walks.at.shape[1]])
        distance = np.maximum(np.sqrt(squares), nearest)
        logarithms = np.log(found.shares) - power * np.log(distance) - distance / scales.fading_length
        chances = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True) * np.exp(-scales.screening * distance)

    def _on_edge(self, results: Array, found: PilotSample) -> Array:
        d, nearest = self.walks.at.shape[1], self.walks.clearance[results, None] + self.walks.data.domain.resolution
        if not self.walks.data.conditions:
            return self._chances(results, found, d, nearest)
        # One entry is only a part of the boundary, and walks that reflect forget where they started.
        return found.shares * (self.walks.scales.radius / nearest.clip(_NEAREST * self.walks.scales.radius)).clip(1)

    def _within(self, results: Array, found: PilotSample) -> Array:
        power = max(self.walks.at.shape[1] - 2, _PLANE_POWER)
        return self._chances(results, found, power, np.array(_NEAREST * self.walks.scales.radius))

    def feature_bounds(
        self, estimates: Estimates, harmless: Array, *, in_steps: bool, is_controlled: bool
    ) -> Iterator[FeatureBound | None]:
        """A walk `in_steps` reads the coefficients at each of them. One on spheres gets most from its first."""
        data, scales, looks = self.walks.data, self.walks.scales, max(estimates.work, 1) if in_steps else 1
        rare = partial(rare_values, starts=self.walks.at, is_controlled=is_controlled)
        weight = np.exp(-scales.screening * self.walks.clearance)
        if data.domain.is_unbounded:  # the rest of a walk's weight goes to infinity
            weight /= (1 + self.walks.clearance / data.domain.extent) ** max(data.domain.dimension - 2, 0)
        if values := self._edge_formulas("value"):
            yield rare(values, estimates, harmless, weight)
        lifetime = scales.lifetime * np.minimum(2 * self.walks.clearance / scales.radius, 1)
        if data.reflects:  # each stay near a wall is about an inner radius long, and adds its own share
            stays = max(estimates.work / (_STEPS_PER_STAY * (1 + _STEPS_PER_STAY * in_steps)), 1)
            lifetime, looks = stays * np.full_like(lifetime, scales.lifetime), max(looks, stays)
            gain = stays * scales.radius / scales.diffusion
            yield rare(self._edge_formulas("flux"), estimates, harmless, gain, stays)
        for key, gain in (("f", lifetime), ("c", lifetime * np.abs(estimates.value))):
            yield from (rare([formula], estimates, harmless, gain, looks) for formula in self._formulas_inside(key))
        yield from (self._small_source(material) for material in self.materials if material.f.constant)

    def _small_source(self, material: EllipticData) -> FeatureBound | None:
        """In space, a walk meets a body with about the chance of its width over its distance."""
        body = material.domain
        if body.dimension < 3 or body.is_unbounded or not material.f.constant:
            return None
        distances = np.linalg.norm(self.walks.at - body.bounds.mean(axis=1), axis=1) + body.extent
        power = abs(material.f.constant) * np.prod(np.ptp(body.bounds, axis=1))
        rise = power / (4 * np.pi * self.walks.scales.diffusion * distances)
        chances = _SMALL_BODY * body.extent / distances
        return FeatureBound(
            f"{material.f.key} acts in a small body", lambda samples: rise * (samples * chances < MISSED)
        )

    def mesh_feature_bounds(self, estimates: Estimates, harmless: Array) -> Iterator[FeatureBound]:
        """For domain decomposition, whose finite elements read the data at fixed points."""
        data, lifetime = self.walks.data, self.walks.scales.lifetime
        feature_bounds = [narrow_features(data.f, self._inside, harmless, lifetime, lambda samples: _MESH_INSIDE)]
        for formula in self._edge_formulas("value"):
            if len(formula.function.variables) == data.domain.dimension:
                feature_bounds.append(
                    narrow_features(formula.function, self._edge, harmless, 1.0, lambda _: _MESH_ON_EDGE)
                )
        if data.conditions:
            feature_bounds += _narrow_entries(data.conditions)
        for feature_bound in filter(None, feature_bounds):
            yield replace(feature_bound, remedy="The finite elements cannot resolve it: use the method auto.")

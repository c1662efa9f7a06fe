"""Where the walks of an elliptic problem go, roughly, and what they may have missed there.

The chances are those of free space, faded over the domain's inner radius and by the screening.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from rmcx.arrays import Array
from rmcx.estimators.elliptic.time_steps import Walks
from rmcx.estimators.features.doubts import Reading, narrow_features, rare_values
from rmcx.estimators.features.regions import Edge, Inside
from rmcx.estimators.features.surveys import Survey, whole_range
from rmcx.statistics.estimates import Estimates
from rmcx.statistics.unseen import Doubt

_PLANE_POWER = 0.25  # a power of the distance that stands in for the logarithm of the plane's Green's function
_NEAREST = 0.02  # in inner radii: the survey is too coarse to follow a Green's function any closer to its pole
# How many points of the boundary, and of the inside, the coarsest mesh of domain decomposition reads.
_MESH_ON_EDGE, _MESH_INSIDE = 200, 4000


@dataclass(frozen=True)
class Reach:
    walks: Walks

    @property
    def _edge(self) -> Edge:
        return Edge(self.walks.data.domain.bounds, self.walks.data.domain)

    @property
    def _inside(self) -> Inside:
        return Inside(self.walks.data.domain.bounds, self.walks.data.domain)

    @property
    def is_bounded(self) -> bool:
        """Whether the data are, so that the samples have all their moments."""
        data = self.walks.data
        return bool(np.isfinite([whole_range(data.boundary, self._edge), whole_range(data.f, self._inside)]).all())

    def _chances(self, results: Array, found: Survey, power: float, nearest: Array) -> Array:
        scales = self.walks.scales
        distance = np.maximum(cdist(self.walks.at[results], found.points), nearest)
        logarithms = np.log(found.shares) - power * np.log(distance) - distance / scales.fading_length
        chances = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True) * np.exp(-scales.screening * distance)

    def _on_edge(self, results: Array, found: Survey) -> Array:
        return self._chances(results, found, self.walks.at.shape[1], self.walks.clearance[results, None])

    def _within(self, results: Array, found: Survey) -> Array:
        power = max(self.walks.at.shape[1] - 2, _PLANE_POWER)
        return self._chances(results, found, power, np.array(_NEAREST * self.walks.scales.radius))

    def doubts(self, estimates: Estimates, harmless: Array, *, in_steps: bool) -> Iterator[Doubt | None]:
        """A walk `in_steps` reads the coefficients at each of them. One on spheres gets most from its first."""
        data, scales, looks = self.walks.data, self.walks.scales, max(estimates.work, 1) if in_steps else 1
        weight = np.exp(-scales.screening * self.walks.clearance)
        yield rare_values([Reading(data.boundary, self._edge, self._on_edge)], estimates, harmless, weight)
        lifetime = scales.lifetime * np.minimum(2 * self.walks.clearance / scales.radius, 1)
        for function, gain in ((data.f, lifetime), (data.c, lifetime * np.abs(estimates.value))):
            yield rare_values([Reading(function, self._inside, self._within)], estimates, harmless, gain, looks)

    def mesh_doubts(self, estimates: Estimates, harmless: Array) -> Iterator[Doubt]:
        """For domain decomposition, whose finite elements read the data at fixed points."""
        data, lifetime = self.walks.data, self.walks.scales.lifetime
        for doubt in (
            narrow_features(data.boundary, self._edge, harmless, 1.0, lambda samples: _MESH_ON_EDGE),
            narrow_features(data.f, self._inside, harmless, lifetime, lambda samples: _MESH_INSIDE),
        ):
            if doubt:
                yield replace(doubt, remedy="The finite elements cannot resolve it: use the method auto.")

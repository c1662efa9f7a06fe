"""Control variates for a walk from infinity, from point charges inside the body.

The potential v = 1/|x - y| of a charge at y is harmonic outside the body, and 0 at infinity. So a walker's weight times
v has the same mean where the walk ends as where it starts. The planner fits the charges whose potential is nearest to
1 on the surface, as the charge simulation method would. The walks then only have to find what that misses, and need
not count the walkers that escape, whose number is most of the noise.
"""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from rmcx.arrays import Array, Rows, squared_distances
from rmcx.estimators.elliptic.walk_on_spheres import OnSpheres
from rmcx.geometry.domains import Domain
from rmcx.statistics.sources import Estimator

_MOST_CHARGES = 20  # a pilot run then repays from 4,000 samples on
_SHALLOWEST = 0.3  # of the largest depth: a charge nearer to the surface would make a narrow peak there
_NANOSECONDS = 10  # per charge and walk, in the cost model


def places_in(body: Domain) -> Array:
    """Rows of points: the deepest, and then each as far from those before as can be. A sheet has none."""
    points, depths = body.interior_points(np.empty((0, body.dimension)))
    if not len(points):
        return points
    places, points = [points[np.argmax(depths)]], points[depths >= _SHALLOWEST * depths.max()]
    gaps = np.full(len(points), np.inf)
    while len(places) < min(_MOST_CHARGES, len(points)):
        gaps = np.minimum(gaps, np.linalg.norm(points - places[-1], axis=1))
        places.append(points[np.argmax(gaps)])
    return np.array(places)


def _potentials(places: Array, points: Rows) -> Rows:
    """A row per place."""
    return 1 / np.sqrt(squared_distances(places, points.T))


@dataclass(frozen=True)
class _WithCharges(OnSpheres):
    """Without `charges`, a sample is (controls, score, work). `means` has each potential's, with the start's weight."""

    places: Array
    means: Array
    charges: Array | None

    def _scores(self, ended: SimpleNamespace) -> Rows:
        controls = ended.weight * _potentials(self.places, ended.position) - self.means
        scores = super()._scores(ended)
        if self.charges is None:
            return np.vstack([controls, scores])
        return scores - np.einsum("k,kw->w", self.charges, controls)


def with_charges(walks: Estimator, places: Array, charges: Array | None = None) -> Estimator:
    """For `walks` on spheres from one start."""
    draw = walks.draw
    assert isinstance(draw, OnSpheres)
    means = draw.weight * _potentials(places, walks.at.T)
    controlled = _WithCharges(**vars(draw), places=places, means=means, charges=charges)
    return replace(walks, draw=controlled, nanoseconds=walks.nanoseconds + _NANOSECONDS * len(places))

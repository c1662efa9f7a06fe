"""Walk on spheres outside several conductors. A walk scores for the one on which it ends.

The mean of a conductor's scores is the potential that is 1 on it, and 0 on the others and at infinity.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from rmcx.arrays import Rows
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.walk_on_spheres import OnSpheres, walk_on_spheres
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.geometry import composites
from rmcx.geometry.domains import Domain
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True)
class _ToConductors(OnSpheres):
    bodies: Sequence[Domain]
    scored: Sequence[int]

    faded: ClassVar[float] = 0.2  # an early roulette adds little to the noise of where a walk ends

    def _scores(self, ended: SimpleNamespace) -> Rows:
        points = np.ascontiguousarray(ended.position)
        nearest = np.argmax([body.shape.distances(points) for body in self.bodies], axis=0)
        return ended.weight * (nearest == np.c_[self.scored])


def potentials(bodies: Sequence[Domain], scored: Sequence[int], shell: float, coarse: float = 0.0) -> Estimator:
    """A sample has a column for each of the `scored` bodies. With a `coarse` shell there must be only one.

    Its one start is a placeholder.
    """
    space, zero = (
        composites.intersection(list(map(composites.outside, bodies))),
        Function.of_constant(0, *coordinates(3)),
    )
    walks = walk_on_spheres(ScreenedPoisson(space, zero, zero), np.zeros((1, 3)), shell, coarse)
    return replace(walks, draw=_ToConductors(**vars(walks.draw), bodies=bodies, scored=scored))

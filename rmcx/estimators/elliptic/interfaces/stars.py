"""Walk on stars through the materials of one problem, at any radius and shell."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array, Values, columns
from rmcx.estimators.elliptic.exterior import Exterior, enclosing_sphere
from rmcx.estimators.elliptic.interfaces.layout import Layout
from rmcx.estimators.elliptic.interfaces.walk import AcrossInterfaces
from rmcx.estimators.elliptic.reflecting.stars import Stars
from rmcx.estimators.elliptic.scores import shells_of
from rmcx.geometry.pieces import FACET
from rmcx.statistics.sources import Estimator

_STEP_NANOSECONDS, _PER_LISTED_PIECE, _PER_AXIS_OF_FACETS = 80, 6, 300  # a model of one step


@dataclass(frozen=True, kw_only=True)
class StarsInMaterials(Stars):
    """Of the `problem`, only the domain and the value at infinity count. No polynomial follows u across a jump."""

    layout: Layout
    growth: float = 1 / 2  # the steps of a walk go like the fineness to the power of minus this

    @property
    def is_exact(self) -> bool:
        return False

    @property
    def controls(self) -> int:
        return 0

    @property
    def _exterior(self) -> Exterior | None:
        media, whole = self.layout.media, self.layout.regions.whole
        if not whole.is_unbounded or media.c.functions[media.far_region].constant:
            return None
        return Exterior(*enclosing_sphere(whole), self.problem.far)

    def with_controls(self, at: Array, radius: Values, shell: float, coarse: float = 0.0) -> Estimator:
        fineness, pieces = np.broadcast_to(radius / self.largest, len(at)), self.layout.regions.pieces
        most = self.steps / fineness.min(initial=1)
        draw = AcrossInterfaces(self.layout, self._exterior, shells_of(shell, coarse), self.limits, most)
        is_facet = pieces.of_kind(FACET)
        per_step = _STEP_NANOSECONDS + _PER_LISTED_PIECE * np.sum(~is_facet) + self.conditions.nanoseconds / 4
        per_step += _PER_AXIS_OF_FACETS * at.shape[1] * is_facet.any()
        rows = np.column_stack([at, columns(fineness), self.layout.ceilings(at)])
        return Estimator(draw, rows, 50 + per_step * self.steps / fineness**self.growth)

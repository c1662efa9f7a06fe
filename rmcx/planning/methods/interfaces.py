"""Walk on stars through several materials. It has the two biases of walk on stars: the shell and the radius."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Uncoupled
from rmcx.estimators.elliptic import gradients
from rmcx.estimators.elliptic.interfaces.layout import Layout
from rmcx.estimators.elliptic.interfaces.stars import StarsInMaterials
from rmcx.estimators.elliptic.reflecting.stars import Stars
from rmcx.planning.methods.stars import OnStars
from rmcx.planning.plans import Plan
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True, kw_only=True)
class InMaterials(OnStars):
    layout: Layout
    has_poles: bool = False

    @cached_property
    def field(self) -> None:
        """A ball whose walks are shared would have to lie within one material."""

    @cached_property
    def _unmeasured(self) -> Stars:
        largest = min(self.inner_radius, self.layout.regions.size)
        return StarsInMaterials(self.problem, self.layout.conditions, largest, has_poles=False, layout=self.layout)

    @property
    def _length(self) -> float:
        return min(super()._length, self.layout.regions.size, float(self.layout.lengths.min()))

    @property
    def _has_exact_slopes(self) -> bool:
        """Whether the mean value property gives the gradient from a ball of any size within a material."""
        media = self.layout.media
        return media.c.is_zero and not (media.f.varies or media.conductivity.varies)

    def _as_asked(self, walks: Estimator, scores: int, points: Array | slice = slice(None)) -> Estimator:
        """If it does not, the ball shrinks with the fineness, which follows the coordinates in a row of `walks`."""
        starts, d = self.starts, self.starts.at.shape[1]
        if starts.axes is None:
            return walks
        radii = starts.radii[points] * (1.0 if self._has_exact_slopes else np.minimum(walks.at[:, d], 1))
        return gradients.slopes(walks, d, scores, radii, starts.axes[points], None)

    def _with_radius(self, plan: Plan) -> Uncoupled:
        is_quotient = self.starts.axes is not None and not self._has_exact_slopes
        return replace(super()._with_radius(plan), limited=None, noise_order=1.0 * is_quotient)

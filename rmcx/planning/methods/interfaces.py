"""Walk on stars through several materials. It has the two biases of walk on stars: the shell and the radius."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Coupled, Uncoupled
from rmcx.estimators.elliptic import gradients
from rmcx.estimators.elliptic.interfaces.layout import Layout
from rmcx.estimators.elliptic.interfaces.stars import StarsInMaterials
from rmcx.estimators.elliptic.reflecting.endings import Limits
from rmcx.estimators.elliptic.reflecting.stars import Stars
from rmcx.planning import walk_lengths
from rmcx.planning.methods.stars import OnStars
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_FINER = 16  # about the run's radius, as a divisor of the largest
_CHEAP = 0.4  # a growth at which a quarter of the radius costs less than the room for its bias would
_TOO_LONG_TO_SORT = 150  # steps: Array-RQMC then gains less than its few replicates cost
_FIELD = 50  # points, of which a pilot run takes only some
_FIRST_SHELL = 1e-4  # of the least length: these walks are long, and a second pilot run would cost more than this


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

    def _stars(self, plan: Plan) -> Stars:
        stars: Any = super()._stars(plan)
        return replace(stars, growth=plan.settings.get("growth", stars.growth))

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        """Where a good conductor holds the walkers, their steps hardly depend on the radius."""
        plan = super().calibrated(sampler, plan)
        if plan.target.sampling == "auto" and plan.settings["steps"] > _TOO_LONG_TO_SORT:
            plan = replace(plan, target=replace(plan.target, sampling="independent"))

        def finer(limits: Limits) -> Estimator:
            stars = replace(self._stars(plan), limits=limits)
            return stars(self.starts.at, stars.largest / _FINER, self._pilot_shell)

        growth = np.log(walk_lengths.longer_by(sampler, finer, max(plan.settings["steps"], 1))) / np.log(_FINER)
        return replace(plan, settings=plan.settings | {"growth": min(float(growth), 1.0)})

    def _with_shell(self, plan: Plan) -> Coupled:
        return replace(super()._with_shell(plan), first_share=_FIRST_SHELL)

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
        is_cheap = plan.settings["growth"] < _CHEAP and not is_quotient
        scheme = replace(super()._with_radius(plan), limited=None, noise_order=1.0 * is_quotient, is_cheap=is_cheap)
        return replace(scheme, probes=self._probes()) if scheme.points > _FIELD else scheme

"""Walk on stars (Sawhney, Miller, Gkioulekas and Crane), for constant coefficients with Neumann or Robin conditions.

One bias comes from the shell. At a Robin wall, or one that bulges into the domain, another comes from the radius.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from rmcx.arrays import Array, evenly_spread
from rmcx.estimators.discretisations import Coupled, Discretisation, Uncoupled
from rmcx.estimators.elliptic.reflecting.endings import Limits
from rmcx.estimators.elliptic.reflecting.poles import small_holes
from rmcx.estimators.elliptic.reflecting.stars import RADIUS, Stars, largest_radius
from rmcx.estimators.elliptic.walk_on_spheres import SHELL, THINNEST
from rmcx.planning import sharing, walk_lengths
from rmcx.planning.controls import ControlVariates
from rmcx.planning.methods.spheres import OnSpheres
from rmcx.planning.plans import Plan
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator

_CONTROLLED = 10  # by about this factor, control variates cut the noise on smooth data
_PROBES = 17
_RADIUS_MARGIN = 2  # on NAFEMS T4, the first quartering of the radius takes off a factor of 10 and not 16
_SMALLEST_RADIUS = 1e-3  # of the largest: a walk would take a thousand times the steps


@dataclass(frozen=True, kw_only=True)
class OnStars(OnSpheres):
    """`inner_radius` is that of the largest ball in the domain."""

    inner_radius: float
    has_poles: bool = True

    can_slip: ClassVar[bool] = True

    @cached_property
    def _unmeasured(self) -> Stars:
        problem, conditions = self.problem, self.problem.conditions
        assert conditions
        largest = largest_radius(problem, conditions, min(self.inner_radius, problem.domain.size))
        return Stars(problem, conditions, largest, holes=small_holes(conditions), has_poles=self.has_poles)

    def _stars(self, plan: Plan) -> Stars:
        steps, has_poles = plan.settings["steps"], "poles" in plan.settings  # a stored plan may be without
        return replace(self._unmeasured, steps=steps, limits=walk_lengths.limits_of(plan), has_poles=has_poles)

    @property
    def follows(self) -> bool:
        return self.starts.axes is not None

    def calibrated(self, sampler: Sampler, plan: Plan) -> Plan:
        def walks(steps: float, limits: Limits) -> Estimator:
            stars = replace(self._unmeasured, steps=steps, limits=limits)
            return stars(self.starts.at, stars.largest, self._pilot_shell)

        poles = {"poles": len(self._unmeasured.holes.widths)} if self.has_poles else {}
        return replace(plan, settings=walk_lengths.measured(sampler, walks, plan.target) | poles)

    def control_variates(self, plan: Plan) -> ControlVariates:
        stars = self._stars(plan)
        pilot = stars.with_controls(self.starts.at, stars.largest, self._pilot_shell)
        return ControlVariates(pilot, range(stars.controls), score=stars.controls)

    def _fits(self, plan: Plan) -> Array:
        """A row per start. Those that suit u do not suit its differences."""
        fits = 0.0 if plan.controls is None or self.follows else plan.controls
        return np.broadcast_to(fits, (len(self.starts.at), self._stars(plan).controls))

    @property
    def parameters(self) -> Sequence[str]:
        stars = self._unmeasured
        has_shell = stars.conditions.absorbs or stars.is_exact
        return (SHELL.parameter,) * has_shell + (RADIUS.parameter,) * (not stars.is_exact)

    def _with_shell(self, plan: Plan) -> Coupled:
        stars, fits = self._stars(plan), self._fits(plan)

        def two_stops(fine: float, coarse: float) -> Estimator:
            walks = stars(self.starts.at, stars.largest, fine, coarse, 0.0 if coarse else fits)  # fits hide u's scale
            return self._as_asked(walks, 2 if coarse else 1)

        quieter = (_CONTROLLED if fits.any() else 1.0) * (sharing.QUIETER if self._shares else 1.0)
        return Coupled(SHELL, two_stops, self._length, THINNEST * stars.conditions.pieces.epsilon, quieter, self.shell)

    def _probes(self) -> Array:
        """The bias solves the equation with data on the walls, so it is largest there. Half of these are near them."""
        clearance, count = self.starts.clearance, len(self.starts.at)
        near_walls = np.sort(np.argsort(clearance, kind="stable")[: max(int(np.sqrt(count)), np.sum(clearance == 0))])
        return np.union1d(*(each[evenly_spread(len(each), _PROBES)] for each in (near_walls, np.arange(count))))

    def _with_radius(self, plan: Plan) -> Uncoupled:
        stars, fits, at = self._stars(plan), self._fits(plan), self.starts.at
        shell = plan.resolutions[0].value.item() if stars.conditions.absorbs else self._with_shell(plan).smallest

        def run(radii: Array, points: Array) -> Estimator:
            return self._as_asked(stars(at[points], radii, shell, fits=fits[points]), 1, points)

        return Uncoupled(
            RADIUS,
            run,
            len(at),
            stars.largest,
            _SMALLEST_RADIUS * stars.largest,
            margin=_RADIUS_MARGIN,
            limited=lambda radius: stars(at, radius, shell),
            probes=self._probes() if self._shares else None,
        )

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        return self._with_shell(plan) if parameter == SHELL.parameter else self._with_radius(plan)

    def setting(self, plan: Plan) -> str:
        return f", on stars,{super().setting(plan)}"

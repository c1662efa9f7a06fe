"""Walk on stars for one problem, at any radius and shell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Array, Values, columns
from rmcx.estimators.discretisations import Bias
from rmcx.estimators.elliptic.ball_terms import BallTerms
from rmcx.estimators.elliptic.boundaries.conditions import ABSORBS, Conditions
from rmcx.estimators.elliptic.controls import controlled
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import Exterior
from rmcx.estimators.elliptic.reflecting.endings import NO_LIMITS, Limits
from rmcx.estimators.elliptic.reflecting.poles import NO_HOLES, Holes
from rmcx.estimators.elliptic.reflecting.star_regions import Setting
from rmcx.estimators.elliptic.reflecting.walk_on_stars import OnStars, control_count
from rmcx.estimators.elliptic.scores import shells_of
from rmcx.geometry.pieces import FACET
from rmcx.statistics.sources import Estimator

RADIUS = Bias("radius", order=2)
_THINNEST_LAYER = 0.25  # of the domain's inner radius
_SHARP_RADIUS = 100  # in epsilons: the least radius at a sharp corner or a junction
_PARALLEL = 0.95  # a cosine: if no two walls are turned further, there is no need of a second line
_STEP_NANOSECONDS = {False: 40, True: 300}  # a model, without and with facets


def largest_radius(problem: ScreenedPoisson, conditions: Conditions, inner_radius: float) -> float:
    """The coarsest ρ: the length on which a transfer acts, across a thick domain or along a thin one."""
    mu, thickness = conditions.at_probes("transfer").max() / problem.diffusion, 2 * inner_radius
    if not mu:
        return thickness
    along_a_fin = min(np.sqrt(thickness / mu), max(problem.domain.extent / 2, thickness))
    return float(along_a_fin if mu * thickness < 1 else np.clip(2 / mu, _THINNEST_LAYER * inner_radius, thickness))


@dataclass(frozen=True)
class Stars:
    """`largest` is the coarsest ρ, and `steps` the mean length of a walk there, for the cost model.

    If it `has_poles`, each of the small `holes` adds a control variate.
    """

    problem: ScreenedPoisson
    conditions: Conditions
    largest: float
    steps: float = 1.0
    limits: Limits = NO_LIMITS
    holes: Holes = NO_HOLES
    has_poles: bool = True

    @property
    def is_exact(self) -> bool:
        """Whether the radius has no effect."""
        return not (self.conditions.has_transfer or self.conditions.silhouettes.bulges)

    @cached_property
    def _has_corners(self) -> bool:
        normals = self.conditions.probes.normals[self.conditions.roles[self.conditions.probes.pieces] != ABSORBS]
        return bool(np.abs(normals @ normals[0]).min() < _PARALLEL)

    @property
    def _setting(self) -> Setting:
        conditions, epsilon = self.conditions, self.conditions.pieces.epsilon
        return Setting(
            largest=float(self.largest),
            wall_size=float(self.holes.widths.min(initial=self.largest)),
            sharp=_SHARP_RADIUS * epsilon,
            epsilon=epsilon,
            diffusion=float(self.problem.diffusion),
            has_flux=conditions.has_flux,
            has_transfer=conditions.has_transfer,
            has_corners=self._has_corners,
            has_cuts=conditions.walls.has_cuts,
        )

    @property
    def controls(self) -> int:
        return control_count(self.problem.domain.dimension, self.problem.domain.is_unbounded) + len(self._poles)

    @property
    def _poles(self) -> Array:
        return self.holes.centres if self.has_poles else NO_HOLES.centres

    def __call__(self, at: Array, radius: Values, shell: float, coarse: float = 0.0, fits: Values = 0.0) -> Estimator:
        """A sample is (estimate, slips, work); with a `coarse` shell, it starts with the difference from that stop.

        `fits` has a row of the controls' coefficients per point.
        """
        return controlled(self.with_controls(at, radius, shell, coarse), self.controls, fits)

    def with_controls(self, at: Array, radius: Values, shell: float, coarse: float = 0.0) -> Estimator:
        """A sample starts with the controls themselves."""
        problem, conditions, domain = self.problem, self.conditions, self.problem.domain
        terms, exterior, shells = BallTerms(problem), Exterior.of(problem), shells_of(shell, coarse)
        has_facets = bool(conditions.pieces.of_kind(FACET).any())
        fineness = np.broadcast_to(radius / self.largest, len(at))
        most = self.steps / fineness.min(initial=1)
        draw = OnStars(problem, conditions, terms, self._setting, exterior, shells, self.limits, most, self._poles)
        per_step = domain.dimension * _STEP_NANOSECONDS[has_facets] / 2 + self.conditions.nanoseconds / 4
        return Estimator(draw, np.column_stack([at, columns(fineness)]), 50 + per_step * self.steps / np.sqrt(fineness))

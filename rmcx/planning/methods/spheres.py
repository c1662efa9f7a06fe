"""Walk on spheres (as in Pauli et al.), for constant coefficients and Dirichlet conditions. The shell brings a bias."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Coupled, Discretisation
from rmcx.estimators.elliptic import balls, gradients
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.walk_on_spheres import SHELL, THINNEST, walk_on_spheres
from rmcx.planning import sharing
from rmcx.planning.methods.walks import WalkMethod
from rmcx.planning.plans import Plan
from rmcx.statistics.sources import Estimator

_PILOT_SHELL = 1e-4  # of the domain's size, until the shell is chosen


@dataclass(frozen=True, kw_only=True)
class OnSpheres(WalkMethod):
    """The user may fix the `shell`. Walkers outside a body start with the `weight`."""

    problem: ScreenedPoisson
    shell: float | None = None
    weight: float = 1.0

    @cached_property
    def field(self) -> sharing.Field | None:
        starts = self.starts
        return sharing.Field(self.problem, starts.at, starts.clearance) if starts.axes is None else None

    @property
    def _shares(self) -> bool:
        return bool(self.field and self.field.may_share(self.target))

    @property
    def _length(self) -> float:
        """The scale of the first shell."""
        length = self.problem.length
        return length if self.starts.axes is None else min(length, float(self.starts.clearance.min()))

    @property
    def _pilot_shell(self) -> float:
        return self.shell or _PILOT_SHELL * self.problem.domain.size

    def _as_asked(self, walks: Estimator, scores: int, points: Array | slice = slice(None)) -> Estimator:
        """u or its derivative, from `walks` at some of the starts."""
        starts, problem, d = self.starts, self.problem, self.starts.at.shape[1]
        if starts.axes is None:
            return walks
        widest = balls.widest(d + 2, -problem.c / problem.diffusion) if problem.c else np.inf
        return gradients.slopes(
            walks, d, scores, np.minimum(starts.radii[points], widest), starts.axes[points], problem
        )

    def _two_stops(self, shell: float, coarse: float) -> Estimator:
        walks = walk_on_spheres(self.problem, self.starts.at, shell, coarse, weight=self.weight)
        return self._as_asked(walks, 2 if coarse else 1)

    @property
    def parameters(self) -> Sequence[str]:
        return (SHELL.parameter,)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        thinnest, quieter = THINNEST * self.problem.domain.resolution, sharing.QUIETER if self._shares else 1.0
        return Coupled(SHELL, self._two_stops, self._length, thinnest, quieter, self.shell)

"""A row of Maxwell's matrix, from one set of walks that start around its conductor. The shell brings a bias."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rmcx.estimators.discretisations import Coupled, Discretisation
from rmcx.estimators.elliptic.conductors.charges import Charge
from rmcx.estimators.elliptic.conductors.potentials import potentials
from rmcx.estimators.elliptic.totals.functionals import summed
from rmcx.estimators.elliptic.walk_on_spheres import SHELL, THINNEST
from rmcx.geometry.domains import Domain
from rmcx.planning.method import Method
from rmcx.planning.plans import Plan
from rmcx.statistics.estimates import Found
from rmcx.statistics.sources import Estimator
from rmcx.statistics.unseen import Features

# Of the narrowest length. The bias is measured on the diagonal, and that bound must leave room for the small entries.
_SHELL = 1e-5


@dataclass(frozen=True, kw_only=True)
class MatrixRow(Method):
    """That of the conductor `row`, whose name is the `label`. The user may fix the `shell`."""

    bodies: Sequence[Domain]
    row: int
    label: str
    shell: float | None

    @property
    def question(self) -> str:
        return f"the row of {self.label}"

    @cached_property
    def _charge(self) -> Charge:
        return Charge(self.bodies[self.row], [body for j, body in enumerate(self.bodies) if j != self.row])

    def with_features(self, plan: Plan, found: Found, features: Features) -> Found | Plan:
        """A shielded conductor is seldom or never reached. A walk that did reach it would count with its weight."""
        return super().with_features(plan, found, Features(is_bounded=True, span=self._charge.functional.mass))

    @property
    def parameters(self) -> Sequence[str]:
        return (SHELL.parameter,)

    def _two_stops(self, shell: float, coarse: float) -> Estimator:
        scored = [self.row] if coarse else range(len(self.bodies))
        scores = len(scored) + (coarse > 0)
        return summed(self._charge.functional, potentials(self.bodies, scored, shell, coarse), scores)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        length, thinnest = self._charge.narrowest, THINNEST * max(body.resolution for body in self.bodies)
        return Coupled(SHELL, self._two_stops, length, thinnest, given=self.shell or max(_SHELL * length, thinnest))

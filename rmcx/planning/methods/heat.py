"""The thesis's walk for the heat equation: on a lattice that the user gives, or on ones whose spacing is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Discretisation
from rmcx.estimators.heat.heat_walk import Clock
from rmcx.estimators.heat.spacings import SPACING, Lattices
from rmcx.planning.method import Method
from rmcx.planning.plans import Plan
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True, kw_only=True)
class OnLattice(Method):
    """At the points (`x`, `t`). If the lattice `is_given`, its own equation is what is solved, and there is no bias."""

    lattices: Lattices
    x: Array
    t: Array
    is_given: bool

    is_walk: ClassVar[bool] = True

    @property
    def parameters(self) -> Sequence[str]:
        return () if self.is_given else (SPACING.parameter,)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        return self.lattices.with_spacing(self.x, self.t)

    def estimator(self, plan: Plan) -> Estimator:
        if not self.is_given:
            return super().estimator(plan)
        own = self.lattices
        return own.method(own.data, Clock.of(own.data.lattice, own.a0, own.am), self.x, self.t)

    def setting(self, plan: Plan) -> str:
        spacing = f", on a lattice with {plan.resolutions[0]}" if plan.resolutions else ""
        return f" with a0 = {self.lattices.a0:.4g} and am = {self.lattices.am:.4g}{spacing}"

"""Walk on spheres from infinity, for the capacitance of one body. Point charges inside it are the control variates."""

from dataclasses import dataclass, replace

from rmcx.arrays import Array
from rmcx.estimators.discretisations import Coupled, Discretisation
from rmcx.estimators.elliptic.conductors.point_charges import with_charges
from rmcx.planning.controls import ControlVariates
from rmcx.planning.methods.spheres import OnSpheres
from rmcx.planning.plans import Plan
from rmcx.statistics.sources import Estimator


@dataclass(frozen=True, kw_only=True)
class FromInfinity(OnSpheres):
    """`places` has a row per charge."""

    places: Array

    def control_variates(self, plan: Plan) -> ControlVariates:
        walks, count = self._two_stops(self._pilot_shell, 0.0), len(self.places)
        return ControlVariates(with_charges(walks, self.places), range(count), score=count)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        scheme = super().discretisation(parameter, plan)
        if plan.controls is None or not plan.controls.any():
            return scheme

        def two_stops(fine: float, coarse: float) -> Estimator:
            walks = self._two_stops(fine, coarse)
            return walks if coarse else with_charges(walks, self.places, plan.controls)

        assert isinstance(scheme, Coupled)
        return replace(scheme, two_stops=two_stops, quieter=plan.settings["quieter"])

    def control_variate(self, plan: Plan) -> str:
        return super().control_variate(plan) and "point charges in the body, fitted by a pilot run"

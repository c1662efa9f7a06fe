"""Walk on heat balls (Deaconu and Herrmann), for a parabolic problem with constant coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from rmcx.estimators.discretisations import Coupled, Discretisation, Uncoupled
from rmcx.estimators.elliptic.walk_on_spheres import THINNEST
from rmcx.estimators.parabolic.heat_balls import SHELL, HeatBalls
from rmcx.estimators.steps.schemes import STEP
from rmcx.planning.methods.steps import InSteps
from rmcx.planning.methods.walks import WalkMethod
from rmcx.planning.plans import Plan
from rmcx.statistics.sources import Estimator

_FINEST = 1e-8  # of the square of a difference quotient's radius, over the largest


@dataclass(frozen=True, kw_only=True)
class OnHeatBalls(WalkMethod):
    """The user may fix the `shell`. All of space has none."""

    balls: HeatBalls
    shell: float | None

    @property
    def parameters(self) -> Sequence[str]:
        return () if self.balls.data.domain.form == "space" else (SHELL.parameter,)

    def discretisation(self, parameter: str, plan: Plan) -> Discretisation:
        balls = self.balls
        return Coupled(SHELL, balls, balls.length, THINNEST * balls.data.domain.resolution, given=self.shell)

    def estimator(self, plan: Plan) -> Estimator:
        return super().estimator(plan) if self.parameters else self.balls()

    def setting(self, plan: Plan) -> str:
        return f" with exact steps and {plan.resolutions[0]}" if self.parameters else " with one exact step"


@dataclass(frozen=True, kw_only=True)
class GradientOnHeatBalls(InSteps):
    """Only the ball of the difference quotient follows the step. The thinnest shell adds next to nothing."""

    balls: HeatBalls
    shell: float | None

    def scheme(self, plan: Plan) -> Uncoupled:
        balls = replace(self.balls, starts=self.balls.starts[self.starts.origins])
        walks = balls(self.shell or THINNEST * balls.data.domain.resolution)
        return Uncoupled(STEP, lambda steps, points: walks.select(points), len(balls.starts), 1.0, _FINEST)

"""Walk on heat balls at given points and times, joined to its control of the bias."""

from dataclasses import replace

from rmcx.arrays import Array
from rmcx.estimators.elliptic import methods
from rmcx.estimators.elliptic.methods import Request
from rmcx.estimators.elliptic.walk_on_spheres import THINNEST
from rmcx.estimators.parabolic.heat_balls import SHELL, HeatBalls
from rmcx.estimators.steps.schemes import STEP
from rmcx.statistics import bias, sorting
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.paired_bias import Paired
from rmcx.statistics.separate_bias import Separate
from rmcx.statistics.sources import Estimator

_FINEST = 1e-8


def by_heat_balls(request: Request, balls: HeatBalls, shell: float | None, target: Target) -> Found:
    domain, sampler, known = balls.data.domain, request.sampler, request.known
    shells = Paired(SHELL, balls, balls.length, THINNEST * domain.resolution)
    if request.axes is not None:
        return _slopes(request, balls, shell or shells.smallest, target)
    if domain.form == "space":
        return Found(sorting.estimate(sampler, balls(), target, known=known), "one exact step")
    found = bias.estimate(sampler, shells, target, shell, known=known)
    return replace(found, setting=f"exact steps and {found.setting}")


def _slopes(request: Request, balls: HeatBalls, shell: float, target: Target) -> Found:
    """The steps are exact, so only the quotient's ball follows the step. The thinnest shell adds next to nothing."""

    def run(steps: Array, points: Array) -> Estimator:
        return balls(shell).select(points)

    scheme = Separate(STEP, run, len(balls.starts), 1.0, _FINEST)
    return methods.by_steps(request, scheme, None, target)

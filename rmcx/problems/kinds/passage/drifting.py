"""A passage with a drift or a volatility, or without a horizon, which bridged steps serve."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rmcx.arrays import Array, columns
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.reflecting import pilot_runs
from rmcx.estimators.elliptic.reflecting.endings import Tally
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.steps.hitting_model import HittingModel
from rmcx.estimators.steps.pilot_states import pilot_states
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import NO_BARRIER, step_sizes_for
from rmcx.expressions.algebra import transformed
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import up_to_rounding
from rmcx.expressions.scopes import Scope
from rmcx.geometry import domains
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import extrapolation, unseen
from rmcx.statistics.estimates import Found, Target
from rmcx.statistics.moments import Moments
from rmcx.statistics.sources import Estimator

_STATE = ("x", "t")
_EVER = np.geomspace(1e-12, 1e12, 2401)  # the times at which barriers without a horizon are looked at
_CHECKS = 64  # times and places, of the volatility
# Without a horizon, a walk of so many times the mean length may never end, and stops the run. If the length has a
# variance, the chance of such a walk is about 1e-8 or less.
_MOST_TIMES_MEAN = 1e4


def region_of(scope: Scope, lower: Any, upper: Any, horizon: Any) -> Region:
    """Without a horizon, it lasts until the barriers meet, or else for ever."""
    below = scope.function("lower", -2 * NO_BARRIER if lower is None else lower, "t")
    above = scope.function("upper", 2 * NO_BARRIER if upper is None else upper, "t")
    if horizon is not None:
        with under("horizon"):
            horizon = scope.positive(horizon)
        return Region.between(below, above, horizon)
    if lower is None or upper is None:
        raise InputError("is missing, and may be left out only between two barriers. Add it.", ("horizon",))
    with np.errstate(invalid="ignore"):
        widths = above.unchecked(_EVER) - below.unchecked(_EVER)
    if (widths > 0).all():
        return replace(Region.between(below, above, _EVER[0]), horizon=np.inf)
    return Region.between(below, above, _EVER[np.argmin(widths > 0)])


def _check_volatility(volatility: Function, region: Region, starts: Array) -> None:
    """At the starts, and between two barriers. Beyond those it may change its sign where no path goes, as x does."""
    t = (
        np.linspace(0, region.horizon, _CHECKS, endpoint=False)[:, None]
        if region.horizon < np.inf
        else np.zeros((1, 1))
    )
    (low, high), shares = region.barriers(t), (np.arange(_CHECKS) + 0.5) / _CHECKS
    x = low + shares * (high - low) if (high - low).max() < NO_BARRIER else starts[None, :: 1 + len(starts) // _CHECKS]
    t, x = (np.ravel(each) for each in np.broadcast_arrays(t, x))
    t, x = np.append(t, 0 * starts), np.append(x, starts)
    if (found := volatility(t, x)).min() < 0:
        place = volatility.place((t[found.argmin()], x[found.argmin()]))
        raise InputError(f"is {found.min():.6g} at {place}, but must be 0 or more. Use its size.", ("volatility",))


def process_of(region: Region, drift: Function, volatility: Function, payoff: Function, starts: Array) -> Process:
    _check_volatility(volatility, region, starts)
    zero, score = Function.of_constant(0, *_STATE), up_to_rounding(transformed(payoff, _STATE, "tx", "v"), [0.0, 0.0])
    motion = (transformed(drift, _STATE, "tx", "v"),), (transformed(volatility, _STATE, "tx", "v*v/2"),)
    lower, upper = (transformed(barrier, _STATE, "t", "v") for barrier in (region.lower, region.upper))
    data = EllipticData(domains.space(1), score, zero, zero, *motion)
    return Process(data, score if region.horizon < np.inf else None, region.horizon, barriers=(lower, upper))


class _Strict(Tally):
    """Between barriers nothing slips, and that column counts the walks that reach the limit on their steps."""

    def moments(self, task: str, estimator: Estimator, samples: Any) -> Moments:
        moments = super().moments(task, estimator, samples)
        if self.slips:
            raise pilot_runs.TooLong(
                f"some have not ended after {_MOST_TIMES_MEAN:,.0f} times the mean time, and may never"
            )
        return moments


def solve(process: Process, x: Array, step: float | None, target: Target, sampler: Sampler) -> Found:
    starts = columns(x, 0.0)
    pilot = pilot_states(process, starts)
    hitting, remedy = HittingModel(process, pilot, starts), "Set a shorter horizon, or bring the barriers closer."
    with pilot_runs.explained("the motion seldom reaches a barrier", remedy, "horizon"):
        steps = Steps(process, step_sizes_for(process, pilot), starts)
        if not process.final:
            steps = replace(steps, most_times_mean=_MOST_TIMES_MEAN)
        steps = steps.after_pilot_run(sampler, sampler.collect, target)
        is_known = process.data.boundary.constant is not None
        run = partial(extrapolation.estimate, _Strict(sampler), steps.with_step(), given=step, known=is_known)
        return unseen.within_span(run, target, partial(hitting.feature_bounds, in_steps=True), hitting.span)

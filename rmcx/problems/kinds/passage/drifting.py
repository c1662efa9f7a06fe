"""A passage with a drift or a volatility, or without a horizon, which bridged steps serve."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rmcx.arrays import Array, columns
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.passage.chains import Chain
from rmcx.estimators.passage.regions import Region
from rmcx.estimators.steps.hitting_model import HittingModel
from rmcx.estimators.steps.pilot_states import with_events
from rmcx.estimators.steps.processes import Process
from rmcx.estimators.steps.schemes import Steps
from rmcx.estimators.steps.step_sizes import NO_BARRIER, step_sizes_for
from rmcx.expressions.algebra import transformed
from rmcx.expressions.functions import Function
from rmcx.expressions.rounding import up_to_rounding
from rmcx.expressions.scopes import Scope
from rmcx.geometry import domains
from rmcx.planning.methods.passages import DiffusionExits
from rmcx.planning.methods.walks import Starts
from rmcx.planning.walk_lengths import Explanation
from rmcx.problems.kinds.passage import endless
from rmcx.statistics.unseen import Features

_STATE = ("x", "t")
_EVER = np.geomspace(1e-12, 1e12, 2401)  # the times at which barriers without a horizon are looked at
_CHECKS = 64  # times and places, of the volatility
_TOO_LONG = Explanation(
    "the motion seldom reaches a barrier", "Set a shorter horizon, or bring the barriers closer.", "horizon"
)


def region_of(scope: Scope, lower: Any, upper: Any, horizon: Any) -> Region:
    """Without a horizon, it lasts until the barriers meet, or else for ever."""
    below = scope.function("lower", -2 * NO_BARRIER if lower is None else lower, "t")
    above = scope.function("upper", 2 * NO_BARRIER if upper is None else upper, "t")
    if horizon is not None:
        with under("horizon"):
            horizon = scope.positive(horizon)
        return Region.between(below, above, horizon)
    if lower is None and upper is None:
        raise InputError("is missing, and there is no barrier to end the motion. Add one or the other.", ("horizon",))
    with np.errstate(invalid="ignore"):
        widths = above.unchecked(_EVER) - below.unchecked(_EVER)
    if (widths > 0).all() or lower is None or upper is None:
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
    if len(starts):
        _check_volatility(volatility, region, starts)
    zero, score = Function.of_constant(0, *_STATE), up_to_rounding(transformed(payoff, _STATE, "tx", "v"), [0.0, 0.0])
    motion = (transformed(drift, _STATE, "tx", "v"),), (transformed(volatility, _STATE, "tx", "v*v/2"),)
    lower, upper = (transformed(barrier, _STATE, "t", "v") for barrier in (region.lower, region.upper))
    data = EllipticData(domains.space(1), score, zero, zero, *motion)
    return Process(data, score if region.horizon < np.inf else None, region.horizon, barriers=(lower, upper))


def _chain(process: Process, volatility: Function, starts: Array) -> Chain | None:
    """If the problem allows one."""
    if process.final or not endless.is_steady(process):
        return None
    with np.errstate(all="ignore"):
        found = endless.steady_occupation(process, volatility, starts)
        return Chain(found, process.data.boundary) if found and np.isfinite(found.rises).all() else None


def _has_events(process: Process) -> bool:
    """Such as earlier releases stepped over: a pulse, or a barrier that jumps."""
    moves = any(barrier.constant is None for barrier in process.barriers or ())
    return process.events.has_pulses or (moves and bool(process.events))


def method_for(process: Process, volatility: Function, x: Array, name: str, **settings: Any) -> DiffusionExits:
    """`name` is the user's method, and the `settings` are the step, the reason and the target."""
    starts = columns(x, 0.0)
    if process.final:
        process, pilot = with_events(process, starts, process.end)
    else:
        process, pilot = endless.prepared(process, volatility, starts)
    chain = None if name == "euler" or settings["step"] else _chain(process, volatility, starts)
    if name == "chain" and not chain:
        problem = "chain takes no horizon and no step, and needs barriers, a drift and a volatility without t."
        raise InputError(f"{problem} Use the method euler.", ("method",))
    hitting = HittingModel(process, pilot, starts)
    return DiffusionExits(
        name="chain" if name == "chain" else "euler",
        known=process.data.boundary.constant is not None,
        features=Features(partial(hitting.feature_bounds, in_steps=True), span=hitting.span),
        is_corrected=_has_events(process),
        starts=Starts(starts[:, :1], np.zeros(len(x))),
        too_long=_TOO_LONG,
        steps=Steps(process, step_sizes_for(process, pilot), starts),
        chain=chain,
        **settings,
    )

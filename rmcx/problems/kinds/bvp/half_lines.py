"""A boundary value problem on a half line or the whole line, cut off where the far end no longer matters.

Finite differences on a grid that grows geometrically give the solution for each place of the cut. The nearest one that
changes it by next to nothing is taken, and that change goes into the interval. Where the solution approaches its limit
only like a power, the cut is very far out, and the problem is solved in s, with t = centre + scale · sinh(s).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.features.events import events_of
from rmcx.expressions.algebra import transformed
from rmcx.problems.kinds.bvp.ends import End
from rmcx.problems.kinds.bvp.walks import Equation
from rmcx.statistics.estimates import Target

_DECADES, _PER_DECADE = 13, 200  # of the grid, on either side of the points' own scale
_CUTS_PER_DECADE = 8
_SEARCHED = 1e6  # in those scales: how far narrow loads are looked for
_OF_SOLUTION, _OF_TOLERANCE = 1e-6, 1e-3  # the change that a cut may make
_MARGIN = 2  # for the error of the finite differences in that change
_MISMATCH = 0.01  # of the solution's size, between its limit and the value that is given for it
_LONG = 100  # times the span of the points, and of the solution's change: a longer interval takes the variable s


class Cut(NamedTuple):
    """The problem on a finite interval, with the points in its variable. Steps must resolve the `length`.

    The cut changes y by at most `bias`.
    """

    equation: Equation
    at: Array
    length: float
    bias: float
    note: str


def _solved(equation: Equation, t: Array) -> Array:
    """With exponential fitting, and the conditions of the two ends at the ends of the grid."""
    widths, drift = np.diff(t), -equation.p.unchecked((t[:-1] + t[1:]) / 2)
    up, down = (1 / special.exprel(np.minimum(sign * drift * widths, 700)) / widths for sign in (-1, 1))
    up, down, masses = np.append(up, 0), np.append(0, down), np.convolve(widths, [0.5, 0.5])
    inner = np.concatenate([[t[:2].mean()], t[1:-1], [t[-2:].mean()]])  # a coefficient may be singular at an end
    diagonal, loads = up + down + masses * equation.q.unchecked(inner), -masses * equation.f.unchecked(inner)
    for node, end in zip((0, -1), equation.ends, strict=True):
        if "value" in end:
            up[node], down[node], diagonal[node], loads[node] = 0, 0, 1, end["value"]
        else:
            diagonal[node] += end.get("transfer", 0)
            loads[node] += end.get("flux", 0) + end.get("transfer", 0) * end.get("ambient", 0)
    bands = [np.append(0, -(up / diagonal)[:-1]), np.ones(len(t)), np.append(-(down / diagonal)[1:], 0)]
    try:
        return linalg.solve_banded((1, 1), bands, loads / diagonal)
    except (ValueError, linalg.LinAlgError):
        return np.full(len(t), np.nan)


def _grid(equation: Equation, centre: float, reach: float) -> Array:
    """As far out as the coefficients are numbers."""
    low, high = equation.interval
    offsets = reach * np.geomspace(10.0 ** -(_DECADES / 2), 10.0**_DECADES, int(1.5 * _DECADES * _PER_DECADE))
    searched = max(low, centre - _SEARCHED * reach), min(high, centre + _SEARCHED * reach)
    knots = events_of([equation.p, equation.q, equation.f], *searched).distinct
    t = np.unique(np.concatenate([centre - offsets, [centre], centre + offsets, knots]))
    t = t[(low <= t) & (t <= high)]
    is_lost = ~(np.abs([each.unchecked(t) for each in (equation.p, equation.q, equation.f)]) < 1e100).all(axis=0)
    return t[np.abs(t - centre) < np.abs(t[is_lost & (np.abs(t - centre) > reach)] - centre).min(initial=np.inf)]


def _check_limits(equation: Equation, t: Array, y: Array, centre: float) -> None:
    """The equation often fixes the limit itself, and then no other can be asked for."""
    for side, (end, last) in enumerate(zip(equation.ends, t[[0, -1]], strict=True)):
        if np.isinf(equation.interval[side]) and "value" in end:
            limit = np.interp(centre + (last - centre) * 10.0 ** -(_DECADES / 4), t, y)
            far = np.interp(centre + (last - centre) / 2, t, y)
            if min(abs(limit - end["value"]), abs(far - end["value"])) > _MISMATCH * np.abs(y).max():
                problem = f"is {end['value']:g}, but no solution tends to that: far out, y is about {limit:.3g}."
                raise InputError(
                    f"{problem} For the solution that stays bounded, write {{slope: 0}}.", ("boundary", side)
                )


def _stretched(equation: Equation, centre: float, scale: float) -> Equation:
    t, slope = [f"{centre!r} + {scale!r}*sinh(t)"], f"({scale!r}*cosh(t))"
    p = transformed(equation.p, ("t",), t, f"tanh(t) + v*{slope}")
    q, f = (transformed(each, ("t",), t, f"v*{slope}*{slope}") for each in (equation.q, equation.f))
    low, high = (float(np.arcsinh((end - centre) / scale)) for end in equation.interval)

    def in_s(end: End, s: float) -> End:
        return {key: value * (scale * np.cosh(s) if key in ("flux", "transfer") else 1) for key, value in end.items()}

    return Equation(p, q, f, (low, high), (in_s(equation.ends[0], low), in_s(equation.ends[1], high)))


def cut_off(equation: Equation, at: Array, target: Target) -> Cut:
    ends = [end for end in equation.interval if np.isfinite(end)]
    centre = float(ends[0] if ends else np.median(at))
    reach = float(np.abs(at - centre).max()) or abs(centre) or 1.0
    with np.errstate(all="ignore"):
        t = _grid(equation, centre, reach)
        y, distances = _solved(equation, t), np.abs(t - centre)
        wanted, lengths = np.interp(at, t, y), reach * 10 ** np.arange(0.05, _DECADES - 1, 1 / _CUTS_PER_DECADE)
        cuts = [t[distances <= length] for length in lengths[lengths < distances.max()]]
        changes = np.array([np.abs(np.interp(at, cut, _solved(equation, cut)) - wanted).max() for cut in cuts])
    size = np.abs(y[distances <= reach]).max()
    allowed = min(
        _OF_SOLUTION * size, np.inf if target.samples else _OF_TOLERANCE * target.allowed(wanted).min() or np.inf
    )
    worst = np.maximum.accumulate(changes[::-1])[::-1]  # of each cut and all farther ones
    if not (worst <= allowed).any():
        problem = "is infinite, and no unique solution is found there: it depends on where the interval is cut off."
        raise InputError(f"{problem} Check the signs of p and q and the far end, or use a finite one.", ("interval",))
    _check_limits(equation, t, y, centre)
    cut, bias = cuts[np.argmax(worst <= allowed)], _MARGIN * float(worst[np.argmax(worst <= allowed)])
    finite = replace(equation, interval=(float(cut[0]), float(cut[-1])))
    note = f"The interval is cut off to [{cut[0]:.4g}, {cut[-1]:.4g}]. The bias of that is in the interval."
    within = y[distances <= np.abs(cut - centre).max()]
    changed = np.abs(within - np.interp(centre, t, y)) >= np.ptp(within) / 4
    scale = float(np.abs(cut[changed] - centre).min()) or reach
    if np.ptp(cut) < _LONG * max(scale, reach):
        return Cut(finite, at, scale, bias, note)
    return Cut(_stretched(finite, centre, scale), np.arcsinh((at - centre) / scale), 1.0, bias, note)

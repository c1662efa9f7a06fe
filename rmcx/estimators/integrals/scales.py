"""Gives each variable with an infinite range its own place and scale, so that units do not change an integral.

The search for the mass has one coordinate per variable: the variable itself if its limits are numbers, else its
distance from its one finite limit, or its share of the way between two.
"""

from functools import partial

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.estimators.integrals.modes import SHARES, Axis, Coordinates, Mode, modes_of
from rmcx.estimators.integrals.substitutions import Limit, Limits, Scale
from rmcx.expressions.algebra import terms_of
from rmcx.expressions.functions import Function
from rmcx.geometry.domains import Domain

_MOST_DIMENSIONS, _MOST_TERMS, _MOST_MARKS = 200, 16, 40
_MOST_WITH_TERMS = 8  # dimensions: in more, no peak gets a model, and a second one could not be served
_NEGLIGIBLE = 1e-9  # of the largest mode's mass
# The widths, and the distances in widths, that need no scale: in one or two variables, and in more.
_AS_THEY_ARE = {True: (0.01, 300.0, 20.0), False: (0.2, 10.0, 4.0)}
_NEAR_LIMIT = 2  # widths: a mode so close to a limit is centred on that, which keeps the digits of a singularity there
_MANY_DECADES = 100  # the ratio of the two quartiles of a distance
_LEAST_STRETCH, _REACHED_AT = 4.0, 2.0  # the first gives tails like 1/(1 - u)²; the second is atanh(u) at the far mass


def _number(limit: Limit) -> float | None:
    return limit.constant if isinstance(limit, Function) else limit


def _axis(start: Limit, stop: Limit, marks: Array) -> Axis:
    a, b = _number(start), _number(stop)
    if a is not None and b is not None:
        return Axis(min(a, b), max(a, b), marks[(marks > min(a, b)) & (marks < max(a, b))])
    side = next((limit for limit in (start, stop) if not isinstance(limit, Function)), None)
    return Axis(0.0, 1.0, marks[:0]) if side is None else Axis(min(side, 0.0), max(side, 0.0), marks[:0])


def _marks(f: Function) -> Array:
    """The formula's numbers with either sign, and the middles between them: a narrow window lies there, if anywhere."""
    numbers = [x for step in (f.program.steps if f.program else ()) for x in step.operands if not isinstance(x, str)]
    sizes = np.unique(np.abs(numbers))[-_MOST_MARKS:]
    marks = np.union1d(sizes, -sizes)
    return np.union1d(marks, (marks[1:] + marks[:-1]) / 2)


def _placed(limits: Limits, coordinates: Coordinates) -> tuple[list[Values], Values]:
    """The variables, and the Jacobian."""
    point: list[Values] = []
    jacobian: Values = 1.0
    for z, pair in zip(coordinates, limits.ranges, strict=True):
        if None not in map(_number, pair):
            point.append(z)
            continue
        a, *other = (limit.unchecked(*point) for limit in pair if isinstance(limit, Function))
        length = other[0] - a if other else 1.0
        point, jacobian = [*point, a + length * z], jacobian * np.abs(length)
    return point, jacobian


def _log_density(f: Function, limits: Limits, axes: list[Axis], domain: Domain | None, z: Coordinates) -> Array:
    point, jacobian = _placed(limits, z)
    logs = f.log_sizes(*point) + np.log(jacobian)
    counts = logs < np.inf
    for axis, x in zip(axes, z, strict=True):
        if np.ndim(x) and np.isfinite([axis.low, axis.high]).any():
            counts &= (x > axis.low) & (x < axis.high)
    if domain:
        counts[counts] = domain.locate(np.column_stack(np.broadcast_arrays(*point))[counts], 0)[0] > 0
    return np.where(counts, logs, -np.inf)


def _spread(mode: Mode, k: int) -> Array:
    """Quantiles of that coordinate: the wider of those along its axis, and those of all the mass."""
    along, of_cloud = mode.quantiles[k], np.quantile(mode.cloud[:, k], SHARES)
    return np.concatenate([np.minimum(along, of_cloud)[:2], of_cloud[2:3], np.maximum(along, of_cloud)[3:]])


def _scale(spreads: Array, axis: Axis, *, is_relative: bool) -> Scale:
    """Centred on the narrowest mode, and stretched to reach the others."""
    own = spreads[np.argmin(spreads[:, 3] - spreads[:, 1])]
    low, centre, high = own[1:4]
    width = max((high - low) / 2, 4 * np.spacing(abs(centre)))
    for end in (axis.low, axis.high):
        if np.isfinite(end) and abs(centre - end) < 2 * _NEAR_LIMIT * width:
            nearest, near, middle, far, _ = np.sort(np.abs(own - end))
            centre, width = end, (nearest if far > _MANY_DECADES * near else middle) or width
    stretch = np.arcsinh(np.abs(spreads - centre).max() / width) / _REACHED_AT
    return Scale(float(centre), float(width), max(float(stretch), _LEAST_STRETCH), is_relative)


def _is_natural(spreads: Array, axis: Axis, d: int) -> bool:
    narrowest, widest, farthest = _AS_THEY_ARE[d <= 2]
    origin, widths = next((end for end in axis[:2] if np.isfinite(end)), 0.0), spreads[:, 3] - spreads[:, 1]
    is_near = np.abs(spreads[:, 2] - origin) <= farthest * widths
    return bool(((narrowest <= widths) & (widths <= widest) & is_near).all())


def _in_best_frame(limits: Limits, modes: list[Mode], k: int, axis: Axis) -> Scale:
    """A variable whose limit moves follows that limit, unless its own values are the steadier."""
    spreads = np.array([_spread(mode, k) for mode in modes])
    if None not in map(_number, limits.ranges[k]):
        return _scale(spreads, axis, is_relative=False)
    own = np.array([np.quantile(_placed(limits, mode.cloud.T)[0][k], SHARES) for mode in modes])
    if len(modes[0].cloud) > len(SHARES) and np.ptp(own[:, 1:4]) < np.ptp(spreads[:, 1:4]) / 3:
        return _scale(own, Axis(-np.inf, np.inf, axis.marks), is_relative=False)
    return _scale(spreads, axis, is_relative=True)


def rescaled(limits: Limits, f: Function, domain: Domain | None) -> Limits:
    """As they are if the mass has a size and a place near 1, or if none is found."""
    d, infinite = len(limits.ranges), np.flatnonzero(limits.infinite).tolist()
    if not len(infinite) or d > _MOST_DIMENSIONS or (f.constant is not None and not limits.functions):
        return limits
    marks = _marks(f)
    axes = [_axis(start, stop, marks) for start, stop in limits.ranges]
    terms = terms_of(f, _MOST_TERMS) if d <= _MOST_WITH_TERMS else []
    densities = [partial(_log_density, each, limits, axes, domain) for each in (f, *terms)]
    if not (modes := list(modes_of(densities, axes))):
        return limits
    with np.errstate(all="ignore"):
        masses = np.array([densities[0](mode.centre[:, None])[0] + np.log(mode.widths).sum() for mode in modes])
    modes = [mode for mode, mass in zip(modes, masses, strict=True) if mass >= masses.max() + np.log(_NEGLIGIBLE)]
    if all(_is_natural(np.array([_spread(mode, k) for mode in modes]), axes[k], d) for k in infinite):
        return limits
    return limits._replace(scales={k: _in_best_frame(limits, modes, k, axes[k]) for k in infinite})

"""Comparisons in a boundary formula that are ties along a whole stretch of the boundary, as x^2 + y^2 >= 1 is."""

from dataclasses import dataclass

import numpy as np

from rmcx.arrays import Array
from rmcx.expressions import rounding
from rmcx.expressions.functions import Function
from rmcx.geometry.digits import PERHAPS_ROUNDED
from rmcx.geometry.domains import Domain
from rmcx.warning_codes import Code, CodedWarning

_NORMAL_ERROR = 1e-9  # of a component of the normal, which a short or thin facet gives less exactly than a point
_PROBES = 2000
_STRETCH = 0.01  # of the domain's size: a tie that holds this far on is no mere crossing
_FEWEST_TIES = 5  # probes
_JUMP = 1e-4  # of the values' size


def _with_error(g: Function, error: float) -> Function:
    return rounding.up_to_rounding(g, [{"n": _NORMAL_ERROR, "t": 0.0}.get(name[0], error) for name in g.variables])


def on_boundary(g: Function, domain: Domain) -> Function:
    """`g` with comparisons that hold up to rounding: that of the arithmetic, and that of the vertices as written."""
    return _with_error(g, domain.rounding + (0.0 if rounding.has_margin(g, domain.last_digit) else domain.vertex_error))


@dataclass(frozen=True)
class Ties:
    """`settled` says that there are some, and that `on_boundary` has changed values."""

    settled: bool
    warnings: list[CodedWarning]


def _differ(first: Array, second: Array) -> Array:
    """By more than a continuous function could."""
    return np.abs(first - second) > _JUMP * (np.abs(first) + np.abs(second) + np.nanmedian(np.abs(first)))


def _stretch(undecided: Array, points: Array) -> str:
    """A point of an undecided stretch, or ''. The second half of the `points` are neighbours of the first."""
    first, neighbour = undecided.reshape(2, -1)
    both = first & neighbour
    if both.sum() < max(_FEWEST_TIES, first.sum() / 4):
        return ""
    return f"({', '.join(f'{x:.6g}' for x in points[np.argmax(both)])})"


def _on_level_side(points: Array) -> Array:
    """Which points share a coordinate with another. They lie on a side along an axis, which walks meet exactly."""
    shared = np.zeros(len(points), bool)
    for coordinate in points.T:
        _, level, counts = np.unique(coordinate, return_inverse=True, return_counts=True)
        shared |= counts[level] > 1
    return shared


def _python_warnings(g: Function, domain: Domain, points: Array) -> list[CodedWarning]:
    """A Python function cannot be rewritten, but it can be asked on both sides of the boundary."""
    error = domain.rounding + domain.vertex_error
    undecided = np.zeros(len(points), bool)
    for shift in error * np.eye(domain.dimension):
        undecided |= _differ(g.unchecked(*(points + shift).T), g.unchecked(*(points - shift).T))
    if not (place := _stretch(undecided & ~_on_level_side(points), points)):
        return []
    return [
        CodedWarning(
            Code.ROUNDING_DECIDES,
            f"the Python function for boundary jumps right on the boundary near {place}, so rounding decides its "
            "value there. Give its comparison a margin, or write it as an expression, whose comparisons "
            "allow for rounding.",
        )
    ]


def _digit_warnings(g: Function, domain: Domain, points: Array) -> list[CodedWarning]:
    error = domain.last_digit
    if not domain.vertex_error < error <= PERHAPS_ROUNDED * domain.extent or rounding.has_margin(g, error / 10):
        return []
    if not (place := _stretch(_differ(g.unchecked(*points.T), _with_error(g, error).unchecked(*points.T)), points)):
        return []
    return [
        CodedWarning(
            Code.ROUNDING_DECIDES,
            f"along the boundary near {place}, a comparison in boundary is decided by the last digit of the "
            "vertices. If that side is meant to satisfy it with equality, write the vertices with more digits, "
            "or as expressions.",
        )
    ]


def find_ties(g: Function, domain: Domain) -> Ties:
    """For a `g` from `on_boundary`."""
    if not (g.callback or rounding.has_jumps(g)):
        return Ties(False, [])
    points = domain.boundary_points(_PROBES)
    steps = np.random.default_rng(0).standard_normal(points.shape) * _STRETCH * domain.size
    points = np.concatenate([points, domain.locate(points + steps)[1]])
    with np.errstate(invalid="ignore"):  # a value that is not finite is reported when a walk meets it
        if g.callback:
            return Ties(False, _python_warnings(g, domain, points))
        settled = _differ(g.unchecked(*points.T), rounding.as_written(g).unchecked(*points.T)).any()
        return Ties(bool(settled), _digit_warnings(g, domain, points))

"""A boundary value problem as an elliptic one on a line, with the drift -p, c = -q and the source -f."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import EllipticData
from rmcx.estimators.elliptic.time_steps import Scales, Walks
from rmcx.expressions.algebra import transformed
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope
from rmcx.geometry import domains
from rmcx.planning.method import Method
from rmcx.problems.kinds.bvp.ends import End
from rmcx.problems.kinds.elliptic.boundary import read_conditions
from rmcx.problems.kinds.elliptic.methods import Setup, for_values
from rmcx.problems.kinds.elliptic.points import Points, read_points
from rmcx.statistics.estimates import Target

_CELLS, _CHECKS = 1000, 10_000
_MOMENT = 2.5  # of the weights, that must be finite: the second, with room to spare
_AFTER_CUT = 0.997  # of the tolerance
_SINGULAR = 1e-4  # of |q|: an eigenvalue that is so small may be 0, as far as the cells can tell


@dataclass(frozen=True)
class Equation:
    p: Function
    q: Function
    f: Function
    interval: tuple[float, float]
    ends: tuple[End, End]


@dataclass(frozen=True)
class Posed:
    """`at` has the user's points, which the `points` stand for. Cutting off an infinite interval adds the `bias`."""

    data: EllipticData
    method: str
    points: Points
    exact: Array | None
    at: Array
    length: float = np.inf  # on which y changes, if the interval does not show that
    bias: float = 0.0
    notes: tuple[str, ...] = ()


def _eigenvalues(equation: Equation, power: float) -> Array:
    """Of y'' - p y' - power · q y with the ends made homogeneous, by exponentially fitted finite volumes."""
    faces, h = np.linspace(*equation.interval, _CELLS + 1, retstep=True)
    drift = -equation.p(faces[1:-1]) * h
    to_right, to_left = (1 / special.exprel(sign * drift) / h**2 for sign in (-1, 1))
    diagonal = -power * equation.q(faces[1:] - h / 2) - np.append(to_right, 0) - np.append(0, to_left)
    for cell, end in zip((0, -1), equation.ends, strict=True):
        transfer = end.get("transfer", 0.0)
        diagonal[cell] -= 2 / h**2 if "value" in end else transfer / (h + transfer * h * h / 2)
    return linalg.eigvalsh_tridiagonal(diagonal, np.sqrt(to_right * to_left))


def _probes(equation: Equation) -> Array:
    return np.random.default_rng(0).uniform(*equation.interval, _CHECKS)


def check_uniqueness(equation: Equation) -> None:
    q = equation.q(_probes(equation))
    if not q.any() and not any("value" in end or end.get("transfer") for end in equation.ends):
        problem = "has two slopes and q is 0, so there is no unique solution: with any, that plus a constant is one."
        raise InputError(f"{problem} Give an end a value or a transfer.", ("boundary",))
    if q.min() < 0 and np.abs(_eigenvalues(equation, 1)).min() < _SINGULAR * np.abs(q).max():
        problem = "is at or close to an eigenvalue, so there is no unique solution."
        raise InputError(f"{problem} Change q, the interval or an end.", ("q",))


def _check_weights(equation: Equation, q: Array) -> None:
    if q.min() < 0 and _eigenvalues(equation, _MOMENT).max() >= 0:
        problem = f"falls to {q.min():.6g}, and with so negative a q the walks' weights grow too fast for an error bar."
        raise InputError(f"{problem} Use a shorter interval, or a classical solver.", ("q",))


def _data(equation: Equation) -> EllipticData:
    (left, right), domain = equation.ends, domains.box(np.array([equation.interval]))
    drift, c, f = (transformed(each, ("t",), "t", "-v") for each in (equation.p, equation.q, equation.f))
    conditions = None
    if "value" in left and "value" in right:
        by_end = f"where(t < {domain.bounds.mean()}, {left['value']}, {right['value']})"
        boundary = Scope().function("boundary", left["value"] if left == right else by_end, "t")
    else:
        with under("boundary"):
            conditions = read_conditions(Scope(), [left | {"part": "left"}, right | {"part": "right"}], domain)
        boundary = conditions.as_function(("t",))
    return EllipticData(domain, boundary, f, c, (drift,), (Function.of_constant(1, "t"),), conditions)


def pose(equation: Equation, method: str, at: Array, exact: Array | None) -> Posed:
    data = _data(equation)
    t = _probes(equation)
    equation.p(t), equation.f(t)
    _check_weights(equation, equation.q(t))
    is_exact = equation.p.constant == 0 and equation.q.constant is not None and equation.q.constant >= 0
    if method == "wos" and not is_exact:
        raise InputError("wos needs a constant q of 0 or more, and no p. Use euler.", ("method",))
    if method == "auto":
        method = "wos" if is_exact and not data.reflects else "euler"
    return Posed(data, method, read_points(Scope(), at, data, needs_room=False), exact, at)


def methods_for(posed: Posed, step: float | None, reason: str, target: Target) -> list[Method]:
    data, points = posed.data, posed.points
    if not points.walked.any():
        return []
    walks = Walks(data, Scales.of(data, *data.domain.interior_points(points.starts)), points.starts, points.clearance)
    if posed.bias:  # which is at most a five-hundredth of the tolerance
        target = replace(target, tol=_AFTER_CUT * target.tol, rtol=_AFTER_CUT * target.rtol)
    return [for_values(Setup(walks, posed.method, reason, target, is_bridged=True, step=step, length=posed.length))]

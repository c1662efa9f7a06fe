"""Changes of variables that make any integral one over the unit cube.

A substitution takes the cube's coordinates to a point and a Jacobian. It is written once, for a `Writer` and for an
`Evaluator`, so that the integrand has both a formula to search and values that allow for overflow far away.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array, Values
from rmcx.errors import NotFiniteError
from rmcx.estimators.integrals.normal_maps import NormalBall, NormalSpace
from rmcx.expressions.algebra import Evaluator, Writer, held_in
from rmcx.expressions.functions import Function
from rmcx.expressions.logarithms import widely_evaluated
from rmcx.geometry.domains import Domain

_MOST_SEARCHED = 8  # variables: with more, the bounds of a Jacobian say nothing, and take seconds
_EFFORT = 0.25  # of a search in more than two variables, which a Jacobian would keep busy to its end
_IN_RANGE = 700  # the logarithm of a float that has all its digits
_RETREATS = 1100  # halvings, which take any number to 0
_VANISHED = 1e-40  # a value, times the Jacobian in the middle, below which f has died out

Limit = Function | float  # a function of the earlier variables, or ±infinity


class Scale(NamedTuple):
    """x = centre + width · sinh(stretch · atanh v), for v between the limits' images in [-1, 1].

    If it `is_relative`, that is counted from the variable's finite limit.
    """

    centre: float
    width: float
    stretch: float
    is_relative: bool

    def apply(self, algebra: Any, u: Any, limits: Sequence[Any], is_finite: Sequence[bool]) -> tuple[Any, Any]:
        """x and its slope in u. An infinite limit comes as its sign."""
        own, origin = {"c": self.centre, "s": self.width, "k": self.stretch}, 0.0
        if self.is_relative:
            origin, limits = (
                limits[is_finite.index(True)],
                [0.0 if finite else x for x, finite in zip(limits, is_finite, strict=True)],
            )
        a, b = (
            algebra.formula("tanh(asinh((x - c)/s)/k)", x=x, **own) if finite else x
            for x, finite in zip(limits, is_finite, strict=True)
        )
        near, far = (b, a) if is_finite[1] else (a, b)  # u starts from the finite limit, where its digits are
        angle = algebra.formula("atanh(near + (far - near)*u)", near=near, far=far, u=u)
        x = algebra.formula("c + s*sinh(k*angle)", angle=angle, **own)
        if any(is_finite):  # rounding must not take it past that limit
            end, side = limits if is_finite[0] else limits[::-1]
            x = algebra.formula("max(x, end)" if side > 0 else "min(x, end)", x=x, end=end)
        slope = algebra.formula("(b - a)*s*k*cosh(k*angle)*cosh(angle)^2", a=a, b=b, angle=angle, **own)
        return algebra.formula("origin + x", origin=origin, x=x), slope


class Limits(NamedTuple):
    """Per variable, from where to where. The tails are reached like 1/(1 - u)², so that x^-1.5 stays bounded.

    A variable whose mass is far from 1 in size or in place has its entry in `scales`.
    """

    ranges: Sequence[tuple[Limit, Limit]]
    scales: Mapping[int, Scale] = {}

    @property
    def infinite(self) -> Array:
        return np.array([not all(isinstance(limit, Function) for limit in pair) for pair in self.ranges])

    @property
    def functions(self) -> list[Function]:
        return [limit for pair in self.ranges for limit in pair if isinstance(limit, Function)]

    def apply(self, algebra: Any, unit: Sequence[Any]) -> tuple[list[Any], Any]:
        point: list[Any] = []
        jacobian: Any = 1.0
        for u, (start, stop) in zip(unit, self.ranges, strict=True):
            a, b = (
                algebra.call(limit, point) if isinstance(limit, Function) else np.sign(limit).item()
                for limit in (start, stop)
            )
            if scale := self.scales.get(len(point)):
                x, factor = scale.apply(algebra, u, (a, b), [isinstance(limit, Function) for limit in (start, stop)])
            elif isinstance(start, Function) and isinstance(stop, Function):
                x, factor = algebra.formula("a + (b - a)*u", a=a, b=b, u=u), algebra.formula("b - a", a=a, b=b)
            elif isinstance(start, Function) or isinstance(stop, Function):
                end, side, sign = (a, b, b) if isinstance(start, Function) else (b, a, -a)
                r = algebra.formula("1/(1 - u)", u=u)
                x = algebra.formula("end + side*u*r*r", end=end, side=side, u=u, r=r)
                factor = algebra.formula("a*(1 + u)*r*r*r", a=sign, u=u, r=r)
            else:
                r, q = algebra.formula("0.25/(1 - u)", u=u), algebra.formula("0.25/u", u=u)
                x, factor = (
                    algebra.formula("r*r - q*q", r=r, q=q),
                    algebra.formula("a*(r*r*r + q*q*q)", a=8 * b, r=r, q=q),
                )
            point.append(x)
            jacobian = algebra.formula("a*b", a=jacobian, b=factor)
        return point, jacobian


class Ball(NamedTuple):
    """Each coordinate is the sine of an angle, times what the earlier ones leave of the radius."""

    centre: Array
    radius: float

    @property
    def infinite(self) -> Array:
        return np.zeros(len(self.centre), bool)

    @property
    def functions(self) -> list[Function]:
        return []

    def apply(self, algebra: Any, unit: Sequence[Any]) -> tuple[list[Any], Any]:
        point, room, jacobian = [], self.radius, 1.0
        for u, middle in zip(unit, self.centre.tolist(), strict=True):
            point.append(algebra.formula("middle - room*cos(pi*u)", middle=middle, room=room, u=u))
            room = algebra.formula("room*sin(pi*u)", room=room, u=u)
            jacobian = algebra.formula("pi*a*room", a=jacobian, room=room)
        return point, jacobian


Substitution = Limits | Ball | NormalSpace | NormalBall


@dataclass(frozen=True, kw_only=True)
class Substituted(Function):
    """f times the Jacobian; and 0 outside the `domain`, if there is one."""

    f: Function
    substitution: Substitution
    domain: Domain | None = None

    @property
    def nanoseconds(self) -> float:
        per_axis = 20 if isinstance(self.substitution, Ball | NormalBall) or self.substitution.infinite.any() else 4
        own = sum(each.nanoseconds for each in (self.f, *self.substitution.functions)) + per_axis * len(self.variables)
        return own + (2 * self.domain.query_nanoseconds if self.domain else 0)

    @property
    def search_effort(self) -> float:
        return min(_EFFORT, super().search_effort) if len(self.variables) > 2 else 1.0

    @cached_property
    def _is_infinite(self) -> bool:
        return bool(self.substitution.infinite.any())

    def _mapped(self, unit: Iterable[Values]) -> tuple[Array, Array]:
        """The coordinates as rows, and the Jacobian."""
        point, jacobian = self.substitution.apply(Evaluator(may_overflow=self._is_infinite), np.broadcast_arrays(*unit))
        return np.array(point).reshape(len(point), -1), np.broadcast_to(jacobian, np.shape(point[0])).ravel()

    def _inside(self, point: Array) -> Array:
        """Infinity itself is no part of a range."""
        inside = np.asarray(np.isfinite(point).all(axis=0))
        if self.domain:
            inside[inside] = self.domain.locate(point.T[inside], 0)[0] > 0
        return inside

    def counts_at(self, points: Array) -> Values:
        return self._inside(self._mapped(points.T)[0])

    def _has_vanished(self, point: Array) -> Array:
        """For points far out where f is no number, as in sin(exp(x))·exp(-x): whether it was next to 0 on the way."""
        point, vanished, lost = point.copy(), np.zeros(point.shape[1], bool), np.arange(point.shape[1])
        (middle, volume), infinite = self._mapped(np.full(len(point), 0.5)), self.substitution.infinite
        for _ in range(_RETREATS):
            point[np.ix_(infinite, lost)] = (point[np.ix_(infinite, lost)] + middle[infinite]) / 2
            values = self.f.unchecked(*point[:, lost])
            vanished[lost] = np.abs(values * volume) < _VANISHED
            if not len(lost := lost[~np.isfinite(values)]):
                break
        return vanished

    def unchecked(self, *arguments: Values) -> Array:
        point, jacobian = self._mapped(arguments)
        values, inside = np.zeros(len(jacobian)), self._inside(point)
        values[inside] = self.f.past_overflow(*(point if inside.all() else point[:, inside]))
        if self._is_infinite and len(lost := np.flatnonzero(np.isnan(values))):
            values[lost[self._has_vanished(point[:, lost])]] = 0
        with np.errstate(all="ignore"):
            values = np.where(values == 0, 0.0, values * jacobian)
        return values.reshape(np.broadcast_shapes(*map(np.shape, arguments)))

    def past_overflow(self, *arguments: Values) -> Array:
        return self.unchecked(*arguments)

    def precisely(self, point: Any) -> float:
        place, jacobian = self._mapped(point)
        return self.f.precisely(place[:, 0]) * float(jacobian[0]) if self._inside(place)[0] else 0.0

    def place(self, point: Any) -> str:
        return self.f.place(self._mapped(point)[0][:, 0])

    def remark(self, point: Any) -> str:
        return self.f.remark(self._mapped(point)[0][:, 0])

    def not_finite(self, value: float, point: Any) -> NotFiniteError:
        return self.f.not_finite(value, self._mapped(point)[0][:, 0])


@dataclass(frozen=True, kw_only=True)
class _ByNormals(Substituted):
    """Its Jacobian comes as a logarithm. That or f may be out of range, though their product is not."""

    def unchecked(self, *arguments: Values) -> Array:
        point, log_jacobian = self._mapped(arguments)
        values = self.f.unchecked(*point)
        with np.errstate(all="ignore"):
            logs, signs = np.log(np.abs(values)), np.copysign(1.0, values)
            if self.f.program and len(lost := np.flatnonzero(~(np.abs(logs) < _IN_RANGE))):
                wide = widely_evaluated(self.f.program, dict(zip(self.f.variables, point[:, lost], strict=True)))
                logs[lost], signs[lost] = wide.log, np.copysign(1.0, wide.value)
            return (signs * np.exp(logs + log_jacobian)).reshape(np.broadcast_shapes(*set(map(np.shape, arguments))))

    def precisely(self, point: Any) -> float:
        return float(self.unchecked(*point))


def substituted(f: Function, substitution: Substitution, domain: Domain | None = None) -> Substituted:
    program = None
    has_formulas = all(each.program for each in (f, *substitution.functions))
    if has_formulas and len(f.variables) <= _MOST_SEARCHED and isinstance(substitution, Limits | Ball):
        writer = Writer()
        point, jacobian = substitution.apply(writer, list(held_in(f.variables).values()))
        program = writer.function("", f.variables, writer.apply("*", writer.call(f, point), jacobian)).program
    constant = 0.0 if f.constant == 0 else None
    if program and not domain and not isinstance(program.result, str):
        constant = program.result
    kind = _ByNormals if isinstance(substitution, NormalSpace | NormalBall) else Substituted
    return kind(f.label, f.variables, (), constant, None, program, f=f, substitution=substitution, domain=domain)

"""Reads what an integral is taken over: limits, which may be infinite, reversed or dependent, or any domain."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.estimators.integrals.normal_maps import MANY, NormalBall, NormalSpace, fitted_to
from rmcx.estimators.integrals.scales import rescaled
from rmcx.estimators.integrals.substitutions import Ball, Limit, Limits, Substitution, substituted
from rmcx.expressions.algebra import used_variables
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import Scope, coordinates, is_plain_number
from rmcx.geometry import shapes
from rmcx.geometry.domains import Domain
from rmcx.problems import values
from rmcx.problems.domains import read_domain

_MOST_MAPPED = 5000  # variables whose limits are functions: each takes all variables before it


class Region(NamedTuple):
    """A plain `box`; or else a `substitution`, whose points count only within the `domain`, if there is one."""

    box: Array
    substitution: Substitution | None = None
    domain: Domain | None = None
    notes: tuple[str, ...] = ()
    is_empty: bool = False

    @property
    def is_infinite(self) -> bool:
        return bool(self.substitution and self.substitution.infinite.any())

    @property
    def is_rescaled(self) -> bool:
        if isinstance(self.substitution, NormalSpace | NormalBall):
            return True
        return isinstance(self.substitution, Limits) and bool(self.substitution.scales)

    def scaled_for(self, f: Function) -> "Region":
        if not isinstance(self.substitution, Limits):
            return self
        is_space = not self.domain and all(pair == (-np.inf, np.inf) for pair in self.substitution.ranges)
        if is_space and len(self.box) > MANY and (normals := fitted_to(f)):
            return self._replace(substitution=normals)
        return self._replace(substitution=rescaled(self.substitution, f, self.domain))

    def integral(self, f: Function) -> BoxIntegral:
        if self.is_empty:
            return BoxIntegral(Function.of_constant(0, *f.variables), self.box)
        return BoxIntegral(substituted(f, self.substitution, self.domain) if self.substitution else f, self.box)


def _limit(scope: Scope, written: Any, names: tuple[str, ...], axis: int) -> Limit:
    if infinity := values.infinity(written):
        return infinity
    label = f"the limit of {names[axis]}"
    if callable(written) or isinstance(written, numbers.Real):
        return scope.entry(label, written, *names[:axis])
    function = scope.entry(label, written, *names)
    for name in set(used_variables(function)).intersection(names[axis:]):
        allowed = f"only {', '.join(names[:axis])}" if axis else "no variable"
        problem = f"uses {name}, but the limits of {names[axis]} may use {allowed}."
        raise InputError(f"{problem} List the outermost integral first, and rename the variables to match.")
    assert function.program
    return Function.of_program(function.label, names[:axis], function.program)


def _pair(scope: Scope, written: Any, names: tuple[str, ...], axis: int) -> tuple[Limit, Limit]:
    if not values.is_list(written) or len(written) != 2:
        raise InputError("expected two limits in [brackets], as in [0, 1].")
    with under(0):
        start = _limit(scope, written[0], names, axis)
    with under(1):
        stop = _limit(scope, written[1], names, axis)
    if isinstance(start, float) and start == stop:
        raise InputError("has the same infinity at both ends. Change the sign of one.")
    return start, stop


def _unit_cube(d: int) -> Array:
    return np.tile([0.0, 1.0], (d, 1))


def _plain_box(sides: Any) -> Array | None:
    """If all limits are finite numbers that rise. Thousands of variables then need no function each."""
    pairs = sides if values.is_list(sides) else []
    if not len(pairs) or not all(values.is_list(pair) and len(pair) == 2 for pair in pairs):
        return None
    if not all(is_plain_number(limit) for pair in pairs for limit in pair):
        return None
    box = np.array(pairs, float)
    return box if all(0 < high - low < np.inf for low, high in box.tolist()) else None


def _of_limits(scope: Scope, sides: Any) -> Region:
    if isinstance(sides, Path):
        return Region(values.box(scope, sides))
    if (box := _plain_box(sides)) is not None:
        return Region(box)
    if not (values.is_list(sides) and len(sides) and values.is_list(sides[0])):
        pairs = [_pair(scope, sides, ("x",), 0)]
    else:
        if len(sides) > _MOST_MAPPED:
            problem = f"has {len(sides):,} variables. The limit is {_MOST_MAPPED:,}, unless all limits are finite"
            raise InputError(f"{problem} numbers, and each pair rises.")
        pairs, names = [], coordinates(len(sides))
        for axis, side in enumerate(sides):
            with under(axis):
                pairs.append(_pair(scope, side, names, axis))
    box = np.array([[getattr(limit, "constant", None) for limit in pair] for pair in pairs], float)
    with np.errstate(over="ignore"):
        if np.isinf(np.diff(box)).any():
            raise InputError("is too wide for a number. Write inf for a limit that is infinite.")
    if (box[:, 0] == box[:, 1]).any():
        return Region(_unit_cube(len(pairs)), is_empty=True)
    return Region(box) if (box[:, 0] < box[:, 1]).all() else Region(_unit_cube(len(pairs)), Limits(pairs))


def _of_domain(domain: Domain) -> Region:
    d, names = domain.dimension, coordinates(domain.dimension)
    if domain.form == "box":
        return Region(domain.bounds)
    if isinstance(domain.shape, shapes.Ball):
        return Region(_unit_cube(d), (NormalBall if d > MANY else Ball)(domain.shape.centre, domain.shape.radius))
    pairs: list[tuple[Limit, Limit]] = [(-np.inf, np.inf)] * d
    for axis, (low, high) in enumerate([] if domain.is_unbounded else domain.bounds):
        pairs[axis] = Function.of_constant(low, *names[:axis]), Function.of_constant(high, *names[:axis])
    return Region(_unit_cube(d), Limits(pairs), None if domain.form == "space" else domain, domain.notes)


def read_region(scope: Scope, written: Any) -> Region:
    if not isinstance(written, Mapping):
        return _of_limits(scope, written)
    if [str(key).casefold() for key in written] == ["box"]:
        with under("box"):
            return _of_limits(scope, *written.values())
    return _of_domain(read_domain(scope, written, may_be_space=True))

"""`kind: heat`: u_t = u_xx + a u + f on an interval."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.heat import heat_paths, heat_walk
from rmcx.estimators.heat.heat_walk import HeatData, Lattice
from rmcx.estimators.heat.hitting_model import HittingModel
from rmcx.estimators.heat.spacings import Lattices
from rmcx.expressions.rounding import up_to_rounding
from rmcx.expressions.scopes import Scope
from rmcx.planning.method import Method
from rmcx.planning.methods.heat import OnLattice
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.equations import IntervalEquation, Numbers
from rmcx.problems.schema import Constant, Formula, Real
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import NO_ESTIMATES, Found
from rmcx.statistics.unseen import Features

_CHECKED_CELLS = 100  # without dx: the lattice on which the coefficients are checked


class HeatEquation(IntervalEquation):
    """u_t = u_xx + a u + f, or with `dx` its version on a lattice of that spacing."""

    kind: Literal["heat"] = "heat"
    interval: Numbers = (0, 1)
    dx: Constant | None = None
    initial: Formula
    boundary: Formula = 0
    a: Formula = 0
    f: Formula = 0

    def build(self) -> HeatData:
        scope = self.scope()
        low, high = self._ends(scope)
        with under("dx"):
            dx = (high - low) / _CHECKED_CELLS if self.dx is None else scope.number(self.dx)
            cells = (high - low) / dx if dx > 0 else 0
            if not 2 <= cells <= 1e9:
                raise InputError(f"must be from 1e-9 to 1/2 times the interval's length, but is {dx:g}.")
            if abs(cells - round(cells)) > 1e-6 * cells**0.5:
                raise InputError(f"must divide the interval into whole cells. Write {high - low:g}/{round(cells)}.")
        boundary, a, f = (scope.function(key, getattr(self, key), "x", "t") for key in ("boundary", "a", "f"))
        initial = scope.function("initial", self.initial, "x")
        return HeatData(Lattice(low, high, round(cells)), initial, up_to_rounding(boundary, [0.0, 0.0]), a, f)


def heat_points(scope: Scope, at: Any, lattice: Lattice) -> tuple[Array, Array]:
    """The rows (x, t), and which of them need a walk: all but those at t = 0 or on the boundary."""
    points = values.points(scope, at, ["x", "t"])
    site, t = lattice.site(points[:, 0]), points[:, 1]
    inside = (site >= 0) & (site <= lattice.cells) & (t >= 0)
    values.refuse_outside(points, inside, f"{lattice.low:g} <= x <= {lattice.high:g}, t >= 0")
    return points, (site > 0) & (site < lattice.cells) & (t > 0)


def given_values(data: HeatData, points: Array) -> Array:
    """u at points where it is data."""
    x, t = points.T
    u = np.empty(len(points))
    u[t == 0], u[t > 0] = data.initial(x[t == 0]), data.boundary(x[t > 0], t[t > 0])
    return u


def is_constant(data: HeatData) -> bool:
    return (
        data.initial.constant is not None and data.initial.constant == data.boundary.constant and data.f.constant == 0
    )


def lattice_notes(lattice: Lattice, x: Array) -> list[str]:
    notes = [
        f"The estimates are unbiased for the lattice equation with dx = {lattice.dx:g}. Its own error, of order dx^2, "
        "is not in the error bars."
    ]
    if between := int(np.count_nonzero(lattice.site(x) % 1)):
        notes.append(f"{between} of the points lie off the lattice, and are interpolated linearly between two sites.")
    return notes


@dataclass(frozen=True)
class _Posed:
    data: HeatData
    at: Array
    walks: Array  # which points need one
    given: Array  # u at the others
    exact: Array | None
    a0: float
    am: float


class HeatProblem(Problem, HeatEquation):
    """u_t = u_xx + a u + f at the points `at`, each [x, t].

    `am` is the rate of source points and `a0` the shift of a; both are chosen if left out. `blocks=False` walks one
    move at a time, which has the same distribution and is slower.
    """

    at: Any
    method: Annotated[Literal["walk", "paths"], AnyCase] = "walk"
    a0: Real | None = None
    am: Annotated[Real, Field(ge=0)] | None = None
    blocks: bool = True

    def _rates(self, data: HeatData, t: float) -> tuple[float, float]:
        """a0 and am."""
        suitable = max(heat_walk.suitable_rate(data, t), abs(self.a0 or 0))
        am = suitable if self.am is None else self.am
        a0 = am if self.a0 is None else self.a0
        if am == 0 < suitable:
            raise InputError("must be positive, or a, a0 and f would never be sampled. Leave it out.", ("am",))
        if self.dx is not None and a0 <= -2 / data.lattice.dx**2:
            raise InputError(f"must be greater than -2/dx^2 = {-2 / data.lattice.dx**2:g}.", ("a0",))
        return a0, am

    def _check(self) -> _Posed:
        data = self.build()
        at, walks = heat_points(self.scope(), self.at, data.lattice)
        exact, given = self._exact_at(["x", "t"], at), given_values(data, at[~walks])
        return _Posed(data, at, walks, given, exact, *self._rates(data, float(at[:, 1].max()) or 1.0))

    def _methods(self, posed: _Posed) -> list[Method]:
        data, (x, t), features = posed.data, posed.at[posed.walks].T, Features()
        if not len(x):
            return []
        if self.dx is None:
            hitting = HittingModel(data, x, t, posed.am)
            features = Features(hitting.feature_bounds, hitting.is_bounded)
        walk = partial(heat_paths.walk if self.method == "walk" else heat_paths.evaluated_paths, blocks=self.blocks)
        method = OnLattice(
            name=self.method,
            reason=self._reason(""),
            target=self._target,
            known=is_constant(data),
            features=features,
            is_corrected=heat_walk.rate_for_pulses(data, float(t.max())) > 0,
            lattices=Lattices(data, walk, posed.a0, posed.am),
            x=x,
            t=t,
            is_given=self.dx is not None,
        )
        return [method]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        notes = [note for each in found for note in self._notes_on(each)]
        if self.dx is not None:
            notes += lattice_notes(posed.data.lattice, posed.at[posed.walks, 0])
            notes += ["Leave dx out to solve the heat equation itself."]
        estimates = (found[0].estimates if found else NO_ESTIMATES).among(posed.walks, posed.given)
        return self._solution(self.method, estimates, named(["x", "t"], posed.at), posed.exact, notes)

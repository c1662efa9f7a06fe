"""`kind: capacitance`: that of a body in three dimensions, in units in which a ball's is its radius.

It is the limit of r u at infinity, for the potential u that is 1 on the body and 0 there. Several `conductors` have
Maxwell's matrix: its entry (i, j) is the charge on the conductor i, if j has the potential 1 and all others 0.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.conductors.point_charges import places_in
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import enclosing_sphere
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.geometry import composites
from rmcx.geometry.domains import Domain
from rmcx.planning.method import Method
from rmcx.planning.methods.conductors import MatrixRow
from rmcx.planning.methods.from_infinity import FromInfinity
from rmcx.planning.methods.walks import Starts
from rmcx.problems import values
from rmcx.problems.base import AnyCase, Problem, named
from rmcx.problems.kinds.conductors import read_body, read_conductors
from rmcx.problems.kinds.elliptic.equation import check_shell
from rmcx.problems.sampling_key import SamplingKey, with_sampling
from rmcx.problems.schema import Positive
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import Estimates, Found, joined
from rmcx.statistics.unseen import Features

_AT_INFINITY = 1e16  # in radii of the enclosing sphere: from there, walkers meet it uniformly to the last digit
_REASON = "it is the only one for this kind"


@dataclass(frozen=True)
class _Posed:
    bodies: dict[str, Domain]
    exact: Array | None


def _indices(count: int) -> Array:
    """The rows (i, j) of a matrix's entries."""
    return np.indices((count, count)).reshape(2, -1).T


def _with_name(row: Estimates, name: str) -> Estimates:
    prefix = f"in the row of {name}, "
    shortfall = row.shortfall and row.shortfall.prefixed(prefix)
    return replace(row, warnings=[warning.prefixed(prefix) for warning in row.warnings], shortfall=shortfall)


class CapacitanceProblem(Problem):
    """The capacitance of the body `domain`, or Maxwell's matrix of the named `conductors`.

    `shell` fixes the walk's ε, and `sampling` how walks are drawn.
    """

    kind: Literal["capacitance"] = "capacitance"
    domain: Any = None
    conductors: Any = None
    method: Annotated[Literal["auto", "wos"], AnyCase] = "auto"
    shell: Positive | None = None
    sampling: SamplingKey = None

    def _exact_matrix(self, count: int) -> Array | None:
        if self.exact is None:
            return None
        with under("exact"):
            if not values.is_list(self.exact):
                return self._exact_at(("i", "j"), _indices(count))
            matrix = values.rows(self.scope(), self.exact, [str(j) for j in range(count)])
            if len(matrix) != count:
                raise InputError(f"expected {count} rows, one for each conductor, but got {len(matrix)}.")
        return matrix.ravel()

    def _check(self) -> _Posed:
        if self.conductors is None:
            with under("domain"):
                if self.domain is None:
                    raise InputError("is missing. Add the body, or name several as conductors.")
                posed = _Posed({"": read_body(self.scope(), self.domain)}, self._exact_at((), np.empty((1, 0))))
        else:
            with under("conductors"):
                if self.domain is not None:
                    raise InputError("stands in place of domain. Remove that, or make it one of them.")
                bodies = read_conductors(self.scope(), self.conductors)
            if self.sampling == "sorted":
                raise InputError(
                    "cannot be sorted for conductors, whose walks each have their own start.", ("sampling",)
                )
            posed = _Posed(bodies, self._exact_matrix(len(bodies)))
        for body in posed.bodies.values() if self.shell else ():
            check_shell(self.shell or 0.0, composites.outside(body))
        return posed

    def _from_infinity(self, body: Domain) -> Method:
        space, names = composites.outside(body), coordinates(3)
        centre, radius = enclosing_sphere(space)
        # A walker keeps the share radius/r of its weight on its way in. With this value, the estimate is r u.
        problem = ScreenedPoisson(space, Function.of_constant(radius, *names), Function.of_constant(0, *names))
        start = centre[None] + [_AT_INFINITY * radius, 0, 0]
        return FromInfinity(
            name="wos",
            reason=_REASON,
            target=with_sampling(self._target, self.sampling, self.method, 3),
            features=Features(is_bounded=True),  # as the weights are, and the charges' potentials
            starts=Starts(start, np.array([np.inf])),
            problem=problem,
            shell=self.shell,
            weight=_AT_INFINITY,
            places=places_in(body),
        )

    def _methods(self, posed: _Posed) -> list[Method]:
        bodies = list(posed.bodies.values())
        if len(bodies) == 1:
            return [self._from_infinity(*bodies)]
        common: dict[str, Any] = {"name": "wos", "reason": _REASON, "target": self._target}
        return [
            MatrixRow(bodies=bodies, row=row, label=name, shell=self.shell, **common)
            for row, name in enumerate(posed.bodies)
        ]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        names = list(posed.bodies)
        notes = [note for body in posed.bodies.values() for note in body.notes]
        notes = list(dict.fromkeys(notes + [note for own in found for note in self._notes_on(own)]))
        if self.conductors is None:
            return self._solution("wos", found[0].estimates, {}, posed.exact, notes)
        numbers = ", ".join(f"{number} for {name}" for number, name in enumerate(names))
        notes.append(f"The entry (i, j) is the charge on i if only j has a potential, of 1. The numbers are {numbers}.")
        rows = [_with_name(own.estimates, name) for own, name in zip(found, names, strict=True)]
        at, listed = named(("i", "j"), _indices(len(names))), {"i": np.arange(len(names)), "name": np.array(names)}
        return self._solution("wos", joined(rows), at, posed.exact, notes, conductors=listed)

"""`kind: capacitance`: that of a body in three dimensions, in units in which a ball's is its radius.

It is the limit of r u at infinity, for the potential u that is 1 on the body and 0 there.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import enclosing_sphere
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.geometry import composites
from rmcx.geometry.domains import Domain
from rmcx.planning.method import Method
from rmcx.planning.methods.spheres import OnSpheres
from rmcx.planning.methods.walks import Starts
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.domains import read_domain
from rmcx.problems.kinds.elliptic.equation import check_shell
from rmcx.problems.sampling_key import SamplingKey, with_sampling
from rmcx.problems.schema import Positive
from rmcx.problems.solutions import Solution
from rmcx.statistics.estimates import Found
from rmcx.statistics.unseen import Features

_AT_INFINITY = 1e16  # in radii of the enclosing sphere: from there, walkers meet it uniformly to the last digit


@dataclass(frozen=True)
class _Posed:
    space: Domain
    exact: Array | None


class CapacitanceProblem(Problem):
    """The capacitance of the body `domain`. `shell` fixes the walk's ε, and `sampling` how walks are drawn."""

    kind: Literal["capacitance"] = "capacitance"
    domain: Any
    method: Annotated[Literal["auto", "wos"], AnyCase] = "auto"
    shell: Positive | None = None
    sampling: SamplingKey = None

    def _check(self) -> _Posed:
        with under("domain"):
            body = read_domain(self.scope(), self.domain, may_be_sheet=True)
            if body.dimension != 3:
                raise InputError(f"must be a body in three dimensions, but has {body.dimension}.")
            if body.is_unbounded:
                raise InputError("must be the body itself, and not the space outside it.")
            space = composites.outside(body)
            composites.check_composite(space)
        if self.shell:
            check_shell(self.shell, space)
        return _Posed(space, self._exact_at((), np.empty((1, 0))))

    def _methods(self, posed: _Posed) -> list[Method]:
        space, names = posed.space, coordinates(3)
        centre, radius = enclosing_sphere(space)
        # A walker keeps the share radius/r of its weight on its way in. With this value, the estimate is r u.
        problem = ScreenedPoisson(space, Function.of_constant(radius, *names), Function.of_constant(0, *names))
        start = centre[None] + [_AT_INFINITY * radius, 0, 0]
        method = OnSpheres(
            name="wos",
            reason="it is the only one for this kind",
            target=with_sampling(self._target, self.sampling, self.method, 3),
            features=Features(is_bounded=True),  # every score lies between 0 and the radius
            starts=Starts(start, np.array([np.inf])),
            problem=problem,
            shell=self.shell,
            weight=_AT_INFINITY,
        )
        return [method]

    def _answer(self, posed: _Posed, found: list[Found]) -> Solution:
        (own,) = found
        return self._solution(own.method, own.estimates, {}, posed.exact, [*posed.space.notes, *self._notes_on(own)])

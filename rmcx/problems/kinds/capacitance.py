"""`kind: capacitance`: that of a body in three dimensions, in units in which a ball's is its radius.

It is the limit of r u at infinity, for the potential u that is 1 on the body and 0 there.
"""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.elliptic.equations import ScreenedPoisson
from rmcx.estimators.elliptic.exterior import enclosing_sphere
from rmcx.estimators.elliptic.walk_on_spheres import SHELL, THINNEST, walk_on_spheres
from rmcx.expressions.functions import Function
from rmcx.expressions.scopes import coordinates
from rmcx.geometry import composites
from rmcx.geometry.domains import Domain
from rmcx.problems.base import AnyCase, Problem
from rmcx.problems.domains import read_domain
from rmcx.problems.kinds.elliptic.equation import check_shell
from rmcx.problems.sampling_key import SamplingKey, with_sampling
from rmcx.problems.schema import Positive
from rmcx.problems.solutions import Solution
from rmcx.sampling.sampler import Sampler
from rmcx.statistics import bias
from rmcx.statistics.intervals import if_bounded
from rmcx.statistics.paired_bias import Paired
from rmcx.statistics.tuning import announcement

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
            body = read_domain(self.scope(), self.domain)
            if body.dimension != 3:
                raise InputError(f"must be a body in three dimensions, but has {body.dimension}.")
            if body.is_unbounded:
                raise InputError("must be the body itself, and not the space outside it.")
            space = composites.outside(body)
            composites.check_composite(space)
        if self.shell:
            check_shell(self.shell, space)
        return _Posed(space, self._exact_at((), np.empty((1, 0))))

    def _solve(self, posed: _Posed, sampler: Sampler) -> Solution:
        space, names = posed.space, coordinates(3)
        centre, radius = enclosing_sphere(space)
        # A walker keeps the share radius/r of its weight on its way in. With this value, the estimate is r u.
        problem = ScreenedPoisson(space, Function.of_constant(radius, *names), Function.of_constant(0, *names))
        start = centre[None] + [_AT_INFINITY * radius, 0, 0]
        walks = partial(walk_on_spheres, problem, start, weight=_AT_INFINITY)
        target = with_sampling(self._target, self.sampling, self.method, 3, sampler)
        found = bias.estimate(
            sampler, Paired(SHELL, walks, space.size, THINNEST * space.resolution), target, self.shell
        )
        note = announcement(self.method, "wos", f" with {found.setting}") + " The measured bias is in the interval."
        estimates = if_bounded(found.estimates, True)  # every score lies between 0 and the radius
        return self._solution("wos", estimates, {}, posed.exact, [*space.notes, note, *found.estimates.notes])

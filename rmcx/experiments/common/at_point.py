"""The parameters of an experiment with walk on spheres from one point."""

from functools import partial
from typing import Any

import numpy as np

from rmcx.arrays import Array
from rmcx.errors import InputError, under
from rmcx.estimators.discretisations import TwoStops
from rmcx.estimators.elliptic.equations import ScreenedPoisson, as_screened_poisson
from rmcx.estimators.elliptic.walk_on_spheres import walk_on_spheres
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Settings
from rmcx.problems import values
from rmcx.problems.kinds.elliptic.equation import EllipticEquation, check_coefficients


class AtPoint(Settings):
    problem: EllipticEquation
    at: Any

    def posed(self) -> tuple[ScreenedPoisson, Array]:
        """The problem, and the point as a row."""
        with under("problem"):
            data = self.problem.build()
        with under("at"):
            point = values.vector(self.problem.scope(), self.at, data.domain.dimension)[None]
            if data.domain.locate(point, 0)[0][0] <= 0:
                raise InputError("must lie inside the domain.")
        with under("problem"):
            check_coefficients(data, point)
            if not (problem := as_screened_poisson(data)):
                raise InputError("walk on spheres needs no drift, and a constant c and diffusion.")
        return problem, point

    def check(self) -> None:
        self.posed()

    def value_of(self, exact: Any) -> float:
        problem, (point,) = self.posed()
        return float(self.problem.scope().function("exact", exact, *problem.boundary.variables)(*point))

    def series_value(self) -> float:
        """For Laplace's equation on a rectangle; and otherwise NaN."""
        problem, (point,) = self.posed()
        if (problem.domain.form, len(point), problem.f.constant, problem.c) != ("box", 2, 0, 0):
            return np.nan
        return references.rectangle_solution(problem.boundary, problem.domain.bounds, point)

    def walk(self, copies: int = 1) -> TwoStops:
        problem, point = self.posed()
        return partial(walk_on_spheres, problem, point.repeat(copies, axis=0), may_round=True)

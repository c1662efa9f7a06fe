"""Methods around made-up estimators, whose means are known."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from rmcx.planning import stages
from rmcx.planning.method import Method
from rmcx.planning.plans import Resolution


@dataclass(frozen=True, kw_only=True)
class Unbiased(Method):
    """A `bound` on a bias is taken on trust."""

    draws: Any
    bound: float = 0.0

    def calibrated(self, sampler, plan):
        return replace(plan, resolutions=(Resolution("width", 1, np.ones(1), np.array([self.bound])),))

    def estimator(self, plan):
        return self.draws


@dataclass(frozen=True, kw_only=True)
class Biased(Method):
    scheme: Any
    is_walk: ClassVar[bool] = True

    @property
    def parameters(self):
        return (self.scheme.bias.parameter,)

    def discretisation(self, parameter, plan):
        return self.scheme


def biased(scheme, target, given=None):
    return Biased(name="made up", reason="", target=target, scheme=replace(scheme, given=given))


def estimates(sampler, method):
    (found,) = stages.solve([method], sampler)
    return found.estimates


def estimate(sampler, estimator, target, bias=0.0):
    return estimates(sampler, Unbiased(name="made up", reason="", target=target, draws=estimator, bound=bias))

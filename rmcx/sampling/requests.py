"""A request for samples, and the names by which its streams and its entry in a checkpoint are found."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmcx.arrays import Array
from rmcx.statistics.sources import Estimator


def digest_of(name: str, estimator: Estimator, counts: Array) -> str:
    """A hash of everything that decides a request's chunks."""
    digest = hashlib.sha256(name.encode())
    for array in (estimator.at, estimator.cost, counts):
        digest.update(np.ascontiguousarray(array, float).data)
    return digest.hexdigest()[:24]


@dataclass(frozen=True)
class Request:
    """So many `counts` at each point, as that `use` of the `task`.

    Within a solve, it belongs to the `plan` of that number. It is a pilot run until the plan is made and has its
    `plan_id`. It may be the `rest` of a request whose stored samples were cut into other chunks, or the rest of that.
    """

    task: str
    use: int
    estimator: Estimator
    counts: Array
    plan: int = 0
    plan_id: str = ""
    rest: int = 0

    @property
    def is_planned(self) -> bool:
        return bool(self.plan)

    @property
    def name(self) -> str:
        """Of its streams."""
        return f"{self.task} {self.use}" + f" of plan {self.plan}" * self.is_planned + ", rest" * self.rest

    @cached_property
    def digest(self) -> str:
        return digest_of(self.name, self.estimator, self.counts)

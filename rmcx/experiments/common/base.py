"""What every experiment is made of: its parameters and its outcome."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.estimators.integrals.integration import BoxIntegral
from rmcx.experiments.common import references
from rmcx.problems.kinds.integral.problem import Integrand
from rmcx.problems.kinds.ivp.equation import InitialValueEquation
from rmcx.problems.schema import Index, Model, Positive, Real, Repeats
from rmcx.reporting.claims import Claim
from rmcx.reporting.tables import Tables
from rmcx.warning_codes import CodedWarning

_are_shipped = ContextVar("are_shipped", default=False)


@contextmanager
def as_shipped() -> Iterator[None]:
    """Settings that are made within skip their `check`. The tests have made it, and it may compile kernels."""
    token = _are_shipped.set(True)
    try:
        yield
    finally:
        _are_shipped.reset(token)


class Settings(Model):
    """The base of each experiment's `Parameters`."""

    seed: Index

    def check(self) -> None:
        """Raise `InputError` for what the types alone cannot catch. Runs before any sampling."""

    @model_validator(mode="after")
    def _checked(self) -> Self:
        if not _are_shipped.get():
            self.check()
        return self


@dataclass(frozen=True)
class Outcome:
    """`tables` become the CSV files. `timings` go to `run.json`, since they differ from run to run."""

    tables: Tables
    claims: list[Claim]
    timings: dict[str, float] = field(default_factory=dict)
    warnings: list[CodedWarning] = field(default_factory=list)


class Sweep(Model):
    """`count` values from `low` to `high`."""

    low: Positive
    high: Positive
    count: Annotated[Repeats, Field(le=1e6)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high <= self.low:
            raise InputError(f"low ({self.low:g}) must be less than high ({self.high:g}).")
        return self

    def linear(self) -> Array:
        return np.linspace(self.low, self.high, self.count)

    def geometric(self, count: int | None = None) -> Array:
        return np.geomspace(self.low, self.high, count or self.count)

    def whole(self, count: int | None = None) -> Array:
        """The geometric values, rounded up to whole numbers."""
        return np.ceil(self.geometric(count) * (1 - 1e-12)).astype(np.int64)


def _builds(equation: Any) -> Any:
    equation.build()
    return equation


Builds = AfterValidator(_builds)  # for a field that holds an equation block


class OnSystem(Settings):
    """The parameters of an experiment on y' = A(t) y + f(t), up to the time `t`."""

    problem: Annotated[InitialValueEquation, Builds]
    t: Real

    def check(self) -> None:
        if self.t <= (t0 := self.problem.build().t0):
            raise InputError(f"must be later than the problem's t0 = {t0:g}.", ("t",))


class OnInterval(Settings):
    """The parameters of an experiment on an integral in one variable."""

    problem: Annotated[Integrand, Builds]

    def check(self) -> None:
        if self.integral().dimension != 1:
            raise InputError("must be one interval here, [low, high].", ("problem", "domain"))

    def integral(self) -> BoxIntegral:
        return BoxIntegral(*self.problem.build())

    def exact(self) -> float:
        f, ((a, b),) = self.problem.build()
        return references.integral(f, a, b)

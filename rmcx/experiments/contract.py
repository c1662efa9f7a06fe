"""What an experiment of the user's own is written with."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from rmcx.arrays import Array, columns
from rmcx.errors import InputError
from rmcx.experiments.common.base import Settings
from rmcx.inputs.documents import layers_of
from rmcx.problems.loading import load
from rmcx.problems.schema import Index
from rmcx.problems.solutions import Solution
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.sampling.sampler import Sampler
from rmcx.statistics.sources import Estimator
from rmcx.warning_codes import CodedWarning, from_lists

Function = Callable[[int, Generator], Any]
_NANOSECONDS = 1000  # a guess at the cost of a sample, which sets the size of a chunk


class Parameters(Settings):
    """The base of an experiment's own `Parameters`. Each annotated name is a key of its config."""

    seed: Index = 0


def claim(
    name: str,
    statement: str,
    measured: float,
    stderr: float,
    expected: float,
    *,
    tolerance: float = 0.0,
    paper: float | None = None,
) -> Claim:
    """The claim that `measured` is `expected`, within four standard errors and the `tolerance`.

    It is inconclusive unless those four resolve 5% of `expected`, or 0.05 if that is 0. `paper` is a source's value.
    """
    if not (stderr >= 0 or np.isnan(stderr)) or not tolerance >= 0:
        raise InputError(f"the claim '{name}' has a negative stderr or tolerance.")
    judge = Statement(str(name), str(statement), None if paper is None else float(paper))
    return judge.equals(Measured(float(measured), float(stderr)), float(expected), bias=float(tolerance))


def _rows(function: Function, rng: Generator, at: Array) -> Array:
    values = np.asarray(function(len(at), rng), float)
    if values.shape[:1] != (len(at),) or values.ndim > 2:
        raise InputError(
            f"asked for {len(at)} samples, the function returned the shape {values.shape}. Give a row to each."
        )
    if not np.isfinite(values).all():
        raise InputError("the function returned a sample that is not finite.")
    return values.reshape(len(at), -1)


class Samples:
    """The `sampler` of `compute`. Each call has new streams, from the run's seed, and goes to its workers.

    A `function(size, rng)` returns so many independent samples: numbers, or rows of them.
    """

    def __init__(self, sampler: Sampler, warnings: list[CodedWarning]) -> None:
        self._sampler, self._warnings = sampler, warnings

    def _request(self, function: Function, samples: float, least: int) -> tuple[Estimator, int]:
        if not (samples >= least and float(samples).is_integer()):
            raise InputError(f"samples must be a whole number from {least} up, but is {samples!r}.")
        return Estimator(partial(_rows, function), columns(0), _NANOSECONDS), int(samples)

    def draw(self, function: Function, samples: float) -> Array:
        """The samples themselves."""
        rows = self._sampler.without_forking().collect("draw", *self._request(function, samples, 1))
        return rows[:, 0] if rows.shape[1] == 1 else rows

    def mean(self, function: Function, samples: float) -> tuple[Any, Any]:
        """Their mean and its standard error, in flat memory."""
        moments = self._sampler.without_forking().moments("mean", *self._request(function, samples, 2))[0]
        return (moments.mean, moments.stderr) if len(moments.mean) > 1 else (moments.mean.item(), moments.stderr.item())

    def solve(self, problem: Any, **overrides: Any) -> Solution:
        """As `rmcx.solve`, but with the run's seed in place of the problem's."""
        solution = load(problem, layers_of(overrides)).check().solve(self._sampler)
        self._warnings += [warning for warning in from_lists(vars(solution)) if warning not in self._warnings]
        return solution

"""Solves problems for an experiment, and judges their results."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rmcx.arrays import Array
from rmcx.errors import InputError
from rmcx.planning.families import ENSEMBLES
from rmcx.problems.loading import load
from rmcx.problems.schema import Count
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table
from rmcx.sampling.sampler import Sampler
from rmcx.warning_codes import CodedWarning, from_lists

Side = Annotated[Count, Field(ge=3, le=1000)]  # points along one side of a picture
_HALF_WIDTHS = 2  # four standard errors, which holds even if all the points err together


class Solver:
    """`rmcx.solve` on the experiment's sampler, which has its seed, its workers and its checkpoint."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self.warnings: list[CodedWarning] = []

    def __call__(self, what: str, problem: dict[str, Any], **keys: Any) -> Table:
        """The solution's table. The `keys` are added to the `problem`, and `what` names it in messages."""
        try:
            solution = load(problem | keys).check().solve(self._sampler)
        except InputError as error:
            error.key, error.place = (), f"{what}, {error.key[0]}" if error.key else what
            raise
        named = (warning.prefixed(f"{what}: ") for warning in from_lists(vars(solution)))
        self.warnings += [warning for warning in named if warning not in self.warnings]
        return solution.tables["solution"]


def beside(solution: Table, exact: Array | float) -> Table:
    return solution | {
        "exact": np.broadcast_to(exact, len(solution["estimate"])),
        "error": solution["estimate"] - exact,
    }


def measured(solution: Table, row: int = 0) -> Measured:
    """The solver may have sorted its walks, and then its error bar rests on few replicates."""
    return Measured(solution["estimate"][row], solution["stderr"][row], degrees_of_freedom=ENSEMBLES - 1)


def within_intervals(name: str, what: str, solution: Table) -> Claim:
    """For a table with its errors `beside` it."""
    ratio = np.linalg.norm(solution["error"]) / (np.linalg.norm(solution["half_width"]) or np.nan)
    statement = Statement(name, f"{what}: the RMS error, in RMS half-widths of the intervals")
    return statement.at_most(Measured(float(ratio)), _HALF_WIDTHS)

"""The rough solution PlainPDD(a₁), from which Table 2 and Figure 4 take a control variate.

Where it would be costly, IterPDD stands in. That has the same time steps and standard errors, and so the same bias and
noise. The cost model (31) then gives the steps that PlainPDD would have taken, and Table 3 checks that model.
"""

from typing import NamedTuple

from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver

RUN, MODELLED = "run", "cost model (31)"
_MOST_PLAIN_STEPS = 3e7  # about a second


class Rough(NamedTuple):
    """`steps` are PlainPDD's, and `source` says whether they were counted."""

    level: Level
    steps: float
    source: str


def rough_schedule(solver: Solver, a1: float) -> list[float]:
    if solver.forecast.cost(a1) <= _MOST_PLAIN_STEPS or solver.was_begun(a1):
        return [a1]
    return solver.forecast.schedule(a1)


def _with_steps(solver: Solver, level: Level) -> Rough:
    if level.is_controlled:
        return Rough(level, level.model_steps(solver.forecast.q, plain=True), MODELLED)
    return Rough(level, level.steps, RUN)


def rough_solution(solver: Solver, a1: float, *, may_model: bool = True) -> Rough:
    return _with_steps(solver, solver.iterate(rough_schedule(solver, a1) if may_model else [a1])[-1])


def rough_solutions(solver: Solver, a1: float, repeats: int) -> list[Rough]:
    """They share any earlier levels. A control variate changes neither the mean nor the standard error of a level."""
    control = solver.control_from(solver.iterate(rough_schedule(solver, a1)[:-1]))
    return [_with_steps(solver, level) for level in solver.repeated(a1, control, repeats)]

"""Figure 4 shows the speedup of one iteration against the rough tolerance a₁, on a domain of our own. The sensitivity
formula finds the peak, but overstates its height, since it misses most of the noise that the time step leaves.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from rmcx.arrays import Values
from rmcx.estimators.elliptic.decomposition.iteration import Level, Solver
from rmcx.estimators.elliptic.gobet_menozzi import Control
from rmcx.experiments.common.base import Outcome
from rmcx.experiments.iterpdd.rough import MODELLED, RUN, Rough, rough_schedule, rough_solution, rough_solutions
from rmcx.experiments.iterpdd.setting import SETTING, Compared, say_whose_domain
from rmcx.experiments.iterpdd.shared_walks import model_steps
from rmcx.migrations.former_requests import has_repeats_apart, has_walks_apart
from rmcx.problems.schema import Positive, Repeats, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Claim, Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, select, stack, table, where
from rmcx.sampling.sampler import Sampler

_FEWEST_TRUSTED = 1000  # walks per node: they give a speedup to a few per cent

Plain = Callable[[float], Level]  # the one PlainPDD run at a tolerance
Costs = tuple[float, float]
Case = tuple[float, list[float]]  # a rough tolerance, and the fine ones that follow it


class Parameters(Compared):
    tolerances: Several[Positive]
    rough: Several[Positive]
    repeats: Repeats
    budget: Positive
    samples: Repeats


def _repeats(p: Parameters, solver: Solver, a1: float) -> int:
    rough_cost = solver.forecast.total_cost(rough_schedule(solver, a1))
    return int(np.clip(p.budget // max(rough_cost, 1), 2, p.repeats)) if p.is_modelled else p.repeats


def _rows(p: Parameters, a0: Values, a1: float, solutions: list[Rough], speedup: Values, stderr: Values) -> Table:
    source = MODELLED if p.is_modelled else RUN
    about = {"repeats": len(solutions), "source": source, "rough_source": solutions[-1].source, "domain": "ours"}
    return table(tolerance=a0, rough=a1, speedup=speedup, stderr=stderr, **about)


def _costs(p: Parameters, solver: Solver, control: Control, a0: float, samples: int, plain: Plain) -> Costs:
    """The steps of PlainPDD, and those with the control. The cost model (31) has them from few `samples`."""
    if not p.is_modelled:
        return plain(a0).steps, solver.level(a0, control).steps
    fine = solver.level(a0, control, fewest=samples, most=samples)
    return fine.model_steps(p.q, plain=True), fine.model_steps(p.q, plain=False)


def _with_own_walks(p: Parameters, solver: Solver, plain_run: Plain, a1: float, tolerances: list[float]) -> Table:
    repeats, solutions = _repeats(p, solver, a1), []
    costs = np.empty((2, len(tolerances), repeats))
    for repeat in range(repeats):
        solutions.append(rough := rough_solution(solver, a1, may_model=p.is_modelled))
        control, samples = solver.control_from([rough.level]), max(2, p.samples // repeats)
        for i, a0 in enumerate(tolerances):
            without, controlled = _costs(p, solver, control, a0, samples, plain_run)
            costs[:, i, repeat] = without, p.kappa * controlled + rough.steps
    plain, iterated = costs.mean(axis=2)
    stderr = (costs[0] - (plain / iterated)[:, None] * costs[1]).std(axis=1, ddof=1) / np.sqrt(repeats) / iterated
    return _rows(p, tolerances, a1, solutions, plain / iterated, stderr)


def _solutions(solver: Solver, a1: float, repeats: int) -> list[Rough]:
    if has_repeats_apart(solver.sampler):
        return [rough_solution(solver, a1) for _ in range(repeats)]
    return rough_solutions(solver, a1, repeats)


def _with_shared_walks(p: Parameters, solver: Solver, cases: list[Case]) -> Table:
    """A speedup's error has that of the walks, and the spread of its rough solutions."""
    by_case = [_solutions(solver, a1, _repeats(p, solver, a1)) for a1, _ in cases]
    nodal = np.array([rough.level.nodal for solutions in by_case for rough in solutions])
    modelled, rows, first = model_steps(solver, nodal, p.tolerances, p.samples), [], 1
    for (a1, tolerances), solutions in zip(cases, by_case, strict=True):
        own, rough_steps = slice(first, first + len(solutions)), np.array([rough.steps for rough in solutions])
        for a0 in tolerances:
            steps, errors, length_error = modelled[a0]
            costs = Measured.over_replicates(p.kappa * steps[own] + rough_steps)
            cost_errors = [costs.stderr, p.kappa * errors[own].mean(), length_error * rough_steps.mean()]
            speedup = Measured(steps[0], errors[0]).over(Measured(costs.value, float(np.linalg.norm(cost_errors))))
            rows.append(_rows(p, [a0], a1, solutions, speedup.value, speedup.stderr))
        first = own.stop
    return stack(rows)


def _speedups(p: Parameters, solver: Solver, cases: list[Case]) -> Table:
    if p.is_modelled and not has_walks_apart(solver.sampler):
        return _with_shared_walks(p, solver, cases)
    plain = cache(solver.level)
    return stack([_with_own_walks(p, solver, plain, *case) for case in cases])


def _near_peak(p: Parameters, a0: float, measured: Table, a1: float) -> Claim:
    rows = where(measured, tolerance=a0)
    chosen, peak = int(np.flatnonzero(rows["rough"] == a1)[0]), int(np.argmax(rows["speedup"]))
    trusted = p.samples >= _FEWEST_TRUSTED or not p.is_modelled
    at_chosen, at_peak = (Measured(rows["speedup"][i], rows["stderr"][i], trusted) for i in (chosen, peak))
    basis = "by the cost model" if p.is_modelled else "as run"
    text = f"At a₀ = {a0:g} the predicted a₁ gives 75% to 100% of the peak speedup ({basis}, on our domain)"
    statement = Statement(f"near-peak-{a0:g}", text, None, (*SETTING, "tolerances", "rough"))
    return statement.above(at_chosen.over(at_peak), 0.75)


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    solver = p.solver(sampler, p.kappa)
    best = {a0: solver.forecast.best_rough(a0) for a0 in p.tolerances}
    cases = [(a1, p.tolerances) for a1 in p.rough] + [(a1, [a0]) for a0, a1 in best.items()]
    measured = _speedups(p, solver, cases)
    rough, predicted = np.geomspace(min(p.rough), max(p.rough), 60), []
    for a0, a1 in best.items():
        speedup = [solver.forecast.speedup(a0, a) for a in rough]
        predicted.append(table(tolerance=a0, rough=rough, speedup=speedup, best_rough=a1))
    claims = [_near_peak(p, a0, measured, a1) for a0, a1 in best.items()]
    return Outcome({"measured": measured, "predicted": stack(predicted)}, [*claims, p.mean_claim(solver)])


def expected_seconds(p: Parameters, sampler: Sampler) -> float:
    """Without the cost model."""
    forecast, per_step = p.timed_forecast(sampler)
    best = [(a0, forecast.best_rough(a0)) for a0 in p.tolerances]
    pairs = [(a0, a1) for a0 in p.tolerances for a1 in p.rough] + best
    rough = sum(forecast.cost(a1) for a1 in p.rough) + sum(forecast.cost(a1) for _, a1 in best)
    repeated = rough + sum(forecast.cost(a0, a1) for a0, a1 in pairs)
    return per_step * (forecast.constants.work + sum(map(forecast.cost, p.tolerances)) + p.repeats * repeated)


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels(size=(8, 5), subplot_kw={"xscale": "log", "yscale": "log"})
    for (a0, predicted), colour in zip(groups(tables["predicted"], "tolerance"), style.colours(), strict=False):
        rows = where(tables["measured"], tolerance=a0)
        rows = select(rows, np.argsort(rows["rough"]))
        label = f"$a_0 = {a0:g}$"
        style.with_errors(axes, rows["rough"], rows["speedup"], rows["stderr"], fmt="o-", color=colour, label=label)
        axes.plot(predicted["rough"], predicted["speedup"], "--", color=colour, linewidth=1)
        axes.axvline(predicted["best_rough"][0], color=colour, linestyle=":", linewidth=1)
    axes.plot([], [], "--", color=style.GREY, linewidth=1, label="predicted by (93)")
    axes.plot([], [], ":", color=style.GREY, linewidth=1, label="predicted best $a_1$")
    axes.set(xlabel="rough tolerance $a_1$", ylabel="speedup $S(a_0, a_1)$")
    is_modelled = MODELLED in tables["measured"]["source"]
    axes.set_title("Costs at $a_0$ and at small $a_1$ by the cost model (31)" if is_modelled else "All costs as run")
    figure.legend(loc="outside right center")
    say_whose_domain(axes)
    return figure

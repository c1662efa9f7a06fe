"""Example 3.2.1 and Conjecture 3.2.2 give plain RRMC the global order 1.5 and the local order 2. Both are measured
here, also on a time-dependent system.
"""

from typing import Annotated

import numpy as np
from matplotlib.figure import Figure

from rmcx.errors import InputError
from rmcx.estimators.odes.rrmc import rrmc
from rmcx.experiments.common import references
from rmcx.experiments.common.base import Builds, OnSystem, Outcome, Sweep
from rmcx.experiments.common.convergence import fit_order, rmse_over_repeats, sample_by_point
from rmcx.problems.kinds.ivp.equation import InitialValueEquation
from rmcx.problems.schema import Real, Repeats
from rmcx.reporting import style
from rmcx.reporting.claims import Measured, Statement
from rmcx.reporting.tables import Table, Tables, groups, rename, stack, table, where
from rmcx.sampling.sampler import Sampler

_DRAWS_PER_REPEAT = 200  # for the means, at the longest step
_METHODS = {"plain": False, "control variate": True}


class Parameters(OnSystem):
    system: Annotated[InitialValueEquation, Builds]
    system_t: Real
    step: Sweep
    repeats: Repeats

    def check(self) -> None:
        super().check()
        if self.system_t <= self.system.build().t0:
            raise InputError("must be later than the system's t0.", ("system_t",))


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    h, problem, system = p.step.geometric(), p.problem.build(), p.system.build()
    curves: dict[tuple[str, str], Table] = {}
    for method, control in _METHODS.items():
        for case, equation, t in (("problem", problem, p.t), ("system", system, p.system_t)):
            exact = references.system_solution(equation, t)[0]
            samples = sample_by_point(sampler, f"{case}, {method}", rrmc(equation, t, h, control=control), p.repeats)
            curves[case, method] = rmse_over_repeats(h, (samples[:, :, :-1] - exact) / (np.linalg.norm(exact) or 1))
        one_step = [sampler.collect("one step", rrmc(system, system.t0 + x, x, control=control), p.repeats) for x in h]
        ends = np.array([references.system_solution(system, system.t0 + x) for x in h])
        curves["one step", method] = rmse_over_repeats(h, np.array(one_step)[:, :, :-1] - ends)
    calls = sampler.moments("calls", rrmc(problem, problem.t0 + h[-1], h[-1], control=False), 1000 * p.repeats)[0, -1]

    rests_on = ("problem", "t", "system", "system_t", "step")
    orders = (
        ("order", "problem", "plain", "Plain RRMC has an RMSE of order 1.5", 1.5, 1.5),
        ("system-order", "system", "plain", "So it has on a time-dependent system", None, 1.5),
        ("system-cv-order", "system", "control variate", "There the control variate gives order 2.5", None, 2.5),
        ("local-order", "one step", "plain", "One step has an RMSE of order 2, better than (84)", None, 2),
    )
    claims = [
        Statement(name, text, paper, rests_on).within(fit_order(curves[case, method], references.ACCURACY), order, 0.1)
        for name, case, method, text, paper, order in orders
    ]
    claims.append(Statement("inner-calls", "A step makes e inner calls", np.e).equals(Measured.mean(calls), np.e))
    for name, (method, control) in zip(("mean", "cv-mean"), _METHODS.items(), strict=True):
        moments = sampler.moments(name, rrmc(system, p.system_t, h[-1], control=control), _DRAWS_PER_REPEAT * p.repeats)
        statement = Statement(name, f"On the time-dependent system, the mean is the solution ({method})")
        claims.append(statement.all_equal(moments[0, :-1], references.system_solution(system, p.system_t)[0]))
    rmse = [table(case=case, method=method, **rename(curve, x="h")) for (case, method), curve in curves.items()]
    return Outcome({"rmse": stack(rmse)}, claims)


def plot(tables: Tables) -> Figure:
    figure, axes = style.panels(1, 3, size=(4.0, 3.8), subplot_kw={"xscale": "log", "yscale": "log"})
    cases = (
        ("problem", "Example 3.2.1", "relative RMSE", (1.5, 2.5)),
        ("system", "Time-dependent system", "relative RMSE", (1.5, 2.5)),
        ("one step", "One step of that system", "RMSE", (2, 3)),
    )
    for panel, (case, title, label, orders) in zip(axes, cases, strict=True):
        curves = list(groups(where(tables["rmse"], case=case), "method"))
        for (method, curve), marker in zip(curves, "os", strict=True):
            style.with_errors(panel, curve["h"], curve["rmse"], curve["stderr"], fmt=marker, label=method)
        for (_, curve), order, dashes in zip(curves, orders, ("--", ":"), strict=True):
            style.reference_slopes(panel, curve["h"], (curve["h"][0], curve["rmse"][0]), [order], "h", [dashes])
        panel.set(xlabel="step $h$", ylabel=label, title=title)
        panel.legend(loc="lower right")
    return figure

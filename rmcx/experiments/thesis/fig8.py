"""Figure 8 shows the error of RRMC with a control variate against the step. It converges at order 2.5."""

import numpy as np
from matplotlib.figure import Figure

from rmcx.estimators.odes.rrmc import rrmc
from rmcx.experiments.common import references
from rmcx.experiments.common.base import OnSystem, Outcome, Sweep
from rmcx.experiments.common.convergence import fit_order, rmse_over_repeats, sample_by_point
from rmcx.problems.schema import Count, Several
from rmcx.reporting import style
from rmcx.reporting.claims import Statement
from rmcx.reporting.tables import Tables, groups, rename, stack, table
from rmcx.sampling.sampler import Sampler

_DRAWS_PER_SAMPLE = 1000  # at the longest step, where a fault of the correction shows most and a draw costs least


class Parameters(OnSystem):
    step: Sweep
    nsim: Several[Count]


def compute(p: Parameters, sampler: Sampler) -> Outcome:
    system, h = p.problem.build(), p.step.geometric()
    exact = references.system_solution(system, p.t)[0]
    # One batch serves all the curves, each with its own samples, and the RMSE too.
    samples = sample_by_point(sampler, "steps", rrmc(system, p.t, h, control=True), max(2, sum(p.nsim)))
    errors = (samples[:, :, :-1] - exact) / (np.linalg.norm(exact) or 1)
    curves = [
        table(nsim=nsim, h=h, error=np.linalg.norm(errors[:, stop - nsim : stop].mean(axis=1), axis=1))
        for nsim, stop in zip(p.nsim, np.cumsum(p.nsim), strict=True)
    ]
    rmse = rmse_over_repeats(h, errors)
    statement = Statement("cv-order", "The RMSE is of order 2.5 in h", 2.5, ("problem", "t", "step"))
    claim = statement.within(fit_order(rmse, references.ACCURACY), 2.5, 0.1)
    longest = sampler.moments("mean", rrmc(system, p.t, h[-1], control=True), _DRAWS_PER_SAMPLE * sum(p.nsim))[0, :-1]
    mean = Statement("mean", "Even with the longest step, the mean is the solution").all_equal(longest, exact)
    return Outcome({"errors": stack(curves), "rmse": rename(rmse, x="h")}, [claim, mean])


def plot(tables: Tables) -> Figure:
    figure, (axes,) = style.panels()
    for nsim, errors in groups(tables["errors"], "nsim"):
        axes.loglog(errors["h"], style.positive(errors["error"]), linewidth=0.8, label=style.nsim_label(nsim))
    rmse = tables["rmse"]
    axes.loglog(rmse["h"], style.positive(rmse["rmse"]), color=style.BLACK, linewidth=1, label="RMSE of one sample")
    style.reference_slopes(axes, rmse["h"], (rmse["h"][-1], 5 * rmse["rmse"][-1]), (2, 2.5, 3), "h")
    axes.set(xlabel="step $h$", ylabel="relative error")
    axes.legend(loc="lower right")
    return figure
